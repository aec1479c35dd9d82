//! The JACK backend's keeper. The deck is with the server for as long as that runs, and keeps time
//! on a pump of its own while it does not. Never on the audio thread.

mod callback;
mod patch;

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use anyhow::anyhow;
use callback::{Active, CLIENT_NAME, Dock, INPUTS, MIDI_OUTPUT};
use jack::{Client, ClientOptions, LatencyType};
use patch::{Cables, DIRECTIONS, own_port};

use super::deck::{Deck, DeckPlan};
use super::health::Watchdog;
use super::problems::Problems;
use super::pump::PumpThread;
use crate::instance::device_board::{AudioDevices, DeviceBoard};
use crate::threads::locked;

const PATCH_INTERVAL: Duration = Duration::from_millis(100);
const RETRY_INTERVAL: Duration = Duration::from_secs(1);

pub fn connect() -> anyhow::Result<Client> {
    jack::jack_sys::library().map_err(|_| anyhow!("JACK is not installed"))?;
    jack::set_logger(jack::LoggerType::None);
    let (client, _) = Client::new(CLIENT_NAME, ClientOptions::NO_START_SERVER)
        .map_err(|_| anyhow!("no JACK server is running"))?;
    Ok(client)
}

/// The ports that Tactus can listen to, and those that it can play to.
pub fn port_names() -> [Result<Vec<String>, String>; 2] {
    let client = connect();
    DIRECTIONS.map(|direction| {
        let client = client.as_ref().map_err(ToString::to_string)?;
        Ok(patch::port_names(client, direction))
    })
}

/// One life of the server.
struct Connection {
    active: Active,
    dock: Arc<Dock>,
    watchdog: Watchdog,
    inputs: Cables,
    outputs: Cables,
}

impl Connection {
    fn open(client: Client) -> anyhow::Result<Self> {
        let dock = Arc::default();
        Ok(Self {
            active: callback::activate(client, &dock)?,
            dock,
            watchdog: Watchdog::default(),
            inputs: Cables::default(),
            outputs: Cables::default(),
        })
    }

    fn is_lost(&self) -> bool {
        self.dock.health.is_lost.load(Ordering::Relaxed)
    }

    fn patch(&mut self, board: &DeviceBoard, plays_demo: bool) -> Problems {
        let (client, chosen) = (self.active.as_client(), locked(&board.choices).clone());
        if let AudioDevices::Jack(names) = &board.audio {
            *locked(names) = DIRECTIONS.map(|direction| patch::client_names(client, direction));
        }
        let sources = patch::sources(client, &chosen);
        *locked(&board.channel_count) = sources.as_ref().map_or(0, Vec::len) as u16;
        let cables_in = match sources {
            _ if plays_demo => Ok(Vec::new()),
            sources => {
                sources.and_then(|all| patch::cables_in(client, &all, &chosen.input_channels))
            }
        };
        let is_audible = chosen.monitor || plays_demo || chosen.output.is_some();
        let cables_out =
            if is_audible { patch::cables_out(client, &chosen) } else { Ok(Vec::new()) };
        let problem = |kept: anyhow::Result<()>| kept.err().map(|error| error.to_string());
        let problems = Problems {
            input: problem(self.inputs.keep(client, cables_in)),
            output: problem(self.outputs.keep(client, cables_out)),
        };

        let inputs = || INPUTS.iter().filter_map(|name| own_port(client, name));
        let is_patched_by_hand = inputs().any(|port| port.connected_count().is_ok_and(|n| n > 0));
        let is_lost = problems.input.is_some() && !is_patched_by_hand;
        self.dock.is_input_lost.store(is_lost, Ordering::Relaxed);
        let capture = inputs().map(|port| port.get_latency_range(LatencyType::Capture).1).max();
        self.dock.capture_frames.store(capture.unwrap_or(0), Ordering::Relaxed);
        let midi = own_port(client, MIDI_OUTPUT)
            .map_or(0, |port| port.get_latency_range(LatencyType::Playback).1);
        self.dock.midi_frames.store(midi, Ordering::Relaxed);
        problems
    }

    fn take_in(&self, mut deck: Deck) -> anyhow::Result<()> {
        deck.set_sample_rate(self.active.as_client().sample_rate())?;
        *locked(&self.dock.deck) = Some(deck);
        Ok(())
    }
}

pub struct JackRig {
    connection: Option<Connection>,
    /// Has the deck while the server does not.
    stand_in: Option<PumpThread>,
    plays_demo: bool,
    next_look: Instant,
    problems: Problems,
}

impl JackRig {
    /// `is_strict` makes it an error if a port that was asked for is missing. Also returns what it
    /// runs on, in words.
    pub fn start(
        client: Client,
        plan: DeckPlan,
        board: &DeviceBoard,
        is_strict: bool,
    ) -> anyhow::Result<(Self, String)> {
        let plays_demo = plan.plays_demo;
        let (name, rate_hz) = (client.name().to_owned(), client.sample_rate());
        let deck = plan.build(rate_hz)?;
        let mut connection = Connection::open(client)?;
        let problems = connection.patch(board, plays_demo);
        if let Some(problem) = problems.input.as_ref().or(problems.output.as_ref())
            && is_strict
        {
            return Err(anyhow!("{problem}"));
        }
        connection.take_in(deck)?;
        let (connection, next_look) = (Some(connection), Instant::now());
        Ok((
            Self { connection, stand_in: None, plays_demo, next_look, problems },
            format!("JACK at {rate_hz} Hz, with clock on {name}:{MIDI_OUTPUT}"),
        ))
    }

    /// Returns what is wrong, as a sentence.
    pub fn tend(&mut self, board: &DeviceBoard) -> anyhow::Result<Option<String>> {
        let is_time_to_look = Instant::now() >= self.next_look;
        if self.connection.is_none() && is_time_to_look {
            self.next_look = Instant::now() + RETRY_INTERVAL;
            self.connection = connect().and_then(Connection::open).ok();
        }
        if let Some(connection) = &mut self.connection {
            if connection.is_lost() || connection.watchdog.has_stalled(&connection.dock.health) {
                let deck = locked(&connection.dock.deck).take();
                self.stand_in = deck.map(PumpThread::start).transpose()?.or(self.stand_in.take());
                self.problems.input = Some("the JACK server has stopped".into());
            } else if is_time_to_look {
                self.next_look = Instant::now() + PATCH_INTERVAL;
                self.problems = connection.patch(board, self.plays_demo);
                if let Some(deck) = self.stand_in.take().and_then(PumpThread::stop) {
                    connection.take_in(deck)?;
                }
            }
        }
        self.connection.take_if(|connection| connection.is_lost());
        Ok(self.problems.sentence())
    }
}
