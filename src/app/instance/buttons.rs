//! Reads the parameters for each block, and notices the buttons that were just pressed. Runs on the
//! audio thread.

use super::shared::Shared;
use crate::engine::settings::{Control, Gesture, Id, Kind, Settings};

pub struct Buttons {
    ids: Vec<Id>,
    load_edges: u32,
    /// At the last block.
    settings: Settings,
}

impl Buttons {
    pub fn new(shared: &Shared) -> Self {
        Self {
            ids: Id::ALL.iter().copied().filter(|id| id.parameter().kind == Kind::Button).collect(),
            load_edges: shared.load_edges(),
            settings: shared.settings(),
        }
    }

    /// A state may be loading on another thread. Half of one is not used, and a button that it
    /// leaves on was not pressed.
    pub fn read(&mut self, shared: &Shared, mut perform: impl FnMut(Gesture)) -> Settings {
        let (load_edges, settings) = (shared.load_edges(), shared.settings());
        if load_edges % 2 == 1 || load_edges != shared.load_edges() {
            return self.settings;
        }
        for &id in self.ids.iter().filter(|_| load_edges == self.load_edges) {
            let is_down = settings.get(id) > 0.5;
            if is_down != (self.settings.get(id) > 0.5) {
                perform(Gesture::Operate { control: Control::of(id), is_down });
            }
        }
        (self.load_edges, self.settings) = (load_edges, settings);
        settings
    }
}
