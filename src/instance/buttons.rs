//! The parameters in; this block's settings, and the buttons that were just pressed, out. On the
//! audio thread.

use super::control::Control;
use super::shared::Shared;
use crate::settings::{Gesture, Settings};

pub struct Buttons {
    were_down: [bool; Control::COUNT],
    load_edges: u32,
    settings: Settings,
}

fn positions(shared: &Shared) -> [bool; Control::COUNT] {
    let mut are_down = [false; Control::COUNT];
    for control in Control::all() {
        are_down[control as usize] =
            control.button(&shared.params).is_some_and(|button| button.value());
    }
    are_down
}

impl Buttons {
    pub fn new(shared: &Shared) -> Self {
        Self {
            were_down: positions(shared),
            load_edges: shared.load_edges(),
            settings: shared.settings(),
        }
    }

    /// A state may be loading on another thread. Half of one is not used, and a button that it
    /// leaves on was not pressed.
    pub fn read(
        &mut self,
        shared: &Shared,
        mut perform: impl FnMut(Gesture, &Settings),
    ) -> Settings {
        let load_edges = shared.load_edges();
        let (are_down, settings) = (positions(shared), shared.settings());
        if load_edges % 2 == 1 || load_edges != shared.load_edges() {
            return self.settings;
        }
        for control in Control::all().filter(|_| load_edges == self.load_edges) {
            let is_press = are_down[control as usize] && !self.were_down[control as usize];
            if let Some(gesture) = is_press.then(|| shared.work(control, true)).flatten() {
                perform(gesture, &settings);
            }
        }
        *self = Self { were_down: are_down, load_edges, settings };
        settings
    }
}
