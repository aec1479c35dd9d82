//! Measures how evenly the timing thread sends ticks, for `tactus doctor` and the benchmarks.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::destination::Opened;
use super::midi_sender::MidiSender;
use super::open::{self, Open};
use super::port::PortChoice;
use super::{Routes, SharedRoutes};
use crate::app::threads::locked;
use crate::engine::output::{Event, Message};

/// A tick at 120 BPM.
const TICK: Duration = Duration::from_micros(20_833);
/// Time for a port to open, and for whatever listens to it to connect.
const WARM_UP: Duration = Duration::from_millis(600);

/// Sends ticks for `duration`, and returns when each was due. `on_open` is called in the meantime.
fn send_ticks(
    port: PortChoice,
    open: Open,
    duration: Duration,
    on_open: impl FnOnce(),
) -> anyhow::Result<Vec<Instant>> {
    let shared = Arc::new(SharedRoutes::default());
    locked(&shared.choices).midi_port = port;
    let mut routes = Routes::with_threads(Routes::unthreaded(
        Arc::clone(&shared),
        48_000,
        open,
        Box::new(Default::default),
    ))?;
    std::thread::sleep(WARM_UP);
    if let Some(problem) = shared.problem() {
        anyhow::bail!(problem.replace(" Retrying.", ""));
    }
    on_open();
    let first = Instant::now() + 5 * TICK;
    let times: Vec<Instant> =
        (0..duration.div_duration_f32(TICK) as u32).map(|tick| first + tick * TICK).collect();
    for &due in &times {
        std::thread::sleep((due - 3 * TICK).saturating_duration_since(Instant::now()));
        routes.begin_block_at(due);
        routes.send(0, Event::Midi(Message::Tick));
    }
    std::thread::sleep(10 * TICK);
    Ok(times)
}

/// How late each tick was, in milliseconds.
pub struct Lateness(Vec<f64>);

impl Lateness {
    pub fn of(due: &[Instant], arrived: &[Instant]) -> anyhow::Result<Self> {
        anyhow::ensure!(
            due.len() == arrived.len(),
            "{} of {} ticks arrived",
            arrived.len(),
            due.len()
        );
        Ok(Self(
            due.iter()
                .zip(arrived)
                .map(|(&due, &arrived)| {
                    ((arrived - due).as_secs_f64() - (due - arrived).as_secs_f64()) * 1e3
                })
                .collect(),
        ))
    }

    /// The median and the worst change in lateness from one tick to the next.
    pub fn jitter_ms(&self) -> [f64; 2] {
        median_and_worst(self.0.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect())
    }
}

fn median_and_worst(mut values: Vec<f64>) -> [f64; 2] {
    values.sort_by(f64::total_cmp);
    [values[values.len() / 2], values[values.len() - 1]]
}

impl std::fmt::Display for Lateness {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let ([median, worst], [delay, _]) = (self.jitter_ms(), median_and_worst(self.0.clone()));
        write!(
            formatter,
            "jitter {median:.2} ms (median), {worst:.2} ms (worst); delay {delay:.2} ms; {} ticks",
            self.0.len()
        )
    }
}

/// Of the timing thread alone.
pub fn of_timing_thread(duration: Duration) -> anyhow::Result<Lateness> {
    let arrived = Arc::new(Mutex::new(Vec::new()));
    let recorded = Arc::clone(&arrived);
    let open: Open = Box::new(move |_| {
        let recorded = Arc::clone(&recorded);
        Ok(Opened::unchecked(MidiSender::new(move |_: &[u8]| {
            locked(&recorded).push(Instant::now());
            Ok(())
        })))
    });
    let due = send_ticks(PortChoice::Virtual, open, duration, || {})?;
    Lateness::of(&due, &locked(&arrived))
}

/// Out of `port`, and back in through the input with that name.
pub fn of_midi_loop(port: PortChoice, input: &str, duration: Duration) -> anyhow::Result<Lateness> {
    let (devices, arrived) = (super::devices::Devices::shared(), Arc::new(Mutex::new(Vec::new())));
    let (recorded, mut connection) = (Arc::clone(&arrived), None);
    let record = move |bytes: &[u8]| locked(&recorded).extend((bytes == [0xF8]).then(Instant::now));
    let listen = || connection = Some(devices.listen_to(input, record));
    let due = send_ticks(port, open::system(Arc::clone(&devices)), duration, listen)?;
    connection.transpose().map_err(anyhow::Error::msg)?;
    Lateness::of(&due, &locked(&arrived))
}
