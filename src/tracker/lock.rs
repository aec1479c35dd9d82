//! Decides when a reading is good enough to act on, and when the pulse has gone.

use super::reading::Reading;
use super::tune;

#[derive(Default)]
pub struct Lock {
    /// The model's belief that there is a pulse, smoothed.
    pulse_chance: f32,
    pulse_seconds: f64,
    is_locked: bool,
    pub confidence: f32,
}

impl Lock {
    pub fn is_locked(&self) -> bool {
        self.is_locked
    }

    pub fn steps_between_readings(&self) -> u8 {
        match (self.is_locked, self.confidence > tune("sure", 0.5)) {
            (false, _) => 1,
            (true, false) => 2,
            (true, true) => tune("every", 3.0) as u8,
        }
    }

    /// `agreement` is the model's own chance, this step, of the tempo and phase that were read.
    pub fn update(&mut self, reading: &Reading, pulse_chance: f32, agreement: f32, seconds: f64) {
        let rate = if pulse_chance > self.pulse_chance { 0.25 } else { tune("fall", 0.12) };
        self.pulse_chance += (pulse_chance - self.pulse_chance) * rate;
        self.confidence +=
            (pulse_chance * (reading.support * agreement).sqrt() - self.confidence) * 0.2;
        let is_music = self.pulse_chance > tune("on", 0.75);
        self.pulse_seconds = if is_music { self.pulse_seconds + seconds } else { 0.0 };
        // Music with a loose beat never looks clear, and is better followed than ignored.
        let needed_support = tune("support", 0.9) - 0.3 * self.pulse_seconds as f32;
        let is_settled = reading.continuous_steps >= 5 && reading.support > needed_support;
        self.is_locked =
            (is_music && is_settled) || (self.is_locked && self.pulse_chance > tune("off", 0.1));
    }
}
