//! The audio thread wherever no JACK server runs one. Stamped input in; the deck run on it, and what
//! the speaker needs out.
//!
//! The stream is held to the wall clock, not to a device. What a device drops, or never delivers, is
//! made up with silence, so the beat keeps its place through an overrun or a pulled cable.

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use super::deck::Deck;
use super::health::PATIENCE;
use super::speaker::{Cue, SpeakerLink};
use crate::engine::Block;
use crate::instance::DeviceTime;
use crate::threads::{BackgroundThread, locked};
use crate::units::Frame;

pub const PACKET_FRAMES: usize = 256;
const POLL: Duration = Duration::from_millis(1);
/// Events are sent this long after the audio that brings them can have arrived.
const MARGIN_SECONDS: f64 = 0.006;
/// A stamp further than this from where the stream has got to is a gap or an overlap, not jitter.
const MOST_JITTER_SECONDS: f64 = 0.04;
/// For this long after a gap, no difference is taken for jitter. A device may be catching up.
const UNSETTLED: Duration = Duration::from_millis(100);
/// The time constant with which the stream follows the stamps, and the lead the latency.
const FOLLOW_SECONDS: f64 = 1.0;
/// After the computer has slept for longer, there is nothing to keep time for.
const MOST_FILLED_SECONDS: f64 = 2.0;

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

pub struct PumpThread {
    pump: Arc<Mutex<Option<Pump>>>,
    _thread: BackgroundThread,
}

impl PumpThread {
    pub fn start(deck: Deck) -> std::io::Result<Self> {
        let pump = Arc::new(Mutex::new(Some(Pump::new(deck))));
        let pumped = Arc::clone(&pump);
        let thread = BackgroundThread::spawn_punctual("tactus-audio", move || {
            if let Ok(Some(pump)) = pumped.try_lock().as_deref_mut() {
                pump.poll(Instant::now());
            }
            POLL
        })?;
        Ok(Self { pump, _thread: thread })
    }

    /// To patch it. Meanwhile the audio thread skips its turns, sooner than wait.
    pub fn lock(&self) -> MutexGuard<'_, Option<Pump>> {
        locked(&self.pump)
    }

    pub fn stop(self) -> Option<Deck> {
        self.lock().take().map(|pump| pump.deck)
    }
}

pub struct Pump {
    pub deck: Deck,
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

impl Pump {
    /// It keeps time from where the deck's stream has got to, until it is given an input.
    fn new(deck: Deck) -> Self {
        Self {
            deck,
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
        self.deck.processor.sample_rate_hz().into()
    }

    fn poll(&mut self, now: Instant) {
        while let Some(packet) = self.input.as_mut().and_then(|input| input.pop().ok()) {
            self.take(&packet);
        }
        // An open input is given time to deliver, so that silence never takes its audio's place.
        let patience_seconds =
            if self.input.is_some() && self.is_fed { PATIENCE.as_secs_f64() } else { 0.0 };
        let behind_seconds = seconds_after(now, self.deck.stream_end) - self.latency_seconds;
        if behind_seconds > patience_seconds + 2.0 * POLL.as_secs_f64() {
            self.is_fed = false;
            self.fill_silence(behind_seconds);
        }
    }

    fn take(&mut self, packet: &Packet) {
        let mut frames = &packet.frames[..packet.length];
        let share = frames.len() as f64 / self.rate_hz() / FOLLOW_SECONDS;
        self.latency_seconds += (packet.latency_seconds - self.latency_seconds) * share;
        let gap_seconds = seconds_after(packet.captured, self.deck.stream_end);
        if !self.is_fed || packet.follows_gap || gap_seconds.abs() > MOST_JITTER_SECONDS {
            self.settled_from = packet.captured + UNSETTLED;
        }
        if packet.captured >= self.settled_from {
            let step = Duration::from_secs_f64(gap_seconds.abs() * share);
            let end = &mut self.deck.stream_end;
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
        self.deck.stream_end += Duration::from_secs_f64((seconds - MOST_FILLED_SECONDS).max(0.0));
        let mut frames = (seconds.min(MOST_FILLED_SECONDS) * self.rate_hz()) as usize;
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
            captured: self.deck.stream_end,
            lead: Duration::from_secs_f64(self.latency_seconds + MARGIN_SECONDS),
            is_input_lost: self.is_input_lost,
            is_render: false,
        };
        self.deck.process(Block { main: &mut [left, right], ..Block::default() }, time, |_, _| {});

        let rate_hz = self.rate_hz();
        let Some(speaker) = &mut self.speaker else { return };
        let (time, grid) = self.deck.processor.grid();
        let settings = self.deck.plan.shared.settings();
        let cue = Cue {
            time,
            instant: self.deck.stream_end,
            rate_hz,
            grid,
            settings,
            passes_input: self.passes_input,
        };
        speaker.send(cue, left.iter().zip(right).map(|(&left, &mut right)| [left, right]));
    }
}
