//! What a project stores besides parameters.
//!
//! A new format gets a new number, a migration in `migration.rs` and a fixture in `tests/fixtures`.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Arc, Mutex};

use nice_plug::params::persist::PersistentField;
use serde::{Deserialize, Serialize};

use crate::app::io::routes::{RouteChoices, SharedRoutes};
use crate::app::threads::locked;

pub const FORMAT: u32 = 4;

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

pub struct SavedRoutes(pub Arc<SharedRoutes>);

impl PersistentField<'_, RouteChoices> for SavedRoutes {
    fn set(&self, choices: RouteChoices) {
        *locked(&self.0.choices) = choices;
    }

    fn map<F: Fn(&RouteChoices) -> R, R>(&self, read: F) -> R {
        read(&locked(&self.0.choices))
    }
}

/// The text of each field that could not be read, by the field's name. It is saved again, so that
/// nothing is lost.
#[derive(Default)]
pub struct Damaged {
    pub texts: Mutex<BTreeMap<String, String>>,
    is_dismissed: AtomicBool,
}

impl Damaged {
    pub fn warning(&self) -> Option<String> {
        let texts = locked(&self.texts);
        let (name, text) =
            texts.iter().next().filter(|_| !self.is_dismissed.load(Ordering::Relaxed))?;
        let fate =
            if text.is_empty() { "" } else { " Its text is kept: copy it from the Setlist page." };
        Some(format!("This project's {name} was damaged, and was left out.{fate}"))
    }

    /// The user has seen the warning. Only text that is worth keeping stays.
    pub fn dismiss(&self) {
        locked(&self.texts).retain(|_, text| !text.is_empty());
        self.is_dismissed.store(true, Ordering::Relaxed);
    }
}

impl PersistentField<'_, BTreeMap<String, String>> for Damaged {
    fn set(&self, texts: BTreeMap<String, String>) {
        *locked(&self.texts) = texts;
        self.is_dismissed.store(false, Ordering::Relaxed);
    }

    fn map<F: Fn(&BTreeMap<String, String>) -> R, R>(&self, read: F) -> R {
        read(&locked(&self.texts))
    }
}

/// How the window was left.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ViewState {
    /// Its width and height in points. `None` until it has been resized.
    pub size: Option<[u16; 2]>,
    pub are_plots_folded: bool,
    /// The standalone's set-up card has been closed.
    pub is_set_up: bool,
}
