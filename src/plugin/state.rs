//! What a project stores besides parameters, and the checks on a state as it loads.
//!
//! A new format gets a new number, a migration in `make_safe` and a fixture in `tests/fixtures`.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use nice_plug::params::persist::PersistentField;
use nice_plug::plugin::ParamValue;
use nice_plug::prelude::*;

use super::params::TactusParams;
use crate::output::routes::{RouteBoard, RouteChoices};
use crate::realtime::locked;
use crate::settings::Settings;

const FORMAT: u32 = 1;
/// Gestures of the moment. A project that opened with one of them on would act on it.
const MOMENTARY_IDS: [&str; 4] = ["tap", "one", "reset", "hold"];

/// Remembers the format that was loaded, and always saves the current one.
#[derive(Default)]
pub struct SavedFormat(AtomicU32);

impl SavedFormat {
    pub fn warning(&self) -> Option<&'static str> {
        match self.0.load(Ordering::Relaxed) {
            0..=FORMAT => None,
            _ => Some(
                "A newer Tactus saved this project. Settings that this one lacks were left out.",
            ),
        }
    }
}

impl PersistentField<'_, u32> for SavedFormat {
    fn set(&self, format: u32) {
        self.0.store(format, Ordering::Relaxed);
    }

    fn map<F: Fn(&u32) -> R, R>(&self, read: F) -> R {
        read(&FORMAT)
    }
}

pub struct SavedRoutes(pub Arc<RouteBoard>);

impl PersistentField<'_, RouteChoices> for SavedRoutes {
    fn set(&self, choices: RouteChoices) {
        *locked(&self.0.choices) = choices;
    }

    fn map<F: Fn(&RouteChoices) -> R, R>(&self, read: F) -> R {
        read(&locked(&self.0.choices))
    }
}

/// Drops values that are out of range or of the wrong type, which the framework would take as is.
pub fn make_safe(state: &mut PluginState) {
    let params = TactusParams::new(&Settings::default());
    for (id, param, _) in params.param_map() {
        // SAFETY: `param` points into `params`, which outlives this loop.
        let range = unsafe { param.preview_plain(0.0)..=param.preview_plain(1.0) };
        let is_valid = match (param, state.params.get(&id)) {
            (ParamPtr::FloatParam(_), Some(ParamValue::F32(value))) => range.contains(value),
            (ParamPtr::IntParam(_), Some(&ParamValue::I32(value))) => {
                range.contains(&(value as f32))
            }
            (ParamPtr::BoolParam(_), Some(ParamValue::Bool(_))) => true,
            (ParamPtr::EnumParam(_), Some(ParamValue::String(_))) => true,
            _ => false,
        };
        if !is_valid {
            state.params.remove(&id);
        }
    }
    state.params.extend(MOMENTARY_IDS.map(|id| (id.to_owned(), ParamValue::Bool(false))));
}
