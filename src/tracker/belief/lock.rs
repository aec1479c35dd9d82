//! Decides when a guess is good enough to act on, and when the pulse has gone.

use super::best_guess::BestGuess;

const MUSIC_CHANCE: f32 = 0.75;
const UNLOCK_CHANCE: f32 = 0.1;
const LEAST_PULSE_SECONDS: f64 = 0.65;
pub const SETTLED_STEPS: u32 = 5;

#[derive(Default)]
pub struct Lock {
    /// The model's belief that there is a pulse, smoothed.
    pulse_chance: f32,
    pulse_seconds: f64,
    is_locked: bool,
    /// How plainly the network hears the guessed beat, from 0 to 1, smoothed.
    pub clarity: f32,
}

impl Lock {
    pub fn is_locked(&self) -> bool {
        self.is_locked
    }

    /// The surer the lock, the less often the CNN needs to run.
    pub fn steps_between_readings(&self) -> u8 {
        match (self.is_locked, self.clarity > 0.5) {
            (false, _) => 1,
            (true, false) => 2,
            (true, true) => 3,
        }
    }

    /// `agreement` is the model's own chance, this step, of the tempo and phase that were read.
    pub fn update(&mut self, guess: &BestGuess, pulse_chance: f32, agreement: f32, seconds: f64) {
        let rate = if pulse_chance > self.pulse_chance { 0.25 } else { 0.12 };
        self.pulse_chance += (pulse_chance - self.pulse_chance) * rate;
        self.clarity += (pulse_chance * (guess.support * agreement).sqrt() - self.clarity) * 0.2;
        let is_music = self.pulse_chance > MUSIC_CHANCE;
        self.pulse_seconds = if is_music { self.pulse_seconds + seconds } else { 0.0 };
        // The first second of a rhythm often suggests the wrong level, so a lock waits. But music
        // with a loose beat never looks clear, and is better followed than ignored.
        let waited_seconds = (self.pulse_seconds - LEAST_PULSE_SECONDS) as f32;
        let is_settled = waited_seconds >= 0.0
            && guess.continuous_steps >= SETTLED_STEPS
            && self.clarity > 0.6 - 0.4 * waited_seconds;
        self.is_locked = is_settled || (self.is_locked && self.pulse_chance > UNLOCK_CHANCE);
    }
}
