//! Tells from each step's power whether the music has paused.

/// -90 dBFS.
pub const SILENT_POWER: f32 = 1e-9;
/// 30 dB under the recent peak, which itself falls 2 dB a second.
const BREAK_POWER_RATIO: f32 = 1e-3;
const PEAK_FALL_DB_PER_SECOND: f64 = 2.0;
/// Longer than the gap between the slowest beats.
const BREAK_AFTER_SECONDS: f64 = 1.25;
/// Longer than two slow bars.
const FORGET_AFTER_SECONDS: f64 = 10.0;

#[derive(Default)]
pub struct Silence {
    peak_power: f32,
    pub quiet_seconds: f64,
}

impl Silence {
    pub fn is_break(&self) -> bool {
        self.quiet_seconds > BREAK_AFTER_SECONDS
    }

    /// The music has been gone for long enough to forget it.
    pub fn is_long(&self) -> bool {
        self.quiet_seconds > FORGET_AFTER_SECONDS
    }

    pub fn step(&mut self, power: f32, seconds: f64) {
        let fall = 10f64.powf(-PEAK_FALL_DB_PER_SECOND * seconds / 10.0) as f32;
        self.peak_power = power.max(self.peak_power * fall);
        self.quiet_seconds = if self.peak_power < SILENT_POWER {
            // Woken by a tap, with nothing heard yet.
            (self.quiet_seconds + seconds).max(BREAK_AFTER_SECONDS + seconds)
        } else if power < SILENT_POWER.max(self.peak_power * BREAK_POWER_RATIO) {
            self.quiet_seconds + seconds
        } else {
            0.0
        };
    }

    /// The performer has just given a tempo, which is worth keeping for a while.
    pub fn wait_longer(&mut self) {
        self.quiet_seconds = self.quiet_seconds.min(2.0 * BREAK_AFTER_SECONDS);
    }
}
