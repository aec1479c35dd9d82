//! Runs the processor on timestamped input, and feeds the speaker. It is the audio thread wherever
//! no JACK server provides one.
//!
//! The stream is held to the wall clock, not to a device. What a device drops, or never delivers, is
//! made up with silence, so the beat keeps its place through an overrun or a pulled cable.

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use super::health::INPUT_TIMEOUT;
use super::processor::LiveProcessor;
use super::speaker::{SpeakerLink, StreamPosition};
use crate::app::instance::DeviceTime;
use crate::app::threads::{BackgroundThread, locked};
use crate::engine::Block;
use crate::tracker::units::Frame;

pub const PACKET_FRAMES: usize = 256;
const POLL: Duration = Duration::from_millis(1);
/// Events are sent this long after the audio that brings them can have arrived.
const MARGIN_SECONDS: f64 = 0.006;
/// A stamp further than this from where the stream has got to is a gap or an overlap, not jitter.
const MAX_JITTER_SECONDS: f64 = 0.04;
/// For this long after a gap, no difference is taken for jitter. A device may be catching up.
const UNSETTLED: Duration = Duration::from_millis(100);
/// The time constant with which the stream follows the stamps, and the lead the latency.
const FOLLOW_SECONDS: f64 = 1.0;
/// After the computer has slept for longer, there is nothing to keep time for.
const MAX_FILLED_SECONDS: f64 = 2.0;

#[derive(Clone, Copy)]
pub struct Packet {
    /// When the first frame was played in the room.
    pub captured: Instant,
    /// How long its device's block took to arrive.
    pub latency_seconds: f64,
    /// Its device has said that it dropped audio before this.
    pub follows_gap: bool,
    pub length: usize,
    pub frames: [Frame; PACKET_FRAMES],
}

pub struct ProcessThread {
    process: Arc<Mutex<Option<ProcessLoop>>>,
    _thread: BackgroundThread,
}

impl ProcessThread {
    pub fn start(processor: LiveProcessor) -> std::io::Result<Self> {
        let process = Arc::new(Mutex::new(Some(ProcessLoop::new(processor))));
        let polled = Arc::clone(&process);
        let thread = BackgroundThread::spawn_punctual("tactus-audio", move || {
            if let Ok(Some(process)) = polled.try_lock().as_deref_mut() {
                process.poll(Instant::now());
            }
            POLL
        })?;
        Ok(Self { process, _thread: thread })
    }

    /// To patch it. Meanwhile the audio thread skips its turns, sooner than wait.
    pub fn lock(&self) -> MutexGuard<'_, Option<ProcessLoop>> {
        locked(&self.process)
    }

    pub fn stop(self) -> Option<LiveProcessor> {
        self.lock().take().map(|process| process.processor)
    }
}

pub struct ProcessLoop {
    pub processor: LiveProcessor,
    pub input: Option<rtrb::Consumer<Packet>>,
    pub speaker: Option<SpeakerLink>,
    /// The input goes to the speaker too.
    pub passes_input: bool,
    /// An input is wanted, and there is none.
    pub is_input_lost: bool,
    latency_seconds: f64,
    /// The last block was the input's, and not made up.
    is_fed: bool,
    settled_from: Instant,
}

fn seconds_after(later: Instant, earlier: Instant) -> f64 {
    (later - earlier).as_secs_f64() - (earlier - later).as_secs_f64()
}

impl ProcessLoop {
    /// It keeps time from where the processor's stream has got to, until it is given an input.
    fn new(processor: LiveProcessor) -> Self {
        Self {
            processor,
            input: None,
            speaker: None,
            passes_input: false,
            is_input_lost: true,
            latency_seconds: 0.0,
            is_fed: false,
            settled_from: Instant::now(),
        }
    }

    fn rate_hz(&self) -> f64 {
        self.processor.instance.sample_rate_hz().into()
    }

    fn poll(&mut self, now: Instant) {
        while let Some(packet) = self.input.as_mut().and_then(|input| input.pop().ok()) {
            self.take(&packet);
        }
        // An open input is given time to deliver, so that silence never takes its audio's place.
        let timeout_seconds =
            if self.input.is_some() && self.is_fed { INPUT_TIMEOUT.as_secs_f64() } else { 0.0 };
        let behind_seconds = seconds_after(now, self.processor.stream_end) - self.latency_seconds;
        if behind_seconds > timeout_seconds + 2.0 * POLL.as_secs_f64() {
            self.is_fed = false;
            self.fill_silence(behind_seconds);
        }
    }

    fn take(&mut self, packet: &Packet) {
        let mut frames = &packet.frames[..packet.length];
        let share = frames.len() as f64 / self.rate_hz() / FOLLOW_SECONDS;
        self.latency_seconds += (packet.latency_seconds - self.latency_seconds) * share;
        let gap_seconds = seconds_after(packet.captured, self.processor.stream_end);
        if !self.is_fed || packet.follows_gap || gap_seconds.abs() > MAX_JITTER_SECONDS {
            self.settled_from = packet.captured + UNSETTLED;
        }
        if packet.captured >= self.settled_from {
            let step = Duration::from_secs_f64(gap_seconds.abs() * share);
            let end = &mut self.processor.stream_end;
            *end = if gap_seconds > 0.0 { *end + step } else { *end - step };
        } else if gap_seconds > 0.0 {
            self.fill_silence(gap_seconds);
        } else {
            frames = frames.get((-gap_seconds * self.rate_hz()) as usize..).unwrap_or_default();
        }
        self.is_fed = true;
        self.play(frames);
    }

    fn fill_silence(&mut self, seconds: f64) {
        self.processor.stream_end +=
            Duration::from_secs_f64((seconds - MAX_FILLED_SECONDS).max(0.0));
        let mut frames = (seconds.min(MAX_FILLED_SECONDS) * self.rate_hz()) as usize;
        while frames > 0 {
            let length = frames.min(PACKET_FRAMES);
            self.play(&[[0.0; 2]; PACKET_FRAMES][..length]);
            frames -= length;
        }
    }

    fn play(&mut self, frames: &[Frame]) {
        if frames.is_empty() {
            return;
        }
        let mut sides = [[0.0; PACKET_FRAMES]; 2];
        for (index, frame) in frames.iter().enumerate() {
            [sides[0][index], sides[1][index]] = *frame;
        }
        let [left, right] = sides.each_mut().map(|side| &mut side[..frames.len()]);
        let time = DeviceTime {
            captured: self.processor.stream_end,
            lead: Duration::from_secs_f64(self.latency_seconds + MARGIN_SECONDS),
            is_input_lost: self.is_input_lost,
            is_render: false,
        };
        self.processor.process(
            Block { main: &mut [left, right], ..Block::default() },
            time,
            |_, _| {},
        );

        let rate_hz = self.rate_hz();
        let Some(speaker) = &mut self.speaker else { return };
        let (time, grid) = self.processor.instance.grid();
        let settings = self.processor.config.shared.settings();
        let position = StreamPosition {
            time,
            instant: self.processor.stream_end,
            rate_hz,
            grid,
            settings,
            passes_input: self.passes_input,
        };
        speaker.send(position, left.iter().zip(right).map(|(&left, &mut right)| [left, right]));
    }
}
