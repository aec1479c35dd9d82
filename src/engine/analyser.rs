//! Runs the tracker and the rhythm descriptors together, and reports each step. Not for the audio
//! thread.

use std::collections::VecDeque;
use std::sync::Arc;

use super::Listen;
use super::output::UserMessage;
use crate::Error;
use crate::tracker::hints::Hints;
use crate::tracker::memory::location::Location;
use crate::tracker::rhythm::{Describer, Description};
use crate::tracker::units::{Frame, SampleTime};
use crate::tracker::{Estimate, LearnedSong, Step, Tracker};

/// How long the live descriptors remember.
const MEMORY_SECONDS: f64 = 10.0;

#[derive(Debug, Clone, Copy)]
pub struct Report {
    pub estimate: Estimate,
    pub description: Option<Description>,
    /// The largest sample of the step. Not finite if some sample was not.
    pub peak: f32,
    /// What the section that is about to start sends as MIDI.
    pub cue: Option<UserMessage>,
}

/// What a worker runs.
pub trait Analyse {
    fn analyse(
        &mut self,
        frames: &[Frame],
        hints: Hints,
        publish: &mut dyn FnMut(Report),
    ) -> Result<(), Error>;
    fn restart_at(&mut self, time: SampleTime, hints: Hints);
}

/// `observer` sees every step's workings.
pub struct Analyser<O> {
    pub tracker: Tracker,
    describer: Describer,
    peak_bits: u32,
    observer: O,
}

impl<O: FnMut(&Step)> Analyser<O> {
    pub fn new(tracker: Tracker, observer: O) -> Self {
        Self { tracker, describer: Describer::new(MEMORY_SECONDS), peak_bits: 0, observer }
    }
}

impl<O: FnMut(&Step)> Analyse for Analyser<O> {
    fn analyse(
        &mut self,
        frames: &[Frame],
        hints: Hints,
        publish: &mut dyn FnMut(Report),
    ) -> Result<(), Error> {
        // As integers, sizes keep their order, and NaN is the largest of all.
        let sizes = frames.as_flattened().iter().map(|sample| sample.abs().to_bits() as i32);
        self.peak_bits = sizes.fold(self.peak_bits as i32, i32::max) as u32;
        self.tracker.guide(hints);
        let songs = Arc::clone(&self.tracker.repertoire.songs);
        self.tracker.push(frames, |step| {
            self.describer.add(step);
            (self.observer)(step);
            publish(Report {
                estimate: step.estimate,
                description: step.estimate.pulse.and_then(|_| self.describer.description()),
                cue: step.estimate.location.and_then(|location| cue_at(&location, &songs)),
                peak: f32::from_bits(std::mem::take(&mut self.peak_bits)),
            });
        })
    }

    fn restart_at(&mut self, time: SampleTime, hints: Hints) {
        self.tracker.guide(hints);
        self.tracker.restart_at(time);
        self.describer = Describer::new(MEMORY_SECONDS);
    }
}

fn cue_at(location: &Location, songs: &[Option<LearnedSong>]) -> Option<UserMessage> {
    let section = location.beats.iter().rev().find_map(|beat| beat.starts)?;
    songs[usize::from(location.song)].as_ref()?.0.file.sections[usize::from(section)]
        .sends
        .parse()
        .ok()
}

/// Listens on the caller's own thread, for files.
pub struct Inline<A> {
    pub analyser: A,
    frames: Vec<Frame>,
    reports: VecDeque<Report>,
    pub error: Option<Error>,
}

impl<A> Inline<A> {
    pub fn new(analyser: A) -> Self {
        Self { analyser, frames: Vec::new(), reports: VecDeque::new(), error: None }
    }
}

impl<A: Analyse> Listen for Inline<A> {
    fn hear(&mut self, _: SampleTime, [left, right]: [&[f32]; 2], hints: Hints) {
        self.frames.clear();
        self.frames.extend(left.iter().zip(right).map(|(&left, &right)| [left, right]));
        let outcome = (self.analyser)
            .analyse(&self.frames, hints, &mut |report| self.reports.push_back(report));
        self.error = self.error.take().or(outcome.err());
    }

    fn next_report(&mut self, due: SampleTime) -> Option<Report> {
        self.reports.pop_front_if(|report| report.estimate.time <= due)
    }

    #[cfg(feature = "app")]
    fn restart(&mut self) {
        self.analyser.restart_at(SampleTime(0), Hints::default());
        self.reports.clear();
    }

    fn failures(&self) -> u32 {
        self.error.is_some().into()
    }
}
