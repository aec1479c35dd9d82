//! Wraps the engine as a clock, with the tracker on the caller's thread or on a worker's.

use std::fmt;

use super::{Beat, Event, Options, State};
use crate::engine::clock::Grid;
use crate::engine::settings::{Gesture, Settings};
use crate::engine::worker::{self, WorkerLink};
use crate::engine::{Analyser, Block, Engine, Inline, Listen, Report};
use crate::tracker::hints::Hints;
use crate::tracker::units::Frame;
use crate::tracker::{Step, Tracker};
use crate::{Error, LearnedSong, Pulse, SampleTime};

const BLOCK_FRAMES: usize = 256;

type Unobserved = Analyser<fn(&Step)>;

enum Listener {
    Inline(Box<Inline<Unobserved>>),
    Worker(Box<WorkerLink>),
}

impl Listener {
    fn get(&mut self) -> &mut dyn Listen {
        match self {
            Self::Inline(inline) => &mut **inline,
            Self::Worker(link) => &mut **link,
        }
    }
}

impl Listen for Listener {
    fn hear(&mut self, start: SampleTime, channels: [&[f32]; 2], hints: Hints) {
        self.get().hear(start, channels, hints);
    }

    fn next_report(&mut self, due: SampleTime) -> Option<Report> {
        self.get().next_report(due)
    }

    #[cfg(feature = "app")]
    fn restart(&mut self) {
        self.get().restart();
    }

    fn failures(&self) -> u32 {
        match self {
            Self::Inline(inline) => inline.failures(),
            Self::Worker(link) => link.failures(),
        }
    }
}

/// A clock that follows the music, and plays the same beats as the plugin.
///
/// While it runs it never jumps: it only changes speed. When the music stops it runs on for four
/// bars. A `BeatClock` runs the tracker on the caller's thread, so pushing allocates and can take
/// milliseconds. For an audio thread, use [`RealTimeClock`].
///
/// ```
/// # fn main() -> Result<(), tactus::Error> {
/// let mut clock = tactus::BeatClock::new(48_000)?;
/// // Ten seconds of clicks, half a second apart.
/// let click = |n: u32| (n % 24_000) as f32;
/// let clicks: Vec<f32> =
///     (0..480_000).map(click).map(|age| (age * 0.2).sin() * (-age / 200.0).exp()).collect();
///
/// let mut beats = Vec::new();
/// clock.push_mono(&clicks[..470_000], |beat| beats.push(beat));
/// assert!(beats.len() > 10);
/// assert!(clock.next_beat().unwrap().time.0.abs_diff(480_000) < 100);
/// # Ok(())
/// # }
/// ```
pub struct BeatClock<const IS_REAL_TIME: bool = false> {
    engine: Engine<Listener>,
    settings: Settings,
}

/// The half of a [`BeatClock`] that is safe on an audio thread.
///
/// Once it is made, none of its methods allocates, locks, waits or does I/O. Dropping it frees
/// memory. If its [`Worker`] falls behind, the clock runs on at its last tempo.
pub type RealTimeClock = BeatClock<true>;

/// The half of a [`RealTimeClock`] that runs the tracker, on any thread but the audio thread.
pub struct Worker(worker::Worker<Unobserved>);

impl Worker {
    /// Analyses the audio that is waiting. Call it about every 10 ms. Returns `false` once the clock
    /// has been dropped.
    pub fn poll(&mut self) -> bool {
        self.0.poll();
        !self.0.is_abandoned()
    }

    /// As [`BeatClock::set_songs`].
    pub fn set_songs(&mut self, songs: &[LearnedSong]) {
        self.0.analyser.tracker.set_songs(songs);
    }

    /// Why the tracker last failed, if it has since this was last asked. It starts afresh by itself.
    pub fn take_error(&mut self) -> Option<Error> {
        self.0.error.take()
    }
}

impl fmt::Debug for Worker {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Worker").field("error", &self.0.error).finish_non_exhaustive()
    }
}

impl<const IS_REAL_TIME: bool> fmt::Debug for BeatClock<IS_REAL_TIME> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = formatter.debug_struct("BeatClock");
        fields.field("now", &self.now()).field("pulse", &self.pulse()).finish_non_exhaustive()
    }
}

impl BeatClock {
    /// Makes a clock that runs the tracker itself.
    ///
    /// # Errors
    ///
    /// The sample rate is outside [`Tracker::SAMPLE_RATES_HZ`], or the model did not load.
    pub fn new(sample_rate_hz: u32) -> Result<Self, Error> {
        let tracker = Tracker::new(sample_rate_hz)?;
        let schedule = tracker.schedule();
        let listener = Listener::Inline(Box::new(Inline::new(Analyser::new(tracker, |_| {}))));
        Ok(Self {
            engine: Engine::new(listener, schedule),
            settings: Options::default().settings()?,
        })
    }

    /// Listens for these songs from now on. Each [`Beat`] then names its song and its bar.
    pub fn set_songs(&mut self, songs: &[LearnedSong]) {
        if let Listener::Inline(inline) = &mut self.engine.listener {
            inline.analyser.tracker.set_songs(songs);
        }
    }

    /// Why the model failed in a push, if it has since this was last asked. The clock coasts meanwhile.
    pub fn take_error(&mut self) -> Option<Error> {
        let Listener::Inline(inline) = &mut self.engine.listener else { return None };
        inline.error.take()
    }
}

