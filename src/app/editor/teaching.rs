//! Teaches a control its pedal or its key, and says what came of that.

use egui::Key;

use super::controls::Controls;
use super::{keys, notice};
use crate::app::instance::pedals::Pedal;
use crate::app::threads::locked;
use crate::engine::settings::Control;

/// Notices what the audio thread, or the text field, has done to the pedals.
#[derive(Default)]
pub struct Teaching {
    /// At the last frame.
    pedals: Vec<(Control, Pedal)>,
}

pub fn begin(controls: &Controls, control: Control) {
    controls.shared.params.pedals.learn(Some(control));
    let devices = controls.shared.devices.get();
    if devices.is_some_and(|devices| locked(&devices.choices).midi_input.is_none()) {
        let reason = "No MIDI input is chosen, so only a computer key can be taught. Esc cancels.";
        notice::refuse(controls.ui.ctx(), reason.into());
    }
}

/// Returns whether a control was waiting for it.
pub fn take_key(controls: &Controls, key: Key) -> bool {
    let (shared, context) = (controls.shared, controls.ui.ctx());
    let Some(control) = shared.params.pedals.learning() else { return false };
    shared.params.pedals.learn(None);
    if key != Key::Escape {
        let other = keys::control_of(shared, key).filter(|&other| other != control);
        keys::teach(shared, control, Some(key));
        notice::report(context, outcome(&format!("The key {}", key.name()), control, other));
    }
    true
}

fn outcome(what: &str, control: Control, other: Option<Control>) -> String {
    let taken =
        other.map_or(String::new(), |other| format!(" It was taken from {}.", other.name()));
    format!("{what} now works {}.{taken}", control.name())
}

impl Teaching {
    pub fn report_changes(&mut self, controls: &Controls) {
        let taught = |control| Some((control, controls.shared.params.pedals.of(control)?));
        let before =
            std::mem::replace(&mut self.pedals, Control::all().filter_map(taught).collect());
        for &(control, pedal) in self.pedals.iter().filter(|now| !before.contains(now)) {
            if let Some(&(other, _)) = before.iter().find(|(_, known)| *known == pedal) {
                notice::report(
                    controls.ui.ctx(),
                    outcome(&pedal.to_string(), control, Some(other)),
                );
            }
        }
    }
}
