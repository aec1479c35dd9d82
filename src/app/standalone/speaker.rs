//! What the output device plays, on its own thread and by its own clock.
//!
//! A click or a pulse is made here, for the moment at which the device will play it, so it is on time
//! at any buffer size and cannot drift. Only monitored audio comes through a queue, and is late.

use std::time::{Duration, Instant};

use super::resampler::Resampler;
use crate::app::io::routes::wall_clock::WallClock;
use crate::engine::clock::{Grid, Ramp};
use crate::engine::output::signals::Signals;
use crate::engine::settings::{Output, Settings, SyncRate};
use crate::tracker::rhythm::Swing;
use crate::tracker::units::{Frame, SampleTime};

pub const MAX_FRAMES: usize = 4096;
const QUEUE_FRAMES: usize = 1 << 17;
/// An error in phase is worked off over this long, so that no beat is played twice.
const SETTLE_SECONDS: f64 = 0.1;
const MAX_SLEW: f64 = 0.3;

/// Where the process thread's stream has got to.
#[derive(Clone, Copy)]
pub struct StreamPosition {
    pub time: SampleTime,
    /// When `time` is in the room.
    pub instant: Instant,
    pub rate_hz: f64,
    pub grid: Option<(Grid, Swing)>,
    pub settings: Settings,
    pub passes_input: bool,
}

impl StreamPosition {
    fn plays_input(&self) -> bool {
        let has_input = matches!(self.settings.output, Output::Thru | Output::Duck | Output::Click);
        self.passes_input && has_input && self.settings.sync == SyncRate::Off
    }
}

/// Whether there is anything to play.
pub fn is_needed(settings: &Settings, passes_input: bool) -> bool {
    passes_input
        || settings.sync != SyncRate::Off
        || !matches!(settings.output, Output::Thru | Output::Duck)
}

/// The process thread's end.
pub struct SpeakerLink {
    positions: triple_buffer::Input<Option<StreamPosition>>,
    frames: rtrb::Producer<Frame>,
}

impl SpeakerLink {
    pub fn send(&mut self, position: StreamPosition, frames: impl Iterator<Item = Frame>) {
        if position.plays_input() {
            frames.for_each(|frame| _ = self.frames.push(frame));
        }
        self.positions.write(Some(position));
    }
}

pub struct Speaker {
    rate_hz: f64,
    positions: triple_buffer::Output<Option<StreamPosition>>,
    resampler: Resampler,
    wall_clock: WallClock,
    now: SampleTime,
    /// The clock's grid, in this device's samples.
    grid: Option<Grid>,
    signals: Signals,
    sides: [Vec<f32>; 2],
}

impl Speaker {
    pub fn new(sample_rate_hz: u32) -> (Self, SpeakerLink) {
        let (position_input, positions) = triple_buffer::triple_buffer(&None);
        let (frames, queue) = rtrb::RingBuffer::new(QUEUE_FRAMES);
        let speaker = Self {
            rate_hz: sample_rate_hz.into(),
            positions,
            resampler: Resampler::new(queue),
            wall_clock: WallClock::new(Instant::now()),
            now: SampleTime(0),
            grid: None,
            signals: Signals::new(sample_rate_hz),
            sides: [vec![0.0; MAX_FRAMES], vec![0.0; MAX_FRAMES]],
        };
        (speaker, SpeakerLink { positions: position_input, frames })
    }

    /// After a dropout, the next stamp is to be believed at once.
    pub fn forget_timing(&mut self) {
        (self.wall_clock, self.grid) = (WallClock::new(Instant::now()), None);
    }

    /// Fills at most `MAX_FRAMES`, of which the first will be heard at `heard`.
    pub fn fill(&mut self, frames: &mut [Frame], heard: Instant) {
        let heard = self.wall_clock.block_start(heard, frames.len() as f64 / self.rate_hz);
        let Some(position) = *self.positions.read() else { return frames.fill([0.0; 2]) };
        self.grid = position.grid.map(|(grid, _)| self.follow(&position, grid, heard));
        if position.plays_input() {
            self.resampler.fill(frames, position.rate_hz, self.rate_hz);
        } else {
            self.resampler.clear();
            let [left, right] = self.sides.each_mut().map(|side| &mut side[..frames.len()]);
            left.fill(0.0);
            right.fill(0.0);
            let beat =
                (self.grid.as_ref(), position.grid.map_or(Swing::STRAIGHT, |(_, swing)| swing));
            self.signals.play(
                (self.now, 0..frames.len()),
                beat,
                &position.settings,
                &mut [left, right],
                &mut Default::default(),
            );
            for (index, frame) in frames.iter_mut().enumerate() {
                *frame = [left[index], right[index]];
            }
        }
        self.now.0 += frames.len() as u64;
    }

    fn follow(&self, position: &StreamPosition, grid: Grid, heard: Instant) -> Grid {
        let ahead = heard.saturating_duration_since(position.instant).min(Duration::from_secs(2));
        let beats_per_second = grid.ramp.beats_per_sample * position.rate_hz;
        let wanted_beats =
            grid.ramp.beats_at(position.time) + ahead.as_secs_f64() * beats_per_second;
        let own =
            self.grid.filter(|own| own.epoch == grid.epoch).map(|own| own.ramp.beats_at(self.now));
        // More than half a beat out is a device that stalled, and is jumped.
        let beats = own.filter(|beats| (wanted_beats - beats).abs() < 0.5).unwrap_or(wanted_beats);
        let slew =
            ((wanted_beats - beats) / beats_per_second / SETTLE_SECONDS).clamp(-MAX_SLEW, MAX_SLEW);
        let beats_per_sample = beats_per_second / self.rate_hz * (1.0 + slew);
        Grid { ramp: Ramp { from: self.now, beats, beats_per_sample }, ..grid }
    }
}
