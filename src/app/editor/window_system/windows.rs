//! Asks Windows.

#![expect(unsafe_code, reason = "Windows' own functions")]

use egui::{Event, Key, Ui};
use raw_window_handle::{HasWindowHandle, RawWindowHandle, WindowHandle};
use windows_sys::Win32::System::Power::{ES_DISPLAY_REQUIRED, SetThreadExecutionState};
use windows_sys::Win32::UI::WindowsAndMessaging::{
    GWL_STYLE, GetParent, GetWindowLongW, PostMessageW, SC_MAXIMIZE, SC_RESTORE, SetWindowLongW,
    WM_KEYDOWN, WM_KEYUP, WM_SYSCOMMAND, WS_CAPTION, WS_SIZEBOX,
};

const FRAME: i32 = (WS_CAPTION | WS_SIZEBOX) as i32;

/// A maximised window with no frame covers its whole screen, task bar and all.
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

pub fn wake_display() -> anyhow::Result<()> {
    // SAFETY: it takes only flags.
    anyhow::ensure!(unsafe { SetThreadExecutionState(ES_DISPLAY_REQUIRED) } != 0, "it was refused");
    Ok(())
}

/// The window library takes every key here, so those that are not `used` are posted to the host's window.
pub fn pass_keys_on(ui: &Ui, window: &impl HasWindowHandle, used: &[Key]) {
    let Ok(RawWindowHandle::Win32(handle)) = window.window_handle().map(|handle| handle.as_raw())
    else {
        return;
    };
    // SAFETY: the window lives for as long as its handle is borrowed.
    let host = unsafe { GetParent(handle.hwnd.get() as _) };
    for event in ui.input(|input| input.events.clone()) {
        if let Event::Key { key, pressed, .. } = event
            && let Some(code) = virtual_key(key).filter(|_| !host.is_null() && !used.contains(&key))
        {
            // A repeat count of one, and for a release the two bits that mark it.
            let (message, details) =
                if pressed { (WM_KEYDOWN, 1) } else { (WM_KEYUP, 0xC000_0001_u32) };
            // SAFETY: no pointer is passed.
            unsafe { PostMessageW(host, message, code.into(), details as isize) };
        }
    }
}

fn virtual_key(key: Key) -> Option<u8> {
    let from_0x20 = [
        Key::Space,
        Key::PageUp,
        Key::PageDown,
        Key::End,
        Key::Home,
        Key::ArrowLeft,
        Key::ArrowUp,
        Key::ArrowRight,
        Key::ArrowDown,
    ];
    match (key, key.name().as_bytes()) {
        (Key::Enter, _) => Some(0x0D),
        (Key::Escape, _) => Some(0x1B),
        (_, &[code @ (b'0'..=b'9' | b'A'..=b'Z')]) => Some(code),
        (_, [b'F', ..]) => key.name()[1..].parse::<u8>().ok().map(|number| 0x6F + number),
        _ => (0x20..).zip(from_0x20).find(|(_, known)| *known == key).map(|(code, _)| code),
    }
}
