//! Keeps the keys that the view uses from the host, and leaves the host all the others.
//!
//! The window library keeps a key only while some widget has the focus. So between frames, an
//! invisible one holds it.

use egui::{Key, Rect, Sense, Ui};
use nice_plug_egui::{Frame, KeyCapture};

use super::keys;
use crate::app::instance::shared::Shared;

fn holder() -> egui::Id {
    egui::Id::unique("key capture")
}

pub fn begin_frame(ui: &Ui) {
    ui.memory_mut(|memory| {
        memory.surrender_focus(holder());
        // An arrow from a page-turning pedal must not move the focus on into a text field.
        if memory.focused().is_none() {
            memory.move_focus(egui::FocusDirection::None);
        }
    });
}

pub fn end_frame(ui: &Ui, frame: &mut Frame, shared: &Shared) {
    let is_typing = ui.ctx().egui_wants_keyboard_input();
    if !is_typing {
        ui.interact(Rect::ZERO, holder(), Sense::focusable_noninteractive());
        ui.memory_mut(|memory| memory.request_focus(holder()));
    }
    if is_typing || shared.params.pedals.learning().is_some() {
        return frame.set_key_capture(KeyCapture::CaptureAll);
    }
    // V and Z are those of paste and undo.
    let bound = keys::bindings(shared).into_iter().map(|(key, _)| key);
    let used: Vec<Key> = bound.chain([keys::STAGE_KEY, Key::V, Key::Z]).collect();
    let names = used.iter().flat_map(|&key| system_names(key));
    frame.set_key_capture(KeyCapture::CaptureKeys(
        names.filter_map(|name| name.parse().ok()).collect(),
    ));
    #[cfg(windows)]
    super::window_system::pass_keys_on(ui, frame.baseview_window(), &used);
}

/// As the window system may name it, with Caps Lock off and on.
fn system_names(key: Key) -> [String; 2] {
    let name = match key {
        Key::Space => " ".into(),
        Key::ArrowUp | Key::ArrowDown | Key::ArrowLeft | Key::ArrowRight => {
            format!("Arrow{}", key.name())
        }
        _ if key.symbol_or_name().len() == 1 => key.symbol_or_name().into(),
        _ => key.name().to_owned(),
    };
    [if name.len() == 1 { name.to_lowercase() } else { name.clone() }, name]
}
