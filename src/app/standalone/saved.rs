//! Loads and saves the standalone's settings file. It holds the devices, and the state that a plugin would save.
//!
//! A new version gets a new number, a migration here and a fixture in `tests/fixtures`.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use nice_plug::prelude::{Params, PluginState};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::app::instance::devices::DeviceChoices;
use crate::app::instance::migration::migrate;
use crate::app::instance::params::TactusParams;
use crate::app::instance::setlist::Songs;
use crate::app::instance::state::ViewState;
use crate::app::io::routes::RouteChoices;
use crate::app::io::whole_file;
use crate::app::plugin::loading;
use crate::app::terminal::printable;
use crate::app::threads::locked;
use crate::engine::settings::Settings;

const VERSION: u64 = 3;
const SAVE_INTERVAL: Duration = Duration::from_secs(1);
const NOTICE_SHOWN: Duration = Duration::from_secs(20);

#[derive(Serialize, Deserialize)]
struct Saved {
    version: u64,
    devices: DeviceChoices,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    jack_devices: Option<DeviceChoices>,
    state: PluginState,
}

/// JACK has other names for the same devices, so its choices are kept apart.
#[derive(Clone, Copy)]
pub enum Section {
    System,
    Jack,
}

impl Saved {
    fn devices(&mut self, section: Section) -> &mut DeviceChoices {
        match section {
            Section::System => &mut self.devices,
            Section::Jack => self.jack_devices.get_or_insert_default(),
        }
    }
}

fn snapshot(section: Section, params: &TactusParams, devices: &DeviceChoices) -> Value {
    let mut state = loading::state_of(params);
    // A new run should not start frozen, or drifting.
    state.params.retain(|id, _| !["hold", "nudge_earlier", "nudge_later"].contains(&id.as_str()));
    let mut saved =
        Saved { version: VERSION, devices: DeviceChoices::default(), jack_devices: None, state };
    saved.devices(section).clone_from(devices);
    serde_json::to_value(saved).unwrap_or_default()
}

pub struct SettingsFile {
    path: PathBuf,
    section: Section,
    /// What the file holds, with anything that only a newer Tactus knows.
    stored: Value,
    /// The settings in use when they were last looked at.
    seen: Value,
    seen_small: Option<(Settings, ViewState, DeviceChoices)>,
    is_unsaved: bool,
    can_save: bool,
    next_save: Instant,
    notice: Option<(String, Instant)>,
}

impl SettingsFile {
    /// Puts what is saved into `params` and `devices`. `None` where the system has no such folder.
    pub fn load(
        section: Section,
        params: &TactusParams,
        devices: &mut DeviceChoices,
    ) -> Option<Self> {
        let path = dirs::config_dir()?.join("tactus/settings.json");
        Some(Self::load_from(path, section, params, devices))
    }

    fn load_from(
        path: PathBuf,
        section: Section,
        params: &TactusParams,
        devices: &mut DeviceChoices,
    ) -> Self {
        let mut file = Self {
            stored: snapshot(section, params, devices),
            path,
            section,
            seen: Value::Null,
            seen_small: None,
            is_unsaved: false,
            can_save: true,
            next_save: Instant::now(),
            notice: None,
        };
        match std::fs::read(&file.path).map(|bytes| parse(&bytes)) {
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            Err(error) => {
                file.can_save = false;
                file.say(format!("cannot be read ({error}), so nothing is saved in this run"));
            }
            Ok(Err(error)) => file.set_aside(&error),
            Ok(Ok((mut stored, mut saved))) => {
                if saved.version < VERSION {
                    migrate(&mut saved.state);
                    stored["version"] = VERSION.into();
                    stored["state"]["fields"] = serde_json::json!(saved.state.fields);
                    stored["state"]["params"] = serde_json::json!(saved.state.params);
                }
                if saved.version > VERSION {
                    file.say(
                        "is from a newer Tactus. Settings that this one lacks are kept, unused"
                            .into(),
                    );
                }
                loading::make_safe(&mut saved.state);
                loading::set_values(params, &saved.state.params);
                params.deserialize_fields(&saved.state.fields);
                (*devices, file.stored) = (saved.devices(section).clone(), stored);
            }
        }
        file
    }

    /// Only what changes from here on is saved, so a flag is for its own run alone.
    pub fn start_from(&mut self, params: &TactusParams, devices: &DeviceChoices) {
        self.seen = snapshot(self.section, params, devices);
    }

