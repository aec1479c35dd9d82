//! Asks the host, now and then, to take Tactus's tempo and metre.

use std::sync::atomic::{AtomicU32, Ordering};

use crate::engine::Status;

/// A host may redraw its timeline, or add a step to its undo history, at each request.
const MIN_INTERVAL_SECONDS: f64 = 1.0;
/// In hundredths of a BPM.
const MIN_TEMPO_CHANGE: u32 = 5;

/// From the audio thread to the main one. A 0 asks for nothing.
#[derive(Default)]
pub struct Request {
    hundredths_of_bpm: AtomicU32,
    beats_per_bar: AtomicU32,
}

impl Request {
    pub fn is_waiting(&self) -> bool {
        [&self.hundredths_of_bpm, &self.beats_per_bar]
            .iter()
            .any(|value| value.load(Ordering::Relaxed) > 0)
    }

    /// The tempo in BPM and the beats in a bar, each if it is new.
    pub fn take(&self) -> (Option<f64>, Option<u16>) {
        let [tempo, metre] = [&self.hundredths_of_bpm, &self.beats_per_bar]
            .map(|value| value.swap(0, Ordering::Relaxed));
        ((tempo > 0).then(|| f64::from(tempo) / 100.0), (metre > 0).then_some(metre as u16))
    }
}

#[derive(Default)]
pub struct HostLead {
    hundredths_of_bpm: u32,
    beats_per_bar: u8,
    asked_at_seconds: f64,
}

impl HostLead {
    /// On the audio thread.
    pub fn follow(&mut self, status: &Status, request: &Request) {
        let is_due = (status.seconds - self.asked_at_seconds).abs() >= MIN_INTERVAL_SECONDS;
        let Some(pulse) = status.pulse.filter(|_| is_due && status.state.is_following()) else {
            return;
        };
        let hundredths_of_bpm = (pulse.tempo.0 * 100.0).round() as u32;
        if hundredths_of_bpm.abs_diff(self.hundredths_of_bpm) >= MIN_TEMPO_CHANGE {
            request.hundredths_of_bpm.store(hundredths_of_bpm, Ordering::Relaxed);
            (self.hundredths_of_bpm, self.asked_at_seconds) = (hundredths_of_bpm, status.seconds);
        }
        if pulse.beats_per_bar != self.beats_per_bar {
            request.beats_per_bar.store(pulse.beats_per_bar.into(), Ordering::Relaxed);
            (self.beats_per_bar, self.asked_at_seconds) = (pulse.beats_per_bar, status.seconds);
        }
    }
}
