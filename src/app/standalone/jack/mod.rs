//! Supervises the JACK backend. The server runs the processor for as long as it can, and a process
//! thread of Tactus's own keeps time when it cannot. Never on the audio thread.

mod callback;
mod connection;
mod patch;

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::Context;
use callback::{CallbackState, MIDI_OUTPUT};
use connection::{JackConnection, Report};
use jack::Client;

use super::health::{INPUT_TIMEOUT, STALLED_AFTER, Watchdog};
use super::problems::Problems;
use super::process_thread::ProcessThread;
use super::processor::ProcessorConfig;
use crate::app::instance::devices::SharedDevices;
use crate::app::instance::problem::Problem;
use crate::app::threads::{BackgroundThread, locked, within};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(8);
const DISCONNECT_TIMEOUT: Duration = Duration::from_secs(2);

fn ask_server<T: Send + 'static>(
    question: impl FnOnce() -> anyhow::Result<T> + Send + 'static,
) -> anyhow::Result<T> {
    within(CONNECT_TIMEOUT, question).context("the JACK server does not answer")?
}

pub fn connect() -> anyhow::Result<Client> {
    ask_server(connection::connect)
}

/// The ports that Tactus can listen to, and those that it can play to.
pub fn port_names() -> [Result<Vec<String>, String>; 2] {
    let names = ask_server(|| {
        let client = connection::connect()?;
        Ok(patch::DIRECTIONS.map(|direction| patch::port_names(&client, direction)))
    });
    names.map_or_else(|error| [(); 2].map(|()| Err(error.to_string())), |names| names.map(Ok))
}

pub struct JackSupervisor {
    state: Arc<CallbackState>,
    report: Arc<Mutex<Option<Report>>>,
    watchdog: Watchdog,
    /// Has the processor while the server does not.
    fallback: Option<ProcessThread>,
    connection: Option<BackgroundThread>,
}

impl JackSupervisor {
    /// `is_strict` makes it an error if a port that was asked for is missing. Also returns what it
    /// runs on, in words.
    pub fn start(
        client: Client,
        config: ProcessorConfig,
        board: &Arc<SharedDevices>,
        is_strict: bool,
    ) -> anyhow::Result<(Self, String)> {
        let board = Arc::clone(board);
        let (name, rate_hz) = (client.name().to_owned(), client.sample_rate());
        let processor = config.build(rate_hz)?;
        let mut connection = ask_server(move || JackConnection::join(client, board))?;
        let supervisor = Self {
            state: Arc::clone(&connection.state),
            report: Arc::clone(&connection.report),
            watchdog: Watchdog::default(),
            fallback: None,
            connection: Some(BackgroundThread::spawn("tactus-jack", move || connection.poll())?),
        };
        let report = locked(&supervisor.report).clone();
        report.filter(|_| is_strict).map(|report| report.problems.refuse()).transpose()?;
        *locked(&supervisor.state.processor) = Some(processor);
        Ok((supervisor, format!("JACK at {rate_hz} Hz, with clock on {name}:{MIDI_OUTPUT}")))
    }

    /// Returns what is wrong.
    pub fn poll(&mut self) -> anyhow::Result<Option<Problem>> {
        let silence = self.watchdog.since_last_callback(&self.state.health);
        let is_lost = self.state.health.is_lost.load(Ordering::Relaxed);
        let report = locked(&self.report).clone().filter(|_| !is_lost);
        // An export may take its time.
        let is_freewheeling = self.state.is_freewheeling.load(Ordering::Relaxed);
        let is_late = |report: &Report, timeout: Duration| {
            let period = Duration::from_secs(report.period_frames.into()) / report.rate_hz.max(1);
            silence > period + timeout && !is_freewheeling
        };
        match report.as_ref().filter(|report| !is_late(report, INPUT_TIMEOUT)) {
            Some(report) => self.give_processor_to_server(report.rate_hz)?,
            None => self.give_processor_to_fallback()?,
        }
        let stopped = Problems { input: Some("the JACK server has stopped".into()), output: None };
        let report = report.filter(|report| !is_late(report, STALLED_AFTER));
        Ok(report.map_or(stopped, |report| report.problems).worst())
    }

    fn give_processor_to_server(&mut self, rate_hz: u32) -> anyhow::Result<()> {
        if let Some(mut processor) = self.fallback.take().and_then(ProcessThread::stop) {
            processor.instance.set_sample_rate(rate_hz)?;
            *locked(&self.state.processor) = Some(processor);
        }
        Ok(())
    }

    fn give_processor_to_fallback(&mut self) -> std::io::Result<()> {
        let held = locked(&self.state.processor).take();
        if let Some(processor) = held {
            self.fallback = Some(ProcessThread::start(processor)?);
        }
        Ok(())
    }
}

impl Drop for JackSupervisor {
    fn drop(&mut self) {
        // The followers are stopped first, whatever becomes of the client.
        let held = locked(&self.state.processor).take();
        drop((held, self.fallback.take()));
        let connection = self.connection.take();
        within(DISCONNECT_TIMEOUT, move || drop(connection));
    }
}
