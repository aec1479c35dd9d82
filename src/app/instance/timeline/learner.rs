//! Hears the parts of the timeline that have no map to trust, and has hindsight map them. Runs on
//! the worker.
//!
//! It has a tracker of its own, since the live one is misled by what came before a jump.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::Checker;
use super::merge::{SETTLED_SECONDS, merged};
use crate::Error;
use crate::app::instance::params::TactusParams;
use crate::tracker::Tracker;
use crate::tracker::hindsight::Hindsight;
use crate::tracker::hindsight::map::Corrections;
use crate::tracker::hints::{Hints, Pass};
use crate::tracker::network::model::Model;
use crate::tracker::units::Frame;

/// Hearing starts this far back, before the map was found to be wrong or came to its end.
const KEPT_SECONDS: f64 = 8.0;
/// A shorter pass is scrubbing.
const MIN_SECONDS: f64 = 1.5;
/// Hearing goes on for this long into a part that is known, so that the two join.
const OVERLAP_SECONDS: f64 = 4.0;
/// The evidence is mapped and freed this often, which bounds the memory.
const MAX_SECONDS: f64 = 600.0;
/// Some hosts stop calling the plugin when they stop.
const IDLE: Duration = Duration::from_secs(1);

/// The evidence from one unbroken stretch.
struct Stretch {
    tracker: Tracker,
    hindsight: Hindsight,
    /// In the host's time.
    seconds: Range<f64>,
    beats_per_bar: Option<u8>,
}

pub struct Learner {
    params: Arc<TactusParams>,
    model: Arc<Model>,
    rate_hz: f64,
    pass: Option<u32>,
    recent: VecDeque<Frame>,
    stretch: Option<Stretch>,
    last_unknown_seconds: f64,
    last_heard: Instant,
    /// Each waits for the one before, so the map is mended in order.
    mapping: Option<JoinHandle<()>>,
}

impl Learner {
    pub fn new(params: Arc<TactusParams>, sample_rate_hz: u32) -> Result<Self, Error> {
        let (model, rate_hz, last_heard) =
            (Model::embedded()?, sample_rate_hz.into(), Instant::now());
        Ok(Self {
            params,
            model,
            rate_hz,
            pass: None,
            recent: VecDeque::new(),
            stretch: None,
            last_unknown_seconds: 0.0,
            last_heard,
            mapping: None,
        })
    }

    /// Takes frames that end at `stream_seconds`.
    pub fn hear(
        &mut self,
        frames: &[Frame],
        stream_seconds: f64,
        hints: &Hints,
        checker: &mut Checker,
    ) -> Result<(), Error> {
        if self.pass != hints.pass.map(|pass| pass.id) {
            self.end_pass(checker);
        }
        let Some(Pass { id, offset_seconds }) = hints.pass else { return Ok(()) };
        let seconds = stream_seconds + offset_seconds;
        (self.pass, self.last_heard) = (Some(id), Instant::now());
        self.recent.extend(frames);
        self.recent
            .drain(..self.recent.len().saturating_sub((KEPT_SECONDS * self.rate_hz) as usize));
        let (is_known, recent_seconds) = (
            !checker.is_refuted() && self.is_settled(seconds),
            self.recent.len() as f64 / self.rate_hz,
        );
        if !is_known {
            self.last_unknown_seconds = seconds;
        }
        let (stretch, frames) = match &mut self.stretch {
            Some(stretch) => (stretch, frames),
            None if is_known || recent_seconds < MIN_SECONDS => return Ok(()),
            none => {
                let mut tracker =
                    Tracker::with_model(Arc::clone(&self.model), self.rate_hz as u32)?;
                tracker.guide(Hints { choice: None, is_held: false, ..*hints });
                let (hindsight, seconds) =
                    (Hindsight::new(&self.model), seconds - recent_seconds..seconds);
                (
                    none.insert(Stretch {
                        tracker,
                        hindsight,
                        seconds,
                        beats_per_bar: hints.beats_per_bar,
                    }),
                    &*self.recent.make_contiguous(),
                )
            }
        };
        stretch.tracker.push(frames, |step| stretch.hindsight.add(step))?;
        stretch.seconds.end = seconds;
        if seconds - stretch.seconds.start > MAX_SECONDS
            || seconds - self.last_unknown_seconds > OVERLAP_SECONDS
        {
            self.map_stretch(checker);
        }
        Ok(())
    }

    fn is_settled(&self, seconds: f64) -> bool {
        self.params.timeline.current().passages.0.iter().any(|passage| {
            let span = passage[0].beat.seconds..passage[passage.len() - 1].beat.end_seconds();
            span.contains(&seconds) && span.end - span.start >= SETTLED_SECONDS
        })
    }

    pub fn end_pass(&mut self, checker: &mut Checker) {
        self.map_stretch(checker);
        (self.pass, self.recent) = (None, VecDeque::new());
    }

    /// The audio thread's pass, and whether it still rolls. Read these before taking the audio that waits.
    pub fn transport(&self) -> (u32, bool) {
        (self.params.timeline.pass.load(SeqCst), self.params.timeline.is_rolling.load(SeqCst))
    }

    /// Called when no audio is waiting, with what `transport` said before.
    pub fn settle(&mut self, (pass, is_rolling): (u32, bool), checker: &mut Checker) {
        if self.pass.is_some_and(|own| {
            own < pass || (own == pass && !is_rolling) || self.last_heard.elapsed() > IDLE
        }) {
            self.end_pass(checker);
        }
        if self.mapping.as_ref().is_none_or(JoinHandle::is_finished) {
            self.params.timeline.settled_pass.store(pass, SeqCst);
        }
    }

    fn map_stretch(&mut self, checker: &mut Checker) {
        let wrong_spans = std::mem::take(&mut checker.wrong_spans);
        let Some(stretch) = self.stretch.take() else { return };
        let (params, model, earlier) =
            (Arc::clone(&self.params), Arc::clone(&self.model), self.mapping.take());
        let work = move || {
            _ = earlier.map(JoinHandle::join);
            // If the model fails here, the live tracker says so too.
            _ = stretch.map_into(&params, &model, &wrong_spans);
        };
        self.mapping = std::thread::Builder::new().name("tactus-hindsight".into()).spawn(work).ok();
    }
}

impl Drop for Learner {
    /// The host may unload the plugin next.
    fn drop(&mut self) {
        self.map_stretch(&mut Checker::default());
        _ = self.mapping.take().map(JoinHandle::join);
    }
}

impl Stretch {
    fn map_into(
        mut self,
        params: &TactusParams,
        model: &Model,
        wrong_spans: &[Range<f64>],
    ) -> Result<(), Error> {
        let Range { start, end } = self.seconds;
        let known = params.timeline.current();
        let taps = known.corrections.taps.iter().filter(|tap| self.seconds.contains(tap));
        let corrections = Corrections {
            taps: taps.map(|tap| tap - start).collect(),
            beats_per_bar: self.beats_per_bar,
            ..Corrections::default()
        };
        let map = self.hindsight.map(model, &corrections, end - start, |_| {})?;
        let mut found = self.hindsight.describe(model, map.passages());
        found.0.iter_mut().flatten().for_each(|known| known.beat.seconds += start);
        if params
            .timeline
            .change(|map| map.passages = merged(&map.passages, &found, &self.seconds, wrong_spans))
        {
            params.mark_changed();
        }
        Ok(())
    }
}
