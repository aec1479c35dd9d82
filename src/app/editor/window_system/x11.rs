//! Asks the window manager, by the Extended Window Manager Hints.

use std::time::Duration;

use raw_window_handle::{HasWindowHandle, RawWindowHandle, WindowHandle};
use x11rb::protocol::present::ConnectionExt as _;
use x11rb::protocol::xproto::{ClientMessageEvent, ConnectionExt, EventMask};

use crate::app::threads::BackgroundThread;

/// The request comes from an ordinary program, and not from a pager.
const FROM_APPLICATION: u32 = 1;

fn id_of(window: WindowHandle) -> anyhow::Result<u32> {
    let RawWindowHandle::Xlib(handle) = window.as_raw() else { anyhow::bail!("not an X window") };
    Ok(u32::try_from(handle.window)?)
}

/// The window library asks the server when to draw its first frame, but listens for the answer only
/// once the window is shown. If the window manager is slow, the answer is lost and the window stays
/// black. So this repeats the question until it is dropped.
pub fn prompt_first_frame(window: &impl HasWindowHandle) -> Option<BackgroundThread> {
    let (window, (server, _)) =
        (id_of(window.window_handle().ok()?).ok()?, x11rb::connect(None).ok()?);
    let prompt = move || {
        _ = server.present_notify_msc(window, 0, 0, 1, 0).map(|request| request.check());
        Duration::from_millis(250)
    };
    BackgroundThread::spawn("tactus-first-frame", prompt).ok()
}

pub fn ask(window: WindowHandle, is_full: bool) -> anyhow::Result<()> {
    let window = id_of(window)?;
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
