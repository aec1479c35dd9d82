//! One block of audio in; audio, MIDI and beats out. The plugin, the standalone and the command
//! line all run this, on the audio thread where there is one. Nothing here allocates or waits.
//!
//! Time is counted in samples. The clock is steered a fixed hand-off after each step ends, so the
//! beats do not depend on block size or thread timing unless the worker is late.

mod analyser;
mod pads;
mod status;

pub use analyser::{Analyse, Analyser, Inline, Report};
use pads::Kit;
pub use status::{State, Status, Trouble};

use crate::clock::taps::Taps;
use crate::clock::{Clock, Grid};
use crate::output::midi::MidiOutput;
use crate::output::signals::{AuxOutputs, Signals};
use crate::output::{Beat, Confidence, Event};
use crate::rhythm::Swing;
use crate::settings::{Gesture, ListenTo, Output, Pads, Settings, Speed};
use crate::tracker::Pulse;
use crate::tracker::front_end::input::Schedule;
use crate::tracker::hints::{Choice, Hints};
use crate::units::{Bpm, SampleTime};

pub const HAND_OFF_SECONDS: f64 = 0.05;
/// An estimate older than this is from a worker that is catching up, and is not acted on.
const STALE_SECONDS: f64 = 0.6;
const TROUBLE_SHOWN_SECONDS: f64 = 4.0;
/// +12 dBFS.
const OVERLOAD_PEAK: f32 = 4.0;

/// Takes audio and answers with reports, from this thread or another.
pub trait Listen {
    fn hear(&mut self, start: SampleTime, channels: [&[f32]; 2], hints: Hints);
    /// The newest unread report that is stamped no later than `due`.
    fn newest_report(&mut self, due: SampleTime) -> Option<Report>;
    /// A new stream begins, at time zero.
    fn restart(&mut self);
    fn failures(&self) -> u32;
}

/// Something that arrives at one frame of a block.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Arrival {
    Hit { key: u8, velocity: u8 },
    Gesture(Gesture),
}

/// The buffers of one block. `main` is read, then rewritten.
#[derive(Default)]
pub struct Block<'a, 'b> {
    pub main: &'a mut [&'b mut [f32]],
    pub sidechain: Option<[&'a [f32]; 2]>,
    pub aux: AuxOutputs<'a>,
    pub host_tempo: Option<Bpm>,
    /// With their frames, in order.
    pub arrivals: &'a [(usize, Arrival)],
}

impl Block<'_, '_> {
    pub fn frames(&self) -> usize {
        self.main.first().map_or(0, |channel| channel.len())
    }
}

pub struct Engine<L> {
    pub listener: L,
    schedule: Schedule,
    midi: MidiOutput,
    /// The MIDI output of the last stream, which still owes a Stop.
    unfinished_midi: Option<MidiOutput>,
    stream: Stream,
}

/// All that starts afresh with a new stream.
struct Stream {
    now: SampleTime,
    steered_steps: u64,
    clock: Clock,
    taps: Taps,
    signals: Signals,
    kit: Kit,
    /// The run that `next_beat` counts in.
    run: u32,
    next_beat: i64,
    choice: Option<Choice>,
    resets: u32,
    speed: Option<Speed>,
    has_sidechain_sounded: bool,
    is_sidechain: bool,
    report: Option<Report>,
    swing: Swing,
    failures: u32,
    trouble: Option<(Trouble, SampleTime)>,
}

impl Stream {
    fn new(sample_rate_hz: u32, failures: u32) -> Self {
        Self {
            now: SampleTime(0),
            steered_steps: 0,
            clock: Clock::new(sample_rate_hz),
            taps: Taps::default(),
            signals: Signals::new(sample_rate_hz),
            kit: Kit::new(sample_rate_hz),
            run: 0,
            next_beat: 0,
            choice: None,
            resets: 0,
            speed: None,
            has_sidechain_sounded: false,
            is_sidechain: false,
            report: None,
            swing: Swing::STRAIGHT,
            failures,
            trouble: None,
        }
    }

