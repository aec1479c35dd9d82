//! Puts the clock on a beat of a timeline's map.

use super::Clock;
use crate::engine::settings::Settings;
use crate::tracker::Pulse;
use crate::tracker::units::{SampleTime, wrapped};

/// A loop whose ends are this nearly in phase is no jump at all.
const SEAMLESS_SECONDS: f64 = 0.0005;
/// A jump to just after a beat was meant for that beat, which is then played at once.
const GRACE_SECONDS: f64 = 0.015;

impl Clock {
    pub fn is_coasting(&self) -> bool {
        self.lost_at_beats.is_some()
    }

    /// The clock bends toward `pulse`. But if it `may_jump`, and is not there, it begins afresh.
    pub fn play_map(
        &mut self,
        now: SampleTime,
        pulse: &Pulse,
        may_jump: bool,
        settings: &Settings,
    ) {
        let slip_seconds = self.target.map(|target| {
            let slip = pulse.beats_since_downbeat() - target.ramp.beats_at(now);
            wrapped(slip, 1.0 / settings.speed.factor().min(1.0)) * pulse.tempo.beat_seconds()
        });
        let is_in_step =
            self.tracked_tempo().is_some_and(|tempo| tempo.log_distance(pulse.tempo) < 0.05);
        let jumps = slip_seconds
            .is_none_or(|slip| may_jump && (slip.abs() > SEAMLESS_SECONDS || !is_in_step));
        if jumps {
            self.stop();
        }
        self.hear_band(now, pulse);
        self.lost_at_beats = None;
        self.aim_at(now, pulse, true);
        let Some(target) = self.target else { return };
        let mut grid = self.head_for(&target, now, settings);
        let late_beats = grid.ramp.beats.rem_euclid(1.0);
        if jumps && late_beats * grid.tempo.beat_seconds() < GRACE_SECONDS {
            grid.ramp.beats -= late_beats + 0.9 * grid.ramp.beats_per_sample;
        }
        grid.is_located |= jumps;
        self.take_grid(grid, &target, settings);
    }

    /// Stops, and ignores what has been heard until `now`.
    pub fn forget(&mut self, now: SampleTime) {
        self.stop();
        self.deaf_until = SampleTime(now.0 + 1);
    }
}
