//! Bends the clock toward the beat that it is heading for, within limits that a follower can follow.

use super::{Clock, Grid, OffBeat, Ramp, Target};
use crate::engine::settings::{Settings, Speed};
use crate::tracker::units::{Bpm, SampleTime, wrapped};

/// The furthest that the clock runs from the tempo to correct its phase.
pub const MAX_CORRECTION: f64 = 0.3;
/// The largest ratio between the rates before and after a steering point.
pub const MAX_RATE_STEP: f64 = 1.1;
/// The time constant with which an error in phase is worked off.
const SETTLE_SECONDS: f64 = 0.15;

impl Clock {
    pub(super) fn head_for(&self, target: &Target, now: SampleTime, settings: &Settings) -> Grid {
        let factor = settings.speed.factor();
        let is_flipped =
            matches!(self.off_beat, OffBeat::Standing | OffBeat::Correcting { is_spent: false });
        let tempo = Bpm(target.tempo.0 * factor);
        let late_beats =
            self.nudged_seconds / tempo.beat_seconds() + if is_flipped { 0.5 } else { 0.0 };
        let wanted_beats = target.ramp.beats_at(now) * factor - late_beats;
        let nominal = self.beats_per_sample(tempo);
        let Some(mut grid) = self.grid.filter(|grid| grid.is_running) else {
            let ramp = Ramp { from: now, beats: wanted_beats, beats_per_sample: nominal };
            let epoch = self.grid.map_or(1, |grid| grid.epoch.wrapping_add(1));
            return Grid::new(ramp, tempo, target.beats_per_bar, epoch);
        };

        // At half speed an odd bar ends between two beats, so either of those will do.
        let is_uneven = settings.speed == Speed::Half && target.beats_per_bar % 2 == 1;
        let beats = grid.ramp.beats_at(now);
        let error_beats = wrapped(wanted_beats - beats, if is_uneven { 0.5 } else { 1.0 });
        let correction = error_beats * tempo.beat_seconds() / SETTLE_SECONDS;
        let rate = nominal * (1.0 + correction.clamp(-MAX_CORRECTION, MAX_CORRECTION));
        let last_rate = grid.ramp.beats_per_sample;
        let beats_per_sample = rate.clamp(last_rate / MAX_RATE_STEP, last_rate * MAX_RATE_STEP);
        grid.ramp = Ramp { from: now, beats, beats_per_sample };
        grid.tempo = tempo;

        // Counted from the last downbeat, so that a change of metre keeps the bar line.
        let mut downbeat = (beats - grid.beats_since_downbeat(beats)).round() as i64;
        let mut beats_per_bar = settings.metre.beats_per_bar().unwrap_or(grid.beats_per_bar);
        if !grid.is_bar_pinned {
            beats_per_bar = target.beats_per_bar;
            if !is_uneven {
                let bar_beats = f64::from(beats_per_bar) * factor.min(1.0);
                let slip = wanted_beats - (beats + error_beats - downbeat as f64);
                downbeat -= wrapped(slip, bar_beats).round() as i64;
            }
        }
        grid.move_bar_line(beats, downbeat, beats_per_bar);
        grid
    }
}
