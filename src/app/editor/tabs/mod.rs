//! The tabs of the settings panel. A tab is a line in `TABS`, and a control a line in its tab.

mod devices;
mod listening;
mod osc;
mod outputs;
mod setlist;

use std::cell::Cell;

use super::form::Rows;
use crate::app::instance::params::TactusParams;
use crate::app::instance::shared::Shared;
use crate::app::io::routes::RouteChoices;
use crate::app::threads::locked;
use crate::engine::settings::Control;

type Tab = fn(Context) -> Rows;

/// In two columns: what goes in on the left, and what comes out on the right.
pub const TABS: [(&str, &str, Tab); 9] = [
    ("Tracking", "How Tactus listens", listening::tracking),
    ("Clock out", "MIDI clock, the MIDI port and OSC", outputs::clock),
    ("Song", "Target tempo, count-in, phrases and nudging", listening::song),
    ("Notes out", "Notes and controllers", outputs::notes),
    ("Setlist", "The songs of a show", setlist::rows),
    ("Audio out", "Ducker, click, trigger, ramps and sync pulses", outputs::audio),
    ("MIDI in", "Drum pads and pedals", listening::midi_in),
    ("OSC out", "What is sent to each OSC target", osc::rows),
    ("Devices", "Audio and MIDI devices", devices::rows),
];

/// What the view has picked to show, which is no part of the project.
#[derive(Default)]
pub struct Picked {
    pub is_stage_view: Cell<bool>,
    control: Cell<Option<Control>>,
    osc_target: Cell<usize>,
}

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub shared: &'a Shared,
    pub params: &'a TactusParams,
    pub picked: &'a Picked,
}

impl Context<'_> {
    fn routes(self) -> RouteChoices {
        locked(&self.params.routes.0.choices).clone()
    }

    fn change_routes(self, change: impl FnOnce(&mut RouteChoices)) {
        change(&mut locked(&self.params.routes.0.choices));
        self.shared.mark_changed();
    }
}
