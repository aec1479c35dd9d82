//! Shows the Outputs page: the destinations, and what is sent as MIDI and as audio.

use super::destinations::Destinations;
use super::devices;
use crate::app::editor::duck_curve;
use crate::app::editor::form::Form;
use crate::engine::Status;
use crate::engine::settings::{Id, Output, Section};

pub fn show(form: &mut Form, status: &Status, destinations: &mut Destinations) {
    let shared = form.controls.shared;
    let settings = shared.settings();
    destinations.show(form);
    form.heading("Audio");
    shared.devices.get().into_iter().for_each(|devices| devices::audio_output(form, devices));
    // A host's aux outputs carry the trigger whatever the main one does, and so do JACK's.
    form.section(Section::Audio, |id| match id {
        Id::DuckDepth | Id::DuckShape => settings.output != Output::Duck,
        Id::ClickLevelDb => settings.output != Output::Click,
        _ => false,
    });
    if settings.output == Output::Duck {
        let (cell, swing) =
            (form.cell(4.0), status.description.map(|description| description.swing));
        duck_curve::show(form.controls.ui.painter(), cell, &settings, status.pulse, swing);
    }
    form.heading("Clock");
    form.section(Section::Clock, |_| false);
    form.heading("Notes and controllers");
    form.section(Section::Notes, |_| false);
}
