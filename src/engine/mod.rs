//! Turns each block of audio into audio, MIDI and beats. The plugin, the standalone, the command
//! line and the library all run this.
//!
//! Time is counted in samples. The clock is steered a fixed hand-off after each step ends, so the
//! beats do not depend on block size or thread timing unless the worker is late.
//!
//! With a [`worker::WorkerLink`] as its listener the engine never allocates, and waits only in a
//! render. With an [`Inline`] one it runs the tracker itself, which does both.

mod analyser;
mod block;
pub mod clock;
mod gestures;
pub mod library;
pub mod output;
mod pads;
pub mod settings;
mod status;
mod stream;
pub mod worker;

pub use analyser::{Analyse, Analyser, Inline, Report};
pub use block::{Arrival, Block, RoutedOutput};
use clock::Grid;
use output::midi::MidiOutput;
use output::{Beat, Event};
use settings::{ListenTo, Pads, Settings};
pub use status::{State, Status, Trouble};
use stream::Stream;

use crate::tracker::front_end::input::Schedule;
use crate::tracker::hints::Hints;
use crate::tracker::rhythm::Swing;
use crate::tracker::units::SampleTime;

pub const HAND_OFF_SECONDS: f64 = 0.05;
/// An estimate older than this is from a worker that is catching up, and is not acted on.
const STALE_SECONDS: f64 = 0.6;
/// A converter that clips gives its largest whole number, which is just under full scale.
const CLIPPING_PEAK: f32 = 0.999;

/// Takes audio and answers with reports, from this thread or another.
pub trait Listen {
    fn hear(&mut self, start: SampleTime, channels: [&[f32]; 2], hints: Hints);
    /// The newest unread report that is stamped no later than `due`.
    fn newest_report(&mut self, due: SampleTime) -> Option<Report>;
    /// A new stream begins, at time zero.
    fn restart(&mut self);
    fn failures(&self) -> u32;
}

pub struct Engine<L> {
    pub listener: L,
    schedule: Schedule,
    midi: MidiOutput,
    /// The MIDI output of the last stream, which still owes a Stop.
    unfinished_midi: Option<MidiOutput>,
    stream: Stream,
}

impl<L: Listen> Engine<L> {
    pub fn new(listener: L, schedule: Schedule) -> Self {
        Self {
            listener,
            schedule,
            midi: MidiOutput::new(schedule.sample_rate_hz),
            unfinished_midi: None,
            stream: Stream::new(schedule.sample_rate_hz, 0),
        }
    }

    /// Forgets everything. Followers are stopped at the start of the next block.
    pub fn restart(&mut self) {
        self.listener.restart();
        let midi = std::mem::replace(&mut self.midi, MidiOutput::new(self.schedule.sample_rate_hz));
        self.unfinished_midi.get_or_insert(midi);
        self.stream = Stream::new(self.schedule.sample_rate_hz, self.listener.failures());
    }

    /// Takes over the Stop and the note-offs that an engine being replaced still owes.
    pub fn succeed(&mut self, old: Self) {
        self.unfinished_midi = old.unfinished_midi.or(Some(old.midi));
    }

    pub fn now(&self) -> SampleTime {
        self.stream.now
    }

    pub fn grid(&self) -> Option<(Grid, Swing)> {
        self.stream.clock.output_grid().map(|grid| (grid, self.stream.swing))
    }

    /// The coming beat, as now expected.
    pub fn next_beat(&self) -> Option<Beat> {
        let (grid, count) = (self.stream.clock.grid()?, self.stream.next_beat);
        let time = grid.ramp.time_of(count as f64);
        grid.is_running.then(|| Beat::on(grid, count, time, self.stream.confidence()))
    }

    pub fn report_trouble(&mut self, trouble: Trouble) {
        self.stream.trouble = Some((trouble, self.stream.now));
    }

