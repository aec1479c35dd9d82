//! What `tactus live` prints: one line that is redrawn on a terminal, or a line for each beat.

use std::io::IsTerminal;

use super::printer::Printer;
use crate::app::offline::formats::BeatJson;
use crate::app::terminal::TextOrJson;
use crate::engine::Status;
use crate::engine::output::Beat;

/// The redrawn line is padded to this. Not every console reads the escape code that clears a line.
const LINE_WIDTH: usize = 64;

#[derive(Clone, Copy, PartialEq)]
enum Style {
    Nothing,
    Redrawn,
    Lines,
    Json,
}

pub struct Readout {
    style: Style,
    printer: Printer,
}

impl Readout {
    pub fn new(format: TextOrJson, has_window: bool) -> Self {
        let style = match format {
            TextOrJson::Json => Style::Json,
            TextOrJson::Summary if has_window => Style::Nothing,
            TextOrJson::Summary if std::io::stdout().is_terminal() => Style::Redrawn,
            TextOrJson::Summary => Style::Lines,
        };
        Self { style, printer: Printer::start() }
    }

    pub fn show_beat(&self, beat: &Beat, seconds: f64, song: Option<&str>) -> anyhow::Result<()> {
        self.printer.print(match self.style {
            Style::Json => serde_json::to_string(&BeatJson::new(beat, seconds, song))? + "\n",
            Style::Lines => format!(
                "{seconds:8.3} s  {}{}\n",
                line(beat.tempo.0, beat.position, beat.beats_per_bar, beat.confidence.beat),
                song.zip(beat.bar).map_or(String::new(), |(song, bar)| format!(
                    "  {}, bar {bar}",
                    song.escape_debug()
                ))
            ),
            Style::Nothing | Style::Redrawn => return Ok(()),
        })
    }

    pub fn show_status(&self, status: &Status) -> anyhow::Result<()> {
        if self.style != Style::Redrawn {
            return Ok(());
        }
        let beat = status.pulse.map(|pulse| {
            line(pulse.tempo.0, pulse.beat_in_bar, pulse.beats_per_bar, status.confidence.beat)
        });
        let words = format!("{:<10} {}", status.state.name(), beat.unwrap_or_default());
        self.printer.print(format!("\r{words:<LINE_WIDTH$}"))
    }

    pub fn show_problem(&self, sentence: &str) {
        self.end_line();
        self.printer.complain(sentence.to_owned());
    }

    pub fn finish(self) {
        self.end_line();
        self.printer.finish();
    }

    /// Leaves the redrawn line, so that something else can be printed.
    fn end_line(&self) {
        if self.style == Style::Redrawn {
            _ = self.printer.print("\n".into());
        }
    }
}

fn line(bpm: f64, position: u8, beats_per_bar: u8, confidence: f32) -> String {
    let lamps: String =
        (1..=beats_per_bar).map(|beat| if beat == position { "● " } else { "○ " }).collect();
    format!(
        "{bpm:5.1} BPM  {lamps} {position}/{beats_per_bar}  confidence {:3.0} %",
        confidence * 100.0
    )
}
