//! Fits one line to the beats of music that keeps one tempo, plays that line, and remembers it.
//!
//! The line is far steadier than the Kalman filter. A machine's line also runs on as a candidate
//! while something else is heard, so a roll or a riser does not move the beat, and the drop is met.

use std::collections::VecDeque;

use super::beat_hmm::Beat;
use super::tuning::*;
use crate::tracker::line::{Line, Point};
use crate::tracker::units::wrapped;

/// The longest of these windows that fits is used.
const WINDOW_BEATS: [usize; 5] = [192, 96, 48, 24, 12];
/// A line is played after this many beats, and remembered after this many.
const PLAYED_BEATS: usize = 10;
const REMEMBERED_BEATS: usize = 20;
/// Beats and tempi this near are the same, as far as the HMM can tell.
const SAME_BEAT_SECONDS: f64 = 0.04;
const SAME_PERIOD: f64 = 0.025;
/// The lengths of a related pulse's beat, in the line's, as fractions.
const SIMPLE_RATIOS: [[f64; 2]; 6] =
    [[1.0, 2.0], [2.0, 1.0], [2.0, 3.0], [3.0, 2.0], [3.0, 4.0], [4.0, 3.0]];
/// Such a pulse is in phase if its beat is this near to one of the parts that it cuts the line's into.
const IN_PHASE_SECONDS: f64 = 0.06;
/// With the bass thin, a beat this far from the line is taken for a hit of a roll. This many in a row
/// are a band that has drifted, and the line is forgotten.
const STRAY_SECONDS: f64 = 0.028;
const MAX_STRAY_BEATS: u8 = 5;
/// The time over which the bass is averaged: now, and as the song has it.
const BASS_SECONDS: [f32; 2] = [0.5, 6.0];

/// The line that a machine kept.
#[derive(Clone, Copy)]
pub struct Remembered {
    pub line: Line,
    /// The decoder's name for the beat that it was fitted to.
    pub beat_id: u32,
    heard_at_seconds: f64,
}

impl Remembered {
    pub fn beat_at(&self, seconds: f64) -> Beat {
        let period_seconds = self.line.beat_seconds;
        Beat {
            age_seconds: self.line.beats_at(seconds).rem_euclid(1.0) * period_seconds,
            period_seconds,
        }
    }

    fn has_ratio(&self, beat: Beat, ratio: f64) -> bool {
        (beat.period_seconds / ratio / self.line.beat_seconds - 1.0).abs() < SAME_PERIOD
    }

    pub fn has(&self, beat: Beat, seconds: f64) -> bool {
        let late_beats = wrapped(self.line.beats_at(seconds - beat.age_seconds), 1.0);
        self.has_ratio(beat, 1.0) && late_beats.abs() * self.line.beat_seconds < SAME_BEAT_SECONDS
    }

    /// At a simple ratio to the line, and in phase with it. A new song is seldom both.
    pub fn is_related_to(&self, beat: Beat, seconds: f64) -> bool {
        let beats = self.line.beats_at(seconds - beat.age_seconds);
        SIMPLE_RATIOS.into_iter().any(|[count, parts]| {
            let late_seconds = wrapped(beats, 1.0 / parts) * self.line.beat_seconds;
            self.has_ratio(beat, count / parts) && late_seconds.abs() < IN_PHASE_SECONDS
        })
    }
}

#[derive(Default)]
pub struct Grid {
    /// The beats that were heard since this beat took over, the newest first.
    heard: VecDeque<Point>,
    /// How many beats in a row have missed the remembered line while the bass was thin.
    stray_beats: u8,
    /// While those lie on one.
    fitted: Option<Line>,
    /// The line that is played in place of the filter's beat.
    pub line: Option<Line>,
    /// The mean rise of the bass, over each of `BASS_SECONDS`.
    bass_rises: [f32; 2],
    pub remembered: Option<Remembered>,
    /// How far the count that is played is ahead of the filter's.
    pub lead_beats: f64,
    /// The count that was played at the last step.
    played: Option<Point>,
}

