//! Plays a steady beat that follows the tracker's estimates and the performer's gestures. Runs on
//! the audio thread.
//!
//! The clock never jumps while it runs. It only changes speed, a little at each steering point.

mod grid;
mod steering;
pub mod taps;
#[cfg(test)]
mod tests;
mod transport;

pub use grid::{Grid, Ramp};
pub use transport::TransportState;
use transport::{Cue, Gate};

use crate::engine::settings::Settings;
use crate::tracker::units::{Bpm, SampleTime, wrapped};
use crate::tracker::{Estimate, Pulse};

/// The time between steering points.
const STEERING_SECONDS: f64 = 0.1;

/// Followers are started on a bar line, or moved to one, only if it is at least this likely.
const SURE_BAR_CONFIDENCE: f32 = 0.7;
/// A nudge moves the beat this far in each second that it is held.
const NUDGE_SECONDS_PER_SECOND: f64 = 0.05;

/// The beat that the clock is heading for, before half, double and off-beat are applied.
#[derive(Clone, Copy)]
struct Target {
    /// Counts from a downbeat.
    ramp: Ramp,
    tempo: Bpm,
    beats_per_bar: u8,
    is_bar_sure: bool,
}

pub struct Clock {
    sample_rate_hz: f64,
    grid: Option<Grid>,
    /// `None` while stopped.
    target: Option<Target>,
    /// The count at which the pulse went missing.
    lost_at_beats: Option<f64>,
    /// Estimates from before a tap know nothing of it.
    deaf_until: SampleTime,
    off_beat: OffBeat,
    /// Positive is later.
    pub nudged_seconds: f64,
    /// How far the earliest follower is clocked ahead of the music.
    pub lead_seconds: f64,
    /// The count at which this run began.
    first_beat: i64,
    /// When the last count-in that was acted on began.
    counted_in_seconds: Option<f64>,
    cue: Cue,
    gate: Gate,
}

#[derive(Clone, Copy, PartialEq)]
enum OffBeat {
    Off,
    /// Set before the music began: always the other side of the tracker's beat.
    Standing,
    /// Set to correct a running clock, so it is spent when the tracker corrects itself.
    Correcting {
        is_spent: bool,
    },
}

impl Clock {
    pub fn new(sample_rate_hz: u32) -> Self {
        Self {
            sample_rate_hz: sample_rate_hz.into(),
            grid: None,
            target: None,
            lost_at_beats: None,
            deaf_until: SampleTime(0),
            off_beat: OffBeat::Off,
            nudged_seconds: 0.0,
            lead_seconds: 0.0,
            first_beat: 0,
            counted_in_seconds: None,
            cue: Cue::SureDownbeat,
            gate: Gate::Open,
        }
    }

    /// `None` until the first lock.
    pub fn grid(&self) -> Option<&Grid> {
        self.grid.as_ref()
    }

    /// The tempo being followed, before half or double.
    pub fn tracked_tempo(&self) -> Option<Bpm> {
        self.target.map(|target| target.tempo)
    }

    /// Called at each steering point, with the newest estimate if one has come.
    pub fn steer(&mut self, now: SampleTime, estimate: Option<&Estimate>, settings: &Settings) {
        self.off_beat = match (settings.off_beat, self.off_beat) {
            (false, _) => OffBeat::Off,
            (true, OffBeat::Off) if self.target.is_some() => {
                OffBeat::Correcting { is_spent: false }
            }
            (true, OffBeat::Off) => OffBeat::Standing,
            (true, kept) => kept,
        };
        if settings.hold && self.target.is_some() {
            self.lost_at_beats = None;
        } else if let Some(estimate) = estimate.filter(|estimate| estimate.time >= self.deaf_until)
        {
            self.follow(now, estimate, settings);
        }
        let Some(target) = self.target else { return };
        let nudge = f64::from(settings.nudge_later) - f64::from(settings.nudge_earlier);
        self.nudged_seconds += nudge * NUDGE_SECONDS_PER_SECOND * STEERING_SECONDS;
        let mut grid = self.head_for(&target, now, settings);
        if self.grid.is_none_or(|old| old.epoch != grid.epoch) {
            self.begin_run(&mut grid, settings);
        }
        grid.phrase_bars = settings.phrase_bars;
        grid.is_bar_sure = target.is_bar_sure || grid.is_bar_pinned;
        if self.cue == Cue::SureDownbeat {
            transport::choose_start(&mut grid, self.first_beat);
        }
        self.grid = Some(grid);
        if self.has_coasted_enough(&grid, settings) {
            self.stop();
        }
    }

