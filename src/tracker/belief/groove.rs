//! What is heard now in, the beat to play out.
//!
//! The longer and steadier a groove has been, the more it takes to move it, and while nothing
//! useful is heard it keeps time. That holds for its line in time, its tempo level and its bar line,
//! each with a [`Conviction`] of its own.

use super::best_guess::BarLine;
use super::conviction::Conviction;
use super::fine_grid::Fix;
use super::trend::Trend;
use crate::tracker::estimate::Pulse;
use crate::tracker::hints::{Hints, agility};
use crate::units::{Bpm, wrapped};

/// With less conviction than this, what is heard is played as it is.
const ESTABLISHED_SECONDS: f32 = 4.0;
/// A beat this near the line agrees with it.
const ON_LINE_SECONDS: f64 = 0.025;
/// A beat this near the last one played is the same beat, pushed or dragged.
const SAME_BEAT_BEATS: f64 = 0.25;
const SAME_TEMPO_LOG_RATIO: f64 = 0.06;
/// Seconds of disagreement that are borne for each second of agreement.
const LINE_PATIENCE: f32 = 0.012;
const BAR_PATIENCE: f32 = 0.3;
/// The log odds against half and double the tempo, for each second of agreement.
const LEVEL_LOG_ODDS: f32 = 0.15;
/// What is heard counts for its clarity, against the groove's usual clarity, to this power.
const CLARITY_POWER: f32 = 4.0;
const USUAL_CLARITY_SECONDS: f32 = 5.0;
/// Conviction lost in each second of keeping time against a pulse, and with none.
const WEAR_AGAINST_PULSE: f32 = 0.5;
const WEAR_WITHOUT_PULSE: f32 = 0.3;
/// A beat placed by the attacks counts this much more toward the line.
const EXACT_PRECISION: f64 = 20.0;
/// After Hold, the network still remembers what was held through for about this long.
const AFTER_HOLD_SECONDS: f32 = 1.2;

pub struct Heard {
    pub seconds: f64,
    pub fix: Fix,
    pub bar: BarLine,
    pub bar_chance: f32,
    pub clarity: f32,
    pub is_locked: bool,
    pub is_continuous: bool,
}

#[derive(Clone, Copy)]
pub struct Played {
    pub tempo: Bpm,
    /// In the groove's own count, which runs on through a breakdown.
    pub beats: f64,
    pub bar: BarLine,
}

impl Played {
    pub fn pulse(self) -> Pulse {
        Pulse::new(self.tempo, self.beats - self.bar.downbeat as f64, self.bar.beats_per_bar)
    }

    fn is_near(self, fix: Fix, most_beats: f64) -> bool {
        wrapped(fix.beats - self.beats, 1.0).abs() < most_beats
            && (fix.tempo.0 / self.tempo.0).ln().abs() < SAME_TEMPO_LOG_RATIO
    }
}

#[derive(Default)]
pub struct Groove {
    /// `None` when there is no beat to play, not even from memory.
    pub played: Option<Played>,
    /// The pulse went away, and nothing since has agreed with the groove or moved it.
    pub is_from_memory: bool,
    /// Seconds since the groove began.
    pub age_seconds: f32,
    trend: Trend,
    line: Conviction,
    level: Conviction,
    bar: Conviction,
    usual_clarity: f32,
    deaf_seconds: f32,
}

impl Groove {
    /// The tempo, and the weight that its half and its double are left with.
    pub fn held_level(&self) -> Option<(Bpm, f32)> {
        let beyond_seconds = (self.level.seconds - ESTABLISHED_SECONDS).max(0.0);
        self.played.map(|played| (played.tempo, (-LEVEL_LOG_ODDS * beyond_seconds).exp()))
    }

    /// The performer has tapped, or has chosen a tempo. Choosing the present one moves nothing.
    pub fn give_way_to(&mut self, tempo: Bpm, is_tap: bool) {
        let is_other =
            |played: Played| (tempo.0 / played.tempo.0).ln().abs() > SAME_TEMPO_LOG_RATIO;
        if is_tap || self.played.is_some_and(is_other) {
            *self = Self::default();
        }
    }

