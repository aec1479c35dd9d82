//! Puts each steady stretch of a song on one exact line. Sequenced music then has one tempo, and not
//! a slightly different one for every beat.

use std::ops::Range;

use super::evidence::Evidence;
use crate::tracker::geometry::Geometry;
use crate::tracker::line::{Line, Point};

const MIN_BEATS: usize = 16;
/// A stretch is steady if this share of its beats is so near a line, and none is further than this.
const NEAR_SHARE: f64 = 0.9;
const NEAR_SECONDS: f64 = 0.02;
const MAX_MISS_SECONDS: f64 = 0.055;
/// The line is fitted to the attacks that lie ever nearer to it, if this share of beats has one.
const ATTACK_REACHES_SECONDS: [f64; 4] = [0.03, 0.015, 0.008, 0.004];
const ATTACK_SHARE: f64 = 0.4;

fn point(index: usize, seconds: f64) -> Point {
    Point { beats: index as f64, seconds }
}

fn steady_line(times: &[f64], range: Range<usize>) -> Option<Line> {
    let points = range.clone().map(|index| point(index, times[index]));
    let line = Line::fit(points.clone());
    let misses = points.map(|point| line.miss_seconds(&point));
    let near = misses.clone().filter(|&miss| miss < NEAR_SECONDS).count();
    let is_steady = near as f64 >= NEAR_SHARE * range.len() as f64
        && misses.fold(0.0, f64::max) < MAX_MISS_SECONDS;
    is_steady.then_some(line)
}

/// Cuts `range` where it bends most, until each part is steady or too short to tell.
fn steady_stretches(times: &[f64]) -> Vec<Range<usize>> {
    let (mut open, mut stretches) = (vec![0..times.len(); 1], Vec::<Range<usize>>::new());
    while let Some(range) = open.pop() {
        let joined = stretches.last().map(|last| last.start..range.end);
        if let Some(joined) = joined.filter(|joined| steady_line(times, joined.clone()).is_some()) {
            stretches.pop();
            stretches.push(joined);
        } else if range.len() >= MIN_BEATS.min(times.len())
            && steady_line(times, range.clone()).is_some()
        {
            stretches.push(range);
        } else if range.len() >= MIN_BEATS {
            let chord = Line::fit(
                [range.start, range.end - 1].into_iter().map(|index| point(index, times[index])),
            );
            let miss = |&index: &usize| chord.miss_seconds(&point(index, times[index]));
            let bend = (range.start + 1..range.end)
                .max_by(|a, b| miss(a).total_cmp(&miss(b)))
                .unwrap_or(range.end - 1);
            open.extend([bend..range.end, range.start..bend]);
        }
    }
    stretches
}

pub fn straighten(geometry: &Geometry, evidence: &Evidence, times: &mut [f64]) {
    for stretch in steady_stretches(times) {
        let Some(mut line) = steady_line(times, stretch.clone()) else { continue };
        let rough = line;
        for reach_seconds in ATTACK_REACHES_SECONDS {
            let attack = |index| {
                let expected = line.seconds_at(index as f64);
                Some(point(index, evidence.attack_near(geometry, expected, reach_seconds)?.0))
            };
            let attacks: Vec<Point> = stretch.clone().filter_map(attack).collect();
            if (attacks.len() as f64) < ATTACK_SHARE * stretch.len() as f64 {
                line = rough;
                break;
            }
            line = Line::fit(attacks.into_iter());
        }
        stretch.for_each(|index| times[index] = line.seconds_at(index as f64));
    }
    times.iter_mut().for_each(|time| *time = time.max(0.0));
}
