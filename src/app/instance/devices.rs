//! Holds the standalone's choice of devices, which the view changes and the standalone carries out.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use serde::{Deserialize, Serialize};

use super::problem::Problem;
use crate::app::threads::locked;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct DeviceChoices {
    /// `None` is the system's default.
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
    /// What is wrong with a device or with the saved settings.
    pub problem: Mutex<Option<Problem>>,
    /// The bundled piece takes the place of the input.
    plays_demo: AtomicBool,
    /// The run is over, so the window should close.
    pub should_close: AtomicBool,
}

impl SharedDevices {
    pub fn new(choices: DeviceChoices, audio: AudioDevices, plays_demo: bool) -> Self {
        let (choices, plays_demo) = (Mutex::new(choices), AtomicBool::new(plays_demo));
        Self {
            choices,
            audio,
            channel_count: Mutex::new(0),
            problem: Mutex::new(None),
            plays_demo,
            should_close: AtomicBool::new(false),
        }
    }

    pub fn plays_demo(&self) -> bool {
        self.plays_demo.load(Ordering::Relaxed)
    }

    pub fn play_demo(&self, is_on: bool) {
        self.plays_demo.store(is_on, Ordering::Relaxed);
    }
}