    pub fn step(&mut self, heard: &Heard, hints: &Hints, step_seconds: f32) {
        self.age_seconds += step_seconds;
        self.deaf_seconds =
            if hints.is_held { AFTER_HOLD_SECONDS } else { self.deaf_seconds - step_seconds };
        let is_deaf = self.deaf_seconds > 0.0;
        let is_firm = self.line.seconds >= ESTABLISHED_SECONDS;
        let on_trend = self.trend.at(heard.seconds);
        let Some(mut played) = self.played.filter(|_| heard.is_locked || is_firm || is_deaf) else {
            return self.begin(heard);
        };
        played.beats += f64::from(step_seconds) / played.tempo.beat_seconds();
        let line = on_trend.map(|(tempo, beats)| Played { tempo, beats, ..played });
        played = line.filter(|_| is_firm).unwrap_or(played);

        let weight = (heard.clarity / self.usual_clarity).min(1.0).powf(CLARITY_POWER);
        let patience = 4f32.powf(-agility(hints.response));
        let is_same_beat = heard.is_locked && played.is_near(heard.fix, SAME_BEAT_BEATS);
        let on_line_beats = ON_LINE_SECONDS / played.tempo.beat_seconds();
        let agrees = is_same_beat && line.is_none_or(|line| line.is_near(heard.fix, on_line_beats));
        let count_offset = (played.beats - heard.fix.beats).round();
        let heard_beats = heard.fix.beats + count_offset;

        if agrees {
            let precision = if heard.fix.is_exact { EXACT_PRECISION } else { 1.0 };
            self.trend.add(heard.seconds, heard_beats, f64::from(step_seconds * weight), precision);
            self.line.agree(step_seconds * weight * heard.clarity);
            self.usual_clarity += (heard.clarity - self.usual_clarity) * weight * step_seconds
                / USUAL_CLARITY_SECONDS;
            self.is_from_memory = false;
        } else if !is_deaf && self.gives_way(heard, is_firm, weight, patience, step_seconds) {
            if !is_same_beat {
                return self.begin(heard);
            }
            (self.trend, self.line) = Default::default();
            (self.usual_clarity, self.is_from_memory) = (heard.clarity.max(1e-3), false);
        }
        if is_same_beat && !is_deaf {
            if self.line.seconds < ESTABLISHED_SECONDS {
                (played.tempo, played.beats) = (heard.fix.tempo, heard_beats);
            }
            self.level.agree(step_seconds * weight * heard.clarity.powi(2));
            let heard_bar = heard.bar.shifted(count_offset as i64);
            let bar_seconds = step_seconds * weight * heard.bar_chance;
            let is_ruled_out =
                hints.beats_per_bar.is_some_and(|fixed| fixed != played.bar.beats_per_bar);
            if heard_bar == played.bar {
                self.bar.agree(bar_seconds * heard.bar_chance);
            } else if is_ruled_out || self.bar.disagree(bar_seconds, BAR_PATIENCE * patience) {
                played.bar = heard_bar;
            }
        }
        self.played = Some(played);
    }

    /// What is heard is off the line, or is no pulse at all.
    fn gives_way(
        &mut self,
        heard: &Heard,
        is_firm: bool,
        weight: f32,
        patience: f32,
        seconds: f32,
    ) -> bool {
        if !heard.is_locked || !heard.is_continuous {
            self.line.relax();
        }
        if !heard.is_locked {
            self.is_from_memory = true;
            self.line.wear(seconds * WEAR_WITHOUT_PULSE);
            self.level.wear(seconds * WEAR_WITHOUT_PULSE);
            return false;
        }
        self.line.wear(seconds * WEAR_AGAINST_PULSE);
        !is_firm || self.line.disagree(seconds * weight, LINE_PATIENCE * patience)
    }

    fn begin(&mut self, heard: &Heard) {
        let played = Played { tempo: heard.fix.tempo, beats: heard.fix.beats, bar: heard.bar };
        *self = Self {
            played: heard.is_locked.then_some(played),
            usual_clarity: heard.clarity.max(1e-3),
            ..Self::default()
        };
    }
}
