//! Connects the chosen devices in JACK. Connections that were made in a patchbay are left alone.

use anyhow::{Context, ensure};
use jack::{Client, Port, PortFlags, Unowned};

use super::callback::{INPUTS, OUTPUTS};
use crate::app::instance::devices::DeviceChoices;

const AUDIO_TYPE: &str = "audio";
/// What Tactus can listen to, and what it can play to.
pub const DIRECTIONS: [PortFlags; 2] = [PortFlags::IS_OUTPUT, PortFlags::IS_INPUT];

/// From a source to a sink.
type Cable = (String, String);

pub fn own_port(client: &Client, name: &str) -> Option<Port<Unowned>> {
    client.port_by_name(&full_name(client, name))
}

fn full_name(client: &Client, name: &str) -> String {
    format!("{}:{name}", client.name())
}

fn owner(port: &str) -> &str {
    port.split_once(':').map_or(port, |(client, _)| client)
}

/// Those of other clients.
pub fn port_names(client: &Client, flags: PortFlags) -> Vec<String> {
    let mut names = client.ports(None, Some(AUDIO_TYPE), flags);
    names.retain(|name| owner(name) != client.name());
    names
}

pub fn client_names(client: &Client, direction: PortFlags) -> Vec<String> {
    let ports = port_names(client, direction);
    let mut names: Vec<String> = ports.iter().map(|port| owner(port).to_owned()).collect();
    names.sort();
    names.dedup();
    names
}

/// The ports that fit `wanted` best, or else the sound card's.
fn find_ports(
    client: &Client,
    wanted: Option<&str>,
    direction: PortFlags,
) -> anyhow::Result<Vec<String>> {
    let Some(wanted) = wanted else {
        return Ok(port_names(client, direction | PortFlags::IS_PHYSICAL));
    };
    let fit = |name: &str| {
        let is_part = owner(name) == wanted || crate::app::io::names::matches(name, wanted);
        (name == wanted, owner(name) == wanted, name.starts_with(wanted), is_part)
    };
    let mut names = port_names(client, direction);
    let best = names.iter().map(|name| fit(name)).max().filter(|&(.., is_part)| is_part);
    names.retain(|name| Some(fit(name)) == best);
    ensure!(!names.is_empty(), "JACK has no port named \"{wanted}\"; see tactus live --list");
    Ok(names)
}

/// The connections on one side of Tactus.
#[derive(Default)]
pub struct Cables {
    made: Vec<Cable>,
}

impl Cables {
    /// A cable is plugged in once, when it is first wanted, so one that a user pulls stays out.
    pub fn keep(
        &mut self,
        client: &Client,
        wanted: anyhow::Result<Vec<Cable>>,
    ) -> anyhow::Result<()> {
        let cables = wanted.as_deref().unwrap_or_default();
        for (source, sink) in self.made.extract_if(.., |cable| !cables.contains(cable)) {
            // It fails if a port has gone, and has taken the cable with it.
            _ = client.disconnect_ports_by_name(&source, &sink);
        }
        for cable in wanted? {
            if !self.made.contains(&cable) {
                match client.connect_ports_by_name(&cable.0, &cable.1) {
                    Ok(()) | Err(jack::Error::PortAlreadyConnected(..)) => self.made.push(cable),
                    Err(error) => return Err(error.into()),
                }
            }
        }
        Ok(())
    }
}

/// The channels of the chosen input.
pub fn sources(client: &Client, chosen: &DeviceChoices) -> anyhow::Result<Vec<String>> {
    find_ports(client, chosen.input.as_deref(), PortFlags::IS_OUTPUT)
}

pub fn cables_in(
    client: &Client,
    sources: &[String],
    channels: &[u16],
) -> anyhow::Result<Vec<Cable>> {
    let port = |&channel: &u16| {
        sources.get(usize::from(channel).wrapping_sub(1)).cloned().with_context(|| {
            format!("the input has {} ports, and so no channel {channel}", sources.len())
        })
    };
    let chosen: Vec<String> = match channels {
        [] => sources.to_vec(),
        _ => channels.iter().map(port).collect::<anyhow::Result<_>>()?,
    };
    let own = INPUTS[..2].iter().map(|name| full_name(client, name));
    Ok(chosen.into_iter().cycle().zip(own).collect())
}

pub fn cables_out(client: &Client, chosen: &DeviceChoices) -> anyhow::Result<Vec<Cable>> {
    let sinks = find_ports(client, chosen.output.as_deref(), PortFlags::IS_INPUT)?;
    Ok(OUTPUTS[..2].iter().map(|name| full_name(client, name)).zip(sinks).collect())
}
