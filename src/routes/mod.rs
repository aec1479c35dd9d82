//! The routes that do not pass through the host: Tactus's own MIDI port, OSC and Link.
//!
//! The audio thread stamps events with wall-clock times, and a timing thread sends them when due.

mod dispatcher;
#[cfg(feature = "link")]
mod link;
pub mod osc;
pub mod port;
#[cfg(test)]
mod tests;
mod wall_clock;

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use dispatcher::Dispatcher;
use serde::{Deserialize, Serialize};

use crate::output::{Event, Message};
use crate::threads::{BackgroundThread, locked};
use port::PortChoice;
use wall_clock::WallClock;

const QUEUE_EVENTS: usize = 2048;
/// Leaves the timing thread time to find an event that falls at the very start of a block.
const SCHEDULING_DELAY: Duration = Duration::from_millis(3);

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct RouteChoices {
    pub midi_port: PortChoice,
    /// Empty for off.
    pub osc_address: String,
    /// Kept even in builds without Link, so that a project loses nothing by passing through one.
    pub link: bool,
}

/// What the view and the timing thread share. The audio thread never touches it.
#[derive(Default)]
pub struct RouteBoard {
    pub choices: Mutex<RouteChoices>,
    pub problem: Mutex<Option<String>>,
}

impl RouteBoard {
    pub fn problem(&self) -> Option<String> {
        locked(&self.problem).clone()
    }
}

/// The audio thread's end.
pub struct Routes {
    queue: rtrb::Producer<(Instant, Event)>,
    wall_clock: WallClock,
    sample_seconds: f64,
    /// `None` in an offline render.
    block_start: Option<Instant>,
    _thread: BackgroundThread,
}

impl Routes {
    pub fn start(board: Arc<RouteBoard>, sample_rate_hz: u32) -> std::io::Result<Self> {
        Self::start_with(board, sample_rate_hz, Box::new(port::open))
    }

    fn start_with(
        board: Arc<RouteBoard>,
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
            _thread: BackgroundThread::spawn("tactus-timing", move || {
                dispatcher.poll(Instant::now())
            })?,
        })
    }

    pub fn begin_block(&mut self, now: Instant, frames: usize, is_rendering: bool) {
        let start = self.wall_clock.block_start(now, frames as f64 * self.sample_seconds);
        if is_rendering {
            self.stop_followers();
        }
        self.block_start = (!is_rendering).then_some(start + SCHEDULING_DELAY);
    }

    pub fn stop_followers(&mut self) {
        if let Some(start) = self.block_start.take() {
            _ = self.queue.push((start, Event::Midi(Message::Stop)));
        }
    }

    pub fn send(&mut self, frame: usize, event: Event) {
        if let Some(start) = self.block_start.filter(|_| !matches!(event, Event::Beat(_))) {
            _ = self
                .queue
                .push((start + Duration::from_secs_f64(frame as f64 * self.sample_seconds), event));
        }
    }
}
