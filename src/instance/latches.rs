//! Switches that stand apart from their parameters for a while, without a lock.
//!
//! Only the host may set a parameter, yet a pedal must be able to flip Hold, and a loaded state must
//! not. So the value in use can differ from the parameter's, until the parameter next moves.

use std::sync::atomic::{AtomicU16, Ordering};

use nice_plug::prelude::Enum;

use crate::settings::{Settings, Speed};

const SWITCHES: usize = 5;

/// For each switch, 0, or the parameter's value when it was latched and the value in use, plus one.
#[derive(Default)]
pub struct Latches([AtomicU16; SWITCHES]);

fn switches(settings: &Settings) -> [u8; SWITCHES] {
    let Settings { hold, off_beat, nudge_earlier, nudge_later, speed, .. } = *settings;
    [hold.into(), off_beat.into(), nudge_earlier.into(), nudge_later.into(), speed.to_index() as u8]
}

impl Latches {
    /// From now on the switches are as in `wanted`, though the parameters are as in `params`.
    pub fn set(&self, params: &Settings, wanted: &Settings) {
        for ((latch, param), wanted) in self.0.iter().zip(switches(params)).zip(switches(wanted)) {
            let bytes = if param == wanted { [0; 2] } else { [param + 1, wanted + 1] };
            latch.store(u16::from_le_bytes(bytes), Ordering::Relaxed);
        }
    }

    pub fn over(&self, params: Settings) -> Settings {
        let mut values = switches(&params);
        for (latch, value) in self.0.iter().zip(&mut values) {
            match latch.load(Ordering::Relaxed).to_le_bytes() {
                [0, _] => {}
                [param, wanted] if param == *value + 1 => *value = wanted - 1,
                _ => latch.store(0, Ordering::Relaxed),
            }
        }
        let [hold, off_beat, nudge_earlier, nudge_later, _] = values.map(|value| value != 0);
        let speed = Speed::from_index(values[4].into());
        Settings { hold, off_beat, nudge_earlier, nudge_later, speed, ..params }
    }
}
