//! Has the standalone's window fill its screen, which the window library cannot.
//!
//! This runs while a frame is drawn, and the library panics if the window is resized then. So each
//! system is only asked, and acts later.

#[cfg_attr(target_os = "linux", path = "x11.rs")]
#[cfg_attr(target_os = "macos", path = "macos.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

use raw_window_handle::HasWindowHandle;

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
