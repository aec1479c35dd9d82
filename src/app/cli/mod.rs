//! The `tactus` program: one file a command.

mod analyze;
mod describe;
mod doctor;
#[cfg(windows)]
mod double_click;
mod flags;
mod learn;
mod live;
mod matching;
mod parameter_flags;
mod render;
mod values;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::app::terminal::{ReaderLeft, print};

/// Listens to music and says where the beat is.
#[derive(Parser)]
#[command(name = "tactus", version, after_help = EXAMPLES)]
enum Command {
    /// Find the tempo, beats and bars of audio files, as the plugin would have played them
    Analyze(analyze::Arguments),
    /// Follow live audio, and send MIDI clock
    Live(live::Arguments),
    /// Write a file with a click, ducking, triggers or ramps on its beat
    Render(render::Arguments),
    /// Learn a song from one take, so that its bars and sections can be followed
    Learn(learn::Arguments),
    /// Report the swing, clarity, complexity and style of audio files
    Describe(describe::Arguments),
    /// Rank files by how like a query their rhythm is, at any speed
    Match(matching::Arguments),
    /// Print the system, its devices and its measured timing, to paste into a report
    Doctor(doctor::Arguments),
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
}

const EXAMPLES: &str = "\
Examples:
  tactus analyze song.flac
  tactus analyze --format beats --out-dir beats *.mp3
  tactus analyze --hindsight take.wav -o take.mid
  tactus render song.flac with-click.wav --output click
  tactus learn rehearsal.wav -o opener.tactus
  tactus live --demo
  tactus live --backend jack --no-window

With no command it opens the window, as `tactus live` does. `tactus take.wav` opens a recording there.

Files may be WAV, RF64, AIFF, CAF, FLAC, ALAC, MP3, AAC, Vorbis or Opus, also in MP4, MOV or WebM, at
8 to 384 kHz, with up to 32 channels. A folder stands for the audio in it, and - for standard input.";

/// Runs the command in the process's arguments.
pub fn main() -> ExitCode {
    // Windows leaves `*.mp3` for the program to expand.
    let mut words: Vec<_> = wild::args_os().collect();
    // "Open with" passes one file, and opens the window as a double click does.
    #[cfg(windows)]
    let opens_window = words.get(1..).is_some_and(|rest| {
        rest.len() < 2 && rest.iter().all(|word| std::path::Path::new(word).is_file())
    });
    #[cfg(windows)]
    let double_click = opens_window.then(double_click::DoubleClick::detect).flatten();
    if words.len() == 1 && crate::app::standalone::has_display() {
        words.push("live".into());
    }
    if let [_, word] = &words[..]
        && Command::command().find_subcommand(word).is_none()
        && word != "help"
        && let path = std::path::Path::new(word)
        && (path.is_file()
            || (path.extension().is_some() && !word.as_encoded_bytes().starts_with(b"-")))
    {
        words.splice(1..1, ["live", "--open"].map(Into::into));
    }
    let outcome = match Command::parse_from(words) {
        Command::Analyze(arguments) => analyze::run(&arguments),
        Command::Live(arguments) => live::run(&arguments),
        Command::Render(arguments) => render::run(&arguments),
        Command::Learn(arguments) => learn::run(arguments),
        Command::Describe(arguments) => describe::run(&arguments),
        Command::Match(arguments) => matching::run(&arguments),
        Command::Doctor(arguments) => doctor::run(arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Command::command(), "tactus", &mut script);
            print(&script).map(|()| ExitCode::SUCCESS)
        }
    };
    outcome.unwrap_or_else(|error| {
        if !error.is::<ReaderLeft>() {
            eprintln!("tactus: {error:#}");
        }
        #[cfg(windows)]
        double_click.inspect(|double_click| double_click.show_error(&error));
        ExitCode::FAILURE
    })
}
