//! Lists the system's MIDI devices. Never on the audio thread.

use std::sync::{Arc, Mutex, Weak};

use midir::{MidiIO, MidiInput, MidiInputConnection, MidiOutput};

use crate::app::io::names;
use crate::app::threads::locked;

pub const CLIENT_NAME: &str = "Tactus";

/// One for the whole process, since macOS never frees a client.
#[derive(Default)]
pub struct Devices {
    outputs: Mutex<Option<MidiOutput>>,
    inputs: Mutex<Option<MidiInput>>,
}

/// A device, under the name that it will have when it is next plugged in.
pub struct Device<Port> {
    pub name: String,
    pub port: Port,
}

impl Devices {
    /// Call this first on the main thread: macOS tells of new devices through the run loop of the
    /// thread that made the first client.
    pub fn shared() -> Arc<Self> {
        static SHARED: Mutex<Weak<Devices>> = Mutex::new(Weak::new());
        let mut shared = locked(&SHARED);
        let devices = shared.upgrade().unwrap_or_default();
        *shared = Arc::downgrade(&devices);
        if cfg!(target_os = "macos") {
            _ = devices.outputs();
        }
        devices
    }

    pub fn outputs(&self) -> Result<Vec<Device<midir::MidiOutputPort>>, String> {
        list(&self.outputs, MidiOutput::new)
    }

    pub fn inputs(&self) -> Result<Vec<Device<midir::MidiInputPort>>, String> {
        list(&self.inputs, MidiInput::new)
    }

    /// `take` gets each message, on the driver's thread. Also returns the system's ID for the port.
    pub fn listen_to(
        &self,
        wanted: &str,
        mut take: impl FnMut(&[u8]) + Send + 'static,
    ) -> Result<(MidiInputConnection<()>, String), String> {
        let Device { name, port } = find(self.inputs()?, wanted)?;
        let connection = new_client(MidiInput::new)?.connect(
            &port,
            CLIENT_NAME,
            move |_, bytes, ()| take(bytes),
            (),
        );
        Ok((connection.map_err(|cause| explain_refusal(&name, &cause))?, port.id()))
    }
}

/// Why a port did not open. Windows lets only one program at a time have most ports.
pub fn explain_refusal(name: &str, cause: &dyn std::fmt::Display) -> String {
    if cause.to_string().contains("MMSYSERR_ALLOCATED") {
        format!(
            "another program has \"{name}\" open, and Windows does not share it. Turn that port off in your DAW's MIDI settings"
        )
    } else {
        format!("\"{name}\" did not open ({cause})")
    }
}

pub fn new_client<C>(make: fn(&str) -> Result<C, midir::InitError>) -> Result<C, String> {
    // ALSA would print its own complaint at every retry.
    #[cfg(target_os = "linux")]
    let _alsa_messages = alsa::Output::local_error_handler();
    let cause = if cfg!(target_os = "linux") {
        "this system has no ALSA sequencer (/dev/snd/seq)"
    } else {
        "the system's MIDI service did not start"
    };
    make(CLIENT_NAME).map_err(|_| cause.to_owned())
}

fn list<C: MidiIO>(
    kept: &Mutex<Option<C>>,
    make: fn(&str) -> Result<C, midir::InitError>,
) -> Result<Vec<Device<C::Port>>, String> {
    let mut kept = locked(kept);
    let client = match &mut *kept {
        Some(client) => client,
        none => none.insert(new_client(make)?),
    };
    let ports = client.ports();
    let names = lasting_names(ports.iter().map(|port| client.port_name(port).unwrap_or_default()));
    Ok(names.into_iter().zip(ports).map(|(name, port)| Device { name, port }).collect())
}

/// ALSA ends a name with numbers that change when the device is plugged in again, so those go. The
/// second of two devices with one name gets "#2".
fn lasting_names(names: impl Iterator<Item = String>) -> Vec<String> {
    let is_address =
        |text: &str| text.contains(':') && text.chars().all(|c| c == ':' || c.is_ascii_digit());
    let stem = |name: String| match name.rsplit_once(' ') {
        Some((stem, end)) if is_address(end) => stem.to_owned(),
        _ => name,
    };
    let stems: Vec<String> = names.map(stem).collect();
    let numbered = |(index, stem): (usize, &String)| match stems[..index]
        .iter()
        .filter(|&earlier| earlier == stem)
        .count()
    {
        0 => stem.clone(),
        earlier => format!("{stem} #{}", earlier + 1),
    };
    stems.iter().enumerate().map(numbered).collect()
}

