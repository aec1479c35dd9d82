//! Says what every destination has in common, and opens each kind.

use std::sync::Arc;

use super::devices::Devices;
use super::osc::OscSender;
use super::osc_target::OscTarget;
use super::port::{self, PortChoice};
use crate::engine::output::Event;

/// A destination as it was chosen.
#[derive(Debug, Clone, PartialEq)]
pub enum Target {
    Midi(PortChoice),
    Osc(Box<OscTarget>),
    Link,
}

impl Target {
    /// A new offset is no reason to open it again, so that is left out unless it is a mistake.
    pub fn osc(target: &OscTarget) -> Self {
        let mut target = target.clone();
        if target.offset_ms() != 0.0 {
            target.settings.offset.clear();
        }
        Self::Osc(Box::new(target))
    }

    pub fn kind_name(&self) -> &'static str {
        match self {
            Self::Midi(_) => "MIDI output",
            Self::Osc(_) => "OSC",
            Self::Link => "Ableton Link",
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct CurrentSong {
    /// Counts from 1.
    pub number: usize,
    pub name: String,
}

/// An open destination. The timing thread calls it, so nothing here may take long. Errors are
/// clauses for the view.
pub trait Destination: Send {
    fn send(&mut self, event: Event) -> Result<(), String>;

    /// Leaves the gear stopped and silent.
    fn halt(&mut self) -> Result<(), String> {
        Ok(())
    }

    fn announce(&mut self, _: &CurrentSong) -> Result<(), String> {
        Ok(())
    }
}

pub struct Opened {
    pub destination: Box<dyn Destination>,
    /// Some systems go on accepting bytes for a device that has been unplugged. This may take long.
    pub check: Box<dyn Fn() -> Result<(), String> + Send>,
}

impl Opened {
    pub fn unchecked(destination: impl Destination + 'static) -> Self {
        Self { destination: Box::new(destination), check: Box::new(|| Ok(())) }
    }
}

pub enum Failure {
    /// It may work later.
    Passing(String),
    /// What was typed is wrong, so trying again is no use.
    Mistake(String),
}

impl From<String> for Failure {
    fn from(cause: String) -> Self {
        Self::Passing(cause)
    }
}

pub type Open = Box<dyn FnMut(&Target) -> Result<Opened, Failure> + Send>;

/// Opens the system's real ports and sockets.
pub fn system(devices: Arc<Devices>) -> Open {
    Box::new(move |target| match target {
        Target::Midi(choice) => port::open(&devices, choice),
        Target::Osc(target) => OscSender::open(target).map(Opened::unchecked),
        #[cfg(feature = "link")]
        Target::Link => Ok(Opened::unchecked(super::link::LinkLeader::join()?)),
        #[cfg(not(feature = "link"))]
        Target::Link => Err(Failure::Mistake("this build does not have it".into())),
    })
}
