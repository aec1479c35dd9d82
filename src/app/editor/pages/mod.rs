//! Shows the four pages of settings, and the standalone's set-up card.

mod destinations;
mod devices;
mod follow;
mod import;
mod input;
mod outputs;
mod setlist;
mod setup;

use super::form::Form;
use crate::app::instance::problem::Side;
use crate::engine::Status;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Page {
    Input,
    #[default]
    Follow,
    Setlist,
    Outputs,
}

impl Page {
    pub const ALL: [Self; 4] = [Self::Input, Self::Follow, Self::Setlist, Self::Outputs];

    /// Its name, and its tooltip.
    pub fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Input => ("Input", "What Tactus listens to, and pedals"),
            Self::Follow => ("Follow", "How it follows the music, and how a song starts and ends"),
            Self::Setlist => ("Setlist", "The songs of a show"),
            Self::Outputs => ("Outputs", "MIDI, OSC and audio"),
        }
    }

    pub fn that_mends(side: Side) -> Self {
        match side {
            Side::Input => Self::Input,
            Side::Output => Self::Outputs,
        }
    }
}

/// What the pages remember, which is no part of the project.
#[derive(Default)]
pub struct Pages {
    pub current: Page,
    setlist: setlist::SetlistPage,
    destinations: destinations::Destinations,
}

impl Pages {
    pub fn show(&mut self, form: &mut Form, status: &Status) {
        match self.current {
            Page::Input => input::show(form, status),
            Page::Follow => follow::show(form),
            Page::Setlist => self.setlist.show(form),
            Page::Outputs => outputs::show(form, status, &mut self.destinations),
        }
    }

    pub fn show_setup(&mut self, form: &mut Form, status: &Status) {
        setup::show(form, status, &mut self.destinations);
    }
}
