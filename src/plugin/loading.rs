//! The checks on a state as it loads.

use nice_plug::plugin::ParamValue;
use nice_plug::prelude::*;

use crate::instance::params::TactusParams;
use crate::settings::Settings;

/// Gestures of the moment. A project that opened with one of them on would act on it.
const MOMENTARY_IDS: [&str; 4] = ["tap", "one", "reset", "hold"];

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
