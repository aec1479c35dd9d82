//! What the performer tells the tracker.

use crate::tracker::units::{Bpm, SampleTime};

/// The pitches of Tactus's own click, and of its accent.
pub const CLICK_TONES_HZ: [f64; 2] = [1320.0, 1760.0];

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Hints {
    pub min_tempo: Bpm,
    pub max_tempo: Bpm,
    /// A 6/8 song may be listed in several note values. The range is then cut to the tempi that those give.
    pub targets: Option<TargetTempi>,
    pub beats_per_bar: Option<u8>,
    /// From 0, steady, to 1, agile.
    pub response: f32,
    pub hint: Option<Bpm>,
    /// The latest choice. It is acted on when it changes.
    pub choice: Option<Choice>,
    /// The tracker starts afresh when this changes.
    pub resets: u32,
    /// The performer says that what is heard now should move nothing.
    pub is_held: bool,
    /// Tactus's own click may come back through the microphone.
    pub is_click_playing: bool,
    /// While a host's transport rolls. This is for what remembers its timeline.
    pub pass: Option<Pass>,
}

impl Default for Hints {
    fn default() -> Self {
        Self {
            min_tempo: Bpm(50.0),
            max_tempo: Bpm(220.0),
            targets: None,
            beats_per_bar: None,
            response: 0.5,
            hint: None,
            choice: None,
            resets: 0,
            is_held: false,
            is_click_playing: false,
            pass: None,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct TargetTempi {
    pub tempi: [Option<Bpm>; 3],
    /// How far the tempo may be from one of them, as a share of it.
    pub reach: f64,
}

/// One stretch of playing with no jump in it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pass {
    pub id: u32,
    /// The host's time, less the stream's.
    pub offset_seconds: f64,
}

/// A response as an exponent: -1 for steady, 0 for the default and 1 for agile.
pub fn agility(response: f32) -> f32 {
    2.0 * response - 1.0
}

/// A tempo that the performer tapped, counted or pointed at.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Choice {
    pub tempo: Bpm,
    pub made_at: SampleTime,
    /// `made_at` was a beat, as for a tap or a count.
    pub is_on_beat: bool,
    /// The tempo is then looked for around this one, whatever range is set.
    pub replaces_range: bool,
}
