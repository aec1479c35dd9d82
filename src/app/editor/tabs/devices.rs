//! The standalone's tab of devices.

use super::Context;
use crate::app::editor::form::{Rows, check_box, gap, menu};
use crate::app::instance::devices::{AudioDevices, DeviceChoices};
use crate::app::io::routes::devices;
use crate::app::threads::locked;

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

pub fn rows(Context { shared, params, .. }: Context) -> Rows {
    let Some(board) = shared.devices.get() else { return Rows::default() };
    let chosen = locked(&board.choices).clone();
    let change = |edit: &dyn Fn(&mut DeviceChoices)| edit(&mut locked(&board.choices));
    let midi_inputs = || {
        optional("None", params.routes.0.devices.inputs().map(devices::names).unwrap_or_default())
    };
    let midi = menu(
        "MIDI input",
        chosen.midi_input.unwrap_or("None".into()),
        midi_inputs,
        "Drum pads, triggers and pedals.",
        move |name| {
            change(&|choices| choices.midi_input = name.clone());
        },
    )
    .wide(2.0);
    let is_jack = match board.audio {
        AudioDevices::None => return [vec![midi, gap().wide(2.0)], Vec::new()],
        AudioDevices::Jack(_) => true,
        AudioDevices::System(_) => false,
    };
    let (no_output, output_tip) = if is_jack {
        let none = if chosen.monitor { DEFAULT } else { "None" };
        (none, "In JACK the input goes there too, with the click. Beware of feedback.")
    } else {
        (DEFAULT, "For the click, sync pulses and monitoring.")
    };

    let audio = move |none: &'static str, side: usize| {
        move || optional(none, std::mem::take(&mut board.audio.names()[side]))
    };
    let channels = || {
        let count = *locked(&board.channel_count);
        let pairs = (1..count).step_by(2).map(|left| vec![left, left + 1]);
        pairs
            .chain((1..=count).map(|only| vec![only]))
            .map(|channels| (channels_label(&channels), channels))
            .collect()
    };
    let buffer = menu(
        "Buffer size",
        chosen.buffer_frames.map_or(DEFAULT.into(), |frames| frames.to_string()),
        || optional(DEFAULT, [64, 128, 256, 512, 1024, 2048]),
        "In frames. The timing is right at any size.",
        move |frames| change(&|choices| choices.buffer_frames = frames),
    );
    [
        vec![
            menu(
                "Input",
                chosen.input.unwrap_or(DEFAULT.into()),
                audio(DEFAULT, 0),
                "What Tactus listens to.",
                move |name| {
                    change(&|choices| {
                        (choices.input, choices.input_channels) = (name.clone(), Vec::new())
                    });
                },
            )
            .wide(2.0),
            menu(
                "Channels",
                channels_label(&chosen.input_channels),
                channels,
                "Which of its channels.",
                move |channels| {
                    change(&|choices| choices.input_channels = channels.clone());
                },
            ),
            midi,
        ],
        vec![
            menu(
                "Output device",
                chosen.output.unwrap_or(no_output.into()),
                audio(no_output, 1),
                output_tip,
                move |name| {
                    change(&|choices| choices.output = name.clone());
                },
            )
            .wide(2.0),
            // JACK's is the server's, for all of its clients.
            if is_jack { gap() } else { buffer },
            check_box(
                "Monitor",
                chosen.monitor,
                "Send the input to the output. Beware of feedback.",
                move |is_on| change(&|choices| choices.monitor = is_on),
            )
            .wide(2.0),
        ],
    ]
}
