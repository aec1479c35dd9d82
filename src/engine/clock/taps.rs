//! Works out a tempo from taps.

use crate::tracker::units::Bpm;

/// Two taps could be a slip of the hand.
const TAPS_NEEDED: u32 = 3;
const GAP_SECONDS: std::ops::Range<f64> = 0.2..1.5;

#[derive(Default)]
pub struct Taps {
    first_seconds: f64,
    last_seconds: f64,
    /// Taps in the current series.
    pub count: u32,
}

impl Taps {
    pub fn tap(&mut self, seconds: f64) -> Option<Bpm> {
        let gap = seconds - self.last_seconds;
        let keeps_time = self.count < 2 || (gap / self.mean_gap_seconds() - 1.0).abs() < 0.3;
        if self.count == 0 || !GAP_SECONDS.contains(&gap) || !keeps_time {
            (self.count, self.first_seconds) = (0, seconds);
        }
        self.count += 1;
        self.last_seconds = seconds;
        (self.count >= TAPS_NEEDED).then(|| Bpm(60.0 / self.mean_gap_seconds()))
    }

    /// How many taps the series has, while it may still go on.
    pub fn count_at(&self, seconds: f64) -> u32 {
        if seconds - self.last_seconds < GAP_SECONDS.end { self.count } else { 0 }
    }

    fn mean_gap_seconds(&self) -> f64 {
        (self.last_seconds - self.first_seconds) / f64::from(self.count - 1)
    }
}