    /// `emit` gets each event with its frame in the block. MIDI events come in order.
    pub fn process(
        &mut self,
        mut block: Block,
        settings: &Settings,
        mut emit: impl FnMut(usize, Event),
    ) {
        let (block_start, frames) = (self.stream.now, block.frames());
        let mut arrivals = block.arrivals;
        if frames == 0 {
            return;
        }
        let mut emit = |time: SampleTime, event| emit((time.0 - block_start.0) as usize, event);
        let mut routed = block.routed.take().map(|RoutedOutput { extra_offset_ms, emit }| {
            let settings =
                Settings { offset_ms: settings.offset_ms + extra_offset_ms, ..*settings };
            (settings, move |time: SampleTime, event| {
                emit((time.0 - block_start.0) as usize, event)
            })
        });
        if let Some(mut midi) = self.unfinished_midi.take() {
            midi.finish(&mut |event| emit(block_start, event));
        }
        let sidechain = self.sidechain_to_hear(block.sidechain, settings);
        let hand_off_samples = (HAND_OFF_SECONDS * f64::from(self.schedule.sample_rate_hz)) as u64;

        let mut done = 0;
        while done < frames {
            // Those past the end of the block count as on its last frame.
            let last_frame = if done + 1 == frames { usize::MAX } else { done };
            self.take_arrivals(&mut arrivals, last_frame, settings);
            let start = self.stream.now;
            let due = self.schedule.end_of(self.stream.steered_steps + 1);
            let to_steering = (due.0 + hand_off_samples - start.0) as usize;
            if to_steering == 0 {
                self.steer(due, settings, &mut |event| emit(start, event));
                if let Some(((settings, emit), grid)) =
                    routed.as_mut().zip(self.stream.clock.grid())
                {
                    self.stream
                        .routed_midi
                        .steer(start, grid, settings, &mut |event| emit(start, event));
                }
                continue;
            }
            let max_frames = if settings.pads == Pads::Off { frames } else { pads::MAX_FRAMES };
            let next_arrival = arrivals.first().map_or(frames, |&(frame, _)| frame.min(frames - 1));
            let range = done..next_arrival.min(done + to_steering.min(max_frames));
            let end = SampleTime(start.0 + range.len() as u64);
            let heard = sidechain.unwrap_or([block.main[0], block.main[block.main.len() - 1]]);
            let (heard, hints) = (
                heard.map(|channel| &channel[range.clone()]),
                self.hints(settings, block.host_tempo),
            );
            self.listener.hear(start, self.stream.kit.mix(heard, settings.pads), hints);

            let stream = &mut self.stream;
            let (grid, confidence) = (stream.clock.output_grid(), stream.confidence());
            let beat = (grid.as_ref(), stream.swing);
            stream.signals.play((start, range.clone()), beat, settings, block.main, &mut block.aux);
            if let Some(grid) = &grid {
                self.midi.play(start..end, grid, confidence, settings, &mut emit);
                if let Some((settings, emit)) = &mut routed {
                    stream.routed_midi.play(start..end, grid, confidence, settings, emit);
                }
            }
            while let Some(beat) = self.next_beat().filter(|beat| beat.time < end) {
                emit(beat.time, Event::Beat(beat));
                self.stream.next_beat += 1;
            }
            (self.stream.now, done) = (end, range.end);
        }
    }

    fn take_arrivals(
        &mut self,
        arrivals: &mut &[(usize, Arrival)],
        last_frame: usize,
        settings: &Settings,
    ) {
        let (due, later) =
            arrivals.split_at(arrivals.partition_point(|&(frame, _)| frame <= last_frame));
        *arrivals = later;
        for &(_, arrival) in due {
            match arrival {
                Arrival::Hit { key, velocity } => self.stream.kit.hit(key, velocity),
                Arrival::Gesture(gesture) => self.perform(gesture, settings),
            }
        }
    }

    fn age_seconds(&self, time: SampleTime) -> f64 {
        self.schedule.seconds(SampleTime(self.stream.now.0 - time.0))
    }

    fn sidechain_to_hear<'a>(
        &mut self,
        sidechain: Option<[&'a [f32]; 2]>,
        settings: &Settings,
    ) -> Option<[&'a [f32]; 2]> {
        let stream = &mut self.stream;
        let sounds = |channel: &&[f32]| {
            channel.iter().fold(false, |any, sample| any | (sample.abs() > 1e-4))
        };
        stream.has_sidechain_sounded =
            stream.has_sidechain_sounded || sidechain.iter().flatten().any(sounds);
        let heard = sidechain.filter(|_| match settings.listen_to {
            ListenTo::Auto => stream.has_sidechain_sounded,
            ListenTo::Main => false,
            ListenTo::Sidechain => true,
        });
        stream.is_sidechain = heard.is_some();
        heard
    }

    fn steer(&mut self, due: SampleTime, settings: &Settings, emit: &mut impl FnMut(Event)) {
        let is_fresh = |engine: &Self, report: &Report| {
            engine.age_seconds(report.estimate.time) < STALE_SECONDS
        };
        let report = self.listener.newest_report(due).filter(|report| is_fresh(self, report));
        self.stream.report = report.or(self.stream.report.filter(|report| is_fresh(self, report)));
        self.notice_trouble();

        let stream = &mut self.stream;
        stream.steered_steps += 1;
        stream.clipped_steps +=
            u32::from(report.is_some_and(|report| report.peak >= CLIPPING_PEAK));
        if let Some(description) = report.and_then(|report| report.description) {
            stream.swing = description.swing;
        }
        stream.clock.steer(stream.now, report.as_ref().map(|report| &report.estimate), settings);
        if let Some(grid) = stream.clock.grid() {
            if stream.run != grid.run {
                stream.run = grid.run;
                stream.next_beat = grid.ramp.beats.floor() as i64 + 1;
            }
            self.midi.steer(stream.now, grid, settings, emit);
        }
    }
}
