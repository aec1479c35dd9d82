//! What `tactus live` prints: one line that is redrawn on a terminal, or a line for each beat.

use std::io::IsTerminal;

use crate::app::offline::formats::BeatJson;
use crate::app::terminal::{TextOrJson, print};
use crate::engine::Status;
use crate::engine::output::Beat;

#[derive(Clone, Copy, PartialEq)]
pub enum Readout {
    Nothing,
    Redrawn,
    Lines,
    Json,
}

impl Readout {
    pub fn new(format: TextOrJson, has_window: bool) -> Self {
        match format {
            TextOrJson::Json => Self::Json,
            TextOrJson::Summary if has_window => Self::Nothing,
            TextOrJson::Summary if std::io::stdout().is_terminal() => Self::Redrawn,
            TextOrJson::Summary => Self::Lines,
        }
    }

    pub fn show_beat(self, beat: &Beat, seconds: f64) -> anyhow::Result<()> {
        match self {
            Self::Json => print(serde_json::to_string(&BeatJson::new(beat, seconds))? + "\n"),
            Self::Lines => print(format!(
                "{seconds:8.3} s  {}\n",
                line(beat.tempo.0, beat.position, beat.beats_per_bar, beat.confidence.beat)
            )),
            Self::Nothing | Self::Redrawn => Ok(()),
        }
    }

    pub fn show_status(self, status: &Status) -> anyhow::Result<()> {
        if self != Self::Redrawn {
            return Ok(());
        }
        let beat = status.pulse.map(|pulse| {
            line(pulse.tempo.0, pulse.beat_in_bar, pulse.beats_per_bar, status.confidence.beat)
        });
        print(format!("\r\x1b[K{:<10} {}", status.state.name(), beat.unwrap_or_default()))
    }

    /// Leaves the redrawn line, so that something else can be printed.
    pub fn end_line(self) {
        if self == Self::Redrawn {
            _ = print("\n");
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
