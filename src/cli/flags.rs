//! The flags that several commands share, each the twin of a plugin parameter.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::str::FromStr;

use anyhow::ensure;
use clap::Args;

use crate::offline::playback::{Cue, Script};
use crate::settings::{Division, Gesture, Metre, Output, Settings, Speed};
use crate::units::Bpm;

pub fn number_in<T: FromStr + PartialOrd + Display + Clone>(
    range: RangeInclusive<T>,
) -> impl Fn(&str) -> Result<T, String> + Clone {
    move |text| {
        let number = text.parse().ok().filter(|number| range.contains(number));
        number.ok_or_else(|| format!("expected a number from {} to {}", range.start(), range.end()))
    }
}

#[derive(Args)]
#[command(next_help_heading = "Tracking")]
pub struct TrackingFlags {
    /// The slowest tempo to look for
    #[arg(long, value_name = "BPM", default_value_t = Settings::default().min_tempo.0, value_parser = number_in(50.0..=220.0))]
    min_bpm: f64,
    /// The fastest tempo to look for
    #[arg(long, value_name = "BPM", default_value_t = Settings::default().max_tempo.0, value_parser = number_in(50.0..=220.0))]
    max_bpm: f64,
    /// Start from this tempo, as if it had been picked in the view
    #[arg(long, value_name = "BPM", value_parser = number_in(50.0..=220.0))]
    tempo: Option<f64>,
    /// Gently prefer tempi near this one, as the plugin can the host's
    #[arg(long, value_name = "BPM", value_parser = number_in(50.0..=220.0))]
    hint: Option<f64>,
    /// Beats in a bar
    #[arg(long, visible_alias = "meter", value_enum, default_value_t = Metre::Auto)]
    metre: Metre,
    /// From 0, steady (a DJ set), to 1, agile (a live band)
    #[arg(long, default_value_t = Settings::default().response, value_parser = number_in(0f32..=1.0))]
    response: f32,
    /// Run at half or twice the tracked tempo
    #[arg(long, value_enum, default_value_t = Speed::Normal)]
    speed: Speed,
    /// Move the beat by half a beat
    #[arg(long)]
    off_beat: bool,
    /// Never stop when the music does
    #[arg(long)]
    keep_running: bool,
    /// How long to coast without a pulse before stopping
    #[arg(long, value_name = "BARS", default_value_t = Settings::default().stop_after_bars, value_parser = clap::value_parser!(u8).range(1..=32))]
    stop_after: u8,
}

impl TrackingFlags {
    pub fn settings(&self) -> anyhow::Result<Settings> {
        ensure!(
            self.min_bpm <= self.max_bpm,
            "--min-bpm {} is above --max-bpm {}",
            self.min_bpm,
            self.max_bpm
        );
        Ok(Settings {
            min_tempo: Bpm(self.min_bpm),
            max_tempo: Bpm(self.max_bpm),
            host_hint: self.hint.is_some(),
            metre: self.metre,
            response: self.response,
            speed: self.speed,
            off_beat: self.off_beat,
            keep_running: self.keep_running,
            stop_after_bars: self.stop_after,
            ..Settings::default()
        })
    }

    pub fn first_gesture(&self) -> Option<Gesture> {
        self.tempo.map(|bpm| Gesture::Follow(Bpm(bpm)))
    }

    pub fn hint(&self) -> Option<Bpm> {
        self.hint.map(Bpm)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Gestures, at times in seconds (several are separated by commas)")]
pub struct GestureFlags {
    /// Tap the beat; it takes three taps or more
    #[arg(long, value_name = "SECONDS", value_delimiter = ',', value_parser = number_in(0.0..=1e7))]
    pub tap_at: Vec<f64>,
    /// Make the nearest beat the downbeat
    #[arg(long, value_name = "SECONDS", value_delimiter = ',', value_parser = number_in(0.0..=1e7))]
    pub one_at: Vec<f64>,
    /// Freeze the tempo and coast; a second time lets go
    #[arg(long, value_name = "SECONDS", value_delimiter = ',', value_parser = number_in(0.0..=1e7))]
    pub hold_at: Vec<f64>,
    /// Forget the music and listen afresh
    #[arg(long, value_name = "SECONDS", value_delimiter = ',', value_parser = number_in(0.0..=1e7))]
    pub reset_at: Vec<f64>,
}

impl GestureFlags {
    pub fn script(&self, tracking: &TrackingFlags) -> anyhow::Result<Script> {
        let timed = [
            (&self.tap_at, Cue::Perform(Gesture::Tap)),
            (&self.one_at, Cue::Perform(Gesture::One)),
            (&self.reset_at, Cue::Perform(Gesture::Reset)),
            (&self.hold_at, Cue::ToggleHold),
        ];
        let mut cues = Vec::new();
        for (times, cue) in timed {
            cues.extend(times.iter().map(|&seconds| (seconds, cue)));
        }
        cues.extend(tracking.first_gesture().map(|gesture| (0.0, Cue::Perform(gesture))));
        Ok(Script::new(tracking.settings()?, tracking.hint(), cues))
    }
}

#[derive(Args)]
#[command(next_help_heading = "Audio output")]
pub struct OutputFlags {
    /// What the output carries
    #[arg(long, value_enum, default_value_t = Output::Thru)]
    output: Output,
    /// How often the ducker and the trigger fire
    #[arg(long, value_enum, default_value_t = Division::Beat)]
    division: Division,
    /// Put eighths and sixteenths where the music has them
    #[arg(long)]
    follow_swing: bool,
    /// How far the sound dips, from 0 to 1
    #[arg(long, default_value_t = Settings::default().duck_depth, value_parser = number_in(0f32..=1.0))]
    depth: f32,
    /// From 0, a short dip, to 1, a long swell
    #[arg(long, default_value_t = Settings::default().duck_shape, value_parser = number_in(0f32..=1.0))]
    shape: f32,
    /// The level of the accented click, from -40 to 0
    #[arg(long, value_name = "DB", allow_negative_numbers = true, default_value_t = Settings::default().click_level_db, value_parser = number_in(-40f32..=0.0))]
    click_level: f32,
}

impl OutputFlags {
    pub fn apply(&self, settings: Settings) -> Settings {
        Settings {
            output: self.output,
            division: self.division,
            follow_swing: self.follow_swing,
            duck_depth: self.depth,
            duck_shape: self.shape,
            click_level_db: self.click_level,
            ..settings
        }
    }
}
