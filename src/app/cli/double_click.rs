//! Windows gives a double-clicked program a console of its own, which would sit behind the window,
//! and vanish with the message of an error.

#![expect(unsafe_code, reason = "Windows' own functions")]

use std::ptr::null_mut;

use windows_sys::Win32::System::Console::{
    FreeConsole, GetConsoleProcessList, STD_ERROR_HANDLE, STD_INPUT_HANDLE, STD_OUTPUT_HANDLE,
    SetStdHandle,
};
use windows_sys::Win32::UI::WindowsAndMessaging::{MB_ICONERROR, MessageBoxW};

/// Errors have no console to go to.
pub struct DoubleClick;

impl DoubleClick {
    /// Closes the console, unless a shell shares it.
    pub fn detect() -> Option<Self> {
        let mut processes = [0; 2];
        // SAFETY: the length is that of the buffer.
        let count = unsafe { GetConsoleProcessList(processes.as_mut_ptr(), 2) };
        // SAFETY: nothing has used these handles yet. Printing to a null one does nothing, where a
        // closed one could come to stand for a file.
        (count == 1).then(|| unsafe {
            FreeConsole();
            for stream in [STD_INPUT_HANDLE, STD_OUTPUT_HANDLE, STD_ERROR_HANDLE] {
                SetStdHandle(stream, null_mut());
            }
            Self
        })
    }

    pub fn show_error(&self, error: &anyhow::Error) {
        let wide = |text: &str| text.encode_utf16().chain([0]).collect::<Vec<u16>>();
        let (text, title) = (wide(&format!("Tactus stopped: {error:#}")), wide("Tactus"));
        // SAFETY: both texts end in a zero, and outlive the call.
        unsafe { MessageBoxW(null_mut(), text.as_ptr(), title.as_ptr(), MB_ICONERROR) };
    }
}
