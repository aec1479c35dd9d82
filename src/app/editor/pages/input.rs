//! Shows the Input page: what Tactus listens to, and the pedals.

use egui::Key;

use super::devices;
use crate::app::editor::form::Form;
use crate::app::editor::{keys, teaching};
use crate::app::instance::devices::AudioDevices;
use crate::app::instance::pedals::Pedal;
use crate::app::threads::locked;
use crate::engine::Status;
use crate::engine::settings::{Control, Id, Section};

pub fn show(form: &mut Form, status: &Status) {
    let shared = form.controls.shared;
    if let Some(devices) = shared.devices.get() {
        devices::audio_input(form, devices, status);
        devices::midi_input(form, devices);
        devices::buffer_size(form, devices);
        // Of the backends, only JACK has a sidechain.
        if matches!(devices.audio, AudioDevices::Jack(_)) {
            form.parameter(Id::ListenTo);
        }
    } else {
        form.section(Section::Host, |_| false);
    }
    form.end_row();
    let takes_programs = shared.settings().program_change;
    form.section(Section::MidiInput, |id| id == Id::ProgramChannel && !takes_programs);

    form.heading("Pedals and keys");
    let mut controls: Vec<Control> = Control::all().collect();
    controls.sort_by_key(|control| control.parameter != Id::StartStop);
    controls.into_iter().for_each(|control| pedal(form, control));
}

fn pedal(form: &mut Form, control: Control) {
    let shared = form.controls.shared;
    let (pedals, name) = (&shared.params.pedals, control.name());
    let is_learning = pedals.learning() == Some(control);
    let key = locked(&shared.params.keys).get(control.id()).map(|name| format!("key {name}"));
    let taught: Vec<String> =
        pedals.of(control).map(|pedal| pedal.to_string()).into_iter().chain(key).collect();
    let hint = if is_learning { "press it, or Esc" } else { "none, or CC 64" };
    if let Some((pedal, key)) =
        form.text(2.5, (&format!("{name} pedal"), name), (&taught.join(" + "), hint), read)
    {
        pedals.teach(control, pedal);
        keys::teach(shared, control, key);
    }
    let tip = "The next pedal or key that is pressed will work this control.";
    if form.button(1.5, (&format!("Teach {name}"), "Teach"), is_learning, tip) {
        if is_learning { pedals.learn(None) } else { teaching::begin(&form.controls, control) }
    }
}

/// Reads `cc64`, `key Down`, both with a `+` between them, or nothing.
fn read(typed: &str) -> Result<(Option<Pedal>, Option<Key>), String> {
    let (mut pedal, mut key) = (None, None);
    for part in typed.split('+').map(str::trim).filter(|part| !part.is_empty()) {
        match part.strip_prefix("key ") {
            Some(name) => {
                key = Some(Key::from_name(name).ok_or(format!("No key is named \"{name}\"."))?)
            }
            None => pedal = Some(part.parse::<Pedal>().map_err(|reason| reason + ".")?),
        }
    }
    Ok((pedal, key))
}
