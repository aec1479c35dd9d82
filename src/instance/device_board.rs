//! The standalone's choice of devices, which the view changes and the standalone carries out.

use std::sync::Mutex;

use serde::{Deserialize, Serialize};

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

pub struct DeviceBoard {
    pub choices: Mutex<DeviceChoices>,
    /// Lists the inputs and the outputs. `None` where audio is patched elsewhere, as in JACK.
    pub list_audio: Option<fn() -> [Vec<String>; 2]>,
    /// How many channels the open input has to choose from.
    pub channel_count: Mutex<u16>,
    /// What is wrong with a device or with the saved settings, as a sentence.
    pub problem: Mutex<Option<String>>,
}
