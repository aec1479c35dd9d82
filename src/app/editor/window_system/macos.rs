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

/// `caffeinate` is part of macOS. It holds the display for a little longer than the wait for the next call.
pub fn wake_display() -> anyhow::Result<()> {
    let mut command = std::process::Command::new("/usr/bin/caffeinate");
    std::thread::Builder::new().spawn(move || command.args(["-d", "-t", "30"]).status())?;
    Ok(())
}
