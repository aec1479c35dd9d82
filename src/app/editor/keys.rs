//! Turns key events into presses of Tactus's keys, and ignores the repeats of a key that is held.

use std::collections::HashMap;

use egui::{Event, Key, Ui};

use crate::app::instance::shared::Shared;
use crate::app::threads::locked;
use crate::engine::settings::{Control, Id};

pub const STAGE_KEY: Key = Key::F;
/// Page-turning pedals send Page Down and Page Up.
const USUAL_KEYS: [(Key, Control); 9] = [
    (Key::S, Control::of(Id::StartStop)),
    (Key::T, Control::of(Id::Tap)),
    (Key::Num1, Control::of(Id::One)),
    (Key::H, Control::of(Id::Hold)),
    (Key::B, Control::of(Id::Standby)),
    (Key::N, Control::of(Id::NextSong)),
    (Key::PageDown, Control::of(Id::NextSong)),
    (Key::P, Control::of(Id::PreviousSong)),
    (Key::PageUp, Control::of(Id::PreviousSong)),
];
/// X11 repeats a key as a release and a press at one instant. No finger is as quick as this.
const REPEAT_SECONDS: f64 = 0.025;
/// A capital letter comes only as text, with no release. So one that follows itself sooner than a
/// keyboard starts to repeat is ignored. Taps must be quicker, so for them only the repeats are.
const CAPITAL_REPEAT_SECONDS: f64 = 0.7;
const CAPITAL_TAP_SECONDS: f64 = 0.15;

/// Each key with its control. Those that were taught come first, and hide the usual ones.
pub fn bindings(shared: &Shared) -> Vec<(Key, Control)> {
    let taught = locked(&shared.params.keys);
    let binding = |control: Control| Some((Key::from_name(taught.get(control.id())?)?, control));
    let mut bindings: Vec<_> = Control::all().filter_map(binding).collect();
    for usual in USUAL_KEYS {
        bindings.extend(bindings.iter().all(|(key, _)| *key != usual.0).then_some(usual));
    }
    bindings
}

pub fn control_of(shared: &Shared, key: Key) -> Option<Control> {
    bindings(shared).into_iter().find(|(known, _)| *known == key).map(|(_, control)| control)
}

pub fn key_of(shared: &Shared, control: Control) -> Option<Key> {
    bindings(shared).into_iter().find(|(_, known)| *known == control).map(|(key, _)| key)
}

/// A key works one control, so it is taken from any other.
pub fn teach(shared: &Shared, control: Control, key: Option<Key>) {
    let mut taught = locked(&shared.params.keys);
    taught.retain(|id, name| id != control.id() && Key::from_name(name) != key);
    taught.extend(key.map(|key| (control.id().into(), key.name().into())));
    shared.params.mark_changed();
}

pub fn is_down(ui: &Ui, shared: &Shared, control: Control) -> bool {
    let is_its_key =
        |(key, known): (Key, Control)| known == control && ui.input(|input| input.key_down(key));
    !ui.ctx().egui_wants_keyboard_input() && bindings(shared).into_iter().any(is_its_key)
}

#[derive(Default)]
pub struct Keys {
    released_at_seconds: HashMap<Key, f64>,
}

impl Keys {
    /// Those of this frame. There are none while text is being typed.
    pub fn presses(&mut self, ui: &Ui, shared: &Shared) -> Vec<Key> {
        let (mut presses, (events, now)) =
            (Vec::new(), ui.input(|input| (input.events.clone(), input.time)));
        for event in &events {
            match *event {
                Event::Key { key, pressed: false, .. } => {
                    _ = self.released_at_seconds.insert(key, now)
                }
                Event::Key { key, repeat, modifiers, .. } => {
                    let released = self.released_at_seconds.get(&key);
                    let is_repeat =
                        repeat || released.is_some_and(|seconds| now - seconds < REPEAT_SECONDS);
                    presses.extend((!is_repeat && !modifiers.command).then_some(key));
                }
                Event::Text(ref text)
                    if text.len() == 1 && text.as_bytes()[0].is_ascii_uppercase() =>
                {
                    let Some(key) = Key::from_name(text).filter(|key| !presses.contains(key))
                    else {
                        continue;
                    };
                    let is_tap = control_of(shared, key) == Some(Control::of(Id::Tap));
                    let wait_seconds =
                        if is_tap { CAPITAL_TAP_SECONDS } else { CAPITAL_REPEAT_SECONDS };
                    let last = self.released_at_seconds.insert(key, now);
                    presses.extend(
                        last.is_none_or(|seconds| now - seconds > wait_seconds).then_some(key),
                    );
                }
                _ => {}
            }
        }
        if ui.ctx().egui_wants_keyboard_input() { Vec::new() } else { presses }
    }
}
