//! Opens each kind of destination.

use std::sync::Arc;

use super::destination::{Failure, Opened};
use super::devices::Devices;
use super::os2l::Os2lSender;
use super::osc::OscSender;
use super::osc_target::OscTarget;
use super::port::{self, PortChoice};

/// A destination as it was chosen.
#[derive(Debug, Clone, PartialEq)]
pub enum Target {
    Midi(PortChoice),
    Osc(Box<OscTarget>),
    Os2l(String),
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
            Self::Os2l(_) => "OS2L",
            Self::Link => "Ableton Link",
        }
    }
}

pub type Open = Box<dyn FnMut(&Target) -> Result<Opened, Failure> + Send>;

/// Opens the system's real ports and sockets.
pub fn system(devices: Arc<Devices>) -> Open {
    Box::new(move |target| match target {
        Target::Midi(choice) => port::open(&devices, choice),
        Target::Osc(target) => OscSender::open(target).map(Opened::unchecked),
        Target::Os2l(address) => Os2lSender::open(address).map(Opened::unchecked),
        #[cfg(feature = "link")]
        Target::Link => Ok(Opened::unchecked(super::link::LinkLeader::join()?)),
        #[cfg(not(feature = "link"))]
        Target::Link => Err(Failure::Mistake("this build does not have it".into())),
    })
}