    /// Saves any change, once a second or `at_once`. Returns what the user should know of the file.
    pub fn poll(
        &mut self,
        params: &TactusParams,
        devices: &DeviceChoices,
        at_once: bool,
    ) -> Option<String> {
        // A setlist with learned songs is large, so it is looked at only when something has changed.
        let small = Some((params.settings(), *locked(&params.view), devices.clone()));
        let may_differ = params.is_changed() || self.is_unsaved || self.seen_small != small;
        if at_once || (may_differ && Instant::now() >= self.next_save) {
            params.take_changed();
            self.seen_small = small;
            self.next_save = Instant::now() + SAVE_INTERVAL;
            let now = snapshot(self.section, params, devices);
            self.is_unsaved |= now != self.seen;
            copy_changes(&self.seen, &now, &mut self.stored);
            self.seen = now;
            if self.is_unsaved && self.can_save {
                match write_whole(&self.path, &self.stored) {
                    Ok(()) => self.is_unsaved = false,
                    Err(error) => self.say(format!("cannot be saved: {error:#}")),
                }
            }
        }
        self.notice
            .as_ref()
            .filter(|(_, since)| since.elapsed() < NOTICE_SHOWN)
            .map(|(text, _)| text.clone())
    }

    fn set_aside(&mut self, cause: &anyhow::Error) {
        let names = (1..).map(|number| self.path.with_extension(format!("damaged-{number}.json")));
        let aside = names.into_iter().find(|path| !path.exists()).unwrap_or_default();
        self.can_save = std::fs::rename(&self.path, &aside).is_ok();
        let name = printable(Path::new(aside.file_name().unwrap_or_default()));
        let outcome = if self.can_save {
            format!("It was set aside as {name}")
        } else {
            "It is not used".into()
        };
        self.say(format!("is damaged ({cause:#}). {outcome}"));
    }

    fn say(&mut self, what: String) {
        self.notice = Some((format!("{} {what}.", printable(&self.path)), Instant::now()));
    }
}

/// All of it is checked before any of it is used.
fn parse(bytes: &[u8]) -> anyhow::Result<(Value, Saved)> {
    // Notepad may put a byte-order mark first.
    let stored: Value =
        serde_json::from_slice(bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes))?;
    let saved = Saved::deserialize(&stored)?;
    ensure!(saved.version > 0, "it has no version");
    let field = |name: &str| saved.state.fields.get(name).map_or("{}", String::as_str);
    serde_json::from_str::<RouteChoices>(field("routes")).context("in its routes")?;
    serde_json::from_str::<Songs>(field("setlist")).context("in its setlist")?;
    serde_json::from_str::<std::collections::BTreeMap<String, String>>(field("pedals"))
        .context("in its pedals")?;
    Ok((stored, saved))
}

/// Goes down to single values, so that a change to one does not save a flag that sits beside it.
fn copy_changes(before: &Value, now: &Value, stored: &mut Value) {
    let inner = |value: &Value| {
        serde_json::from_str::<Value>(value.as_str()?).ok().filter(Value::is_object)
    };
    if before == now {
        return;
    }
    // The routes, the pedals and the setlist are each JSON within a string.
    if let (Some(before), Some(now), Some(mut whole)) = (inner(before), inner(now), inner(stored)) {
        copy_changes(&before, &now, &mut whole);
        *stored = whole.to_string().into();
    } else if let (Value::Object(before), Value::Object(now), Value::Object(stored)) =
        (before, now, &mut *stored)
    {
        stored.retain(|key, _| now.contains_key(key) || !before.contains_key(key));
        for (key, value) in now.iter().filter(|&(key, value)| before.get(key) != Some(value)) {
            copy_changes(
                before.get(key).unwrap_or(&Value::Null),
                value,
                stored.entry(key).or_insert(Value::Null),
            );
        }
    } else {
        stored.clone_from(now);
    }
}

fn write_whole(path: &Path, value: &Value) -> anyhow::Result<()> {
    let folder = path.parent().context("it has no folder")?;
    std::fs::create_dir_all(folder)?;
    whole_file::write_bytes(path, format!("{value:#}\n").as_bytes())
}

#[cfg(test)]
mod tests {
    use nice_plug::plugin::ParamValue;

    use nice_plug::params::persist::PersistentField;

    use super::*;
    use crate::app::io::routes::port::PortChoice;
    use crate::engine::settings::Control;
    use crate::engine::settings::{Id, Output};

    const VERSION_1: &str = include_str!("../../../tests/fixtures/settings-version-1.json");

    fn open(path: &Path, section: Section) -> (SettingsFile, TactusParams, DeviceChoices) {
        let (params, mut devices) =
            (TactusParams::new(&Settings::default()), DeviceChoices::default());
        let mut file = SettingsFile::load_from(path.to_owned(), section, &params, &mut devices);
        file.start_from(&params, &devices);
        (file, params, devices)
    }

