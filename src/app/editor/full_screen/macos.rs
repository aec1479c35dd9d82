//! Does what the window's green button does.

use dispatch2::run_on_main;
use objc2_app_kit::{NSApplication, NSWindowCollectionBehavior, NSWindowStyleMask};
use raw_window_handle::WindowHandle;

pub fn ask(_: WindowHandle, is_full: bool) -> anyhow::Result<()> {
    dispatch2::DispatchQueue::main().exec_async(move || {
        run_on_main(|main_thread| {
            // The standalone has one window, and a key or a click in it has led here.
            if let Some(window) = NSApplication::sharedApplication(main_thread).keyWindow()
                && window.styleMask().contains(NSWindowStyleMask::FullScreen) != is_full
            {
                window.setCollectionBehavior(NSWindowCollectionBehavior::FullScreenPrimary);
                window.toggleFullScreen(None);
            }
        })
    });
    Ok(())
}
