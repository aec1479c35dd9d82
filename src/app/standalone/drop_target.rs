//! Takes files that are dropped on the window under X11.
//!
//! The window library accepts a drop and tells nobody. XDND lets a window name a proxy to which its
//! messages go, so a hidden window of our own takes them.

use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

use raw_window_handle::{HasWindowHandle, RawWindowHandle};
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{
    AtomEnum, ClientMessageEvent, ConnectionExt, EventMask, PropMode, WindowClass,
};
use x11rb::rust_connection::RustConnection;
use x11rb::wrapper::ConnectionExt as _;

const XDND_VERSION: u32 = 5;
const MAX_LIST_WORDS: u32 = 1 << 16;

x11rb::atom_manager! {
    Atoms: AtomsCookie {
        XdndAware, XdndProxy, XdndPosition, XdndStatus, XdndDrop, XdndFinished, XdndSelection, XdndActionCopy,
        UriList: b"text/uri-list",
    }
}

pub struct DropTarget {
    server: RustConnection,
    atoms: Atoms,
    window: u32,
    proxy: u32,
    /// The window whose drop is being fetched.
    source: std::sync::atomic::AtomicU32,
}

impl DropTarget {
    pub fn new(window: &dyn HasWindowHandle) -> anyhow::Result<Self> {
        let Ok(RawWindowHandle::Xlib(handle)) =
            window.window_handle().map(|handle| handle.as_raw())
        else {
            anyhow::bail!("not an X window")
        };
        let (window, (server, screen)) = (u32::try_from(handle.window)?, x11rb::connect(None)?);
        let (atoms, proxy, root) = (
            Atoms::new(&server)?.reply()?,
            server.generate_id()?,
            server.setup().roots[screen].root,
        );
        server.create_window(
            0,
            proxy,
            root,
            0,
            0,
            1,
            1,
            0,
            WindowClass::INPUT_ONLY,
            0,
            &Default::default(),
        )?;
        server.change_property32(
            PropMode::REPLACE,
            proxy,
            atoms.XdndAware,
            AtomEnum::ATOM,
            &[XDND_VERSION],
        )?;
        for owner in [proxy, window] {
            server.change_property32(
                PropMode::REPLACE,
                owner,
                atoms.XdndProxy,
                AtomEnum::WINDOW,
                &[proxy],
            )?;
        }
        server.flush()?;
        Ok(Self { server, atoms, window, proxy, source: 0.into() })
    }

    /// The first file of a drop that has just ended.
    pub fn poll(&self) -> Option<PathBuf> {
        let events = std::iter::from_fn(|| self.server.poll_for_event().ok().flatten());
        let dropped = events.filter_map(|event| self.answer(event).ok().flatten()).last();
        _ = self.server.flush();
        dropped
    }

    fn answer(&self, event: Event) -> anyhow::Result<Option<PathBuf>> {
        use std::sync::atomic::Ordering::Relaxed;
        let Self { server, atoms, window, proxy, source } = self;
        let tell = |to: u32, kind: u32, data: [u32; 5]| {
            server.send_event(
                false,
                to,
                EventMask::NO_EVENT,
                ClientMessageEvent::new(32, to, kind, data),
            )
        };
        match event {
            Event::ClientMessage(message) if message.type_ == atoms.XdndPosition => {
                tell(
                    message.data.as_data32()[0],
                    atoms.XdndStatus,
                    [*window, 1, 0, 0, atoms.XdndActionCopy],
                )?;
            }
            Event::ClientMessage(message) if message.type_ == atoms.XdndDrop => {
                let [from, _, time, ..] = message.data.as_data32();
                source.store(from, Relaxed);
                server.convert_selection(
                    *proxy,
                    atoms.XdndSelection,
                    atoms.UriList,
                    atoms.XdndSelection,
                    time,
                )?;
            }
            Event::SelectionNotify(_) => {
                let list = server
                    .get_property(
                        true,
                        *proxy,
                        atoms.XdndSelection,
                        AtomEnum::ANY,
                        0,
                        MAX_LIST_WORDS,
                    )?
                    .reply()?;
                tell(
                    source.load(Relaxed),
                    atoms.XdndFinished,
                    [*window, 1, atoms.XdndActionCopy, 0, 0],
                )?;
                return Ok(String::from_utf8_lossy(&list.value).lines().find_map(path_of));
            }
            _ => {}
        }
        Ok(None)
    }
}

/// Of `file:///path` or `file://host/path`.
fn path_of(url: &str) -> Option<PathBuf> {
    let after_scheme = url.strip_prefix("file://")?;
    let path = &after_scheme[after_scheme.find('/')?..];
    Some(std::ffi::OsString::from_vec(percent_encoding::percent_decode_str(path).collect()).into())
}
