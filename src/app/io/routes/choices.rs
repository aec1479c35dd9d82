//! Holds the destinations that were chosen, and how each stands.

use std::sync::{Arc, Mutex};

use atomic_float::AtomicF32;
use serde::{Deserialize, Serialize};

use super::devices::Devices;
use super::open::Target;
use super::osc_target::{self, MAX_OFFSET_MS};
use super::port::PortChoice;
use super::sender::RouteState;
use crate::app::threads::locked;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct RouteChoices {
    pub midi_port: PortChoice,
    /// As `osc_target` reads it. Empty for off.
    pub osc_address: String,
    /// Kept even in builds without Link, so that a project loses nothing by passing through one.
    pub link: bool,
    /// Each is added to the Offset parameter, for that destination alone.
    #[serde(skip_serializing_if = "is_zero")]
    pub midi_offset_ms: f32,
    #[serde(skip_serializing_if = "is_zero")]
    pub link_offset_ms: f32,
    /// A host, and maybe a port. Empty for off.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub os2l_address: String,
    #[serde(skip_serializing_if = "is_zero")]
    pub os2l_offset_ms: f32,
}

fn is_zero(value: &f32) -> bool {
    *value == 0.0
}

impl RouteChoices {
    /// Each destination, with its own offset in milliseconds.
    pub(super) fn targets(&self) -> Vec<(Target, f32)> {
        let is_on = self.midi_port != PortChoice::Off;
        let midi = is_on.then(|| (Target::Midi(self.midi_port.clone()), self.midi_offset_ms));
        let osc = osc_target::parse_all(&self.osc_address).into_iter();
        let osc = osc.map(|target| (Target::osc(&target), target.offset_ms()));
        let link =
            (self.link && cfg!(feature = "link")).then_some((Target::Link, self.link_offset_ms));
        let os2l = (!self.os2l_address.is_empty())
            .then(|| (Target::Os2l(self.os2l_address.clone()), self.os2l_offset_ms));
        let limited =
            |(target, ms): (Target, f32)| (target, ms.clamp(-MAX_OFFSET_MS, MAX_OFFSET_MS));
        midi.into_iter().chain(osc).chain(os2l).chain(link).map(limited).collect()
    }
}

/// What the view shares with the routes. The audio thread reads only `earliest_offset_ms`.
pub struct SharedRoutes {
    pub devices: Arc<Devices>,
    pub choices: Mutex<RouteChoices>,
    pub reports: Mutex<Vec<RouteReport>>,
    /// The lowest of the destinations' own offsets, or 0. Events are stamped that early, and each
    /// destination holds them back by the difference.
    pub(super) earliest_offset_ms: AtomicF32,
}

impl Default for SharedRoutes {
    fn default() -> Self {
        Self {
            devices: Devices::shared(),
            choices: Mutex::default(),
            reports: Mutex::default(),
            earliest_offset_ms: AtomicF32::new(0.0),
        }
    }
}

impl SharedRoutes {
    /// What is wrong with the first destination that has a problem, as a sentence.
    pub fn problem(&self) -> Option<String> {
        locked(&self.reports).iter().find_map(|report| report.problem.clone())
    }
}

/// How one destination stands, for the view.
#[derive(Clone)]
pub struct RouteReport {
    pub target: Target,
    /// As a sentence.
    pub problem: Option<String>,
    /// `None` unless it is open.
    pub state: Option<Arc<RouteState>>,
}
