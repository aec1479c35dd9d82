//! Decides when a beat is good enough to act on, and when the pulse has gone.

use super::tuning::*;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum State {
    #[default]
    Searching,
    Locked,
    /// The pulse has gone, and the last beat is kept from memory.
    Coasting,
}

#[derive(Default)]
pub struct Lock {
    pub state: State,
    /// The CNN's chance that there is a pulse, smoothed.
    pulse_chance: f32,
    pulse_seconds: f32,
    /// How plainly the networks hear the beat that is played, from 0 to 1, smoothed.
    pub clarity: f32,
}

impl Lock {
    /// The surer the lock, the less often the CNN needs to run.
    pub fn steps_between_cnn_runs(&self) -> u8 {
        match self.state {
            State::Locked if self.clarity > CLEAR_CLARITY => CLEAR_CNN_STEPS,
            State::Locked => UNCLEAR_CNN_STEPS,
            State::Searching | State::Coasting => 1,
        }
    }

    /// `pulse_chance` is `None` in silence. `is_settled` says that the HMM has kept to the beat
    /// that is played.
    pub fn step(
        &mut self,
        pulse_chance: Option<f32>,
        clarity: f32,
        is_settled: bool,
        seconds: f32,
    ) {
        let chance = pulse_chance.unwrap_or(0.0);
        let rate = if chance > self.pulse_chance { 0.25 } else { 0.12 };
        self.pulse_chance += (chance - self.pulse_chance) * rate;
        self.clarity += (clarity - self.clarity) * 0.2;
        let has_pulse = self.pulse_chance > LOCK_PULSE_CHANCE;
        self.pulse_seconds = if has_pulse { self.pulse_seconds + seconds } else { 0.0 };
        // The first second of a rhythm often suggests the wrong level, so a lock waits. But music
        // with a loose beat never looks clear, and is better followed than ignored.
        let waited_seconds = self.pulse_seconds - LOCK_PULSE_SECONDS;
        let is_clear = self.clarity > LOCK_CLARITY - LOCK_CLARITY_PER_SECOND * waited_seconds;
        let is_gone = pulse_chance.is_none() || self.pulse_chance < UNLOCK_PULSE_CHANCE;
        self.state = match self.state {
            State::Locked if is_gone => State::Coasting,
            _ if !is_gone && waited_seconds >= 0.0 && is_settled && is_clear => State::Locked,
            state => state,
        };
    }
}
