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
    /// "This song is about this fast." It stands in for the tempo range.
    pub target_tempo: Option<Bpm>,
    /// How far from the target the tempo may be, as a share of it.
    pub target_range: f32,
    pub pads: Pads,

    pub speed: Speed,
    pub off_beat: bool,
    pub hold: bool,
    pub keep_running: bool,
    pub stop_after_bars: u8,
    pub nudge_earlier: bool,
    pub nudge_later: bool,
    /// 0 for none.
    pub count_in_bars: u8,
    /// 0 for none.
    pub phrase_bars: u8,
    pub lead_host: bool,

    pub midi: MidiSettings,

    pub output: Output,
    pub division: Division,
    pub follow_swing: bool,
    pub duck_depth: f32,
    /// From 0, a short dip, to 1, a long swell.
    pub duck_shape: f32,
    pub click_level_db: f32,
    /// Unless off, it takes the place of `output`.
    pub sync: SyncRate,
    pub bypass: bool,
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
    pub phrase_key: u8,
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
            target_tempo: None,
            target_range: 0.08,
            pads: Pads::Off,
            speed: Speed::Normal,
            off_beat: false,
            hold: false,
            keep_running: false,
            stop_after_bars: 4,
            nudge_earlier: false,
            nudge_later: false,
            count_in_bars: 0,
            phrase_bars: 0,
            lead_host: false,
            midi: MidiSettings {
                clock: true,
                offset_ms: 0.0,
                // Out of the way of a synth that shares the cable for its clock.
                channel: 16,
                beat_notes: true,
                beat_key: 36,
                downbeat_notes: true,
                downbeat_key: 37,
                phrase_key: 38,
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
            sync: SyncRate::Off,
            bypass: false,
        }
    }
}

impl Settings {
    /// The slowest and the fastest tempo to look for.
    pub fn tempo_range(&self) -> [Bpm; 2] {
        let range = f64::from(self.target_range);
        let around = |target: Bpm| [1.0 - range, 1.0 + range].map(|share| Bpm(target.0 * share));
        self.target_tempo.map_or([self.min_tempo, self.max_tempo], around)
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
    /// Look for the beat at this many times the tempo being followed.
    Scale(f64),
    /// A reset that also ends the last song, if that is over.
    NewSong,
}

/// What is heard of the notes on the MIDI input.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Enum, ValueEnum)]
pub enum Pads {
    /// Nothing
    #[id = "off"]
    Off,
    /// Drums, mixed with the audio
    #[id = "with-audio"]
    #[name = "With Audio"]
    WithAudio,
    /// Drums, in place of the audio
    #[id = "alone"]
    Alone,
}

/// Sync pulses a beat.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Enum, ValueEnum)]
pub enum SyncRate {
    #[id = "off"]
    Off,
    #[id = "1"]
    #[name = "1"]
    #[value(name = "1")]
    One,
    #[id = "2"]
    #[name = "2"]
    #[value(name = "2")]
    Two,
    #[id = "4"]
    #[name = "4"]
    #[value(name = "4")]
    Four,
    #[id = "24"]
    #[name = "24"]
    #[value(name = "24")]
    TwentyFour,
    #[id = "48"]
    #[name = "48"]
    #[value(name = "48")]
    FortyEight,
}

impl SyncRate {
    pub fn pulses_per_beat(self) -> Option<u8> {
        match self {
            Self::Off => None,
            Self::One => Some(1),
            Self::Two => Some(2),
            Self::Four => Some(4),
            Self::TwentyFour => Some(24),
            Self::FortyEight => Some(48),
        }
    }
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
    pub fn of(beats_per_bar: u8) -> Option<Self> {
        Self::value_variants()
            .iter()
            .copied()
            .find(|metre| metre.beats_per_bar() == Some(beats_per_bar))
    }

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