pub fn names<Port>(devices: Vec<Device<Port>>) -> Vec<String> {
    devices.into_iter().map(|device| device.name).collect()
}

/// The name itself, or else the only one that it may be a part of. A device is never picked by a guess.
pub fn find<Port>(mut devices: Vec<Device<Port>>, wanted: &str) -> Result<Device<Port>, String> {
    let is_exact = devices.iter().any(|device| device.name == wanted);
    devices.retain(|device| match is_exact {
        true => device.name == wanted,
        false => names::matches(&device.name, wanted),
    });
    match (devices.pop(), devices.is_empty()) {
        (Some(device), true) => Ok(device),
        (Some(_), false) => Err(format!("several MIDI ports have \"{wanted}\" in their names")),
        (None, _) => Err(format!("MIDI port \"{wanted}\" is not connected")),
    }
}

#[derive(Clone, Copy)]
pub enum Direction {
    ToDevice,
    FromDevice,
}

/// ALSA drops a subscription when its device goes, and says nothing. If the device is back by the
/// next check, this is the only sign. `port_id` is ALSA's "client:port".
#[cfg(target_os = "linux")]
pub fn is_subscribed(port_id: &str, direction: Direction) -> bool {
    use alsa::seq::{Addr, PortSubscribeIter, QuerySubsType, Seq};

    let check = || {
        let (client, port) = port_id.split_once(':')?;
        let device = Addr { client: client.parse().ok()?, port: port.parse().ok()? };
        let sequencer = Seq::open(None, None, true).ok()?;
        let kind = match direction {
            Direction::ToDevice => QuerySubsType::WRITE,
            Direction::FromDevice => QuerySubsType::READ,
        };
        let is_ours = |end: Addr| {
            let client = sequencer.get_any_client_info(end.client);
            client.is_ok_and(|client| client.get_name().is_ok_and(|name| name == CLIENT_NAME))
        };
        let mut links = PortSubscribeIter::new(&sequencer, device, kind);
        Some(links.any(|link| is_ours(link.get_sender()) || is_ours(link.get_dest())))
    };
    check().unwrap_or(true)
}

/// Other systems keep a connection across a replug, or fail the next send.
#[cfg(not(target_os = "linux"))]
pub fn is_subscribed(_: &str, _: Direction) -> bool {
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    fn index_of(wanted: &str, names: &[&str]) -> Result<usize, String> {
        let names = lasting_names(names.iter().map(|&name| name.to_owned()));
        let devices = names.into_iter().enumerate().map(|(port, name)| Device { name, port });
        find(devices.collect(), wanted).map(|device| device.port)
    }

    #[test]
    fn a_port_is_found_by_its_name_or_a_part_that_no_other_has() {
        let names = ["Hub:Hub MIDI 10", "Hub:Hub MIDI 1", "Volca:USB MIDI"];
        assert_eq!(index_of("Hub:Hub MIDI 1", &names), Ok(1));
        ["volca", "Hub"].into_iter().for_each(names::allow_as_part);
        assert_eq!(index_of("volca", &names), Ok(2));
        assert!(index_of("Hub", &names).unwrap_err().contains("several"));
        assert!(index_of("Moog", &names).unwrap_err().contains("not connected"));
    }

    #[test]
    fn a_missing_port_does_not_fall_back_on_one_with_a_longer_name() {
        assert!(index_of("MIDI 1", &["MIDI 10", "MIDI 1 Thru"]).is_err());
        names::allow_as_part("port 1");
        assert!(index_of("port 1", &["Box Port 10"]).is_err());
        assert_eq!(index_of("port 1", &["Box Port 10", "Box Port 1"]), Ok(1));
    }

    #[test]
    fn a_port_that_windows_will_not_share_is_explained() {
        let cause = "could not create Windows MM MIDI output port (MMSYSERR_ALLOCATED)";
        let words = explain_refusal("USB MIDI", &cause);
        assert!(
            words.contains("another program has \"USB MIDI\" open") && !words.contains("MMSYS")
        );
    }

    #[test]
    fn the_second_of_two_devices_with_one_name_can_be_chosen() {
        let names = ["Cable:MIDI 1 20:0", "Cable:MIDI 1 24:0"];
        assert_eq!(index_of("Cable:MIDI 1", &names), Ok(0));
        assert_eq!(index_of("Cable:MIDI 1 #2", &names), Ok(1));
    }
}
