//! A maximised window with no frame covers its whole screen, task bar and all.

#![expect(unsafe_code, reason = "Windows' own functions")]

use raw_window_handle::{RawWindowHandle, WindowHandle};
use windows_sys::Win32::UI::WindowsAndMessaging::{
    GWL_STYLE, GetWindowLongW, PostMessageW, SC_MAXIMIZE, SC_RESTORE, SetWindowLongW,
    WM_SYSCOMMAND, WS_CAPTION, WS_SIZEBOX,
};

const FRAME: i32 = (WS_CAPTION | WS_SIZEBOX) as i32;

pub fn ask(window: WindowHandle, is_full: bool) -> anyhow::Result<()> {
    let RawWindowHandle::Win32(handle) = window.as_raw() else { anyhow::bail!("not a window") };
    let window = handle.hwnd.get() as _;
    // SAFETY: the window lives for as long as its handle is borrowed, and no pointer is passed.
    unsafe {
        let style = GetWindowLongW(window, GWL_STYLE);
        SetWindowLongW(window, GWL_STYLE, if is_full { style & !FRAME } else { style | FRAME });
        // A window that is maximised already would otherwise keep its size.
        PostMessageW(window, WM_SYSCOMMAND, SC_RESTORE as usize, 0);
        if is_full {
            PostMessageW(window, WM_SYSCOMMAND, SC_MAXIMIZE as usize, 0);
        }
    }
    Ok(())
}
