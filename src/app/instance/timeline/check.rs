//! Checks each beat of the map against the sound, just after it has been played. Runs on the worker.

use std::ops::Range;
use std::sync::atomic::Ordering::SeqCst;

use super::SharedTimeline;
use crate::tracker::Step;
use crate::tracker::memory::known::{ATTACK_REACH_SECONDS, KnownBeat};
use crate::tracker::memory::sound::{BeatSound, Ear};

/// A beat that is less like the map's than this is other music. An equaliser leaves it more alike.
const MIN_LIKENESS: f32 = 0.65;
/// A sharp attack must come this near to where it did, or at least this share of it must.
const SAME_ATTACK_SECONDS: f64 = 0.005;
const SAME_ATTACK_SHARE: f32 = 0.3;
const MIN_SHARPNESS: f32 = 0.5;
/// Each beat that differs adds 1 to the doubt, and each that matches takes this off. The map is
/// dropped at the most doubt, and trusted again at none.
const MATCH_WORTH: f32 = 0.4;
const MAX_DOUBT: f32 = 3.2;
/// A beat can be described this long after the middle of it and the next.
const DELAY_SECONDS: f64 = 0.1;

#[derive(Default)]
pub struct Checker {
    pass: u32,
    /// The host's times from which this pass has been heard, and up to which beats have been checked.
    start_seconds: f64,
    checked_seconds: f64,
    ear: Ear,
    doubt: f32,
    doubted_from_seconds: f64,
    is_refuted: bool,
    /// Where the map was wrong, since the learner last took these.
    pub wrong_spans: Vec<Range<f64>>,
    /// Where it was last wrong in an earlier pass, and so has been learned again.
    relearned: Range<f64>,
    last_wrong: Range<f64>,
}

impl Checker {
    pub fn is_refuted(&self) -> bool {
        self.is_refuted
    }

    pub fn step(&mut self, shared: &SharedTimeline, step: &Step) {
        let Some(pass) = step.hints.pass else { return };
        let seconds = step.input.seconds() + pass.offset_seconds;
        if pass.id != self.pass {
            let is_refuted = shared.is_doubtful.load(SeqCst);
            *self = Self {
                pass: pass.id,
                start_seconds: seconds,
                checked_seconds: seconds,
                is_refuted,
                doubt: if is_refuted { MAX_DOUBT / 2.0 } else { 0.0 },
                doubted_from_seconds: seconds - step.model.geometry.step_seconds(),
                wrong_spans: std::mem::take(&mut self.wrong_spans),
                relearned: self.last_wrong.clone(),
                last_wrong: self.last_wrong.clone(),
                ..Self::default()
            };
        }
        let map = shared.current();
        for passage in map.passages.0.iter().filter(|passage| passage[0].beat.seconds < seconds) {
            let first = passage.partition_point(|known| known.beat.seconds <= self.checked_seconds);
            for (index, known) in passage.iter().enumerate().skip(first) {
                let (time, before) = (
                    known.beat.seconds,
                    passage[index.saturating_sub(1)].beat.tempo.beat_seconds(),
                );
                if (time + known.beat.end_seconds()) / 2.0 + DELAY_SECONDS > seconds {
                    break;
                }
                self.checked_seconds = time;
                if time - before / 2.0 >= self.start_seconds && known.sound != BeatSound::REST {
                    let ages =
                        [time - before, time, known.beat.end_seconds()].map(|time| time - seconds);
                    let is_same =
                        self.sounds_the_same(step, known, ages) && suits_settings(step, known);
                    self.judge(shared, time, is_same);
                }
            }
        }
        if let Some(span) =
            self.wrong_spans.last_mut().filter(|_| self.is_refuted && self.doubt >= MAX_DOUBT)
        {
            span.end = span.end.max(seconds);
        }
        if shared.pass.load(SeqCst) == pass.id {
            shared.refuted_pass.store(if self.is_refuted { pass.id } else { 0 }, SeqCst);
        }
    }

    /// `ages` are the times of the beat and its neighbours, counted back from now.
    fn sounds_the_same(&mut self, step: &Step, known: &KnownBeat, ages: [f64; 3]) -> bool {
        let Some(pipeline) = step.pipeline else { return false };
        let sound = self.ear.describe(&pipeline.bar.features.of_beat(step.model, ages));
        let (onsets, time) = (&step.input.onsets, step.input.seconds() + ages[1]);
        let near = |time: f64, reach: f64| onsets.strongest(time - reach, time + reach + 0.001);
        let sharp = near(time, ATTACK_REACH_SECONDS)
            .filter(|&(time, _)| onsets.sharpness(time) > MIN_SHARPNESS);
        let has_moved = sharp.zip(known.attack_ms).is_some_and(|((_, strongest), ms)| {
            let there = near(time + f64::from(ms) / 1000.0, SAME_ATTACK_SECONDS);
            there.is_none_or(|(_, strength)| strength < SAME_ATTACK_SHARE * strongest)
        });
        sound.likeness(&known.sound) > MIN_LIKENESS && !has_moved
    }

    fn judge(&mut self, shared: &SharedTimeline, seconds: f64, is_same: bool) {
        if self.doubt == 0.0 {
            self.doubted_from_seconds = seconds - 1.0;
        }
        self.doubt = (self.doubt + if is_same { -MATCH_WORTH } else { 1.0 }).clamp(0.0, MAX_DOUBT);
        self.is_refuted = self.doubt >= MAX_DOUBT || (self.is_refuted && self.doubt > 0.0);
        if self.is_refuted && !is_same {
            self.last_wrong = self.doubted_from_seconds..seconds + 0.05;
            self.wrong_spans.pop_if(|span| span.start == self.last_wrong.start);
            self.wrong_spans.push(self.last_wrong.clone());
        }
        if self.relearned.contains(&seconds) || self.doubt == 0.0 {
            shared.is_doubtful.store(self.is_refuted, SeqCst);
        }
    }
}

/// A metre or a tempo that has been set since is a correction too.
fn suits_settings(step: &Step, known: &KnownBeat) -> bool {
    let (hints, bpm) = (step.hints, known.beat.tempo.0);
    hints.beats_per_bar.is_none_or(|metre| metre == known.beat.beats_per_bar)
        && (0.8 * hints.min_tempo.0..1.25 * hints.max_tempo.0).contains(&bpm)
}
