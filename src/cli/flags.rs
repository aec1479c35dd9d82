//! The flags that several commands share, each the twin of a plugin parameter. One that is left out
//! leaves its setting as it was: at its default, or as the standalone saved it.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::str::FromStr;

use anyhow::ensure;
use clap::Args;

use crate::offline::playback::{Cue, Script};
use crate::settings::{Division, Gesture, Metre, Output, Settings, Speed, SyncRate};
use crate::units::Bpm;

pub fn number_in<T: FromStr + PartialOrd + Display + Clone>(
    range: RangeInclusive<T>,
) -> impl Fn(&str) -> Result<T, String> + Clone {
    move |text| {
        let number = text.parse().ok().filter(|number| range.contains(number));
        number.ok_or_else(|| format!("expected a number from {} to {}", range.start(), range.end()))
    }
}

pub fn set_if_given<T>(setting: &mut T, flag: Option<T>) {
    if let Some(value) = flag {
        *setting = value;
    }
}

#[derive(Args)]
#[command(next_help_heading = "Tracking")]
pub struct TrackingFlags {
    /// The slowest tempo to look for [default: 50]
    #[arg(long, value_name = "BPM", value_parser = number_in(50.0..=220.0))]
    min_bpm: Option<f64>,
    /// The fastest tempo to look for [default: 220]
    #[arg(long, value_name = "BPM", value_parser = number_in(50.0..=220.0))]
    max_bpm: Option<f64>,
    /// The song is about this fast: stay within --target-range of it
    #[arg(long, value_name = "BPM", value_parser = number_in(50.0..=220.0))]
    target: Option<f64>,
    /// How far from --target the tempo may be, from 1 to 25 [default: 8]
    #[arg(long, value_name = "PERCENT", value_parser = number_in(1f32..=25.0))]
    target_range: Option<f32>,
    /// Start from this tempo, as if it had been picked in the view
    #[arg(long, value_name = "BPM", value_parser = number_in(50.0..=220.0))]
    tempo: Option<f64>,
    /// Gently prefer tempi near this one, as the plugin can the host's
    #[arg(long, value_name = "BPM", value_parser = number_in(50.0..=220.0))]
    hint: Option<f64>,
    /// Beats in a bar [default: auto]
    #[arg(long, visible_alias = "meter", value_enum)]
    metre: Option<Metre>,
    /// From 0, steady (a DJ set), to 1, agile (a live band) [default: 0.5]
    #[arg(long, value_parser = number_in(0f32..=1.0))]
    response: Option<f32>,
    /// Run at half or twice the tracked tempo [default: normal]
    #[arg(long, value_enum)]
    speed: Option<Speed>,
    /// Move the beat by half a beat
    #[arg(long)]
    off_beat: bool,
    /// Never stop when the music does
    #[arg(long)]
    keep_running: bool,
    /// How long to coast without a pulse before stopping [default: 4]
    #[arg(long, value_name = "BARS", value_parser = number_in(1u8..=32))]
    stop_after: Option<u8>,
    /// Bars of clicks before the band comes in; Start waits for the entry [default: 0]
    #[arg(long, value_name = "BARS", value_parser = number_in(0u8..=2))]
    count_in: Option<u8>,
    /// Count phrases of so many bars, and mark each with a note and an OSC message [default: 0]
    #[arg(long, value_name = "BARS", value_parser = number_in(0u8..=32))]
    phrase: Option<u8>,
}

impl TrackingFlags {
    pub fn apply(&self, settings: &mut Settings) -> anyhow::Result<()> {
        if let Some((min, max)) = self.min_bpm.zip(self.max_bpm) {
            ensure!(min <= max, "--min-bpm {min} is above --max-bpm {max}");
        }
        set_if_given(&mut settings.min_tempo, self.min_bpm.map(Bpm));
        set_if_given(&mut settings.max_tempo, self.max_bpm.map(Bpm));
        settings.target_tempo = self.target.map(Bpm).or(settings.target_tempo);
        set_if_given(&mut settings.target_range, self.target_range.map(|percent| percent / 100.0));
        set_if_given(&mut settings.metre, self.metre);
        set_if_given(&mut settings.response, self.response);
        set_if_given(&mut settings.speed, self.speed);
        set_if_given(&mut settings.stop_after_bars, self.stop_after);
        set_if_given(&mut settings.count_in_bars, self.count_in);
        set_if_given(&mut settings.phrase_bars, self.phrase);
        settings.host_hint |= self.hint.is_some();
        settings.off_beat |= self.off_beat;
        settings.keep_running |= self.keep_running;
        Ok(())
    }

    pub fn first_gesture(&self) -> Option<Gesture> {
        self.tempo.map(|bpm| Gesture::Follow(Bpm(bpm)))
    }

    pub fn hint(&self) -> Option<Bpm> {
        self.hint.map(Bpm)
    }
}

