//! `tactus doctor`

use std::process::ExitCode;
use std::time::Duration;

use clap::Args;

use super::values::number_in;
use crate::app::instance::devices::DeviceChoices;
use crate::app::io::names::allow_as_part;
use crate::app::standalone::doctor::{self, Loops};

#[derive(Args)]
pub struct Arguments {
    /// Time ticks through a cable from this MIDI output to this MIDI input
    #[arg(long, num_args = 2, value_names = ["OUTPUT", "INPUT"])]
    midi_loop: Option<Vec<String>>,
    /// Time a click from the audio output to the audio input, through a cable or a quiet room
    #[arg(long)]
    audio_loop: bool,
    /// The audio loop's input [default: the system's]
    #[arg(long, value_name = "NAME", requires = "audio_loop")]
    input_device: Option<String>,
    /// The audio loop's output [default: the system's]
    #[arg(long, value_name = "NAME", requires = "audio_loop")]
    output_device: Option<String>,
    /// How long each test takes
    #[arg(long, default_value_t = 3.0, value_parser = number_in(1.0..=600.0))]
    seconds: f64,
}

pub fn run(arguments: Arguments) -> anyhow::Result<ExitCode> {
    let Arguments { midi_loop, audio_loop, input_device: input, output_device: output, seconds } =
        arguments;
    midi_loop.iter().flatten().chain(&input).chain(&output).for_each(|name| allow_as_part(name));
    let loops = Loops {
        midi: midi_loop.and_then(|names| names.try_into().ok()),
        audio: audio_loop.then(|| DeviceChoices { input, output, ..DeviceChoices::default() }),
    };
    doctor::run(&loops, Duration::from_secs_f64(seconds)).map(|()| ExitCode::SUCCESS)
}
