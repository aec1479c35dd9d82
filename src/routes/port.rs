//! The system's MIDI outputs, through `midir`. Never on the audio thread.

use midir::{MidiOutput, MidiOutputConnection};
use serde::{Deserialize, Serialize};

const CLIENT_NAME: &str = "Tactus";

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
    device: Option<String>,
}

impl Sink for SystemPort {
    fn send(&mut self, bytes: &[u8]) -> Result<(), String> {
        self.connection.send(bytes).map_err(|cause| format!("MIDI could not be sent: {cause}"))
    }

    fn check(&self) -> Result<(), String> {
        self.device.as_ref().map_or(Ok(()), |name| find(&client()?, name).map(drop))
    }
}

fn client() -> Result<MidiOutput, String> {
    // Asked first because ALSA would print its own complaint at every retry.
    if cfg!(target_os = "linux") && !std::path::Path::new("/dev/snd/seq").exists() {
        return Err("this system has no ALSA sequencer (/dev/snd/seq)".into());
    }
    MidiOutput::new(CLIENT_NAME).map_err(|cause| cause.to_string())
}

/// ALSA ends a name with numbers that change when the device is plugged in again.
fn lasting_name(client: &MidiOutput, port: &midir::MidiOutputPort) -> Option<String> {
    let name = client.port_name(port).ok()?;
    let is_address =
        |text: &str| text.contains(':') && text.chars().all(|c| c == ':' || c.is_ascii_digit());
    let stem = name.rsplit_once(' ').filter(|(_, end)| is_address(end));
    Some(stem.map_or(name.as_str(), |(stem, _)| stem).to_owned())
}

/// The name itself, or else the only one that contains it. Gear is never picked by a guess.
fn index_of(wanted: &str, names: &[String]) -> Result<usize, String> {
    if let Some(index) = names.iter().position(|name| name == wanted) {
        return Ok(index);
    }
    let contains = |index: &usize| names[*index].to_lowercase().contains(&wanted.to_lowercase());
    match (0..names.len()).filter(contains).collect::<Vec<_>>()[..] {
        [index] => Ok(index),
        [] => Err(format!("MIDI port \"{wanted}\" is not connected")),
        _ => Err(format!("several MIDI ports have \"{wanted}\" in their names")),
    }
}

fn find(client: &MidiOutput, name: &str) -> Result<midir::MidiOutputPort, String> {
    let mut ports = client.ports();
    let names: Vec<_> =
        ports.iter().map(|port| lasting_name(client, port).unwrap_or_default()).collect();
    Ok(ports.swap_remove(index_of(name, &names)?))
}

pub fn device_names() -> Result<Vec<String>, String> {
    let client = client()?;
    Ok(client.ports().iter().filter_map(|port| lasting_name(&client, port)).collect())
}

/// `None` for `PortChoice::Off`.
pub fn open(choice: &PortChoice) -> Result<Option<Box<dyn Sink>>, String> {
    let (connection, device) = match choice {
        PortChoice::Off => return Ok(None),
        #[cfg(unix)]
        PortChoice::Virtual => {
            (midir::os::unix::VirtualOutput::create_virtual(client()?, CLIENT_NAME), None)
        }
        #[cfg(not(unix))]
        PortChoice::Virtual => {
            return Err("this system has no virtual MIDI ports; choose a device".into());
        }
        PortChoice::Device(name) => {
            let client = client()?;
            let port = find(&client, name)?;
            (client.connect(&port, CLIENT_NAME), Some(name.clone()))
        }
    };
    let connection = connection.map_err(|cause| format!("the MIDI port did not open: {cause}"))?;
    Ok(Some(Box::new(SystemPort { connection, device })))
}

#[cfg(test)]
mod tests {
    use super::index_of;

    #[test]
    fn a_port_is_found_by_its_name_or_a_part_that_no_other_has() {
        let names = ["Hub:Hub MIDI 10", "Hub:Hub MIDI 1", "Volca:USB MIDI"].map(String::from);
        assert_eq!(index_of("Hub:Hub MIDI 1", &names), Ok(1));
        assert_eq!(index_of("volca", &names), Ok(2));
        assert!(index_of("Hub", &names).unwrap_err().contains("several"));
        assert!(index_of("Moog", &names).unwrap_err().contains("not connected"));
    }
}