    fn confidence(&self) -> Confidence {
        let Some(Report { estimate, .. }) = self.report else { return Confidence::default() };
        let is_pinned = self.clock.grid().is_some_and(|grid| grid.is_bar_pinned);
        let bar = if is_pinned { estimate.confidence } else { estimate.bar_confidence };
        Confidence { beat: estimate.confidence, bar }
    }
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
        self.stream.clock.grid().map(|&grid| (grid, self.stream.swing))
    }

    pub fn report_trouble(&mut self, trouble: Trouble) {
        self.stream.trouble = Some((trouble, self.stream.now));
    }

    pub fn perform(&mut self, gesture: Gesture, settings: &Settings) {
        let stream = &mut self.stream;
        let now = stream.now;
        match gesture {
            Gesture::Tap => {
                if let Some(tempo) = stream.taps.tap(self.schedule.seconds(now)) {
                    stream.clock.tap(now, tempo, stream.taps.count, settings);
                    stream.choice = Some(Choice { tempo, made_at: now, is_tap: true });
                }
            }
            Gesture::Follow(tempo) => {
                stream.choice = Some(Choice { tempo, made_at: now, is_tap: false })
            }
            Gesture::One => stream.clock.pin_downbeat(now),
            Gesture::Scale(ratio) => {
                if let Some(tempo) = stream.clock.tracked_tempo() {
                    self.perform(Gesture::Follow(Bpm(tempo.0 * ratio)), settings);
                }
            }
            Gesture::Reset => {
                stream.resets = stream.resets.wrapping_add(1);
                stream.clock.release();
            }
            Gesture::NewSong => {
                stream.clock.stop_coasting(settings);
                self.perform(Gesture::Reset, settings);
            }
        }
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
                continue;
            }
            let most_frames = if settings.pads == Pads::Off { frames } else { pads::MOST_FRAMES };
            let next_arrival = arrivals.first().map_or(frames, |&(frame, _)| frame.min(frames - 1));
            let range = done..next_arrival.min(done + to_steering.min(most_frames));
            let end = SampleTime(start.0 + range.len() as u64);
            let heard = sidechain.unwrap_or([block.main[0], block.main[block.main.len() - 1]]);
            let (heard, hints) = (
                heard.map(|channel| &channel[range.clone()]),
                self.hints(settings, block.host_tempo),
            );
            self.listener.hear(start, self.stream.kit.mix(heard, settings.pads), hints);

            let stream = &mut self.stream;
            let (grid, confidence) = (stream.clock.grid(), stream.confidence());
            (stream.signals).play(
                (start, range.clone()),
                (grid, stream.swing),
                settings,
                block.main,
                &mut block.aux,
            );
            if let Some(grid) = grid {
                self.midi.play(start..end, grid, confidence, &settings.midi, &mut emit);
                loop {
                    let time = grid.ramp.time_of(stream.next_beat as f64);
                    if time >= end || !grid.is_running {
                        break;
                    }
                    emit(time, Event::Beat(Beat::on(grid, stream.next_beat, time, confidence)));
                    stream.next_beat += 1;
                }
            }
            (stream.now, done) = (end, range.end);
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

    pub fn status(&self, settings: &Settings) -> Status {
        let stream = &self.stream;
        let estimate = stream.report.map(|report| report.estimate);
        let grid = stream.clock.grid().filter(|grid| grid.is_running);
        let bar_in_phrase =
            grid.and_then(|grid| grid.bar_in_phrase(grid.ramp.beats_at(stream.now).floor() as i64));
        let pulse = grid.map(|grid| {
            Pulse::new(
                grid.tempo,
                grid.ramp.beats_at(stream.now) - grid.downbeat as f64,
                grid.beats_per_bar,
            )
        });
        let state = match (pulse, estimate) {
            (Some(_), Some(estimate)) if estimate.pulse.is_some() && !settings.hold => {
                State::Locked
            }
            (Some(_), _) => State::Holding,
            (None, Some(estimate)) if estimate.has_signal => State::Listening,
            (None, _) => State::NoSignal,
        };
        let trouble =
            stream.trouble.filter(|&(_, time)| self.age_seconds(time) < TROUBLE_SHOWN_SECONDS);
        Status {
            seconds: self.schedule.seconds(stream.now),
            state,
            pulse,
            confidence: stream.confidence(),
            bar_in_phrase,
            peak: stream.report.map_or(0.0, |report| report.peak),
            is_sidechain: stream.is_sidechain,
            description: stream.report.and_then(|report| report.description),
            trouble: trouble.map(|(trouble, _)| trouble),
        }
    }

    fn age_seconds(&self, time: SampleTime) -> f64 {
        self.schedule.seconds(SampleTime(self.stream.now.0 - time.0))
    }

    fn hints(&mut self, settings: &Settings, host_tempo: Option<Bpm>) -> Hints {
        // Half and double correct the present reading, so the tracker is asked to stay with it.
        // A target does that already.
        let is_new_speed = self.stream.speed.replace(settings.speed) != Some(settings.speed);
        let is_free = is_new_speed && settings.target_tempo.is_none();
        if let Some(tempo) = self.stream.clock.tracked_tempo().filter(|_| is_free) {
            self.perform(Gesture::Follow(tempo), settings);
        }
        let [min_tempo, max_tempo] = settings.tempo_range();
        Hints {
            min_tempo,
            max_tempo,
            is_held: settings.hold && self.stream.clock.tracked_tempo().is_some(),
            is_click_playing: settings.output == Output::Click,
            beats_per_bar: settings.metre.beats_per_bar(),
            response: settings.response,
            hint: host_tempo.filter(|tempo| settings.host_hint && (1.0..1000.0).contains(&tempo.0)),
            choice: self.stream.choice,
            resets: self.stream.resets,
        }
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
        if let Some(description) = report.and_then(|report| report.description) {
            stream.swing = description.swing;
        }
        stream.clock.steer(stream.now, report.as_ref().map(|report| &report.estimate), settings);
        if let Some(grid) = stream.clock.grid() {
            if stream.run != grid.run {
                stream.run = grid.run;
                stream.next_beat = grid.ramp.beats.floor() as i64 + 1;
            }
            self.midi.steer(stream.now, grid, &settings.midi, emit);
        }
    }

    fn notice_trouble(&mut self) {
        let failures = self.listener.failures();
        let has_failed = failures != self.stream.failures;
        self.stream.failures = failures;
        let trouble = match self.stream.report {
            _ if has_failed => Trouble::TrackerFailed,
            None if self.age_seconds(SampleTime(0)) > STALE_SECONDS => Trouble::TrackerLate,
            Some(report) if !report.peak.is_finite() => Trouble::InvalidSamples,
            Some(report) if report.peak > OVERLOAD_PEAK => Trouble::Overloaded,
            _ => return,
        };
        self.report_trouble(trouble);
    }
}
