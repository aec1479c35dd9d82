//! Lets a switch stand apart from its parameter for a while, without a lock.
//!
//! Only the host may set a parameter, yet a pedal must be able to flip Hold, and a loaded state must
//! not. So the value in use can differ from the parameter's, until the parameter next moves.

use std::sync::atomic::{AtomicU32, Ordering};

use crate::engine::settings::{Id, Settings};

#[derive(Clone, Copy)]
struct Latch {
    /// The parameter's value when the latch was set.
    parameter: u8,
    in_use: u8,
}

/// An `Option<Latch>` that threads can share.
#[derive(Default)]
struct AtomicLatch(AtomicU32);

impl AtomicLatch {
    fn load(&self) -> Option<Latch> {
        let [is_set, parameter, in_use, _] = self.0.load(Ordering::Relaxed).to_le_bytes();
        (is_set != 0).then_some(Latch { parameter, in_use })
    }

    fn store(&self, latch: Option<Latch>) {
        let bytes = latch.map_or([0; 4], |latch| [1, latch.parameter, latch.in_use, 0]);
        self.0.store(u32::from_le_bytes(bytes), Ordering::Relaxed);
    }
}

/// One for each parameter that a pedal can work.
pub struct Latches(Vec<(Id, AtomicLatch)>);

impl Default for Latches {
    fn default() -> Self {
        let ids = Id::ALL.iter().filter(|id| id.parameter().pedal_targets[0].is_some());
        Self(ids.map(|&id| (id, AtomicLatch::default())).collect())
    }
}

impl Latches {
    /// From now on the switches are as in `wanted`, though the parameters are as in `params`.
    pub fn set(&self, params: &Settings, wanted: &Settings) {
        for (id, latch) in &self.0 {
            let [parameter, in_use] = [params, wanted].map(|settings| settings.get(*id) as u8);
            latch.store((parameter != in_use).then_some(Latch { parameter, in_use }));
        }
    }

    /// The parameters' settings, with the latched values in their place.
    pub fn apply(&self, mut settings: Settings) -> Settings {
        for (id, slot) in &self.0 {
            match slot.load() {
                Some(latch) if latch.parameter == settings.get(*id) as u8 => {
                    settings.set(*id, latch.in_use.into())
                }
                Some(_) => slot.store(None),
                None => {}
            }
        }
        settings
    }
}
