//! Keeps the listener's corrections to a map, so that each can be undone.

use std::time::{Duration, Instant};

use crate::app::offline::playback::Script;
use crate::engine::settings::{Control, Id, Settings};

/// Taps count once the tapping has stopped for this long.
const TAP_PATIENCE: Duration = Duration::from_millis(1500);
/// A new one takes the place of an earlier one that is this near.
const SAME_BAR_SECONDS: f64 = 3.0;

pub struct Corrections {
    /// The present state last.
    history: Vec<Script>,
    taps: Vec<f64>,
    last_tap: Instant,
    is_changed: bool,
}

impl Default for Corrections {
    fn default() -> Self {
        Self::starting_from(Script::with_hindsight())
    }
}

impl Corrections {
    pub fn starting_from(script: Script) -> Self {
        Self {
            history: vec![script],
            taps: Vec::new(),
            last_tap: Instant::now(),
            is_changed: false,
        }
    }

    pub fn script(&self) -> &Script {
        &self.history[self.history.len() - 1]
    }

    pub fn change(&mut self, edit: impl FnOnce(&mut Script)) {
        let mut script = self.script().clone();
        edit(&mut script);
        self.history.push(script);
        self.is_changed = true;
    }

    pub fn undo(&mut self) {
        if self.taps.is_empty() && self.history.len() > 1 {
            self.history.pop();
            self.is_changed = true;
        }
        self.taps.clear();
    }

    /// Does what the control does on stage, at this place in the recording.
    pub fn operate(&mut self, control: Control, seconds: f64) {
        match control.parameter {
            Id::Tap => {
                self.taps.push(seconds);
                self.last_tap = Instant::now();
            }
            Id::One => self.change(|script| {
                script.ones.retain(|one| (one - seconds).abs() > SAME_BAR_SECONDS);
                script.ones.push(seconds);
            }),
            _ => self.change(|script| {
                let is_on = control.is_on(&script.settings);
                control.switch(&mut script.settings, !is_on);
            }),
        }
    }

    /// The corrections, if they have changed since this was last asked.
    pub fn take_change(&mut self) -> Option<Script> {
        if !self.taps.is_empty() && self.last_tap.elapsed() > TAP_PATIENCE {
            let taps = std::mem::take(&mut self.taps);
            let margin = TAP_PATIENCE.as_secs_f64() + 0.5;
            self.change(|script| {
                // Taps give the beat as it should be, so they replace what else was said of it.
                script.taps.retain(|old| {
                    taps.len() == 1 || taps.iter().all(|new| (new - old).abs() > margin)
                });
                script.taps.extend(taps);
                script.settings = Settings { metre: script.settings.metre, ..Settings::default() };
            });
        }
        std::mem::take(&mut self.is_changed).then(|| self.script().clone())
    }
}
