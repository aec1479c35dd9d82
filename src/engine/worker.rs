//! Keeps the tracker off the audio thread. Two `rtrb` rings carry frames to the worker and reports
//! back, so neither side waits for the other.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

use crate::Error;
use crate::engine::{Analyse, Listen, Report};
use crate::tracker::front_end::input::Schedule;
use crate::tracker::hints::Hints;
use crate::tracker::units::{Frame, SampleTime};

const PACKET_FRAMES: usize = 256;
/// Enough to hold the start of a render until it is recognised as one.
const RING_SECONDS: usize = 2;
const REPORT_SLOTS: usize = 64;
/// Even a render gives up on a worker that has been silent for this long.
const RENDER_TIMEOUT: Duration = Duration::from_secs(2);

/// Its stamp tells the worker when frames were dropped or the stream began again.
#[derive(Clone, Copy)]
struct Packet {
    stream: u32,
    start: SampleTime,
    hints: Hints,
    length: usize,
    frames: [Frame; PACKET_FRAMES],
}

/// The audio thread's half.
pub struct WorkerLink {
    schedule: Schedule,
    packet: Packet,
    packets: rtrb::Producer<Packet>,
    reports: rtrb::Consumer<(u32, Report)>,
    is_rendering: bool,
    /// A render has waited in vain, and waits no more until the worker has caught up.
    has_given_up: bool,
    failures: Arc<AtomicU32>,
    /// Wakes the thread that polls the worker, so that a render need not wait for its next turn.
    pub wake: Option<Box<dyn Fn() + Send>>,
}

/// The half that runs the tracker.
pub struct Worker<A> {
    pub analyser: A,
    packets: rtrb::Consumer<Packet>,
    reports: rtrb::Producer<(u32, Report)>,
    failures: Arc<AtomicU32>,
    /// The stream and the start of the packet that would follow on. `None` after a failure.
    expected: Option<(u32, SampleTime)>,
    /// Why the tracker last failed.
    pub error: Option<Error>,
}

impl<A: Analyse> Worker<A> {
    /// Analyses all the audio that is waiting. After a failure the tracker starts afresh.
    pub fn poll(&mut self) {
        while let Ok(packet) = self.packets.peek() {
            let outcome = catch_unwind(AssertUnwindSafe(|| {
                if self.expected != Some((packet.stream, packet.start)) {
                    self.analyser.restart_at(packet.start, packet.hints);
                }
                let mut publish = |report| _ = self.reports.push((packet.stream, report));
                self.analyser.analyse(&packet.frames[..packet.length], packet.hints, &mut publish)
            }));
            self.expected =
                Some((packet.stream, SampleTime(packet.start.0 + packet.length as u64)));
            if let Err(error) = outcome.unwrap_or_else(|_| Err(Error::model("it panicked"))) {
                self.error = Some(error);
                self.failures.fetch_add(1, Ordering::Relaxed);
                self.expected = None;
            }
            _ = self.packets.pop();
        }
    }

    /// The audio thread's half has been dropped.
    pub fn is_abandoned(&self) -> bool {
        self.packets.is_abandoned()
    }
}

impl WorkerLink {
    pub fn new<A: Analyse>(schedule: Schedule, analyser: A) -> (Self, Worker<A>) {
        let slots = RING_SECONDS * schedule.sample_rate_hz as usize / PACKET_FRAMES + REPORT_SLOTS;
        let (packets, inbox) = rtrb::RingBuffer::new(slots);
        let (outbox, reports) = rtrb::RingBuffer::new(REPORT_SLOTS);
        let packet = Packet {
            stream: 0,
            start: SampleTime(0),
            hints: Hints::default(),
            length: 0,
            frames: [[0.0; 2]; PACKET_FRAMES],
        };
        let failures = Arc::new(AtomicU32::new(0));
        let worker = Worker {
            analyser,
            packets: inbox,
            reports: outbox,
            failures: Arc::clone(&failures),
            expected: Some((0, SampleTime(0))),
            error: None,
        };
        let (is_rendering, has_given_up, wake) = (false, false, None);
        (
            Self { schedule, packet, packets, reports, is_rendering, has_given_up, failures, wake },
            worker,
        )
    }

    /// In a render the audio thread waits for the worker, so that the beats are always the same.
    #[cfg(feature = "app")]
    pub fn set_rendering(&mut self, is_rendering: bool) {
        self.is_rendering = is_rendering;
    }

    pub fn is_worker_idle(&self) -> bool {
        self.packets.slots() == self.packets.buffer().capacity()
    }

    /// Waits until the worker has finished with every packet.
    fn catch_up_in_render(&mut self) {
        self.has_given_up &= !self.is_worker_idle();
        if !self.is_rendering || self.has_given_up {
            return;
        }
        let deadline = Instant::now() + RENDER_TIMEOUT;
        self.wake.iter().for_each(|wake| wake());
        while !self.has_given_up && !self.is_worker_idle() {
            std::thread::sleep(Duration::from_micros(50));
            self.has_given_up = Instant::now() > deadline;
        }
    }
}

impl Listen for WorkerLink {
    fn hear(&mut self, start: SampleTime, [mut left, mut right]: [&[f32]; 2], hints: Hints) {
        self.packet.start = SampleTime(start.0 - self.packet.length as u64);
        self.packet.hints = hints;
        while !left.is_empty() {
            // A packet ends with its step, so that the worker can start on the step at once.
            let to_step_end =
                (self.schedule.next_end(self.packet.start).0 - self.packet.start.0) as usize;
            let room = &mut self.packet.frames[self.packet.length..to_step_end.min(PACKET_FRAMES)];
            let (taken, is_full) = (room.len().min(left.len()), room.len() <= left.len());
            for (frame, (&left, &right)) in room.iter_mut().zip(left.iter().zip(right)) {
                *frame = [left, right];
            }
            self.packet.length += taken;
            (left, right) = (&left[taken..], &right[taken..]);
            if is_full {
                if self.packets.is_full() {
                    self.catch_up_in_render();
                }
                _ = self.packets.push(self.packet);
                self.packet.start.0 += std::mem::take(&mut self.packet.length) as u64;
            }
        }
    }

    fn next_report(&mut self, due: SampleTime) -> Option<Report> {
        self.catch_up_in_render();
        while self.reports.peek().is_ok_and(|&(stream, _)| stream != self.packet.stream) {
            _ = self.reports.pop();
        }
        self.reports.peek().ok().filter(|(_, report)| report.estimate.time <= due)?;
        self.reports.pop().ok().map(|(_, report)| report)
    }

    #[cfg(feature = "app")]
    fn restart(&mut self) {
        self.packet.stream = self.packet.stream.wrapping_add(1);
        self.packet.length = 0;
    }

    fn failures(&self) -> u32 {
        self.failures.load(Ordering::Relaxed)
    }
}
