//! The routes that do not pass through the host: Tactus's own MIDI port, OSC and Link.
//!
//! The audio thread stamps events with wall-clock times, and a timing thread sends them when due.

mod claim;
pub mod devices;
mod dispatcher;
mod follower;
#[cfg(feature = "link")]
mod link;
mod osc;
pub mod osc_target;
pub mod port;
#[cfg(test)]
mod tests;
pub mod wall_clock;

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use devices::Devices;
use dispatcher::Dispatcher;
use serde::{Deserialize, Serialize};

use crate::app::threads::{BackgroundThread, locked};
use crate::engine::output::Event;
use port::PortChoice;
use wall_clock::WallClock;

const KEEP_GOING_INTERVAL: Duration = Duration::from_millis(50);
const QUEUE_EVENTS: usize = 2048;
/// Leaves the timing thread time to find an event that falls at the very start of a block.
pub const SCHEDULING_DELAY: Duration = Duration::from_millis(3);

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct RouteChoices {
    pub midi_port: PortChoice,
    /// As `osc_target` reads it. Empty for off.
    pub osc_address: String,
    /// Kept even in builds without Link, so that a project loses nothing by passing through one.
    pub link: bool,
}

/// What the view and the timing thread share. The audio thread never touches it.
pub struct SharedRoutes {
    pub devices: Arc<Devices>,
    pub choices: Mutex<RouteChoices>,
    pub problem: Mutex<Option<String>>,
}

impl Default for SharedRoutes {
    fn default() -> Self {
        Self { devices: Devices::shared(), choices: Mutex::default(), problem: Mutex::default() }
    }
}

impl SharedRoutes {
    pub fn problem(&self) -> Option<String> {
        locked(&self.problem).clone()
    }
}

/// From the audio thread to the timing thread.
#[derive(Debug, Clone, Copy)]
enum Order {
    Send(Event),
    /// Stop the followers and end their notes.
    Halt,
    /// Blocks are still coming, whether or not they bring events.
    KeepGoing,
}

/// The audio thread's end.
pub struct Routes {
    queue: rtrb::Producer<(Instant, Order)>,
    wall_clock: WallClock,
    sample_seconds: f64,
    /// `None` in an offline render.
    block_start: Option<Instant>,
    last_order: Instant,
    _thread: BackgroundThread,
}

impl Routes {
    pub fn start(board: Arc<SharedRoutes>, sample_rate_hz: u32) -> std::io::Result<Self> {
        let devices = Arc::clone(&board.devices);
        Self::start_with(
            board,
            sample_rate_hz,
            Box::new(move |choice| port::open(&devices, choice)),
        )
    }

    fn start_with(
        board: Arc<SharedRoutes>,
        sample_rate_hz: u32,
        open: dispatcher::Open,
    ) -> std::io::Result<Self> {
        let (queue, events) = rtrb::RingBuffer::new(QUEUE_EVENTS);
        let mut dispatcher = Dispatcher::new(board, events, open);
        Ok(Self {
            queue,
            wall_clock: WallClock::new(Instant::now()),
            sample_seconds: 1.0 / f64::from(sample_rate_hz),
            block_start: None,
            last_order: Instant::now(),
            _thread: BackgroundThread::spawn_punctual("tactus-timing", move || {
                dispatcher.poll(Instant::now())
            })?,
        })
    }

    pub fn set_sample_rate(&mut self, sample_rate_hz: u32) {
        self.sample_seconds = 1.0 / f64::from(sample_rate_hz);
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
        if start > self.last_order + KEEP_GOING_INTERVAL {
            self.order(start, Order::KeepGoing);
        }
    }

    pub fn halt_followers(&mut self) {
        if let Some(start) = self.block_start.take() {
            self.order(start, Order::Halt);
        }
    }

    pub fn send(&mut self, frame: usize, event: Event) {
        if let Some(start) = self.block_start.filter(|_| !matches!(event, Event::Beat(_))) {
            self.order(
                start + Duration::from_secs_f64(frame as f64 * self.sample_seconds),
                Order::Send(event),
            );
        }
    }

    fn order(&mut self, due: Instant, order: Order) {
        self.last_order = due;
        _ = self.queue.push((due, order));
    }
}
