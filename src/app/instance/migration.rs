//! Brings a state that an earlier Tactus saved up to today's format.
//!
//! Formats 1 and 2 lack some parameters, which `plugin/loading.rs` then fills with their defaults.

use nice_plug::plugin::ParamValue;
use nice_plug::prelude::PluginState;
use serde::de::DeserializeOwned;

use super::setlist::Songs;
use super::state::{FORMAT, ViewState};
use crate::app::io::routes::RouteChoices;
use crate::app::io::routes::osc_target::{self, PRESETS};
use crate::engine::settings::Id;

fn field<T: DeserializeOwned>(state: &PluginState, name: &str) -> Option<T> {
    serde_json::from_str(state.fields.get(name)?).ok()
}

pub fn migrate(state: &mut PluginState) {
    if field::<u32>(state, "format").is_some_and(|format| format >= FORMAT) {
        return;
    }
    // Program Change had no switch, and always chose the song.
    let has_setlist = field::<Songs>(state, "setlist").is_some_and(|list| !list.songs.is_empty());
    state
        .params
        .entry(Id::ProgramChange.parameter().id.into())
        .or_insert(ParamValue::Bool(has_setlist));
    // The named receivers got nothing on a phrase, and a show must not start changing cues by itself.
    if let Some(mut routes) = field::<RouteChoices>(state, "routes") {
        let silenced = |text: &str| {
            let is_named =
                osc_target::parse_all(text).iter().any(|target| target.preset != &PRESETS[0]);
            if is_named && !text.contains("phrase=") {
                format!("{text} phrase=")
            } else {
                text.into()
            }
        };
        routes.osc_address =
            routes.osc_address.split(';').map(silenced).collect::<Vec<_>>().join(";");
        state.fields.extend(serde_json::to_string(&routes).map(|json| ("routes".into(), json)));
    }
    let view = ViewState { is_set_up: true, ..ViewState::default() };
    state.fields.extend(serde_json::to_string(&view).map(|json| ("view".into(), json)));
    state.fields.insert("format".into(), FORMAT.to_string());
}
