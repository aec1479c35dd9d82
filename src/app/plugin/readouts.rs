//! The read-only parameters that a host sees.

use crate::engine::Status;

const INTERVAL_SECONDS: f64 = 0.01;

pub struct Readout {
    /// The framework's own IDs are below 2³¹.
    pub id: u32,
    pub name: &'static str,
    pub unit: &'static str,
    pub max: f64,
}

pub const READOUTS: [Readout; 4] = [
    Readout { id: 0x8000_0001, name: "Tempo", unit: " BPM", max: 600.0 },
    Readout { id: 0x8000_0002, name: "Beat Phase", unit: "", max: 1.0 },
    Readout { id: 0x8000_0003, name: "Bar Phase", unit: "", max: 1.0 },
    Readout { id: 0x8000_0004, name: "Confidence", unit: "", max: 1.0 },
];

pub fn readout_index(id: u32) -> Option<usize> {
    READOUTS.iter().position(|readout| readout.id == id)
}

impl Readout {
    pub fn text(&self, value: f64) -> String {
        format!("{value:.2}{}", self.unit)
    }

    /// A VST3 host keeps the IDs from 2³¹ up for itself. No parameter's hash is one of these.
    pub const fn vst3_id(&self) -> u32 {
        self.id - 0x1000_0000
    }
}

#[derive(Default)]
pub struct Readouts {
    sent: [f32; 4],
    sent_at_seconds: f64,
}

impl Readouts {
    /// Sends the values that have changed, at most a hundred times a second.
    pub fn publish(&mut self, status: &Status, mut send: impl FnMut(u8, f32)) {
        if (status.seconds - self.sent_at_seconds).abs() < INTERVAL_SECONDS {
            return;
        }
        self.sent_at_seconds = status.seconds;
        let [tempo, beat, bar] = (status.pulse).map_or([0.0; 3], |pulse| {
            [pulse.tempo.0, pulse.beat_phase.0, pulse.downbeat_phase()].map(|value| value as f32)
        });
        for (index, (value, sent)) in
            (0..).zip([tempo, beat, bar, status.confidence.beat].into_iter().zip(&mut self.sent))
        {
            if std::mem::replace(sent, value) != value {
                send(index, value);
            }
        }
    }
}
