//! Turns key events into presses of Tactus's keys, and ignores the repeats of a key that is held.

use std::collections::HashMap;

use egui::{Event, Key, Ui};

use crate::engine::settings::{Control, Id};

pub const STAGE_KEY: Key = Key::F;
/// Page-turning pedals send Page Down and Page Up.
const CONTROL_KEYS: [(Key, Control); 8] = [
    (Key::S, Control::of(Id::StartStop)),
    (Key::T, Control::of(Id::Tap)),
    (Key::Num1, Control::of(Id::One)),
    (Key::H, Control::of(Id::Hold)),
    (Key::N, Control::of(Id::NextSong)),
    (Key::PageDown, Control::of(Id::NextSong)),
    (Key::P, Control::of(Id::PreviousSong)),
    (Key::PageUp, Control::of(Id::PreviousSong)),
];
/// The same keys as the window system names them, with those of paste and undo.
/// The rest stay the host's.
pub const CAPTURED: [&str; 17] = [
    "s", "S", "v", "z", "t", "T", "1", "h", "H", "n", "N", "p", "P", "f", "F", "PageDown", "PageUp",
];
/// X11 repeats a key as a release and a press at one instant. No finger is as quick as this.
const REPEAT_SECONDS: f64 = 0.025;

pub fn control_of(key: Key) -> Option<Control> {
    CONTROL_KEYS.iter().find(|(known, _)| *known == key).map(|&(_, control)| control)
}

pub fn key_of(control: Control) -> Option<Key> {
    CONTROL_KEYS.iter().find(|(_, known)| *known == control).map(|&(key, _)| key)
}

pub fn is_down(ui: &Ui, control: Control) -> bool {
    let is_its_key =
        |&(key, known): &(Key, Control)| known == control && ui.input(|input| input.key_down(key));
    !ui.ctx().egui_wants_keyboard_input() && CONTROL_KEYS.iter().any(is_its_key)
}

#[derive(Default)]
pub struct Keys {
    released_at_seconds: HashMap<Key, f64>,
}

impl Keys {
    /// Those of this frame. There are none while text is being typed.
    pub fn presses(&mut self, ui: &Ui) -> Vec<Key> {
        let mut presses = Vec::new();
        ui.input(|input| {
            for event in &input.events {
                let &Event::Key { key, pressed, repeat, modifiers, .. } = event else { continue };
                if !pressed {
                    self.released_at_seconds.insert(key, input.time);
                    continue;
                }
                let released = self.released_at_seconds.get(&key);
                let is_repeat =
                    repeat || released.is_some_and(|seconds| input.time - seconds < REPEAT_SECONDS);
                presses.extend((!is_repeat && !modifiers.command).then_some(key));
            }
        });
        if ui.ctx().egui_wants_keyboard_input() { Vec::new() } else { presses }
    }
}
