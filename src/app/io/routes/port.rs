//! The system's MIDI outputs, through `midir`. Never on the audio thread.

use std::sync::Arc;

use midir::{MidiOutput, MidiOutputConnection};
use serde::{Deserialize, Serialize};

use super::claim::Claim;
use super::devices::{CLIENT_NAME, Device, Devices, Direction, find, is_subscribed, new_client};

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum PortChoice {
    #[default]
    Off,
    /// A port of Tactus's own, which other programs connect to.
    Virtual,
    Device(String),
}

impl std::fmt::Display for PortChoice {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::Off => "Off",
            Self::Virtual => "Virtual port",
            Self::Device(name) => name,
        })
    }
}

/// Where MIDI bytes go. Errors are sentences for the view.
pub trait Sink: Send {
    fn send(&mut self, bytes: &[u8]) -> Result<(), String>;
    /// Some systems go on accepting bytes for a device that has been unplugged.
    fn check(&self) -> Result<(), String>;
}

struct SystemPort {
    connection: MidiOutputConnection,
    /// The device's name and the system's ID for it.
    device: Option<(String, String)>,
    devices: Arc<Devices>,
    _claim: Claim,
}

impl Sink for SystemPort {
    fn send(&mut self, bytes: &[u8]) -> Result<(), String> {
        self.connection.send(bytes).map_err(|cause| format!("MIDI could not be sent: {cause}"))
    }

    fn check(&self) -> Result<(), String> {
        let Some((name, id)) = &self.device else { return Ok(()) };
        let device = find(self.devices.outputs()?, name)?;
        let is_same = device.port.id() == *id && is_subscribed(id, Direction::ToDevice);
        if is_same { Ok(()) } else { Err(format!("MIDI port \"{name}\" was unplugged")) }
    }
}

/// `None` for `PortChoice::Off`.
pub fn open(devices: &Arc<Devices>, choice: &PortChoice) -> Result<Option<Box<dyn Sink>>, String> {
    let (claim, connection, device) = match choice {
        PortChoice::Off => return Ok(None),
        #[cfg(unix)]
        PortChoice::Virtual => {
            use midir::os::unix::VirtualOutput;
            let claim = Claim::on("virtual MIDI port", "the virtual MIDI port")?;
            (claim, new_client(MidiOutput::new)?.create_virtual(CLIENT_NAME), None)
        }
        #[cfg(not(unix))]
        PortChoice::Virtual => {
            return Err("this system has no virtual MIDI ports; choose a device".into());
        }
        PortChoice::Device(wanted) => {
            let Device { name, port } = find(devices.outputs()?, wanted)?;
            let claim = Claim::on(&format!("MIDI {name}"), &format!("MIDI port \"{name}\""))?;
            (
                claim,
                new_client(MidiOutput::new)?.connect(&port, CLIENT_NAME),
                Some((name, port.id())),
            )
        }
    };
    let connection = connection.map_err(|cause| format!("the MIDI port did not open: {cause}"))?;
    Ok(Some(Box::new(SystemPort {
        connection,
        device,
        devices: Arc::clone(devices),
        _claim: claim,
    })))
}