impl Grid {
    /// Another beat has taken over.
    pub fn start_afresh(&mut self) {
        *self = Self { remembered: self.remembered, ..Self::default() };
    }

    pub fn hear_bass(&mut self, rise: f32, step_seconds: f32) {
        let means = if self.is_thin() { 1 } else { 2 };
        for (mean, seconds) in self.bass_rises.iter_mut().zip(BASS_SECONDS).take(means) {
            *mean += (rise + f32::EPSILON - *mean) * step_seconds / seconds;
        }
    }

    /// The kick has dropped out, as it does in a roll or a riser. A new song brings its own.
    pub fn is_thin(&self) -> bool {
        self.bass_rises[0] < THIN_BASS_SHARE * self.bass_rises[1]
    }

    /// Takes a beat that was heard. `beat_id` is given once it has been followed for long enough to
    /// be worth remembering.
    pub fn add(&mut self, beat: Point, beat_id: Option<u32>) {
        let own = self.remembered.filter(|known| Some(known.beat_id) == beat_id);
        let misses_by = |seconds| own.is_some_and(|known| known.line.miss_seconds(&beat) > seconds);
        if own.is_some() && self.is_thin() {
            let is_stray = misses_by(STRAY_SECONDS);
            self.stray_beats = if is_stray { self.stray_beats + 1 } else { 0 };
            if is_stray && self.stray_beats < MAX_STRAY_BEATS {
                return;
            }
            self.remembered.take_if(|_| is_stray);
        }
        self.heard.push_front(beat);
        self.heard.truncate(WINDOW_BEATS[0]);
        self.fitted = self.fit(STEADY_SCATTER_SECONDS, PLAYED_BEATS);
        // After an edit in the record, only the last few beats lie on its line.
        let recent = self.fitted.filter(|_| self.heard.len() >= REMEMBERED_BEATS);
        match self.fit(MACHINE_SCATTER_SECONDS, REMEMBERED_BEATS).or(recent).zip(beat_id) {
            Some((line, beat_id)) => {
                self.remembered = Some(Remembered { line, beat_id, heard_at_seconds: beat.seconds })
            }
            // The same beat has left the line, so it is a player's after all.
            None => _ = self.remembered.take_if(|_| misses_by(2.0 * SAME_BEAT_SECONDS)),
        }
    }

    /// The line through the most beats that scatter about it by no more than this.
    fn fit(&self, most_scatter_seconds: f64, fewest_beats: usize) -> Option<Line> {
        let windows =
            WINDOW_BEATS.into_iter().filter(|&window| window.min(self.heard.len()) >= fewest_beats);
        windows.map(|window| self.heard.iter().copied().take(window)).find_map(|points| {
            let (line, count) = (Line::fit(points.clone()), points.len() as f64);
            let squares = points.map(|point| line.miss_seconds(&point).powi(2));
            // A few beats fit some line by chance, so they must fit it better.
            let is_tight = (squares.sum::<f64>() / count).sqrt()
                < most_scatter_seconds * (count / 24.0).min(1.0);
            (is_tight && line.miss_seconds(&self.heard[0]) < 2.0 * most_scatter_seconds)
                .then_some(line)
        })
    }

    /// Moves the count that is played toward the line, or back to the filter's. With `is_kept`, the line
    /// is the remembered one.
    pub fn step(&mut self, seconds: f64, filter_beats: f64, is_kept: bool) {
        self.remembered.take_if(|known| seconds - known.heard_at_seconds > GRID_MEMORY_SECONDS);
        self.line = self.remembered.filter(|_| is_kept).map(|known| known.line).or(self.fitted);
        self.lead_beats = match self.line.zip(self.played) {
            Some((line, last)) => {
                let step_beats = (seconds - last.seconds) / line.beat_seconds;
                let error_beats = line.beats_at(seconds) - last.beats - step_beats;
                let most_beats = LINE_SLEW * step_beats;
                last.beats + step_beats + (0.2 * error_beats).clamp(-most_beats, most_beats)
                    - filter_beats
            }
            None => 0.8 * self.lead_beats,
        };
        self.played = Some(Point { beats: filter_beats + self.lead_beats, seconds });
    }
}
