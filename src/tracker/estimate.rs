//! What the tracker says about one moment.

use super::front_end::attacks::Attack;
use super::memory::location::Location;
use crate::tracker::units::{BeatPhase, Bpm, SampleTime};

/// The tracker's answer for one moment, from the audio up to that moment.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The moment described.
    pub time: SampleTime,
    /// The beat, or `None` in silence, noise, speech and before a lock.
    pub pulse: Option<Pulse>,
    /// From 0 to 1: how likely it is that there is a pulse and that this is it.
    pub confidence: f32,
    /// From 0 to 1: how likely it is that the beat is right and so is its position in the bar.
    pub bar_confidence: f32,
    pub(crate) has_signal: bool,
    /// With no pulse, where the beat that was last heard would be by now.
    pub(crate) remembered: Option<Pulse>,
    /// The strongest hit that has just been heard.
    pub(crate) attack: Option<Attack>,
    pub(crate) location: Option<Location>,
}

impl Estimate {
    pub(crate) fn silent(time: SampleTime) -> Self {
        Self {
            time,
            pulse: None,
            confidence: 0.0,
            bar_confidence: 0.0,
            has_signal: false,
            remembered: None,
            attack: None,
            location: None,
        }
    }
}

/// Where the music is in its beat and its bar.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Pulse {
    /// The rate of the beat.
    pub tempo: Bpm,
    /// How far through the current beat the music is.
    pub beat_phase: BeatPhase,
    /// The current beat's position in the bar; 1 is the downbeat.
    pub beat_in_bar: u8,
    /// 2, 3, 4, 5 or 7. Compound time is counted in dotted beats.
    pub beats_per_bar: u8,
}

impl Pulse {
    pub(crate) fn new(tempo: Bpm, beats_since_downbeat: f64, beats_per_bar: u8) -> Self {
        let whole = beats_since_downbeat.floor();
        Self {
            tempo,
            beat_phase: BeatPhase(beats_since_downbeat - whole),
            beat_in_bar: whole.rem_euclid(f64::from(beats_per_bar)) as u8 + 1,
            beats_per_bar,
        }
    }

    /// How far through the bar the music is: 0 on the downbeat, rising toward 1.
    pub fn downbeat_phase(&self) -> f64 {
        self.beats_since_downbeat() / f64::from(self.beats_per_bar)
    }

    /// The length of one bar.
    pub fn measure_seconds(&self) -> f64 {
        self.tempo.beat_seconds() * f64::from(self.beats_per_bar)
    }

    pub(crate) fn beats_since_downbeat(&self) -> f64 {
        f64::from(self.beat_in_bar - 1) + self.beat_phase.0
    }
}
