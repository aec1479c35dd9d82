//! Frames in on the audio thread, reports out on the audio thread, and the tracker on a thread of
//! its own in between. Two `rtrb` rings join them, so neither side waits for the other.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

use crate::engine::{Analyse, Listen, Report};
use crate::threads::BackgroundThread;
use crate::tracker::front_end::input::Schedule;
use crate::tracker::hints::Hints;
use crate::units::{Frame, SampleTime};

const PACKET_FRAMES: usize = 256;
/// Enough to hold the start of a render until it is recognised as one.
const RING_SECONDS: usize = 2;
const REPORT_SLOTS: usize = 64;
const POLL: Duration = Duration::from_millis(10);
/// Even a render gives up on a worker that has been silent for this long.
const RENDER_PATIENCE: Duration = Duration::from_secs(2);

/// Its stamp tells the worker when frames were dropped or the stream began again.
#[derive(Clone, Copy)]
struct Packet {
    stream: u32,
    start: SampleTime,
    hints: Hints,
    length: usize,
    frames: [Frame; PACKET_FRAMES],
}

pub struct Worker {
    schedule: Schedule,
    packet: Packet,
    packets: rtrb::Producer<Packet>,
    reports: rtrb::Consumer<(u32, Report)>,
    is_rendering: bool,
    /// A render has waited in vain, and waits no more until the worker has caught up.
    has_given_up: bool,
    failures: Arc<AtomicU32>,
    thread: BackgroundThread,
}

impl Worker {
    pub fn start(
        schedule: Schedule,
        mut analyser: impl Analyse + Send + 'static,
    ) -> std::io::Result<Self> {
        let slots = RING_SECONDS * schedule.sample_rate_hz as usize / PACKET_FRAMES + REPORT_SLOTS;
        let (packets, mut inbox) = rtrb::RingBuffer::<Packet>::new(slots);
        let (mut outbox, reports) = rtrb::RingBuffer::new(REPORT_SLOTS);
        let failures = Arc::new(AtomicU32::new(0));
        let failure_count = Arc::clone(&failures);
        let mut expected = Some((0, SampleTime(0)));
        let thread = BackgroundThread::spawn("tactus-worker", move || {
            while let Ok(packet) = inbox.peek() {
                let outcome = catch_unwind(AssertUnwindSafe(|| {
                    if expected != Some((packet.stream, packet.start)) {
                        analyser.restart_at(packet.start, packet.hints);
                    }
                    let mut publish = |report| _ = outbox.push((packet.stream, report));
                    analyser.analyse(&packet.frames[..packet.length], packet.hints, &mut publish)
                }));
                expected = Some((packet.stream, SampleTime(packet.start.0 + packet.length as u64)));
                if !matches!(outcome, Ok(Ok(()))) {
                    failure_count.fetch_add(1, Ordering::Relaxed);
                    expected = None;
                }
                _ = inbox.pop();
            }
            POLL
        })?;
        let packet = Packet {
            stream: 0,
            start: SampleTime(0),
            hints: Hints::default(),
            length: 0,
            frames: [[0.0; 2]; PACKET_FRAMES],
        };
        Ok(Self {
            schedule,
            packet,
            packets,
            reports,
            is_rendering: false,
            has_given_up: false,
            failures,
            thread,
        })
    }

    /// In a render the audio thread waits for the worker, so that the beats are always the same.
    pub fn set_rendering(&mut self, is_rendering: bool) {
        self.is_rendering = is_rendering;
    }

    /// Waits until the worker has finished with every packet.
    fn catch_up_in_render(&mut self) {
        let is_idle = |worker: &Self| worker.packets.slots() == worker.packets.buffer().capacity();
        self.has_given_up &= !is_idle(self);
        if !self.is_rendering || self.has_given_up {
            return;
        }
        let deadline = Instant::now() + RENDER_PATIENCE;
        self.thread.wake();
        while !self.has_given_up && !is_idle(self) {
            std::thread::sleep(Duration::from_micros(50));
            self.has_given_up = Instant::now() > deadline;
        }
    }
}

impl Listen for Worker {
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

    fn newest_report(&mut self, due: SampleTime) -> Option<Report> {
        self.catch_up_in_render();
        let mut newest = None;
        while let Ok(&(stream, report)) = self.reports.peek() {
            if stream == self.packet.stream {
                if report.estimate.time > due {
                    break;
                }
                newest = Some(report);
            }
            _ = self.reports.pop();
        }
        newest
    }

    fn restart(&mut self) {
        self.packet.stream = self.packet.stream.wrapping_add(1);
        self.packet.length = 0;
    }

    fn failures(&self) -> u32 {
        self.failures.load(Ordering::Relaxed)
    }
}
