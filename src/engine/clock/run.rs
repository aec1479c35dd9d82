//! Begins and ends a run of the clock: the count-in, the downbeat that gear starts on, and the stop.

use super::{Clock, Grid, STEERING_SECONDS};
use crate::engine::settings::Settings;
use crate::tracker::units::Bpm;

/// A wrong start would have to be put right with a Stop, so a sure downbeat is worth this wait.
const MAX_WAITED_BARS: i64 = 4;

/// Called at each steering point. The choice stays open until its downbeat has passed.
pub fn choose_start(grid: &mut Grid, first_beat: i64) {
    let beats = grid.ramp.beats;
    if grid.has_started_by(beats.floor() as i64) {
        return;
    }
    let bar_beats = i64::from(grid.beats_per_bar);
    let next_downbeat = (beats - grid.beats_since_downbeat(beats)).round() as i64 + bar_beats;
    let is_last_chance = next_downbeat + bar_beats > first_beat + MAX_WAITED_BARS * bar_beats;
    grid.start_beat = (grid.is_bar_sure || is_last_chance).then_some(next_downbeat);
    if !grid.is_bar_pinned {
        grid.downbeat = next_downbeat;
    }
}

impl Clock {
    /// A count-in starts a new run, even if the last song's is still coasting.
    pub(super) fn count_in(&mut self, first_click_seconds: f64, tempo: Bpm) {
        let is_known =
            |known: f64| (known - first_click_seconds).abs() < 2.5 * tempo.beat_seconds();
        if !self.counted_in_seconds.is_some_and(is_known) {
            self.stop();
            self.counted_in_seconds = Some(first_click_seconds);
        }
    }

    pub(super) fn begin_run(&mut self, grid: &mut Grid, settings: &Settings) {
        self.first_beat = grid.ramp.beats.floor() as i64;
        self.entry_beat = None;
        let Some(first_click_seconds) = self.counted_in_seconds else { return };
        let age_seconds = grid.ramp.from.0 as f64 / self.sample_rate_hz - first_click_seconds;
        let first_click =
            (grid.ramp.beats - age_seconds / grid.tempo.beat_seconds()).round() as i64;
        // Bare clicks say nothing of the metre.
        grid.beats_per_bar = settings.metre.beats_per_bar().unwrap_or(4);
        let counted_beats =
            f64::from(settings.count_in_bars * grid.beats_per_bar) * settings.speed.factor();
        grid.downbeat = first_click + counted_beats as i64;
        (grid.is_bar_pinned, grid.start_beat) = (true, Some(grid.downbeat));
        self.entry_beat = grid.start_beat;
    }

    pub(super) fn stop(&mut self) {
        let beats_per_sample = self.grid.map(|grid| self.beats_per_sample(grid.tempo));
        if let Some((grid, beats_per_sample)) = self.grid.as_mut().zip(beats_per_sample) {
            grid.is_running = false;
            grid.ramp.beats_per_sample = beats_per_sample;
        }
        (self.target, self.counted_in_seconds, self.nudged_seconds) = (None, None, 0.0);
    }

    /// Stops now, if the clock is only waiting to see whether the music comes back.
    pub fn stop_coasting(&mut self, settings: &Settings) {
        if self.lost_at_beats.is_some() && !settings.keep_running {
            self.stop();
        }
    }

    /// True just before the bar line that ends the last bar allowed without a pulse.
    pub(super) fn has_coasted_enough(&self, grid: &Grid, settings: &Settings) -> bool {
        let Some(lost_at_beats) = self.lost_at_beats.filter(|_| !settings.keep_running) else {
            return false;
        };
        let bar_beats = f64::from(grid.beats_per_bar);
        let coasted_bars = (grid.ramp.beats - lost_at_beats) / bar_beats;
        let beats_to_bar_line = bar_beats - grid.beats_since_downbeat(grid.ramp.beats);
        let step_beats = grid.ramp.beats_per_sample * self.sample_rate_hz * STEERING_SECONDS;
        coasted_bars > f64::from(settings.stop_after_bars) - 1.0
            && beats_to_bar_line <= 1.01 * step_beats
    }
}