#[derive(Args)]
pub struct HindsightFlag {
    /// Hear the whole file before answering: beats from the first to the last, and surer bars
    #[arg(long)]
    pub hindsight: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Gestures, at times in seconds (several are separated by commas)")]
pub struct GestureFlags {
    /// Tap the beat; it takes three taps or more
    #[arg(long, value_name = "SECONDS", value_delimiter = ',', value_parser = number_in(0.0..=1e7))]
    tap_at: Vec<f64>,
    /// Make the nearest beat the downbeat
    #[arg(long, value_name = "SECONDS", value_delimiter = ',', value_parser = number_in(0.0..=1e7))]
    one_at: Vec<f64>,
    /// Freeze the tempo and coast; a second time lets go
    #[arg(long, value_name = "SECONDS", value_delimiter = ',', value_parser = number_in(0.0..=1e7))]
    hold_at: Vec<f64>,
    /// Forget the music and listen afresh
    #[arg(long, value_name = "SECONDS", value_delimiter = ',', value_parser = number_in(0.0..=1e7))]
    reset_at: Vec<f64>,
    /// Follow three beats where there are two
    #[arg(long, value_name = "SECONDS", value_delimiter = ',', value_parser = number_in(0.0..=1e7))]
    three_halves_at: Vec<f64>,
    /// Follow two beats where there are three
    #[arg(long, value_name = "SECONDS", value_delimiter = ',', value_parser = number_in(0.0..=1e7))]
    two_thirds_at: Vec<f64>,
    /// Move the beat earlier, by 50 ms a second; a second time lets go
    #[arg(long, value_name = "SECONDS", value_delimiter = ',', value_parser = number_in(0.0..=1e7))]
    nudge_earlier_at: Vec<f64>,
    /// Move the beat later, by 50 ms a second; a second time lets go
    #[arg(long, value_name = "SECONDS", value_delimiter = ',', value_parser = number_in(0.0..=1e7))]
    nudge_later_at: Vec<f64>,
}

impl GestureFlags {
    pub fn script(
        &self,
        tracking: &TrackingFlags,
        hindsight: &HindsightFlag,
    ) -> anyhow::Result<Script> {
        let timed = [
            (&self.tap_at, Cue::Perform(Gesture::Tap)),
            (&self.one_at, Cue::Perform(Gesture::One)),
            (&self.reset_at, Cue::Perform(Gesture::Reset)),
            (&self.three_halves_at, Cue::Perform(Gesture::Scale(3.0 / 2.0))),
            (&self.two_thirds_at, Cue::Perform(Gesture::Scale(2.0 / 3.0))),
            (&self.hold_at, Cue::Toggle(|settings| &mut settings.hold)),
            (&self.nudge_earlier_at, Cue::Toggle(|settings| &mut settings.nudge_earlier)),
            (&self.nudge_later_at, Cue::Toggle(|settings| &mut settings.nudge_later)),
        ];
        let mut cues = Vec::new();
        for (times, cue) in timed {
            cues.extend(times.iter().map(|&seconds| (seconds, cue)));
        }
        ensure!(
            cues.is_empty() || !hindsight.hindsight,
            "gestures are made live, so they cannot go with --hindsight; --target and --metre can"
        );
        cues.extend(tracking.first_gesture().map(|gesture| (0.0, Cue::Perform(gesture))));
        let mut script = Script::new(tracking.hint(), cues);
        tracking.apply(&mut script.settings)?;
        script.has_hindsight = hindsight.hindsight;
        Ok(script)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Audio output")]
pub struct OutputFlags {
    /// What the output carries [default: thru]
    #[arg(long, value_enum)]
    output: Option<Output>,
    /// In its place: so many sync pulses a beat on the left, and a run gate on the right [default: off]
    #[arg(long, value_enum, value_name = "PULSES")]
    sync: Option<SyncRate>,
    /// How often the ducker and the trigger fire [default: beat]
    #[arg(long, value_enum)]
    division: Option<Division>,
    /// Put eighths and sixteenths where the music has them
    #[arg(long)]
    follow_swing: bool,
    /// How far the sound dips, from 0 to 1 [default: 0.8]
    #[arg(long, value_parser = number_in(0f32..=1.0))]
    depth: Option<f32>,
    /// From 0, a short dip, to 1, a long swell [default: 0.5]
    #[arg(long, value_parser = number_in(0f32..=1.0))]
    shape: Option<f32>,
    /// The level of the accented click, from -40 to 0 [default: -9]
    #[arg(long, value_name = "DB", allow_negative_numbers = true, value_parser = number_in(-40f32..=0.0))]
    click_level: Option<f32>,
}

impl OutputFlags {
    pub fn apply(&self, settings: &mut Settings) {
        set_if_given(&mut settings.output, self.output);
        set_if_given(&mut settings.sync, self.sync);
        set_if_given(&mut settings.division, self.division);
        set_if_given(&mut settings.duck_depth, self.depth);
        set_if_given(&mut settings.duck_shape, self.shape);
        set_if_given(&mut settings.click_level_db, self.click_level);
        settings.follow_swing |= self.follow_swing;
    }
}
