//! Defines the flags that several commands share.

use std::path::PathBuf;

use anyhow::{bail, ensure};
use clap::Args;

use super::parameter_flags::{ParameterFlags, TimedFlags, Tracking};
use super::values::number_in;
use crate::app::io::song_files::{self, NamedSong};
use crate::app::offline::playback::Script;
use crate::app::offline::tempo_map::{BeatNote, MapOptions, TempoChanges};
use crate::engine::settings::{Action, Control, Gesture, Id, Settings};
use crate::tracker::units::Bpm;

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
    /// Follow this learned song, or any in this folder; can be repeated
    #[arg(long, value_name = "FILE")]
    song: Vec<PathBuf>,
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

    pub fn songs(&self) -> anyhow::Result<Vec<NamedSong>> {
        song_files::read_all(&self.song)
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
        let mut gestures =
            Vec::from_iter(self.tracking.first_gesture().map(|gesture| (0.0, gesture)));
        for &(time, control) in &live {
            // Each time is a press. But a control that acts while it is held is let go every other time.
            let earlier =
                live.iter().filter(|&&(other_time, other)| other == control && other_time < time);
            let is_down = control.action() != Action::WhileHeld || earlier.count() % 2 == 0;
            gestures.push((time, Gesture::Operate { control, is_down }));
        }
        let mut script = Script::new(self.tracking.hint(), gestures);
        self.tracking.apply(&mut script.settings)?;
        script.songs = self.tracking.songs()?;
        ensure!(
            script.songs.is_empty() || !self.hindsight,
            "a song is followed live, so --song cannot go with hindsight"
        );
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
    /// The frame rate of the video that markers are for [default: the film's own, or 25]
    #[arg(long, value_name = "FPS", value_parser = number_in(10.0..=120.0))]
    frame_rate: Option<f64>,
}

impl MapFlags {
    pub fn options(&self) -> MapOptions {
        let &Self { tempo_changes, max_error, beat_note, frame_rate } = self;
        MapOptions { tempo_changes, max_error_ms: max_error, beat_note, frame_rate }
    }
}
