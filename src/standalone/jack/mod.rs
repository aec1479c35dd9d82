//! The JACK backend's keeper. The deck is with the server for as long as that runs, and keeps time
//! on a pump of its own while it does not. Never on the audio thread.

mod callback;
mod liaison;
mod patch;

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::Context;
use callback::{Dock, MIDI_OUTPUT};
use jack::Client;
use liaison::{Liaison, Report};

use super::deck::DeckPlan;
use super::health::{PATIENCE, STALLED_AFTER, Watchdog};
use super::problems::Problems;
use super::pump::PumpThread;
use crate::instance::device_board::DeviceBoard;
use crate::threads::{BackgroundThread, locked, within};

const JOINING_PATIENCE: Duration = Duration::from_secs(8);
const PARTING_PATIENCE: Duration = Duration::from_secs(2);

fn ask_server<T: Send + 'static>(
    question: impl FnOnce() -> anyhow::Result<T> + Send + 'static,
) -> anyhow::Result<T> {
    within(JOINING_PATIENCE, question).context("the JACK server does not answer")?
}

pub fn connect() -> anyhow::Result<Client> {
    ask_server(liaison::connect)
}

/// The ports that Tactus can listen to, and those that it can play to.
pub fn port_names() -> [Result<Vec<String>, String>; 2] {
    let names = ask_server(|| {
        let client = liaison::connect()?;
        Ok(patch::DIRECTIONS.map(|direction| patch::port_names(&client, direction)))
    });
    names.map_or_else(|error| [(); 2].map(|()| Err(error.to_string())), |names| names.map(Ok))
}

pub struct JackRig {
    dock: Arc<Dock>,
    report: Arc<Mutex<Option<Report>>>,
    watchdog: Watchdog,
    /// Has the deck while the server does not.
    stand_in: Option<PumpThread>,
    liaison: Option<BackgroundThread>,
}

impl JackRig {
    /// `is_strict` makes it an error if a port that was asked for is missing. Also returns what it
    /// runs on, in words.
    pub fn start(
        client: Client,
        plan: DeckPlan,
        board: &Arc<DeviceBoard>,
        is_strict: bool,
    ) -> anyhow::Result<(Self, String)> {
        let (board, plays_demo) = (Arc::clone(board), plan.plays_demo);
        let (name, rate_hz) = (client.name().to_owned(), client.sample_rate());
        let deck = plan.build(rate_hz)?;
        let mut liaison = ask_server(move || Liaison::join(client, board, plays_demo))?;
        let rig = Self {
            dock: Arc::clone(&liaison.dock),
            report: Arc::clone(&liaison.report),
            watchdog: Watchdog::default(),
            stand_in: None,
            liaison: Some(BackgroundThread::spawn("tactus-jack", move || liaison.poll())?),
        };
        let report = locked(&rig.report).clone();
        report.filter(|_| is_strict).map(|report| report.problems.refuse()).transpose()?;
        *locked(&rig.dock.deck) = Some(deck);
        Ok((rig, format!("JACK at {rate_hz} Hz, with clock on {name}:{MIDI_OUTPUT}")))
    }

    /// Returns what is wrong, as a sentence.
    pub fn tend(&mut self) -> anyhow::Result<Option<String>> {
        let silence = self.watchdog.since_last_callback(&self.dock.health);
        let is_lost = self.dock.health.is_lost.load(Ordering::Relaxed);
        let report = locked(&self.report).clone().filter(|_| !is_lost);
        // An export may take its time.
        let is_freewheeling = self.dock.is_freewheeling.load(Ordering::Relaxed);
        let is_late = |report: &Report, patience: Duration| {
            let period = Duration::from_secs(report.period_frames.into()) / report.rate_hz.max(1);
            silence > period + patience && !is_freewheeling
        };
        match report.as_ref().filter(|report| !is_late(report, PATIENCE)) {
            Some(report) => self.give_deck_to_server(report.rate_hz)?,
            None => self.give_deck_to_stand_in()?,
        }
        let stopped = Problems { input: Some("the JACK server has stopped".into()), output: None };
        let report = report.filter(|report| !is_late(report, STALLED_AFTER));
        Ok(report.map_or(stopped, |report| report.problems).sentence())
    }

    fn give_deck_to_server(&mut self, rate_hz: u32) -> anyhow::Result<()> {
        if let Some(mut deck) = self.stand_in.take().and_then(PumpThread::stop) {
            deck.processor.set_sample_rate(rate_hz)?;
            *locked(&self.dock.deck) = Some(deck);
        }
        Ok(())
    }

    fn give_deck_to_stand_in(&mut self) -> std::io::Result<()> {
        let docked = locked(&self.dock.deck).take();
        if let Some(deck) = docked {
            self.stand_in = Some(PumpThread::start(deck)?);
        }
        Ok(())
    }
}

impl Drop for JackRig {
    fn drop(&mut self) {
        // The followers are stopped first, whatever becomes of the client.
        let docked = locked(&self.dock.deck).take();
        drop((docked, self.stand_in.take()));
        let liaison = self.liaison.take();
        within(PARTING_PATIENCE, move || drop(liaison));
    }
}
