//! Sends the clock along the routes that bypass the host: Tactus's own MIDI port, OSC and Link.
//!
//! The audio thread stamps events with wall-clock times. The timing thread sends them when they are
//! due, and does nothing else. A third thread opens and checks the ports, which can take long.

mod claim;
mod connector;
mod destination;
pub mod devices;
pub mod follower;
pub mod jitter;
#[cfg(feature = "link")]
mod link;
mod osc;
pub mod osc_target;
pub mod port;
mod sender;
#[cfg(test)]
pub mod tests;
pub mod wall_clock;

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, Instant};

use atomic_float::AtomicF32;
use connector::Connector;
pub use connector::RouteReport;
use destination::Open;
pub use destination::{CurrentSong, Target};
use devices::Devices;
use port::PortChoice;
use sender::Sender;
use serde::{Deserialize, Serialize};
use wall_clock::WallClock;

use crate::app::threads::{BackgroundThread, locked};
use crate::engine::output::Event;

const KEEP_GOING_INTERVAL: Duration = Duration::from_millis(50);
const QUEUE_EVENTS: usize = 2048;
/// Leaves the timing thread time to find an event that falls at the very start of a block.
pub const SCHEDULING_DELAY: Duration = Duration::from_millis(3);
pub const MAX_OFFSET_MS: f32 = 250.0;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct RouteChoices {
    pub midi_port: PortChoice,
    /// As `osc_target` reads it. Empty for off.
    pub osc_address: String,
    /// Kept even in builds without Link, so that a project loses nothing by passing through one.
    pub link: bool,
    /// Each is added to the Offset parameter, for that destination alone.
    #[serde(skip_serializing_if = "is_zero")]
    pub midi_offset_ms: f32,
    #[serde(skip_serializing_if = "is_zero")]
    pub link_offset_ms: f32,
}

fn is_zero(value: &f32) -> bool {
    *value == 0.0
}

impl RouteChoices {
    /// Each destination, with its own offset in milliseconds.
    fn targets(&self) -> Vec<(Target, f32)> {
        let is_on = self.midi_port != PortChoice::Off;
        let midi = is_on.then(|| (Target::Midi(self.midi_port.clone()), self.midi_offset_ms));
        let osc = osc_target::parse_all(&self.osc_address).into_iter();
        let osc = osc.map(|target| (Target::osc(&target), target.offset_ms()));
        let link =
            (self.link && cfg!(feature = "link")).then_some((Target::Link, self.link_offset_ms));
        let limited =
            |(target, ms): (Target, f32)| (target, ms.clamp(-MAX_OFFSET_MS, MAX_OFFSET_MS));
        midi.into_iter().chain(osc).chain(link).map(limited).collect()
    }
}

/// What the view shares with the routes. The audio thread reads only `earliest_offset_ms`.
pub struct SharedRoutes {
    pub devices: Arc<Devices>,
    pub choices: Mutex<RouteChoices>,
    pub reports: Mutex<Vec<RouteReport>>,
    /// The lowest of the destinations' own offsets, or 0. Events are stamped that early, and each
    /// destination holds them back by the difference.
    earliest_offset_ms: AtomicF32,
}

impl Default for SharedRoutes {
    fn default() -> Self {
        Self {
            devices: Devices::shared(),
            choices: Mutex::default(),
            reports: Mutex::default(),
            earliest_offset_ms: AtomicF32::new(0.0),
        }
    }
}

impl SharedRoutes {
    /// What is wrong with the first destination that has a problem, as a sentence.
    pub fn problem(&self) -> Option<String> {
        locked(&self.reports).iter().find_map(|report| report.problem.clone())
    }
}

/// From the audio thread to the timing thread.
#[derive(Debug, Clone, Copy)]
enum Command {
    Send(Event),
    /// Stop the followers and end their notes.
    Halt,
    /// Blocks are still coming, whether or not they bring events.
    KeepGoing,
}

/// The audio thread's end.
pub struct Routes {
    shared: Arc<SharedRoutes>,
    queue: rtrb::Producer<(Instant, Command)>,
    wall_clock: WallClock,
    sample_seconds: f64,
    /// `None` in an offline render.
    block_start: Option<Instant>,
    last_command: Instant,
    threads: Vec<BackgroundThread>,
}

impl Routes {
    /// `song` is called on a thread of the routes' own.
    pub fn start(
        shared: Arc<SharedRoutes>,
        sample_rate_hz: u32,
        song: impl Fn() -> Option<CurrentSong> + Send + 'static,
    ) -> std::io::Result<Self> {
        let open = destination::system(Arc::clone(&shared.devices));
        Self::with_threads(Self::unthreaded(shared, sample_rate_hz, open, Box::new(song)))
    }

    fn with_threads(
        (mut routes, mut sender, mut connector): (Self, Sender, Connector),
    ) -> std::io::Result<Self> {
        let threads = vec![
            BackgroundThread::spawn_punctual("tactus-timing", move || sender.poll(Instant::now()))?,
            BackgroundThread::spawn("tactus-ports", move || connector.poll(Instant::now()))?,
        ];
        routes.threads = threads;
        Ok(routes)
    }

    /// The three parts, for a caller that polls them by a clock of its own.
    fn unthreaded(
        shared: Arc<SharedRoutes>,
        sample_rate_hz: u32,
        open: Open,
        song: Box<dyn Fn() -> Option<CurrentSong> + Send>,
    ) -> (Self, Sender, Connector) {
        let (queue, commands) = rtrb::RingBuffer::new(QUEUE_EVENTS);
        let ((to_sender, from_connector), (to_connector, from_sender)) =
            (mpsc::channel(), mpsc::channel());
        let routes = Self {
            shared: Arc::clone(&shared),
            queue,
            wall_clock: WallClock::new(Instant::now()),
            sample_seconds: 1.0 / f64::from(sample_rate_hz),
            block_start: None,
            last_command: Instant::now(),
            threads: Vec::new(),
        };
        let connector = Connector::new(shared, open, song, to_sender, from_sender);
        (routes, Sender::new(commands, from_connector, to_connector), connector)
    }

    pub fn set_sample_rate(&mut self, sample_rate_hz: u32) {
        self.sample_seconds = 1.0 / f64::from(sample_rate_hz);
    }

    /// Events for the routes must be moved by this much more than those for the host.
    pub fn extra_offset_ms(&self) -> f32 {
        self.shared.earliest_offset_ms.load(Ordering::Relaxed)
    }

    /// For a block that arrived at `now`, at some point in the host's cycle.
    pub fn begin_block(&mut self, now: Instant, frames: usize, is_rendering: bool) {
        let start = self.wall_clock.block_start(now, frames as f64 * self.sample_seconds);
        if is_rendering {
            self.halt_followers();
        } else {
            self.begin_block_at(start + SCHEDULING_DELAY);
        }
    }

    /// For a block whose first frame's events are to be sent at `start`.
    pub fn begin_block_at(&mut self, start: Instant) {
        self.block_start = Some(start);
        if start > self.last_command + KEEP_GOING_INTERVAL {
            self.push(start, Command::KeepGoing);
        }
    }

    pub fn halt_followers(&mut self) {
        if let Some(start) = self.block_start.take() {
            self.push(start, Command::Halt);
        }
    }

    pub fn send(&mut self, frame: usize, event: Event) {
        if let Some(start) = self.block_start {
            let due = start + Duration::from_secs_f64(frame as f64 * self.sample_seconds);
            self.push(due, Command::Send(event));
        }
    }

    fn push(&mut self, due: Instant, command: Command) {
        self.last_command = due;
        _ = self.queue.push((due, command));
    }
}
