//! Turns each block of audio into audio, MIDI and beats. The plugin, the standalone, the command
//! line and the library all run this.
//!
//! Time is counted in samples. The clock is steered 50 ms after each step ends, with that step's
//! estimate. So the beats do not depend on block size or thread timing, as long as the estimate has
//! come by then. Live, a block longer than that leaves the worker no time, and the estimate is
//! used a step later.
//!
//! With a [`worker::WorkerLink`] as its listener the engine never allocates, and waits only in a
//! render. With an [`Inline`] one it runs the tracker itself, which does both.

mod analyser;
mod block;
pub mod clock;
mod count_in;
mod gestures;
mod guidance;
mod input;
pub mod library;
pub mod output;
mod pads;
mod reports;
pub mod settings;
#[cfg(feature = "app")]
mod status;
pub mod timeline;
mod trouble;
pub mod worker;

pub use analyser::{Analyse, Analyser, Inline, Report};
pub use block::Block;
#[cfg(feature = "app")]
pub use block::RoutedOutput;
use clock::Clock;
#[cfg(feature = "app")]
use clock::Grid;
use count_in::Counter;
use gestures::GestureQueue;
use guidance::Guidance;
use input::Input;
use output::{Beat, Confidence, Event, Outputs, Sink};
use reports::Reports;
use settings::{Panel, Settings};
#[cfg(feature = "app")]
pub use status::{State, Status};
use timeline::MapPlayer;
pub use trouble::Trouble;

use crate::tracker::front_end::input::Schedule;
use crate::tracker::hints::Hints;
#[cfg(feature = "app")]
use crate::tracker::rhythm::Swing;
use crate::tracker::units::{Bpm, SampleTime};

pub const HAND_OFF_SECONDS: f64 = 0.05;

/// Takes audio and answers with reports, from this thread or another.
pub trait Listen {
    fn hear(&mut self, start: SampleTime, channels: [&[f32]; 2], hints: Hints);
    /// The oldest unread report, if it is stamped no later than `due`.
    fn next_report(&mut self, due: SampleTime) -> Option<Report>;
    /// A new stream begins, at time zero.
    #[cfg(feature = "app")]
    fn restart(&mut self);
    fn failures(&self) -> u32;
}

pub struct Engine<L> {
    pub listener: L,
    schedule: Schedule,
    now: SampleTime,
    steered_steps: u64,
    gestures: GestureQueue,
    input: Input,
    guidance: Guidance,
    reports: Reports,
    counter: Counter,
    map: MapPlayer,
    clock: Clock,
    outputs: Outputs,
}

impl<L: Listen> Engine<L> {
    pub fn new(listener: L, schedule: Schedule) -> Self {
        Self {
            listener,
            schedule,
            now: SampleTime(0),
            steered_steps: 0,
            gestures: GestureQueue::new(),
            input: Input::new(schedule.sample_rate_hz),
            guidance: Guidance::default(),
            reports: Reports::new(schedule, 0),
            counter: Counter::default(),
            map: MapPlayer::default(),
            clock: Clock::new(schedule.sample_rate_hz),
            outputs: Outputs::new(schedule.sample_rate_hz),
        }
    }

    /// Forgets the music, and counts time from zero. Followers are stopped in the next block.
    #[cfg(feature = "app")]
    pub fn restart(&mut self) {
        let rate_hz = self.schedule.sample_rate_hz;
        self.listener.restart();
        self.gestures.restart(self.now);
        (self.now, self.steered_steps, self.guidance, self.counter, self.map) = Default::default();
        (self.input, self.clock) = (Input::new(rate_hz), Clock::new(rate_hz));
        self.reports = Reports::new(self.schedule, self.listener.failures());
        let old = std::mem::replace(&mut self.outputs, Outputs::new(rate_hz));
        self.outputs.succeed(old);
    }

    /// Takes over the Stop and the note-offs that an engine being replaced still owes.
    #[cfg(feature = "app")]
    pub fn succeed(&mut self, old: Self) {
        self.outputs.succeed(old.outputs);
    }

    pub fn now(&self) -> SampleTime {
        self.now
    }

    #[cfg(feature = "app")]
    pub fn grid(&self) -> Option<(Grid, Swing)> {
        self.clock.output_grid().map(|grid| (grid, self.reports.swing()))
    }

