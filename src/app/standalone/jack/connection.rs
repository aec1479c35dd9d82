//! Joins the JACK server, keeps Tactus patched, and joins it again after a restart.
//!
//! Any call to a server that hangs or is ending may never return. So this has a thread of its own,
//! and nothing waits for it for long.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::anyhow;
use jack::{Client, ClientOptions, LatencyType};

use super::callback::{self, Active, CLIENT_NAME, CallbackState, INPUTS, MIDI_OUTPUT};
use super::patch::{self, Cables, DIRECTIONS, own_port};
use crate::app::instance::devices::{AudioDevices, SharedDevices};
use crate::app::standalone::problems::Problems;
use crate::app::threads::{RETRY_INTERVAL, locked};

const PATCH_INTERVAL: Duration = Duration::from_millis(100);

pub fn connect() -> anyhow::Result<Client> {
    jack::jack_sys::library().map_err(|_| anyhow!("JACK is not installed"))?;
    jack::set_logger(jack::LoggerType::None);
    let (client, _) = Client::new(CLIENT_NAME, ClientOptions::NO_START_SERVER)
        .map_err(|_| anyhow!("no JACK server is running"))?;
    Ok(client)
}

/// How things stand with the server that has been joined.
#[derive(Clone)]
pub struct Report {
    pub rate_hz: u32,
    pub period_frames: u32,
    pub problems: Problems,
}

pub struct JackConnection {
    pub state: Arc<CallbackState>,
    /// `None` while there is no server.
    pub report: Arc<Mutex<Option<Report>>>,
    board: Arc<SharedDevices>,
    active_client: Option<ActiveClient>,
}

impl JackConnection {
    pub fn join(client: Client, board: Arc<SharedDevices>) -> anyhow::Result<Self> {
        let state = Arc::default();
        let active_client = Some(ActiveClient::open(client, &state)?);
        let mut connection = Self { state, report: Arc::default(), board, active_client };
        connection.update_report();
        Ok(connection)
    }

    /// Returns how long to sleep.
    pub fn poll(&mut self) -> Duration {
        // A lost client is closed a turn late, since closing kills its threads wherever they are.
        if locked(&self.report).is_none() {
            self.active_client = None;
            self.active_client =
                connect().and_then(|client| ActiveClient::open(client, &self.state)).ok();
        }
        self.update_report();
        if locked(&self.report).is_some() { PATCH_INTERVAL } else { RETRY_INTERVAL }
    }

    fn update_report(&mut self) {
        let is_lost = self.state.health.is_lost.load(Ordering::Relaxed);
        let report = self.active_client.as_mut().filter(|_| !is_lost).map(|active_client| Report {
            rate_hz: active_client.active.as_client().sample_rate(),
            period_frames: active_client.active.as_client().buffer_size(),
            problems: active_client.patch(&self.state, &self.board),
        });
        *locked(&self.report) = report;
    }
}

/// One life of the server.
struct ActiveClient {
    active: Active,
    inputs: Cables,
    outputs: Cables,
}

impl ActiveClient {
    fn open(client: Client, state: &Arc<CallbackState>) -> anyhow::Result<Self> {
        let active = callback::activate(client, state)?;
        Ok(Self { active, inputs: Cables::default(), outputs: Cables::default() })
    }

    fn patch(&mut self, state: &CallbackState, board: &SharedDevices) -> Problems {
        let (client, chosen) = (self.active.as_client(), locked(&board.choices).clone());
        if let AudioDevices::Jack(names) = &board.audio {
            *locked(names) = DIRECTIONS.map(|direction| patch::client_names(client, direction));
        }
        let sources = patch::sources(client, &chosen);
        *locked(&board.channel_count) = sources.as_ref().map_or(0, Vec::len) as u16;
        let cables_in = match sources {
            _ if board.plays_demo() => Ok(Vec::new()),
            sources => {
                sources.and_then(|all| patch::cables_in(client, &all, &chosen.input_channels))
            }
        };
        let is_audible = chosen.monitor || board.plays_demo() || chosen.output.is_some();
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
        state.is_input_lost.store(is_lost, Ordering::Relaxed);
        let capture = inputs().map(|port| port.get_latency_range(LatencyType::Capture).1).max();
        state.capture_frames.store(capture.unwrap_or(0), Ordering::Relaxed);
        let midi = own_port(client, MIDI_OUTPUT)
            .map_or(0, |port| port.get_latency_range(LatencyType::Playback).1);
        state.midi_frames.store(midi, Ordering::Relaxed);
        problems
    }
}
