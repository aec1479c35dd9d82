//! Does what the window library cannot: fills the screen, and keeps the display awake.
//!
//! This runs while a frame is drawn, and the library panics if the window is resized then. So each
//! system is only asked, and acts later.

#[cfg_attr(target_os = "linux", path = "x11.rs")]
#[cfg_attr(target_os = "macos", path = "macos.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

use std::time::{Duration, Instant};

use raw_window_handle::HasWindowHandle;
#[cfg(windows)]
pub use system::pass_keys_on;
#[cfg(target_os = "linux")]
pub use system::prompt_first_frame;

/// Less than the shortest wait that a screen saver can be set to.
const WAKE_INTERVAL: Duration = Duration::from_secs(20);

/// Tells the system, again and again, that the display is being looked at. So nothing is left to
/// undo when the view closes.
#[derive(Default)]
pub struct Wakefulness {
    last: Option<Instant>,
}

impl Wakefulness {
    pub fn keep_awake(&mut self) {
        if self.last.is_none_or(|last| last.elapsed() > WAKE_INTERVAL) {
            self.last = Some(Instant::now());
            _ = system::wake_display();
        }
    }
}

#[derive(Default)]
pub struct FullScreen {
    is_on: bool,
}

impl FullScreen {
    pub fn set(&mut self, window: &impl HasWindowHandle, is_on: bool) {
        if std::mem::replace(&mut self.is_on, is_on) != is_on
            && let Ok(window) = window.window_handle()
        {
            // If the system refuses, the view still fills the window.
            _ = system::ask(window, is_on);
        }
    }
}
