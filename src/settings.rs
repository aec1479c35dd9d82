//! Everything that a performer can set, as plain values. The plugin's parameters and the command
//! line's flags both come down to this. The `id`s are stored in projects and must not change.

use clap::ValueEnum;
use nice_plug::prelude::Enum;

use crate::tracker::hints::Hints;
use crate::units::Bpm;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Settings {
    pub listen_to: ListenTo,
    pub min_tempo: Bpm,
    pub max_tempo: Bpm,
    pub metre: Metre,
    /// From 0, steady, to 1, agile.
    pub response: f32,
    pub host_hint: bool,

    pub speed: Speed,
    pub off_beat: bool,
    pub hold: bool,
    pub keep_running: bool,
    pub stop_after_bars: u8,

    pub midi: MidiSettings,

    pub output: Output,
    pub division: Division,
    pub follow_swing: bool,
    pub duck_depth: f32,
    /// From 0, a short dip, to 1, a long swell.
    pub duck_shape: f32,
    pub click_level_db: f32,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct MidiSettings {
    pub clock: bool,
    /// Positive is later.
    pub offset_ms: f32,
    /// From 1 to 16.
    pub channel: u8,
    pub beat_notes: bool,
    pub beat_key: u8,
    pub downbeat_notes: bool,
    pub downbeat_key: u8,
    pub tempo_cc: bool,
    pub beat_cc: bool,
    pub bar_cc: bool,
}

impl Default for Settings {
    fn default() -> Self {
        let hints = Hints::default();
        Self {
            listen_to: ListenTo::Auto,
            min_tempo: hints.min_tempo,
            max_tempo: hints.max_tempo,
            metre: Metre::Auto,
            response: hints.response,
            host_hint: false,
            speed: Speed::Normal,
            off_beat: false,
            hold: false,
            keep_running: false,
            stop_after_bars: 4,
            midi: MidiSettings {
                clock: true,
                offset_ms: 0.0,
                // Out of the way of a synth that shares the cable for its clock.
                channel: 16,
                beat_notes: true,
                beat_key: 36,
                downbeat_notes: true,
                downbeat_key: 37,
                tempo_cc: true,
                beat_cc: true,
                bar_cc: true,
            },
            output: Output::Thru,
            division: Division::Beat,
            follow_swing: false,
            duck_depth: 0.8,
            duck_shape: 0.5,
            click_level_db: -9.0,
        }
    }
}

/// Something that the performer does once, rather than sets.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Gesture {
    Tap,
    /// The nearest beat is the downbeat.
    One,
    Reset,
    /// Look for the beat near this tempo.
    Follow(Bpm),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Enum)]
pub enum ListenTo {
    /// The sidechain once it has carried sound, and until then the main input.
    #[id = "auto"]
    Auto,
    #[id = "main"]
    Main,
    #[id = "sidechain"]
    Sidechain,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Enum, ValueEnum)]
pub enum Metre {
    #[id = "auto"]
    Auto,
    #[id = "2"]
    #[name = "2"]
    #[value(name = "2")]
    Two,
    #[id = "3"]
    #[name = "3"]
    #[value(name = "3")]
    Three,
    #[id = "4"]
    #[name = "4"]
    #[value(name = "4")]
    Four,
    #[id = "5"]
    #[name = "5"]
    #[value(name = "5")]
    Five,
    #[id = "7"]
    #[name = "7"]
    #[value(name = "7")]
    Seven,
}

impl Metre {
    pub fn beats_per_bar(self) -> Option<u8> {
        match self {
            Self::Auto => None,
            Self::Two => Some(2),
            Self::Three => Some(3),
            Self::Four => Some(4),
            Self::Five => Some(5),
            Self::Seven => Some(7),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Enum, ValueEnum)]
pub enum Speed {
    #[id = "half"]
    Half,
    #[id = "normal"]
    Normal,
    #[id = "double"]
    Double,
}

impl Speed {
    pub fn factor(self) -> f64 {
        match self {
            Self::Half => 0.5,
            Self::Normal => 1.0,
            Self::Double => 2.0,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Enum, ValueEnum)]
pub enum Output {
    /// The input, unchanged
    #[id = "thru"]
    Thru,
    /// The input, dipping on each beat
    #[id = "duck"]
    Duck,
    /// The input with a metronome mixed in
    #[id = "click"]
    Click,
    /// A short full-scale pulse on each beat, alone
    #[id = "trigger"]
    Trigger,
    /// A rise from 0 to 1 over each beat, alone
    #[id = "beat-ramp"]
    #[name = "Beat Ramp"]
    BeatRamp,
    /// A rise from 0 to 1 over each bar, alone
    #[id = "bar-ramp"]
    #[name = "Bar Ramp"]
    BarRamp,
}

/// How often the ducker and the trigger fire.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Enum, ValueEnum)]
pub enum Division {
    #[id = "bar"]
    Bar,
    #[id = "beat"]
    Beat,
    #[id = "eighth"]
    Eighth,
    #[id = "triplet"]
    Triplet,
    #[id = "sixteenth"]
    Sixteenth,
}
