//! Defines the flags that several commands share, and reads their values.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::str::FromStr;

use anyhow::{bail, ensure};
use clap::Args;

use super::parameter_flags::{ParameterFlags, TimedFlags, Tracking};
use crate::app::offline::playback::{Cue, Script};
use crate::app::offline::tempo_map::{BeatNote, MapOptions, TempoChanges};
use crate::engine::settings::{Control, Gesture, Id, Settings};
use crate::tracker::units::Bpm;

pub fn number_in<T: FromStr + PartialOrd + Display + Clone>(
    range: RangeInclusive<T>,
) -> impl Fn(&str) -> Result<T, String> + Clone {
    move |text| {
        let number = text.parse().ok().filter(|number| range.contains(number));
        number.ok_or_else(|| format!("expected a number from {} to {}", range.start(), range.end()))
    }
}

/// Reads `72.5`, `1:12.5` or `1:02:03`.
pub fn seconds(text: &str) -> Result<f64, String> {
    let mut parts = text.split(':').enumerate();
    let total = parts.try_fold(0.0, |total: f64, (index, part)| {
        let number: f64 = part.parse().ok()?;
        let is_valid =
            number >= 0.0 && (index == 0 || (index < 3 && number < 60.0 && total.fract() == 0.0));
        is_valid.then_some(60.0 * total + number)
    });
    total
        .filter(|&total| total <= 1e7)
        .ok_or_else(|| "expected a time, such as 72.5 or 1:12.5".into())
}

pub fn set_if_given<T>(setting: &mut T, flag: Option<T>) {
    if let Some(value) = flag {
        *setting = value;
    }
}

#[derive(Args)]
#[command(next_help_heading = "Tracking")]
pub struct TrackingFlags {
    #[command(flatten)]
    parameters: ParameterFlags<Tracking>,
    /// Start from this tempo, as if it had been picked in the view
    #[arg(long, value_name = "BPM", value_parser = number_in(50.0..=220.0))]
    tempo: Option<f64>,
    /// Gently prefer tempi near this one, as the plugin can the host's
    #[arg(long, value_name = "BPM", value_parser = number_in(50.0..=220.0))]
    hint: Option<f64>,
}

impl TrackingFlags {
    pub fn apply(&self, settings: &mut Settings) -> anyhow::Result<()> {
        if let [Some(min), Some(max)] =
            [Id::MinTempo, Id::MaxTempo].map(|id| self.parameters.given(id))
        {
            ensure!(min <= max, "--min-bpm {min} is above --max-bpm {max}");
        }
        self.parameters.apply(settings);
        settings.host_hint |= self.hint.is_some();
        Ok(())
    }

    pub fn first_gesture(&self) -> Option<Gesture> {
        self.tempo.map(|bpm| Gesture::Follow(Bpm(bpm)))
    }

    pub fn hint(&self) -> Option<Bpm> {
        self.hint.map(Bpm)
    }
}

/// How a file is listened to.
#[derive(Args)]
pub struct ScriptFlags {
    /// Hear the whole file before answering: beats from the first to the last, and surer bars
    #[arg(long)]
    pub hindsight: bool,
    #[command(flatten)]
    tracking: TrackingFlags,
    #[command(flatten)]
    gestures: TimedFlags,
}

impl ScriptFlags {
    pub fn has_start_stop(&self) -> bool {
        self.gestures.0.iter().any(|(_, control)| control.parameter == Id::StartStop)
    }

    pub fn script(&self) -> anyhow::Result<Script> {
        let (kept, live): (Vec<(f64, Control)>, Vec<_>) =
            self.gestures.0.iter().copied().partition(|(_, control)| {
                self.hindsight && matches!(control.parameter, Id::One | Id::Tap)
            });
        if let Some((_, control)) = live.first().filter(|_| self.hindsight) {
            bail!(
                "--{}-at is made live, so it cannot go with --hindsight; --one-at, --tap-at, --target and --metre can",
                control.id()
            );
        }
        let mut cues: Vec<_> =
            live.iter().map(|&(time, control)| (time, Cue::Operate(control))).collect();
        cues.extend(self.tracking.first_gesture().map(|gesture| (0.0, Cue::Perform(gesture))));
        let mut script = Script::new(self.tracking.hint(), cues);
        self.tracking.apply(&mut script.settings)?;
        let times = |id| {
            kept.iter()
                .filter(|(_, control)| control.parameter == id)
                .map(|(time, _)| *time)
                .collect()
        };
        (script.has_hindsight, script.ones, script.taps) =
            (self.hindsight, times(Id::One), times(Id::Tap));
        Ok(script)
    }
}

/// How a tempo map, a beat grid or markers are written.
#[derive(Args)]
#[command(next_help_heading = "Maps")]
pub struct MapFlags {
    /// How often the tempo of a MIDI map may change
    #[arg(long, value_enum, default_value_t)]
    tempo_changes: TempoChanges,
    /// How far a beat may be off, with the fewest changes and in a Rekordbox grid
    #[arg(long, value_name = "MS", default_value_t = MapOptions::default().max_error_ms, value_parser = number_in(1.0..=100.0))]
    max_error: f64,
    /// The note that a beat is written as
    #[arg(long, value_enum, default_value_t)]
    beat_note: BeatNote,
    /// The frame rate of the video that markers are for
    #[arg(long, value_name = "FPS", default_value_t = MapOptions::default().frame_rate, value_parser = number_in(10.0..=120.0))]
    frame_rate: f64,
}

impl MapFlags {
    pub fn options(&self) -> MapOptions {
        let &Self { tempo_changes, max_error, beat_note, frame_rate } = self;
        MapOptions { tempo_changes, max_error_ms: max_error, beat_note, frame_rate }
    }
}
