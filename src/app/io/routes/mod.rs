//! Sends the clock along the routes that bypass the host: Tactus's own MIDI port, OSC, OS2L and Link.
//!
//! The audio thread stamps events with wall-clock times. The timing thread sends them when they are
//! due, and does nothing else. A third thread opens and checks the ports, which can take long.

mod choices;
mod claim;
mod connector;
mod destination;
pub mod devices;
pub mod jitter;
#[cfg(feature = "link")]
mod link;
pub mod midi_sender;
mod open;
mod os2l;
mod osc;
pub mod osc_target;
pub mod port;
mod sender;
#[cfg(test)]
pub mod tests;
pub mod wall_clock;

use std::sync::atomic::Ordering;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

pub use choices::{RouteChoices, RouteReport, SharedRoutes};
use connector::Connector;
pub use destination::CurrentSong;
use destination::{LearnedSongs, ReadSetlist};
use open::Open;
pub use open::Target;
use sender::{Command, Sender};
use wall_clock::WallClock;

use crate::app::threads::BackgroundThread;
use crate::engine::output::Event;

const KEEP_GOING_INTERVAL: Duration = Duration::from_millis(50);
const QUEUE_EVENTS: usize = 2048;
/// Leaves the timing thread time to find an event that falls at the very start of a block.
pub const SCHEDULING_DELAY: Duration = Duration::from_millis(3);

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
    pub fn start(
        shared: Arc<SharedRoutes>,
        sample_rate_hz: u32,
        song: impl Fn() -> (Option<CurrentSong>, LearnedSongs) + Send + 'static,
    ) -> std::io::Result<Self> {
        let open = open::system(Arc::clone(&shared.devices));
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
        song: ReadSetlist,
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

    /// For a block that a stalled host should have given long before `now`.
    pub fn begin_late_block(&mut self, now: Instant) {
        self.wall_clock = WallClock::new(now);
        self.begin_block_at(now);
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
