//! Shows the standalone's menus of devices.

use crate::app::editor::form::Form;
use crate::app::editor::status_bar;
use crate::app::instance::devices::{AudioDevices, SharedDevices};
use crate::app::io::routes::devices;
use crate::app::threads::locked;
use crate::engine::Status;

const DEFAULT: &str = "System default";

/// `none` is the label for no choice, which comes first.
fn optional<T: ToString>(
    none: &str,
    values: impl IntoIterator<Item = T>,
) -> Vec<(String, Option<T>)> {
    let values = values.into_iter().map(|value| (value.to_string(), Some(value)));
    [(none.to_owned(), None)].into_iter().chain(values).collect()
}

fn channels_label(channels: &[u16]) -> String {
    match channels {
        [] => "1 and 2".into(),
        [only] => only.to_string(),
        [left, right, ..] => format!("{left} and {right}"),
    }
}

pub fn audio_input(form: &mut Form, devices: &SharedDevices, status: &Status) {
    let chosen = locked(&devices.choices).clone();
    if !matches!(devices.audio, AudioDevices::None) {
        let words = (chosen.input.as_deref().unwrap_or(DEFAULT), "What Tactus listens to.");
        let names = || optional(DEFAULT, std::mem::take(&mut devices.audio.names()[0]));
        if let Some(name) = form.menu(4.0, "Audio input", words, names) {
            let mut choices = locked(&devices.choices);
            (choices.input, choices.input_channels) = (name, Vec::new());
        }
        let list = || {
            let count = *locked(&devices.channel_count);
            let pairs = (1..count).step_by(2).map(|left| vec![left, left + 1]);
            let all = pairs.chain((1..=count).map(|only| vec![only]));
            all.map(|channels| (channels_label(&channels), channels)).collect()
        };
        let label = channels_label(&chosen.input_channels);
        if let Some(channels) = form.menu(2.5, "Channels", (&label, "Which of its channels."), list)
        {
            locked(&devices.choices).input_channels = channels;
        }
    }
    let meter = form.cell(3.0);
    status_bar::level_meter(form.controls.ui.painter(), meter, status, false);
    let (is_playing, tip) =
        (devices.plays_demo(), "Listen to a piece that comes with Tactus, in place of the input.");
    if form.button(
        2.5,
        ("Play Demo", if is_playing { "Stop Demo" } else { "Play Demo" }),
        is_playing,
        tip,
    ) {
        devices.play_demo(!is_playing);
    }
    form.end_row();
}

pub fn buffer_size(form: &mut Form, devices: &SharedDevices) {
    // JACK's is the server's, for all of its clients.
    if matches!(devices.audio, AudioDevices::System(_)) {
        let current = locked(&devices.choices)
            .buffer_frames
            .map_or(DEFAULT.into(), |frames| frames.to_string());
        let sizes = || optional(DEFAULT, [64, 128, 256, 512, 1024, 2048]);
        if let Some(frames) = form.menu(
            4.0,
            "Buffer size",
            (&current, "In frames. The timing is right at any size."),
            sizes,
        ) {
            locked(&devices.choices).buffer_frames = frames;
        }
    }
}

pub fn midi_input(form: &mut Form, devices: &SharedDevices) {
    let ports = &form.controls.shared.params.routes.0.devices;
    let current = locked(&devices.choices).midi_input.clone().unwrap_or("None".into());
    let names = || optional("None", ports.inputs().map(devices::names).unwrap_or_default());
    if let Some(name) =
        form.menu(4.0, "MIDI input", (&current, "Drum pads, triggers and pedals."), names)
    {
        locked(&devices.choices).midi_input = name;
    }
}

pub fn audio_output(form: &mut Form, devices: &SharedDevices) {
    let chosen = locked(&devices.choices).clone();
    let (none, tip) = match devices.audio {
        AudioDevices::None => return,
        AudioDevices::Jack(_) => (
            if chosen.monitor { DEFAULT } else { "None" },
            "In JACK the input goes there too, with the click. Beware of feedback.",
        ),
        AudioDevices::System(_) => (DEFAULT, "For the click, sync pulses and monitoring."),
    };
    let names = || optional(none, std::mem::take(&mut devices.audio.names()[1]));
    if let Some(name) =
        form.menu(4.0, "Output device", (chosen.output.as_deref().unwrap_or(none), tip), names)
    {
        locked(&devices.choices).output = name;
    }
    if form.check_box(
        4.0,
        "Monitor",
        chosen.monitor,
        "Send the input to the output. Beware of feedback.",
    ) {
        locked(&devices.choices).monitor = !chosen.monitor;
    }
    form.end_row();
}
