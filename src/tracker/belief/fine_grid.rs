//! Best guesses in, finer ones out. The filter's cells are 3 % and 30 ms wide, but sequenced music
//! keeps time to the millisecond, and a line through its attacks recovers that.

use std::collections::VecDeque;

use super::best_guess::BestGuess;
use crate::tracker::front_end::onsets::Onsets;
use crate::tracker::line::{Line, Point};
use crate::tracker::vector::peak;
use crate::units::Bpm;

const SEARCH_SECONDS: f64 = 0.04;
const LOOK_BACK_SECONDS: f64 = 3.0;
const ON_LINE_SECONDS: f64 = 0.004;
/// The line is used only while it is this close to the filter's beat.
const AGREEMENT_SECONDS: f64 = 0.035;
/// How many recent attacks to try a line through, and how many of them must lie on it.
const SPANS: [(usize, usize); 8] =
    [(64, 36), (48, 28), (32, 20), (24, 16), (16, 11), (12, 9), (8, 7), (4, 4)];
/// Lengths of the filter's own past, in steps, to average its tempo over.
const TRAIL_STEPS: [usize; 3] = [120, 60, 30];
const ON_TRAIL_SECONDS: f64 = 0.025;

/// Drops the worst points until the rest lie on a line, if at least `needed` do.
fn line_through_most(points: &[Point], needed: usize) -> Option<Line> {
    let mut points = points.to_vec();
    while points.len() >= needed {
        let line = Line::fit(points.iter().copied());
        let (worst, miss) = peak(points.iter().map(|p| line.miss_seconds(p) as f32));
        if f64::from(miss) < ON_LINE_SECONDS {
            return Some(line);
        }
        points.swap_remove(worst);
    }
    None
}

/// Where the beat is now.
#[derive(Clone, Copy)]
pub struct Fix {
    pub tempo: Bpm,
    pub beats: f64,
    /// It comes from a line through the attacks.
    pub is_exact: bool,
}

#[derive(Default)]
pub struct FineGrid {
    attacks: VecDeque<Point>,
    next_beat: f64,
    line: Option<Line>,
    trail: VecDeque<Point>,
}

impl FineGrid {
    /// The guess's tempo and beat count at `seconds`, refined.
    pub fn refine(&mut self, guess: &BestGuess, seconds: f64, onsets: &Onsets) -> Fix {
        let now = Point { beats: guess.beats, seconds };
        if guess.continuous_steps == 0 {
            *self = Self { next_beat: f64::MIN, ..Self::default() };
        }
        // The first guesses of a new tempo are too rough to search from.
        if guess.continuous_steps >= 4 {
            push_bounded(&mut self.trail, now, TRAIL_STEPS[0]);
            self.collect_attacks(now, guess.tempo.beat_seconds(), onsets);
        }
        match self.line.filter(|line| line.miss_seconds(&now) < AGREEMENT_SECONDS) {
            Some(line) => Fix {
                tempo: Bpm(60.0 / line.beat_seconds),
                beats: line.beats_at(seconds),
                is_exact: true,
            },
            None => Fix {
                tempo: self.trail_tempo().unwrap_or(guess.tempo),
                beats: guess.beats,
                is_exact: false,
            },
        }
    }

    fn collect_attacks(&mut self, now: Point, beat_seconds: f64, onsets: &Onsets) {
        self.next_beat = self.next_beat.max((now.beats - LOOK_BACK_SECONDS / beat_seconds).ceil());
        loop {
            let expected = now.seconds - (now.beats - self.next_beat) * beat_seconds;
            if expected + SEARCH_SECONDS + 0.005 > now.seconds {
                return;
            }
            if let Some((seconds, _)) =
                onsets.strongest(expected - SEARCH_SECONDS, expected + SEARCH_SECONDS)
            {
                push_bounded(
                    &mut self.attacks,
                    Point { beats: self.next_beat, seconds },
                    SPANS[0].0,
                );
                self.line = longest_line(self.attacks.make_contiguous());
            }
            self.next_beat += 1.0;
        }
    }

    /// The mean tempo over the longest stretch in which the filter's beat ran straight.
    fn trail_tempo(&mut self) -> Option<Bpm> {
        let trail = self.trail.make_contiguous();
        TRAIL_STEPS.iter().find_map(|&steps| {
            let points = &trail[trail.len().checked_sub(steps)?..];
            let line = Line::fit(points.iter().copied());
            let is_straight =
                points.iter().all(|point| line.miss_seconds(point) < ON_TRAIL_SECONDS);
            is_straight.then_some(Bpm(60.0 / line.beat_seconds))
        })
    }
}

fn longest_line(attacks: &[Point]) -> Option<Line> {
    SPANS.iter().find_map(|&(span, needed)| {
        let line = line_through_most(&attacks[attacks.len().saturating_sub(span)..], needed)?;
        // A long line outlives a fill; any line ends when the music leaves it.
        let mut latest = attacks.iter().rev().take(1 + span / 16);
        latest.any(|attack| line.miss_seconds(attack) < ON_LINE_SECONDS).then_some(line)
    })
}

fn push_bounded(points: &mut VecDeque<Point>, point: Point, most: usize) {
    if points.len() == most {
        points.pop_front();
    }
    points.push_back(point);
}
