//! Does what macOS expects of a program, and the window library does not.

#![expect(unsafe_code, reason = "macOS's own functions")]

use std::sync::atomic::Ordering;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use core_foundation::base::TCFType;
use core_foundation::runloop::CFRunLoop;
use core_foundation::string::CFString;
use objc2::MainThreadMarker;
use objc2_app_kit::{
    NSApplication, NSEvent, NSEventModifierFlags, NSEventType, NSMenu, NSMenuItem,
};
use objc2_foundation::{NSActivityOptions, NSPoint, NSProcessInfo, ns_string};

use super::processor::RunFlags;

const MAX_CLEAN_UP: Duration = Duration::from_secs(2);
const POLL: Duration = Duration::from_millis(15);

static FLAGS: OnceLock<Arc<RunFlags>> = OnceLock::new();

unsafe extern "C" {
    fn atexit(handler: extern "C" fn()) -> std::ffi::c_int;
}

/// Cmd-Q, the Dock's Quit and logging out all end in `exit`, so the followers are stopped from there.
extern "C" fn clean_up() {
    let (Some(flags), started) = (FLAGS.get(), Instant::now()) else { return };
    flags.should_finish.store(true, Ordering::Relaxed);
    while !flags.has_finished.load(Ordering::Relaxed) && started.elapsed() < MAX_CLEAN_UP {
        std::thread::sleep(POLL);
    }
}

/// Call this on the main thread, before the window opens.
pub fn prepare(flags: &Arc<RunFlags>, has_window: bool) {
    // App Nap would slow the worker and the clock behind another program's window.
    let options = NSActivityOptions::UserInitiated | NSActivityOptions::LatencyCritical;
    let activity = NSProcessInfo::processInfo()
        .beginActivityWithOptions_reason(options, ns_string!("Keeping time"));
    // It lasts for as long as it is kept.
    std::mem::forget(activity);
    _ = FLAGS.set(Arc::clone(flags));
    // SAFETY: the handler only reads a static, and does not unwind.
    unsafe { atexit(clean_up) };
    let Some(main_thread) = MainThreadMarker::new().filter(|_| has_window) else { return };
    let (bar, menu, heading) =
        (NSMenu::new(main_thread), NSMenu::new(main_thread), NSMenuItem::new(main_thread));
    // SAFETY: the application answers `terminate:`.
    unsafe {
        menu.addItemWithTitle_action_keyEquivalent(
            ns_string!("Quit Tactus"),
            Some(objc2::sel!(terminate:)),
            ns_string!("q"),
        )
    };
    heading.setSubmenu(Some(&menu));
    bar.addItem(&heading);
    NSApplication::sharedApplication(main_thread).setMainMenu(Some(&bar));
}

/// A window that closes from its frame callback asks the event loop to stop, which it does only
/// after the next event. This is one.
pub fn wake_event_loop() {
    dispatch2::DispatchQueue::main().exec_async(|| {
        let event = NSEvent::otherEventWithType_location_modifierFlags_timestamp_windowNumber_context_subtype_data1_data2(
            NSEventType::ApplicationDefined, NSPoint::ZERO, NSEventModifierFlags::empty(), 0.0, 0, None, 0, 0, 0,
        );
        if let Some((main_thread, event)) = MainThreadMarker::new().zip(event) {
            NSApplication::sharedApplication(main_thread).postEvent_atStart(&event, true);
        }
    });
}

/// With no window, nothing else runs the loop through which macOS tells of new MIDI devices.
pub fn run_loop_until(is_done: impl Fn() -> bool) {
    let mode = CFString::from_static_string("kCFRunLoopDefaultMode");
    while !is_done() {
        CFRunLoop::run_in_mode(mode.as_concrete_TypeRef(), POLL, false);
        std::thread::sleep(POLL);
    }
}
