//! What is heard now in, the beat to play out.
//!
//! The longer and steadier a groove has been, the more it takes to move it, and while nothing
//! useful is heard it keeps time. That holds for its beat, its tempo level and its bar line,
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
/// A beat this near the one played is the same beat, pushed or dragged.
const SAME_BEAT_BEATS: f64 = 0.25;
const SAME_TEMPO_LOG_RATIO: f64 = 0.06;
/// While time is being kept, only a beat this near it, and this near its tempo, is taken up at once.
const IN_TIME_SECONDS: f64 = 0.04;
const STEADY_LOG_RATIO: f64 = 0.015;
/// Seconds of disagreement that are borne for each second of agreement.
const BEAT_PATIENCE: f32 = 0.007;
const BAR_PATIENCE: f32 = 0.2;
/// The log odds against half and double the tempo, for each second of agreement.
const LEVEL_LOG_ODDS: f32 = 0.25;
/// Against the groove's usual clarity, less than this is nothing useful.
const USEFUL_CLARITY: f32 = 0.65;
const USUAL_CLARITY_SECONDS: f32 = 5.0;
/// What is heard counts for that share to a power: this one once it has itself been steady, and
/// that much more at first. So a new song soon moves the groove, and a riser seldom does.
const CLARITY_POWER: f32 = 3.0;
const UNSTEADY_POWER: f32 = 20.0;
const STEADY_SECONDS: f32 = 1.2;
/// Conviction is earned by clarity to this power, so a loose beat earns little.
const EARNING_POWER: f32 = 2.0;
/// Conviction lost in each second of keeping time.
const WEAR: f32 = 0.25;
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

    fn is_near(self, fix: Fix, most_beats: f64, most_log_ratio: f64) -> bool {
        wrapped(fix.beats - self.beats, 1.0).abs() < most_beats
            && fix.tempo.log_distance(self.tempo) < most_log_ratio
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
    beat: Conviction,
    level: Conviction,
    bar: Conviction,
    usual_clarity: f32,
    deaf_seconds: f32,
    /// Nothing useful has been heard since the last step that agreed.
    is_keeping_time: bool,
    /// A tempo, and how long what is heard has stayed near it.
    steady: Option<(Bpm, f32)>,
}

impl Groove {
    /// The tempo, and the weight that its half and its double are left with.
    pub fn held_level(&self) -> Option<(Bpm, f32)> {
        let beyond_seconds = (self.level.seconds - ESTABLISHED_SECONDS).max(0.0);
        self.played.map(|played| (played.tempo, (-LEVEL_LOG_ODDS * beyond_seconds).exp()))
    }

    /// The performer has tapped, or has chosen a tempo. Choosing the present one moves nothing.
    pub fn give_way_to(&mut self, tempo: Bpm, is_tap: bool) {
        let is_other = |played: Played| tempo.log_distance(played.tempo) > SAME_TEMPO_LOG_RATIO;
        if is_tap || self.played.is_some_and(is_other) {
            *self = Self::default();
        }
    }

    pub fn step(&mut self, heard: &Heard, hints: &Hints, step_seconds: f32) {
        self.age_seconds += step_seconds;
        self.deaf_seconds =
            if hints.is_held { AFTER_HOLD_SECONDS } else { self.deaf_seconds - step_seconds };
        let is_deaf = self.deaf_seconds > 0.0;
        let is_firm = self.beat.seconds >= ESTABLISHED_SECONDS;
        let Some(mut played) = self.played.filter(|_| heard.is_locked || is_firm || is_deaf) else {
            return self.begin(heard);
        };
        played.beats += f64::from(step_seconds) / played.tempo.beat_seconds();
        self.played = Some(played);
        let clarity = (heard.clarity / self.usual_clarity).min(1.0);
        let steady_seconds = self.time_steadiness(heard, step_seconds);
        if steady_seconds == 0.0 {
            self.beat.relax();
        }
        let unsteadiness = (-(steady_seconds / STEADY_SECONDS).powi(2)).exp();
        let weight = clarity.powf(CLARITY_POWER + UNSTEADY_POWER * unsteadiness);
        if is_deaf {
            return;
        }

        let patience = 4f32.powf(-agility(hints.response));
        let is_same_beat =
            heard.is_locked && played.is_near(heard.fix, SAME_BEAT_BEATS, SAME_TEMPO_LOG_RATIO);
        let in_time_beats = IN_TIME_SECONDS / played.tempo.beat_seconds();
        let is_in_time = played.is_near(heard.fix, in_time_beats, STEADY_LOG_RATIO);
        let agrees =
            is_same_beat && clarity > USEFUL_CLARITY && (is_in_time || !self.is_keeping_time);
        if is_firm && !agrees && self.keeps_time(heard, weight, patience, step_seconds) {
            return;
        }
        if !is_same_beat {
            return self.begin(heard);
        }
        (self.is_keeping_time, self.is_from_memory) = (false, false);
        let count_offset = (played.beats - heard.fix.beats).round();
        let fix = Fix { beats: heard.fix.beats + count_offset, ..heard.fix };
        let seconds = step_seconds * clarity.powf(CLARITY_POWER);
        self.trend.add(heard.seconds, fix, f64::from(seconds), f64::from(patience));
        let on_trend = self.trend.at(heard.seconds).filter(|_| is_firm);
        (played.tempo, played.beats) = on_trend.unwrap_or((fix.tempo, fix.beats));
        self.usual_clarity +=
            (heard.clarity - self.usual_clarity) * seconds / USUAL_CLARITY_SECONDS;
        for conviction in [&mut self.beat, &mut self.level] {
            conviction.agree(seconds * heard.clarity.powf(EARNING_POWER));
        }

        let heard_bar = heard.bar.shifted(count_offset as i64);
        let bar_seconds = seconds * heard.bar_chance;
        let is_ruled_out =
            hints.beats_per_bar.is_some_and(|fixed| fixed != played.bar.beats_per_bar);
        if heard_bar == played.bar {
            self.bar.agree(bar_seconds * heard.bar_chance);
        } else if is_ruled_out || self.bar.disagree(bar_seconds, BAR_PATIENCE * patience) {
            played.bar = heard_bar;
        }
        self.played = Some(played);
    }

    /// How long the heard tempo had stayed the same before this step.
    fn time_steadiness(&mut self, heard: &Heard, step_seconds: f32) -> f32 {
        let is_kept = |&(tempo, _): &(Bpm, f32)| {
            heard.is_continuous && heard.fix.tempo.log_distance(tempo) < STEADY_LOG_RATIO
        };
        let (tempo, seconds) = self.steady.filter(is_kept).unwrap_or((heard.fix.tempo, 0.0));
        self.steady = Some((tempo, seconds + step_seconds));
        seconds
    }

    /// What is heard is another beat, or nothing useful. Returns false if the groove gives way.
    fn keeps_time(&mut self, heard: &Heard, weight: f32, patience: f32, seconds: f32) -> bool {
        self.is_keeping_time = true;
        self.is_from_memory |= !heard.is_locked;
        self.beat.wear(seconds * WEAR);
        self.level.wear(seconds * WEAR);
        !heard.is_locked || !self.beat.disagree(seconds * weight, BEAT_PATIENCE * patience)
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
