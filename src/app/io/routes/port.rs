//! Opens the system's MIDI outputs, through `midir`. Never on the audio thread or the timing thread.

use std::sync::Arc;

use midir::MidiOutput;
use serde::{Deserialize, Serialize};

use super::claim::Claim;
use super::destination::{Failure, Opened};
use super::devices::{
    CLIENT_NAME, Device, Devices, Direction, explain_refusal, find, is_subscribed, new_client,
};
use super::midi_sender::MidiSender;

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

pub fn open(devices: &Arc<Devices>, choice: &PortChoice) -> Result<Opened, Failure> {
    let (claim, connection, device) = match choice {
        PortChoice::Off => return Err(Failure::Mistake("no port is chosen".into())),
        #[cfg(unix)]
        PortChoice::Virtual => {
            use midir::os::unix::VirtualOutput;
            let claim = Claim::on("virtual MIDI port", "the virtual MIDI port")?;
            (claim, new_client(MidiOutput::new)?.create_virtual(CLIENT_NAME), None)
        }
        #[cfg(not(unix))]
        PortChoice::Virtual => {
            return Err(Failure::Mistake(
                "this system has no virtual MIDI ports; choose a device".into(),
            ));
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
    let mut connection =
        connection.map_err(|cause| explain_refusal(&choice.to_string(), &cause))?;
    let send = move |bytes: &[u8]| {
        // The claim lasts as long as the connection.
        let _ = &claim;
        connection.send(bytes).map_err(|cause| format!("MIDI could not be sent ({cause})"))
    };
    let devices = Arc::clone(devices);
    let check = move || {
        let Some((name, id)) = &device else { return Ok(()) };
        let is_same = find(devices.outputs()?, name)?.port.id() == *id
            && is_subscribed(id, Direction::ToDevice);
        if is_same { Ok(()) } else { Err(format!("MIDI port \"{name}\" was unplugged")) }
    };
    Ok(Opened { destination: Box::new(MidiSender::new(send)), check: Box::new(check) })
}
