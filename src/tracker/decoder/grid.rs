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
/// Beats and tempi this near are the same, as far as the HMM can tell.
const SAME_BEAT_SECONDS: f64 = 0.04;
const SAME_PERIOD: f64 = 0.025;
/// A pulse has so many beats in the time of so many of the grid's.
const SIMPLE_RATIOS: [(f64, f64); 6] =
    [(2.0, 1.0), (1.0, 2.0), (3.0, 2.0), (2.0, 3.0), (4.0, 3.0), (3.0, 4.0)];

pub fn k(name: &str, default: f64) -> f64 {
    std::env::var(name).map_or(default, |v| v.parse().unwrap())
} //DBG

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

    /// Whether `beat` has `count` beats in the time of `per` of the line's, and is in phase with it.
    fn fits(&self, beat: Beat, seconds: f64, (count, per): (f64, f64)) -> bool {
        let late_beats = wrapped(
            self.line.beats_at(seconds - beat.age_seconds),
            if count == per { 1.0 } else { 1.0 / if count == 3.0 { 3.0 } else { 4.0 } },
        );
        (beat.period_seconds * count / per / self.line.beat_seconds - 1.0).abs()
            < if count == per { SAME_PERIOD } else { k("PER", SAME_PERIOD) }
            && late_beats.abs() * self.line.beat_seconds
                < if count == per { SAME_BEAT_SECONDS } else { k("PH", SAME_BEAT_SECONDS) }
    }

    pub fn has(&self, beat: Beat, seconds: f64) -> bool {
        self.fits(beat, seconds, (1.0, 1.0))
    }

    /// A new song is almost never at a simple ratio to the last and in phase with it too.
    pub fn is_related_to(&self, beat: Beat, seconds: f64) -> bool {
        SIMPLE_RATIOS.into_iter().any(|ratio| self.fits(beat, seconds, ratio))
    }
}

#[derive(Default)]
pub struct Grid {
    /// The beats that were heard since this beat took over, the newest first.
    heard: VecDeque<Point>,
    /// While those lie on one.
    pub line: Option<Line>,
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

    /// Takes a beat that was heard. `beat_id` is given once it has been followed for long enough to
    /// be worth remembering.
    pub fn add(&mut self, beat: Point, beat_id: Option<u32>) {
        self.heard.push_front(beat);
        self.heard.truncate(WINDOW_BEATS[0]);
        let fit = |most_scatter_seconds: f64, fewest_beats: usize| {
            let windows = WINDOW_BEATS
                .into_iter()
                .filter(|&window| window.min(self.heard.len()) >= fewest_beats);
            windows.map(|window| self.heard.iter().copied().take(window)).find_map(|points| {
                let (line, count) = (Line::fit(points.clone()), points.len() as f64);
                let scatter_seconds =
                    (points.map(|point| line.miss_seconds(&point).powi(2)).sum::<f64>() / count)
                        .sqrt();
                // A few beats fit some line by chance, so they must fit it better.
                let most_seconds =
                    most_scatter_seconds * (count / 24.0).min(1.0).powf(k("SP", 1.0));
                (scatter_seconds < most_seconds
                    && line.miss_seconds(&beat) < k("MISS", 2.0) * most_scatter_seconds)
                    .then_some(line)
            })
        };
        self.line = fit(
            if self.line.is_some() { k("SCAT2", 0.008) } else { k("SCAT", STEADY_SCATTER_SECONDS) },
            k("MINB", 10.0) as usize,
        );
        match fit(k("MSCAT", MACHINE_SCATTER_SECONDS), k("MB", 20.0) as usize).zip(beat_id) {
            Some((line, beat_id)) => {
                self.remembered = Some(Remembered { line, beat_id, heard_at_seconds: beat.seconds })
            }
            // The same beat has left the line, so it is a player's after all.
            None => {
                _ = self.remembered.take_if(|known| {
                    Some(known.beat_id) == beat_id
                        && known.line.miss_seconds(&beat) > k("LEFT", 0.08)
                })
            }
        }
    }

    /// Moves the count that is played toward the line, or back to the filter's.
    pub fn step(&mut self, seconds: f64, filter_beats: f64) {
        self.remembered.take_if(|known| seconds - known.heard_at_seconds > GRID_MEMORY_SECONDS);
        self.lead_beats = match self.line.zip(self.played) {
            Some((line, last)) => {
                let step_beats = (seconds - last.seconds) / line.beat_seconds;
                let error_beats = line.beats_at(seconds) - last.beats - step_beats;
                let most_beats = k("SLEW", LINE_SLEW) * step_beats;
                last.beats + step_beats + (0.2 * error_beats).clamp(-most_beats, most_beats)
                    - filter_beats
            }
            None => k("DEC", 0.8) * self.lead_beats,
        };
        let most = k("LEAD", 1.0) / self.line.map_or(0.5, |line| line.beat_seconds);
        self.lead_beats = self.lead_beats.clamp(-most, most);
        self.played = Some(Point { beats: filter_beats + self.lead_beats, seconds });
    }
}
