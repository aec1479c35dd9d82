//! Gathers what the threads of one instance share, by who writes it, and works out the settings in use.

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, OnceLock};

use nice_plug::prelude::ParamSetter;

use super::devices::SharedDevices;
use super::latches::Latches;
use super::params::TactusParams;
use super::problem::{Problem, Side};
use super::published::Published;
use super::requests::Requests;
use crate::app::threads::locked;
use crate::engine::settings::{Control, Gesture, Id, Panel, Settings};
use crate::engine::{Status, Trouble};

pub struct Shared {
    /// All that is saved.
    pub params: Arc<TactusParams>,
    pub published: Published,
    pub requests: Requests,
    /// Only the standalone has these.
    pub devices: OnceLock<Arc<SharedDevices>>,
    latches: Latches,
    /// Goes up by one before a state is loaded, and again after.
    load_edges: AtomicU32,
}

impl Shared {
    pub fn new(initial: &Settings) -> Self {
        Self {
            params: Arc::new(TactusParams::new(initial)),
            published: Published::default(),
            requests: Requests::default(),
            devices: OnceLock::new(),
            latches: Latches::default(),
            load_edges: AtomicU32::new(0),
        }
    }

    /// The parameters, as the pedals and the current song have left them. Takes no lock.
    pub fn settings(&self) -> Settings {
        self.params.setlist.apply(self.latches.apply(self.params.settings()))
    }

    fn latch(&self, change: impl FnOnce(&mut Settings)) {
        let mut wanted = self.latches.apply(self.params.settings());
        change(&mut wanted);
        self.latches.set(&self.params.settings(), &wanted);
    }

    /// Sets each parameter that a latch stands over to the value in use.
    pub fn settle_latches(&self, setter: &ParamSetter) {
        let saved = self.params.settings();
        let in_use = self.latches.apply(saved);
        for &id in Id::ALL.iter().filter(|&&id| in_use.get(id) != saved.get(id)) {
            self.params[id].change(setter, in_use.get(id));
        }
    }

    /// Runs `load`, which sets the parameters. What a performer does with a finger or a foot stays
    /// as it was: no button fires, and Hold is neither taken nor let go.
    pub fn while_loading<T>(&self, load: impl FnOnce() -> T) -> T {
        let Settings { hold, nudge_earlier, nudge_later, .. } = self.settings();
        self.load_edges.fetch_add(1, Ordering::SeqCst);
        let outcome = load();
        let loaded = self.params.settings();
        self.latches.set(&loaded, &Settings { hold, nudge_earlier, nudge_later, ..loaded });
        self.load_edges.fetch_add(1, Ordering::SeqCst);
        outcome
    }

    /// Odd while a state is being loaded.
    pub(super) fn load_edges(&self) -> u32 {
        self.load_edges.load(Ordering::SeqCst)
    }

    /// The most pressing thing that is wrong.
    pub fn problem(&self, status: &Status) -> Option<Problem> {
        let trouble = status.trouble.map(|trouble| {
            let is_input = matches!(trouble, Trouble::InvalidSamples | Trouble::Overloaded);
            Problem { sentence: trouble.message().into(), side: is_input.then_some(Side::Input) }
        });
        let device = || locked(&self.devices.get()?.problem).clone();
        let route =
            || self.params.routes.0.problem().map(|sentence| Problem::on(Side::Output, sentence));
        let format = || {
            self.params.format.warning().map(|words| Problem { sentence: words.into(), side: None })
        };
        let damage =
            || self.params.damaged.warning().map(|sentence| Problem { sentence, side: None });
        trouble.or_else(device).or_else(route).or_else(format).or_else(damage)
    }
}

/// None of this takes a lock.
impl Panel for &Shared {
    fn settings(&self) -> Settings {
        Shared::settings(self)
    }

    fn switch(&mut self, control: Control, is_on: bool) {
        self.latch(|wanted| control.switch(wanted, is_on));
    }

    fn change_song(&mut self, choose: impl FnOnce(usize) -> Option<usize>) -> Option<Gesture> {
        let (setlist, last) = (&self.params.setlist, self.params.setlist.current());
        let number = choose(last).filter(|&number| setlist.go_to(number))?;
        // One song's corrections must not spoil the next.
        self.latch(|wanted| {
            Control::corrections().for_each(|control| control.switch(wanted, false))
        });
        self.params.mark_changed();
        Some(if number == last + 1 && setlist.has_segue(last) {
            Gesture::Segue
        } else {
            Gesture::NewSong
        })
    }
}