    /// Everything in the fixture is there, with the same value.
    #[track_caller]
    fn assert_holds(now: &Value, fixture: &str) {
        let fixture: Value = serde_json::from_str(fixture).unwrap();
        for part in ["/devices", "/state/params", "/state/fields"] {
            let entries = fixture.pointer(part).unwrap().as_object().unwrap();
            for (key, value) in entries.iter().filter(|(key, _)| *key != "format") {
                assert_eq!(&now.pointer(part).unwrap()[key], value, "{key}");
            }
        }
    }

    #[test]
    fn versions_2_and_3_open_whole() {
        for fixture in [
            include_str!("../../../tests/fixtures/settings-version-2.json"),
            include_str!("../../../tests/fixtures/settings-version-3.json"),
        ] {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("settings.json");
            std::fs::write(&path, fixture).unwrap();
            let (_, params, devices) = open(&path, Section::System);
            assert_holds(&snapshot(Section::System, &params, &devices), fixture);
        }
    }

    #[test]
    fn choosing_a_midi_port_saves_no_osc_flag_and_a_new_setlist_turns_no_program_change_on() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("settings.json");
        let mut old: Value = serde_json::from_str(VERSION_1).unwrap();
        old["state"]["fields"]["setlist"] = "{}".into();
        std::fs::write(&path, old.to_string()).unwrap();
        let (mut file, params, devices) = open(&path, Section::System);
        let routes = || locked(&params.routes.0.choices);
        let saved_osc = std::mem::replace(&mut routes().osc_address, "127.0.0.1:1234".into());
        file.start_from(&params, &devices);
        routes().midi_port = PortChoice::Device("Volca".into());
        params.setlist.set(Songs { songs: vec![Default::default()], current: 0 });
        file.poll(&params, &devices, true);
        let (_, params, _) = open(&path, Section::System);
        let routes = locked(&params.routes.0.choices);
        assert_eq!(
            (routes.midi_port.to_string(), &routes.osc_address),
            ("Volca".into(), &saved_osc)
        );
        assert!(params.setlist.songs().songs.len() == 1 && !params.settings().program_change);
    }

    #[test]
    fn version_1_opens_whole_and_only_changes_made_in_the_window_are_saved() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("settings.json");
        std::fs::write(&path, format!("\u{FEFF}{VERSION_1}")).unwrap();
        let (mut file, params, mut devices) = open(&path, Section::System);
        assert_holds(&snapshot(Section::System, &params, &devices), VERSION_1);
        assert!(params.settings().program_change && locked(&params.view).is_set_up);
        assert_eq!(params.setlist.songs().title(2), "2. Déjà \"Vu\"");
        assert_eq!(params.pedals.of(Control::of(Id::Hold)).unwrap().to_string(), "cc64@1");

        // As a flag would, and then as the window would.
        loading::set_values(
            &params,
            &[("output".into(), ParamValue::String("click".into()))].into(),
        );
        file.start_from(&params, &devices);
        loading::set_values(&params, &[("channel".into(), ParamValue::I32(3))].into());
        devices.buffer_frames = None;
        assert_eq!(file.poll(&params, &devices, true), None);
        let (_, params, reopened) = open(&path, Section::System);
        assert_eq!(
            (params.settings().output, params.settings().channel, reopened),
            (Output::Duck, 3, devices)
        );
    }

    #[test]
    fn jacks_devices_are_kept_beside_the_systems() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("settings.json");
        std::fs::write(&path, VERSION_1).unwrap();
        let (.., system) = open(&path, Section::System);
        let (mut file, params, mut jack) = open(&path, Section::Jack);
        assert_eq!(jack, DeviceChoices::default());
        jack.input = Some("mixxx".into());
        assert_eq!(file.poll(&params, &jack, true), None);
        assert_eq!((open(&path, Section::System).2, open(&path, Section::Jack).2), (system, jack));
    }

    #[test]
    fn a_damaged_file_is_set_aside_whole_and_none_of_it_is_used() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("settings.json");
        let bad_setlist = VERSION_1.replace("\\\"songs\\\":[", "\\\"songs\\\":");
        for (number, damaged) in (1..).zip([&VERSION_1[..300], "", "[]", &bad_setlist]) {
            std::fs::write(&path, damaged).unwrap();
            let (mut file, params, devices) = open(&path, Section::System);
            let notice = file.poll(&params, &devices, true).unwrap();
            let aside = format!("settings.damaged-{number}.json");
            assert!(
                notice.contains("settings.json is damaged") && notice.contains(&aside),
                "{notice}"
            );
            assert_eq!(std::fs::read_to_string(folder.path().join(aside)).unwrap(), damaged);
            assert_eq!((params.settings(), devices), Default::default());
        }
    }
}
