//! The standalone's choice of devices, which the view changes and the standalone carries out.

use std::sync::Mutex;

use serde::{Deserialize, Serialize};

use crate::app::threads::locked;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct DeviceChoices {
    /// A name or a part of one. `None` is the system's default.
    pub input: Option<String>,
    /// One or two, counted from 1. Empty for the first two.
    pub input_channels: Vec<u16>,
    pub output: Option<String>,
    /// `None` leaves it to the device.
    pub buffer_frames: Option<u32>,
    /// The input goes to the speakers too.
    pub monitor: bool,
    pub midi_input: Option<String>,
}

/// The names of the inputs, and of the outputs.
pub type DeviceNames = [Vec<String>; 2];

/// Where the menus of audio devices come from.
pub enum AudioDevices {
    System(fn() -> DeviceNames),
    /// Its clients, which the standalone keeps up to date.
    Jack(Mutex<DeviceNames>),
    None,
}

impl AudioDevices {
    pub fn names(&self) -> DeviceNames {
        match self {
            Self::System(list) => list(),
            Self::Jack(names) => locked(names).clone(),
            Self::None => DeviceNames::default(),
        }
    }
}

pub struct SharedDevices {
    pub choices: Mutex<DeviceChoices>,
    pub audio: AudioDevices,
    /// How many channels the open input has to choose from.
    pub channel_count: Mutex<u16>,
    /// What is wrong with a device or with the saved settings, as a sentence.
    pub problem: Mutex<Option<String>>,
}
