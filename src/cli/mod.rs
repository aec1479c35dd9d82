//! The `tactus` program: one file a command.

mod analyze;
pub mod audio_file;
mod batch;
mod describe;
mod flags;
mod formats;
mod live;
mod matching;
mod playback;
mod plot;
mod render;
mod whole_file;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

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
    /// Report the swing, clarity, complexity and style of audio files
    Describe(describe::Arguments),
    /// Rank files by how like a query their rhythm is, at any speed
    Match(matching::Arguments),
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
}

const EXAMPLES: &str = "\
Examples:
  tactus analyze song.flac
  tactus analyze --format beats --out-dir beats *.mp3
  tactus render song.flac with-click.wav --output click
  tactus live --demo
  tactus live --backend jack --no-window

Files may be WAV, RF64, AIFF, CAF, FLAC, ALAC, MP3, AAC or Ogg Vorbis, at 8 to 384 kHz, with up to
32 channels.";

/// Runs the command in the process's arguments.
pub fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Analyze(arguments) => analyze::run(&arguments),
        Command::Live(arguments) => live::run(&arguments),
        Command::Render(arguments) => render::run(&arguments),
        Command::Describe(arguments) => describe::run(&arguments),
        Command::Match(arguments) => matching::run(&arguments),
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
        ExitCode::FAILURE
    })
}

/// Whatever was reading the output, such as `head`, has had enough.
#[derive(Debug, thiserror::Error)]
#[error("standard output was closed")]
struct ReaderLeft;

fn print(bytes: impl AsRef<[u8]>) -> anyhow::Result<()> {
    use std::io::Write;
    let mut output = std::io::stdout().lock();
    output.write_all(bytes.as_ref()).and_then(|()| output.flush()).map_err(|error| {
        match error.kind() {
            std::io::ErrorKind::BrokenPipe => ReaderLeft.into(),
            _ => anyhow::Error::new(error).context("standard output"),
        }
    })
}

/// A path for a terminal or a line of text, where a control character could pass for output.
fn printable(path: &std::path::Path) -> String {
    let escape = |c: char| if c.is_control() { c.escape_default().to_string() } else { c.into() };
    path.to_string_lossy().chars().map(escape).collect()
}

/// Rounds a figure for JSON, which would otherwise show every digit.
fn rounded(value: impl Into<f64>, decimals: i32) -> f64 {
    (value.into() * 10f64.powi(decimals)).round() / 10f64.powi(decimals)
}
