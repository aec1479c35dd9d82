//! Where the beats fall until the clock is next steered.

use crate::units::{Bpm, SampleTime};

/// A count of beats that rises at a constant rate.
#[derive(Debug, Clone, Copy)]
pub struct Ramp {
    pub from: SampleTime,
    pub beats: f64,
    pub beats_per_sample: f64,
}

impl Ramp {
    pub fn beats_at(&self, time: SampleTime) -> f64 {
        self.beats + time.0.wrapping_sub(self.from.0) as i64 as f64 * self.beats_per_sample
    }

    /// The first sample at which the count has reached `beats`, and never before `from`.
    pub fn time_of(&self, beats: f64) -> SampleTime {
        SampleTime(self.from.0 + ((beats - self.beats) / self.beats_per_sample).ceil() as u64)
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Grid {
    pub ramp: Ramp,
    /// The music's tempo. The ramp runs a little off it while it corrects its phase.
    pub tempo: Bpm,
    /// A count that is a downbeat.
    pub downbeat: i64,
    pub beats_per_bar: u8,
    /// The performer placed the downbeat.
    pub is_bar_pinned: bool,
    /// A stopped grid keeps its tempo, so that MIDI clock can go on ticking.
    pub is_running: bool,
    /// Counts the starts. The ramp is continuous within a run, and jumps between runs.
    pub run: u32,
}

impl Grid {
    /// 1 for a downbeat.
    pub fn position_of(&self, beat: i64) -> u8 {
        (beat - self.downbeat).rem_euclid(self.beats_per_bar.into()) as u8 + 1
    }

    pub fn beats_since_downbeat(&self, beats: f64) -> f64 {
        (beats - self.downbeat as f64).rem_euclid(self.beats_per_bar.into())
    }
}
