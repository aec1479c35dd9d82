//! Saves the parameters as a state, and checks a state as it loads.

use std::collections::BTreeMap;

use nice_plug::params::InternalParamMut;
use nice_plug::plugin::ParamValue;
use nice_plug::prelude::*;

use crate::app::instance::migration::{migrate, set_damage_aside};
use crate::app::instance::params::TactusParams;
use crate::engine::settings::Settings;

/// What a host would save.
pub fn state_of(params: &TactusParams) -> PluginState {
    // SAFETY: each pointer is into `params`.
    let value_of = |param| unsafe {
        match param {
            ParamPtr::FloatParam(param) => ParamValue::F32((*param).unmodulated_plain_value()),
            ParamPtr::IntParam(param) => ParamValue::I32((*param).unmodulated_plain_value()),
            ParamPtr::BoolParam(param) => ParamValue::Bool((*param).unmodulated_plain_value()),
            ParamPtr::EnumParam(param) => {
                ParamValue::String((*param).unmodulated_plain_id().unwrap_or_default().into())
            }
        }
    };
    PluginState {
        version: env!("CARGO_PKG_VERSION").into(),
        params: params
            .param_map()
            .into_iter()
            .map(|(id, param, _)| (id, value_of(param)))
            .collect(),
        fields: params.serialize_fields(),
    }
}

/// Sets parameters where there is no host to do it.
pub fn set_values(params: &TactusParams, values: &BTreeMap<String, ParamValue>) {
    for (id, param, _) in params.param_map() {
        // SAFETY: `param` points into `params`, and its value is atomic.
        unsafe {
            match (param, values.get(&id)) {
                (ParamPtr::FloatParam(param), Some(&ParamValue::F32(value))) => {
                    (*param)._internal_set_plain_value(value)
                }
                (ParamPtr::IntParam(param), Some(&ParamValue::I32(value))) => {
                    (*param)._internal_set_plain_value(value)
                }
                (ParamPtr::BoolParam(param), Some(&ParamValue::Bool(value))) => {
                    (*param)._internal_set_plain_value(value)
                }
                (ParamPtr::EnumParam(param), Some(ParamValue::String(id))) => {
                    (*param).set_from_id(id)
                }
                _ => false,
            };
        }
    }
}

/// Puts the default in place of each value that is out of range or of the wrong type, which the
/// framework would take as it is, and of each that is missing. An older state is migrated first.
pub fn make_safe(state: &mut PluginState) {
    migrate(state);
    set_damage_aside(state);
    let params = TactusParams::new(&Settings::default());
    let mut defaults = state_of(&params);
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
            state.params.extend(defaults.params.remove_entry(&id));
        }
    }
    for (name, default) in defaults.fields {
        state.fields.entry(name).or_insert(default);
    }
}