impl RealTimeClock {
    /// Makes the two halves.
    ///
    /// # Errors
    ///
    /// As for [`BeatClock::new`].
    pub fn with_worker(sample_rate_hz: u32) -> Result<(Self, Worker), Error> {
        let tracker = Tracker::new(sample_rate_hz)?;
        let schedule = tracker.schedule();
        let (link, worker) = WorkerLink::new(schedule, Unobserved::new(tracker, |_| {}));
        let engine = Engine::new(Listener::Worker(Box::new(link)), schedule);
        Ok((Self { engine, settings: Options::default().settings()? }, Worker(worker)))
    }
}

impl<const IS_REAL_TIME: bool> BeatClock<IS_REAL_TIME> {
    /// Takes mono samples, and calls `on_beat` for each beat that falls within them.
    pub fn push_mono(&mut self, samples: &[f32], on_beat: impl FnMut(Beat)) {
        self.push(samples, |&sample| [sample; 2], beats_only(on_beat));
    }

    /// Takes `[left, right]` frames, and calls `on_beat` for each beat that falls within them.
    pub fn push_stereo(&mut self, frames: &[[f32; 2]], on_beat: impl FnMut(Beat)) {
        self.push(frames, |&frame| frame, beats_only(on_beat));
    }

    /// The same, with the ticks, Start and Stop too.
    pub fn push_stereo_events(&mut self, frames: &[[f32; 2]], on_event: impl FnMut(Event)) {
        self.push(frames, |&frame| frame, on_event);
    }

    fn push<T>(&mut self, items: &[T], frame_of: fn(&T) -> Frame, mut on_event: impl FnMut(Event)) {
        let [left, right] = &mut [[0.0; BLOCK_FRAMES]; 2];
        for chunk in items.chunks(BLOCK_FRAMES) {
            for (index, item) in chunk.iter().enumerate() {
                [left[index], right[index]] = frame_of(item);
            }
            let (main, start) =
                (&mut [&mut left[..chunk.len()], &mut right[..chunk.len()]], self.now());
            self.engine.process(
                Block { main, ..Block::default() },
                &mut self.settings,
                |frame, event| {
                    Event::of(event, SampleTime(start.0 + frame as u64))
                        .into_iter()
                        .for_each(&mut on_event);
                },
            );
        }
    }

    /// How many frames have been pushed.
    pub fn now(&self) -> SampleTime {
        self.engine.now()
    }

    /// Whether it has a beat, and is hearing it.
    pub fn state(&self) -> State {
        let has_pulse =
            self.engine.reports.newest().is_some_and(|report| report.estimate.pulse.is_some());
        match self.running_grid() {
            None => State::Searching,
            Some(_) if has_pulse && !self.settings.hold => State::Locked,
            Some(_) => State::Coasting,
        }
    }

    fn running_grid(&self) -> Option<&Grid> {
        self.engine.clock.grid().filter(|grid| grid.is_running)
    }

    /// The count of beats at `time`, past or future, at the present tempo. It is whole on each beat,
    /// and rises without a jump until the clock stops. `None` while stopped.
    pub fn beat_at_time(&self, time: SampleTime) -> Option<f64> {
        self.running_grid().map(|grid| {
            grid.ramp_at_tempo(self.now(), self.engine.schedule.sample_rate_hz).beats_at(time)
        })
    }

    /// The reverse of [`Self::beat_at_time`], to the nearest sample.
    pub fn time_at_beat(&self, beats: f64) -> Option<SampleTime> {
        let ramp =
            self.running_grid()?.ramp_at_tempo(self.now(), self.engine.schedule.sample_rate_hz);
        Some(SampleTime(
            (ramp.from.0 as f64 + (beats - ramp.beats) / ramp.beats_per_sample).round() as u64,
        ))
    }

    /// Where the music is in its beat and bar at `time`, at the present tempo. `None` while stopped.
    pub fn pulse_at_time(&self, time: SampleTime) -> Option<Pulse> {
        Some(self.running_grid()?.pulse(self.beat_at_time(time)?))
    }

    /// The coming beat, as now expected. It can still move a little. `None` while stopped.
    pub fn next_beat(&self) -> Option<Beat> {
        self.engine.next_beat().map(Beat::of)
    }

    /// Where the clock is in its beat and bar, after the last sample. `None` while stopped.
    pub fn pulse(&self) -> Option<Pulse> {
        self.pulse_at_time(self.now())
    }

    /// Takes effect within a tenth of a second.
    ///
    /// # Errors
    ///
    /// [`Error::Options`], if a value is out of range. The old options then stay.
    pub fn set_options(&mut self, options: &Options) -> Result<(), Error> {
        options
            .settings()
            .map(|settings| self.settings = Settings { hold: self.settings.hold, ..settings })
    }

    /// Says that a beat falls now. Three or more taps set the tempo, whatever the options say.
    pub fn tap(&mut self) {
        self.engine.queue(0, Gesture::Tap);
    }

    /// Makes the nearest beat the first of the bar, until a reset or a stop.
    pub fn this_is_the_one(&mut self) {
        self.engine.queue(0, Gesture::One);
    }

    /// While it is held, the clock keeps its tempo whatever is played.
    pub fn set_hold(&mut self, is_held: bool) {
        self.settings.hold = is_held;
    }

    /// Forgets the music and listens afresh. The clock runs on meanwhile.
    pub fn reset(&mut self) {
        self.engine.queue(0, Gesture::Reset);
    }
}

fn beats_only(mut on_beat: impl FnMut(Beat)) -> impl FnMut(Event) {
    move |event| {
        if let Event::Beat(beat) = event {
            on_beat(beat);
        }
    }
}