    /// The coming beat, as now expected.
    pub fn next_beat(&self) -> Option<Beat> {
        self.outputs.next_beat(self.clock.grid()?, self.confidence())
    }

    pub fn report_trouble(&mut self, trouble: Trouble) {
        self.reports.report_trouble(trouble, self.now);
    }

    fn confidence(&self) -> Confidence {
        let Some(Report { estimate, .. }) =
            self.reports.newest().filter(|_| self.map.beat.is_none())
        else {
            return self.map.confidence().unwrap_or_default();
        };
        let is_pinned = self.clock.grid().is_some_and(|grid| grid.is_bar_pinned);
        let bar = if is_pinned { estimate.confidence } else { estimate.bar_confidence };
        Confidence { beat: estimate.confidence, bar }
    }

    /// `emit` gets each event with its frame in the block. MIDI events come in order.
    pub fn process(
        &mut self,
        mut block: Block,
        panel: &mut impl Panel,
        emit: impl FnMut(usize, Event),
    ) {
        let (block_start, frames) = (self.now, block.frames());
        if frames == 0 {
            return;
        }
        let sink = &mut Sink { block_start, host: emit, routed: block.routed.take() };
        self.outputs.finish_last_stream(sink);
        let mut settings = panel.settings();
        let sidechain = self.input.choose(block.sidechain, &settings);
        let hand_off_samples = (HAND_OFF_SECONDS * f64::from(self.schedule.sample_rate_hz)) as u64;

        let mut done = 0;
        while done < frames {
            if self.apply_due_gestures(panel) {
                settings = panel.settings();
            }
            let next_on_map = self.play_map(block.timeline, &settings, sink);
            let step_end = self.schedule.end_of(self.steered_steps + 1);
            let steering = SampleTime(step_end.0 + hand_off_samples);
            if self.now == steering {
                self.steer(step_end, &settings, sink);
                continue;
            }
            let until = self
                .gestures
                .next_time()
                .into_iter()
                .chain(next_on_map)
                .fold(steering, SampleTime::min);
            let length = ((until.0 - self.now.0) as usize).min(Input::max_frames(&settings));
            let range = done..frames.min(done + length);
            let span = self.now..SampleTime(self.now.0 + range.len() as u64);

            let heard = sidechain.unwrap_or([block.main[0], block.main[block.main.len() - 1]]);
            self.hear(heard.map(|channel| &channel[range.clone()]), &settings, block.host_tempo);
            let grid = self.clock.output_grid();
            let (time, beat) = ((self.now, range.clone()), (grid.as_ref(), self.reports.swing()));
            self.outputs.signals.play(time, beat, &settings, block.main, &mut block.aux);
            let clock = (&self.clock, self.confidence());
            self.outputs.play_events(span.clone(), clock, &settings, sink);
            (self.now, done) = (span.end, range.end);
        }
    }

    fn hear(&mut self, audio: [&[f32]; 2], settings: &Settings, host_tempo: Option<Bpm>) {
        let tracked = self.clock.tracked_tempo();
        self.guidance.notice_speed(settings, tracked, self.now);
        let hints = self.guidance.hints(settings, host_tempo, tracked.is_some());
        self.listener.hear(
            self.now,
            self.input.mix(audio, settings),
            Hints { pass: self.map.pass, ..hints },
        );
    }

    fn steer(
        &mut self,
        step_end: SampleTime,
        settings: &Settings,
        sink: &mut Sink<impl FnMut(usize, Event)>,
    ) {
        let mut estimate = None;
        while let Some(report) = self.listener.next_report(step_end) {
            if self.reports.take(report, self.now) {
                estimate = Some(report.estimate);
                if let Some(count) =
                    report.estimate.attack.and_then(|hit| self.counter.hear(hit, settings))
                {
                    self.take_count(count, settings);
                }
            }
        }
        self.reports.check(self.listener.failures(), self.now);
        self.clock.hear_sound(self.counter.last_sound_seconds());
        self.steered_steps += 1;
        self.clock.lead_seconds = sink.lead_seconds(settings);
        self.clock.steer(self.now, estimate.as_ref(), settings);
        self.clock.follow_song(self.now, self.reports.newest(), settings);
        if let Some(grid) = self.clock.grid() {
            self.outputs.steer(self.now, grid, settings, sink);
        }
    }
}
