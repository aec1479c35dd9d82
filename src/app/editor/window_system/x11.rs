//! Asks the window manager, by the Extended Window Manager Hints.

use raw_window_handle::{RawWindowHandle, WindowHandle};
use x11rb::protocol::xproto::{ClientMessageEvent, ConnectionExt, EventMask};

/// The request comes from an ordinary program, and not from a pager.
const FROM_APPLICATION: u32 = 1;

pub fn ask(window: WindowHandle, is_full: bool) -> anyhow::Result<()> {
    let RawWindowHandle::Xlib(handle) = window.as_raw() else { anyhow::bail!("not an X window") };
    let window = u32::try_from(handle.window)?;
    let (server, _) = x11rb::connect(None)?;
    let atom = |name: &str| anyhow::Ok(server.intern_atom(false, name.as_bytes())?.reply()?.atom);
    let change = [is_full.into(), atom("_NET_WM_STATE_FULLSCREEN")?, 0, FROM_APPLICATION, 0];
    let request = ClientMessageEvent::new(32, window, atom("_NET_WM_STATE")?, change);
    let root = server.query_tree(window)?.reply()?.root;
    let to_manager = EventMask::SUBSTRUCTURE_REDIRECT | EventMask::SUBSTRUCTURE_NOTIFY;
    Ok(server.send_event(false, root, to_manager, request)?.check()?)
}

pub fn wake_display() -> anyhow::Result<()> {
    let (server, _) = x11rb::connect(None)?;
    Ok(server.force_screen_saver(x11rb::protocol::xproto::ScreenSaver::RESET)?.check()?)
}
