//! Brings a state that an earlier Tactus saved up to today's format.
//!
//! Older formats lack some parameters, which `plugin/loading.rs` then fills with their defaults.

use std::collections::BTreeMap;

use nice_plug::plugin::ParamValue;
use nice_plug::prelude::PluginState;
use serde::de::DeserializeOwned;

use super::setlist::Songs;
use super::state::{FORMAT, ViewState};
use super::timeline::TimelineMap;
use crate::app::io::routes::RouteChoices;
use crate::app::io::routes::osc_target::{self, PRESETS};
use crate::engine::settings::Id;

fn field<T: DeserializeOwned>(state: &PluginState, name: &str) -> Option<T> {
    serde_json::from_str(state.fields.get(name)?).ok()
}

pub fn migrate(state: &mut PluginState) {
    let format = field::<u32>(state, "format").unwrap_or(1);
    if format < 3 {
        migrate_to_3(state);
    }
    if format < 4 {
        migrate_to_4(state);
    }
    state.fields.insert("format".into(), format.max(FORMAT).to_string());
}

fn migrate_to_4(state: &mut PluginState) {
    state
        .params
        .entry(Id::RemembersTimeline.parameter().id.into())
        .or_insert(ParamValue::Bool(false));
    // Music used to start the followers even with a count-in set, and a show may rely on that.
    let songs = field::<Songs>(state, "setlist").unwrap_or_default().songs;
    let has_count_in = songs.iter().any(|song| song.count_in_bars > 0)
        || matches!(state.params.get(Id::CountInBars.parameter().id), Some(ParamValue::I32(1..)));
    state
        .params
        .entry(Id::WaitsForCount.parameter().id.into())
        .or_insert(ParamValue::Bool(!has_count_in));
}

/// Moves each field that cannot be read to where its text is kept, and the user is told of it.
pub fn set_damage_aside(state: &mut PluginState) {
    let mut damaged: BTreeMap<String, String> = field(state, "damaged").unwrap_or_default();
    for (name, words, is_whole) in [
        ("setlist", "setlist", field::<Songs>(state, "setlist").is_some()),
        ("routes", "list of destinations", field::<RouteChoices>(state, "routes").is_some()),
        ("pedals", "list of pedals", field::<BTreeMap<String, String>>(state, "pedals").is_some()),
    ] {
        if !is_whole && let Some(text) = state.fields.remove(name) {
            damaged.insert(words.into(), text);
        }
    }
    // A map can be learned again, so its text is not worth keeping.
    if field::<TimelineMap>(state, "timeline").is_none()
        && state.fields.remove("timeline").is_some()
    {
        damaged.insert("map of the timeline".into(), String::new());
    }
    state.fields.extend(serde_json::to_string(&damaged).map(|json| ("damaged".into(), json)));
}

fn migrate_to_3(state: &mut PluginState) {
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
}
