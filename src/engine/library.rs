//! Offers the engine to other Rust programs, behind a small public surface.

use std::ops::RangeInclusive;

use super::settings::{Gesture, ListenTo, Metre, Settings};
use super::worker::{self, WorkerLink};
use super::{Analyser, Block, Engine, Inline, Listen, Report};
use crate::engine::output::{self, Event};
use crate::tracker::hindsight::{Constraints, Decoding, Evidence};
use crate::tracker::hints::Hints;
use crate::tracker::network::model::Model;
use crate::tracker::units::Frame;
use crate::tracker::{Step, Tracker};
use crate::{Bpm, Error, Pulse, SampleTime};

const BLOCK_FRAMES: usize = 256;

type Unobserved = Analyser<fn(&Step)>;

/// One beat of the music.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Beat {
    /// When it falls, counted from the first sample that was pushed.
    pub time: SampleTime,
    /// The music's tempo at this beat.
    pub tempo: Bpm,
    /// Its place in the bar; 1 is the downbeat.
    pub beat_in_bar: u8,
    /// 2, 3, 4, 5 or 7.
    pub beats_per_bar: u8,
    /// From 0 to 1: the chance that it is on a true beat.
    pub confidence: f32,
}

impl Beat {
    fn of(beat: output::Beat) -> Self {
        let output::Beat { time, position, beats_per_bar, tempo, confidence, .. } = beat;
        Self { time, tempo, beat_in_bar: position, beats_per_bar, confidence: confidence.beat }
    }
}

/// What is known of the music beforehand. By default, nothing.
///
/// ```
/// let mut options = tactus::Options::default();
/// options.target = Some(tactus::Bpm(126.0));
/// ```
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The tempi to look for, within 50 to 220 BPM. Other music is followed at half or double.
    pub tempo_range: RangeInclusive<Bpm>,
    /// The tempo is within 8 % of this. It takes the place of `tempo_range`.
    pub target: Option<Bpm>,
    /// 2, 3, 4, 5 or 7.
    pub beats_per_bar: Option<u8>,
}

impl Default for Options {
    fn default() -> Self {
        let Settings { min_tempo, max_tempo, .. } = Settings::default();
        Self { tempo_range: min_tempo..=max_tempo, target: None, beats_per_bar: None }
    }
}

impl Options {
    fn settings(&self) -> Result<Settings, Error> {
        let (min_tempo, max_tempo) = self.tempo_range.clone().into_inner();
        let is_known = |tempo: &Bpm| Self::default().tempo_range.contains(tempo);
        if self.tempo_range.is_empty()
            || ![min_tempo, max_tempo].iter().chain(&self.target).all(is_known)
        {
            return Err(Error::Options("tempi must be from 50 to 220 BPM, and a range must rise"));
        }
        let metre = self.beats_per_bar.map_or(Some(Metre::Auto), Metre::of);
        Ok(Settings {
            min_tempo,
            max_tempo,
            target_tempo: self.target,
            metre: metre.ok_or(Error::Options("a bar must have 2, 3, 4, 5 or 7 beats"))?,
            listen_to: ListenTo::Main,
            ..Settings::default()
        })
    }
}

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

    fn newest_report(&mut self, due: SampleTime) -> Option<Report> {
        self.get().newest_report(due)
    }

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
        self.push(samples, |&sample| [sample; 2], on_beat);
    }

    /// Takes `[left, right]` frames, and calls `on_beat` for each beat that falls within them.
    pub fn push_stereo(&mut self, frames: &[[f32; 2]], on_beat: impl FnMut(Beat)) {
        self.push(frames, |&frame| frame, on_beat);
    }

    fn push<T>(&mut self, items: &[T], frame_of: fn(&T) -> Frame, mut on_beat: impl FnMut(Beat)) {
        let [left, right] = &mut [[0.0; BLOCK_FRAMES]; 2];
        for chunk in items.chunks(BLOCK_FRAMES) {
            for (index, item) in chunk.iter().enumerate() {
                [left[index], right[index]] = frame_of(item);
            }
            let main = &mut [&mut left[..chunk.len()], &mut right[..chunk.len()]];
            self.engine.process(Block { main, ..Block::default() }, &self.settings, |_, event| {
                if let Event::Beat(beat) = event {
                    on_beat(Beat::of(beat));
                }
            });
        }
    }

    /// The coming beat, as now expected. It can still move a little. `None` while stopped.
    pub fn next_beat(&self) -> Option<Beat> {
        self.engine.next_beat().map(Beat::of)
    }

    /// Where the clock is in its beat and bar, after the last sample. `None` while stopped.
    pub fn pulse(&self) -> Option<Pulse> {
        self.engine.status(&self.settings).pulse
    }

    /// Takes effect within a tenth of a second.
    ///
    /// # Errors
    ///
    /// [`Error::Options`], if a value is out of range. The old options then stay.
    pub fn set_options(&mut self, options: &Options) -> Result<(), Error> {
        options.settings().map(|settings| self.settings = settings)
    }

    /// Says that a beat falls now. Three or more taps set the tempo, whatever the options say.
    pub fn tap(&mut self) {
        self.engine.perform(Gesture::Tap, &self.settings);
    }

    /// Forgets the music and listens afresh. The clock runs on meanwhile.
    pub fn reset(&mut self) {
        self.engine.perform(Gesture::Reset, &self.settings);
    }
}

/// Finds every beat of a whole mono recording. It hears the end before it places the start, so it
/// is more accurate than a [`BeatClock`], and no use live.
///
/// # Errors
///
/// As for [`BeatClock::new`] and [`BeatClock::set_options`].
pub fn hindsight(
    samples: &[f32],
    sample_rate_hz: u32,
    options: &Options,
) -> Result<Vec<Beat>, Error> {
    let (settings, model) = (options.settings()?, Model::embedded()?);
    let (mut tracker, mut evidence) = (Tracker::new(sample_rate_hz)?, Evidence::new(&model));
    let ([min_tempo, max_tempo], beats_per_bar) = (settings.tempo_range(), options.beats_per_bar);
    tracker.guide(Hints { min_tempo, max_tempo, ..Hints::default() });
    for chunk in samples.chunks(8192) {
        let frames: Vec<Frame> = chunk.iter().map(|&sample| [sample; 2]).collect();
        tracker.push(&frames, |step| evidence.add(step))?;
    }
    let (rate_hz, constraints) =
        (f64::from(sample_rate_hz), Constraints { beats_per_bar, ..Constraints::default() });
    let songs = Decoding::default().decode(
        (&model, &evidence),
        &constraints,
        samples.len() as f64 / rate_hz,
        |_| {},
    )?;
    let beats = songs.into_iter().flatten().map(|found| Beat {
        time: SampleTime((found.seconds * rate_hz).round() as u64),
        tempo: found.tempo,
        beat_in_bar: found.position,
        beats_per_bar: found.beats_per_bar,
        confidence: found.confidence,
    });
    Ok(beats.collect())
}
