//! Shows the card on which the standalone's first run opens.

use super::destinations::Destinations;
use super::devices;
use crate::app::editor::form::Form;
use crate::app::threads::locked;
use crate::engine::Status;

pub fn show(form: &mut Form, status: &Status, destinations: &mut Destinations) {
    let shared = form.controls.shared;
    form.heading("1. What should Tactus listen to?");
    form.remark(
        "Play something, and see that the meter moves. Or press Play Demo to hear it work.",
    );
    shared
        .devices
        .get()
        .into_iter()
        .for_each(|devices| devices::audio_input(form, devices, status));
    form.heading("2. Where should the clock go?");
    form.remark("Send Test plays one bar, so that you can see your synth respond.");
    destinations.show(form);
    form.end_row();
    if form.button(3.0, ("Done", "Done"), true, "These stay on the Input and Outputs pages.") {
        locked(&shared.params.view).is_set_up = true;
    }
}
