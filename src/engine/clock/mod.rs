//! Plays a steady beat that follows the tracker's estimates and the performer's gestures. Runs on
//! the audio thread.
//!
//! The clock never jumps while it runs. It only changes speed, a little at each steering point.

mod grid;
mod map;
mod song;
mod steering;
#[cfg(test)]
mod tests;
mod transport;

pub use grid::{Grid, Ramp};
#[cfg(feature = "app")]
pub use transport::TransportState;
use transport::{Band, Start};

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
    /// When an estimate last had no pulse.
    last_lost_seconds: f64,
    /// Estimates from before a tap know nothing of it, and those during a count hear only the count.
    deaf_until: SampleTime,
    off_beat: OffBeat,
    /// Positive is later.
    pub nudged_seconds: f64,
    /// How far the earliest follower is clocked ahead of the music.
    pub lead_seconds: f64,
    /// The count at which the wait for a sure downbeat began.
    first_beat: i64,
    /// A timeline's map gives the beat, and estimates are ignored.
    pub is_on_map: bool,
    start: Start,
    band: Band,
    /// The bar line was pinned by a count or a Start, which the band may not follow.
    is_bar_assumed: bool,
    /// Clicks have shown where the bar is, so the tracker's bar line is trusted until then.
    sure_until_seconds: f64,
    /// The song was changed while the last one was still playing, and may be until then.
    last_song_until: SampleTime,
}

#[derive(Clone, Copy, PartialEq)]
enum OffBeat {
    Off,
    /// Set before the music began: always the other side of the tracker's beat.
    Standing,
    /// Pressed while running. It switches off once the tracker moves to the same side of the beat.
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
            last_lost_seconds: 0.0,
            is_on_map: false,
            start: Start::OnSureDownbeat,
            band: Band::Playing,
            is_bar_assumed: false,
            sure_until_seconds: 0.0,
            last_song_until: SampleTime(0),
        }
    }

    /// `None` until there is a tempo.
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
        if (settings.hold || self.is_on_map) && self.target.is_some() {
            self.lost_at_beats = None;
        } else if let Some(estimate) = estimate.filter(|estimate| estimate.time >= self.deaf_until)
        {
            self.follow(now, estimate);
        }
        let Some(target) = self.target else { return self.idle(now, settings) };
        let nudge = f64::from(settings.nudge_later) - f64::from(settings.nudge_earlier);
        self.nudged_seconds += nudge * NUDGE_SECONDS_PER_SECOND * STEERING_SECONDS;
        self.take_grid(self.head_for(&target, now, settings), &target, settings);
    }

    fn take_grid(&mut self, mut grid: Grid, target: &Target, settings: &Settings) {
        if self.grid.is_none_or(|old| old.epoch != grid.epoch) {
            self.begin_epoch(&mut grid, settings);
        }
        grid.phrase_bars = settings.phrase_bars;
        grid.is_bar_sure = target.is_bar_sure || grid.is_bar_pinned;
        self.choose_start(&mut grid, settings);
        self.grid = Some(grid);
        if self.should_stop(&grid, settings) {
            self.stop();
        }
    }

    fn follow(&mut self, now: SampleTime, estimate: &Estimate) {
        let seconds = now.0 as f64 / self.sample_rate_hz;
        if let Some(pulse) = estimate.pulse {
            self.hear_band(estimate.time, &pulse);
            let is_bar_sure =
                seconds < self.sure_until_seconds || estimate.bar_confidence >= SURE_BAR_CONFIDENCE;
            self.lost_at_beats = None;
            self.aim_at(estimate.time, &pulse, is_bar_sure);
        } else if let Some((grid, target)) = self.grid.zip(self.target) {
            self.last_lost_seconds = seconds;
            self.lost_at_beats = self.lost_at_beats.or(Some(grid.ramp.beats_at(now)));
            if let Some(pulse) = estimate.remembered.filter(|_| self.band == Band::Playing) {
                self.aim_at(estimate.time, &pulse, target.is_bar_sure);
            }
        }
    }

    /// Makes the nearest beat the downbeat, until the clock stops or is released.
    pub fn pin_downbeat(&mut self, now: SampleTime) {
        self.is_bar_assumed = false;
        if let Some(grid) = &mut self.grid {
            (grid.downbeat, grid.is_bar_pinned) = (grid.ramp.beats_at(now).round() as i64, true);
        }
    }

    /// Gives up the performer's bar line and nudges.
    pub fn release(&mut self) {
        (self.nudged_seconds, self.is_bar_assumed) = (0.0, false);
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
