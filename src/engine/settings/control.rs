//! Names the controls that a performer works during a song. A pedal, a key, a button in the view
//! and a timed flag all come down to one of these.

use super::{Gesture, Id, Settings, Value};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Action {
    Perform(Gesture),
    /// Moves this many songs along the setlist.
    StepSong(isize),
    Toggle,
    WhileHeld,
    /// Chooses the option with this index, or the default if that is chosen already.
    Choose(u8),
}

#[derive(Debug, Clone, Copy)]
pub struct PedalTarget {
    pub id: &'static str,
    pub action: Action,
}

/// Whatever keeps the settings: a plugin's parameters and setlist, or plain `Settings` for a file.
pub trait Panel {
    fn settings(&self) -> Settings;
    fn switch(&mut self, control: Control, is_on: bool);

    /// Goes to the song that `choose` picks, given the present one. If that is a change, returns
    /// what the engine is to do.
    fn change_song(&mut self, _choose: impl FnOnce(usize) -> Option<usize>) -> Option<Gesture> {
        None
    }
}

impl Panel for Settings {
    fn settings(&self) -> Settings {
        *self
    }

    fn switch(&mut self, control: Control, is_on: bool) {
        control.switch(self, is_on);
    }
}

/// One of a parameter's pedal targets.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Control {
    pub parameter: Id,
    target: usize,
}

impl Control {
    pub const SLOTS: usize = 2 * Id::ALL.len();
    pub const HALF: Self = Self::of(Id::Speed);
    pub const DOUBLE: Self = Self { parameter: Id::Speed, target: 1 };

    /// The parameter's first, which it must have.
    pub const fn of(parameter: Id) -> Self {
        Self { parameter, target: 0 }
    }

    pub fn all() -> impl Iterator<Item = Self> {
        let of = |&parameter: &Id| {
            let targets = parameter.parameter().pedal_targets.iter().flatten();
            (0..targets.count()).map(move |target| Self { parameter, target })
        };
        Id::ALL.iter().flat_map(of)
    }

    /// Those that last for one song.
    pub fn corrections() -> impl Iterator<Item = Self> {
        Self::all().filter(|control| control.parameter != Id::Standby)
    }

    /// Below `SLOTS`, and different for each control.
    pub fn slot(self) -> usize {
        2 * self.parameter as usize + self.target
    }

    fn pedal_target(self) -> PedalTarget {
        self.parameter.parameter().pedal_targets[self.target].expect("the table gives it a pedal")
    }

    /// As projects store it and flags take it.
    pub fn id(self) -> &'static str {
        self.pedal_target().id
    }

    pub fn action(self) -> Action {
        self.pedal_target().action
    }

    pub fn name(self) -> &'static str {
        match self.action() {
            Action::Choose(option) => self.parameter.parameter().option_names[usize::from(option)],
            _ => self.parameter.parameter().name,
        }
    }

    /// Presses it or lets go of it. Returns what the engine is to do, if `panel` cannot do it all.
    pub fn operate(self, panel: &mut impl Panel, is_down: bool) -> Option<Gesture> {
        match self.action() {
            Action::WhileHeld => panel.switch(self, is_down),
            _ if !is_down => {}
            Action::Toggle | Action::Choose(_) => {
                panel.switch(self, !self.is_on(&panel.settings()))
            }
            Action::Perform(gesture) => return Some(gesture),
            Action::StepSong(by) => {
                return panel.change_song(|song| song.checked_add_signed(by));
            }
        }
        None
    }

    /// Whether the setting that it switches is on.
    pub fn is_on(self, settings: &Settings) -> bool {
        match self.action() {
            Action::Perform(_) | Action::StepSong(_) => false,
            Action::Toggle | Action::WhileHeld => bool::from_number(settings.get(self.parameter)),
            Action::Choose(option) => u8::from_number(settings.get(self.parameter)) == option,
        }
    }

    /// Turns the setting that it switches on or off.
    pub fn switch(self, settings: &mut Settings, is_on: bool) {
        let value = match self.action() {
            Action::Perform(_) | Action::StepSong(_) => return,
            Action::Toggle | Action::WhileHeld => is_on.into(),
            Action::Choose(option) if is_on => option.into(),
            Action::Choose(_) => Settings::default().get(self.parameter),
        };
        settings.set(self.parameter, value);
    }
}
