//! The JACK backend. Its client and port names are in users' patchbays and must not change.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use anyhow::{Context, anyhow, ensure};
use jack::{
    AudioIn, AudioOut, Client, ClientOptions, Control, MidiOut, Port, PortFlags, ProcessScope,
    RawMidi,
};

use super::deck::{Deck, DeckPlan, Flags};
use crate::engine::Block;
use crate::instance::device_board::DeviceChoices;

const AUDIO_TYPE: &str = "audio";

pub type Running = jack::AsyncClient<Watcher, Callback>;

pub struct Callback {
    deck: Deck,
    inputs: [Port<AudioIn>; 4],
    outputs: [Port<AudioOut>; 5],
    midi: Port<MidiOut>,
}

impl jack::ProcessHandler for Callback {
    fn process(&mut self, _: &Client, scope: &ProcessScope) -> Control {
        let [in_left, in_right, side_left, side_right] =
            self.inputs.each_ref().map(|port| port.as_slice(scope));
        let [left, right, trigger, beat_ramp, bar_ramp] =
            self.outputs.each_mut().map(|port| port.as_mut_slice(scope));
        left.copy_from_slice(in_left);
        right.copy_from_slice(in_right);
        let aux = [trigger, beat_ramp, bar_ramp].map(Some);
        let block = Block {
            main: &mut [left, right],
            sidechain: Some([side_left, side_right]),
            aux,
            ..Block::default()
        };
        let mut midi = self.midi.writer(scope);
        self.deck.process(block, None, |frame, message| {
            let (bytes, length) = message.bytes();
            _ = midi.write(&RawMidi { time: frame as u32, bytes: &bytes[..length] });
        });
        Control::Continue
    }
}

pub struct Watcher(Arc<Flags>);

#[expect(
    unsafe_code,
    reason = "JACK calls this as it would a signal handler; a store is safe there"
)]
impl jack::NotificationHandler for Watcher {
    unsafe fn shutdown(&mut self, _: jack::ClientStatus, _: &str) {
        self.0.has_lost_server.store(true, Ordering::Relaxed);
    }
}

pub fn connect() -> anyhow::Result<Client> {
    jack::jack_sys::library().map_err(|_| anyhow!("JACK is not installed"))?;
    jack::set_logger(jack::LoggerType::None);
    let (client, _) = Client::new("tactus", ClientOptions::NO_START_SERVER)
        .map_err(|_| anyhow!("no JACK server is running"))?;
    Ok(client)
}

pub fn port_names(client: &Client, flags: PortFlags) -> Vec<String> {
    client.ports(None, Some(AUDIO_TYPE), flags)
}

/// The ports whose names contain `wanted`, or else the sound card's.
fn find_ports(
    client: &Client,
    wanted: Option<&str>,
    direction: PortFlags,
) -> anyhow::Result<Vec<String>> {
    let Some(wanted) = wanted else {
        return Ok(port_names(client, direction | PortFlags::IS_PHYSICAL));
    };
    let mut names = port_names(client, direction);
    // A client's name should not also catch ports that merely mention it.
    if names.iter().any(|name| name.starts_with(wanted)) {
        names.retain(|name| name.starts_with(wanted));
    }
    let is_exact = names.iter().any(|name| name == wanted);
    names.retain(|name| {
        if is_exact { name == wanted } else { name.to_lowercase().contains(&wanted.to_lowercase()) }
    });
    ensure!(!names.is_empty(), "JACK has no port named \"{wanted}\"; see tactus live --list");
    Ok(names)
}

fn chosen_channels(ports: Vec<String>, channels: &[u16]) -> anyhow::Result<Vec<String>> {
    let port = |&channel: &u16| {
        let port = ports.get(usize::from(channel).wrapping_sub(1)).cloned();
        port.with_context(|| {
            format!("the input has {} ports, and so no channel {channel}", ports.len())
        })
    };
    if channels.is_empty() { Ok(ports) } else { channels.iter().map(port).collect() }
}

/// Also returns what it runs on, in words.
pub fn start(
    client: Client,
    devices: &DeviceChoices,
    plan: DeckPlan,
) -> anyhow::Result<(Running, String)> {
    let sources = if plan.plays_demo {
        Vec::new()
    } else {
        chosen_channels(
            find_ports(&client, devices.input.as_deref(), PortFlags::IS_OUTPUT)?,
            &devices.input_channels,
        )?
    };
    let is_audible = devices.monitor || plan.plays_demo || devices.output.is_some();
    let sinks = if is_audible {
        find_ports(&client, devices.output.as_deref(), PortFlags::IS_INPUT)?
    } else {
        Vec::new()
    };

    let input = |name| client.register_port(name, AudioIn::default());
    let output = |name| client.register_port(name, AudioOut::default());
    let (watcher, sample_rate_hz) = (Watcher(Arc::clone(&plan.flags)), client.sample_rate());
    let callback = Callback {
        inputs: [
            input("in_left")?,
            input("in_right")?,
            input("sidechain_left")?,
            input("sidechain_right")?,
        ],
        outputs: [
            output("out_left")?,
            output("out_right")?,
            output("trigger")?,
            output("beat_ramp")?,
            output("bar_ramp")?,
        ],
        midi: client.register_port("midi_out", MidiOut::default())?,
        deck: plan.build(sample_rate_hz)?,
    };
    let name = client.name().to_owned();
    let active =
        client.activate_async(watcher, callback).context("JACK refused to start the client")?;
    for (source, side) in sources.iter().cycle().zip(["left", "right"]) {
        active.as_client().connect_ports_by_name(source, &format!("{name}:in_{side}"))?;
    }
    for (sink, side) in sinks.iter().zip(["left", "right"]) {
        active.as_client().connect_ports_by_name(&format!("{name}:out_{side}"), sink)?;
    }
    Ok((active, format!("JACK at {sample_rate_hz} Hz, with clock on {name}:midi_out")))
}