    fn follow(&mut self, now: SampleTime, estimate: &Estimate, settings: &Settings) {
        if let Some(pulse) = estimate.pulse {
            self.end_if_another_song(pulse.tempo);
            let count_in = estimate.counted_in_seconds;
            if let Some(seconds) = count_in.filter(|_| settings.count_in_bars > 0) {
                self.count_in(seconds, pulse.tempo);
            }
            let is_bar_sure = count_in.is_some() || estimate.bar_confidence >= SURE_BAR_CONFIDENCE;
            self.lost_at_beats = None;
            self.aim_at(estimate.time, &pulse, is_bar_sure);
        } else if let Some((grid, target)) = self.grid.zip(self.target) {
            self.lost_at_beats = self.lost_at_beats.or(Some(grid.ramp.beats_at(now)));
            if let Some(pulse) = estimate.remembered {
                self.aim_at(estimate.time, &pulse, target.is_bar_sure);
            }
        }
    }

    /// `now` was beat number `count` of a series tapped at `tempo`.
    pub fn tap(&mut self, now: SampleTime, tempo: Bpm, count: u32, settings: &Settings) {
        let running =
            self.target.map(|target| (target.ramp.beats_at(now).round(), target.beats_per_bar));
        let counted_in = (f64::from(count - 1), settings.metre.beats_per_bar().unwrap_or(4));
        let (beats, beats_per_bar) = running.unwrap_or(counted_in);
        if running.is_none() && settings.count_in_bars > 0 {
            self.count_in(now.0 as f64 / self.sample_rate_hz - beats * tempo.beat_seconds(), tempo);
        }
        (self.lost_at_beats, self.nudged_seconds) = (None, 0.0);
        self.aim_at(now, &Pulse::new(tempo, beats, beats_per_bar), true);
        self.deaf_until = SampleTime(now.0 + 1);
    }

    /// Makes the nearest beat the downbeat, until the clock stops or is released.
    pub fn pin_downbeat(&mut self, now: SampleTime) {
        if let Some(grid) = &mut self.grid {
            (grid.downbeat, grid.is_bar_pinned) = (grid.ramp.beats_at(now).round() as i64, true);
        }
    }

    /// Gives up the performer's bar line and nudges.
    pub fn release(&mut self) {
        self.nudged_seconds = 0.0;
        if let Some(grid) = &mut self.grid {
            grid.is_bar_pinned = false;
        }
    }

    fn beats_per_sample(&self, tempo: Bpm) -> f64 {
        tempo.0 / 60.0 / self.sample_rate_hz
    }

    fn aim_at(&mut self, time: SampleTime, pulse: &Pulse, is_bar_sure: bool) {
        let beats = pulse.beats_since_downbeat();
        if let (OffBeat::Correcting { is_spent }, Some(old)) = (&mut self.off_beat, self.target) {
            let has_tracker_flipped = wrapped(beats - old.ramp.beats_at(time), 1.0).abs() > 0.35;
            if has_tracker_flipped {
                *is_spent = !*is_spent;
            }
        }
        let tempo = pulse.tempo;
        self.target = Some(Target {
            ramp: Ramp { from: time, beats, beats_per_sample: self.beats_per_sample(tempo) },
            tempo,
            is_bar_sure,
            beats_per_bar: pulse.beats_per_bar,
        });
    }
}
