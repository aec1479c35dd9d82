//! Shows the Input page: what Tactus listens to, and the pedals.

use super::devices;
use crate::app::editor::form::Form;
use crate::app::instance::devices::AudioDevices;
use crate::app::instance::pedals::Pedal;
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
    let taught = pedals.of(control).map(|pedal| pedal.to_string()).unwrap_or_default();
    let hint = if is_learning { "press it now" } else { "none, or CC 64" };
    let read = |typed: &str| match typed {
        "" => Ok(None),
        typed => typed.parse::<Pedal>().map(Some).map_err(|reason| reason + "."),
    };
    if let Some(pedal) = form.text(2.5, (&format!("{name} pedal"), name), (&taught, hint), read) {
        pedals.teach(control, pedal);
        shared.params.mark_changed();
    }
    let tip = "The next pedal or key that is pressed will work this control.";
    if form.button(1.5, (&format!("Teach {name}"), "Teach"), is_learning, tip) {
        pedals.learn((!is_learning).then_some(control));
    }
}
