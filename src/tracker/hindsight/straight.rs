//! Puts each steady stretch of a song on one exact line. Sequenced music then has one tempo, and not
//! a slightly different one for every beat.

use std::ops::Range;

use super::evidence::Evidence;
use crate::tracker::geometry::Geometry;
use crate::tracker::line::{Line, Point};

const MIN_BEATS: usize = 16;
/// Longer than the longest breakdown.
const MAX_GAP_SECONDS: f64 = 90.0;
/// A stretch is steady if this share of its beats is so near a line, and none is further than this.
const NEAR_SHARE: f64 = 0.9;
const NEAR_SECONDS: f64 = 0.02;
const MAX_MISS_SECONDS: f64 = 0.055;
const DRIFT_SECONDS: f64 = 0.012;
/// The line is fitted to the attacks that lie ever nearer to it, if this share of beats has one.
const ATTACK_REACHES_SECONDS: [f64; 4] = [0.03, 0.015, 0.008, 0.004];
const ATTACK_SHARE: f64 = 0.4;

fn point(index: usize, seconds: f64) -> Point {
    Point { beats: index as f64, seconds }
}

fn steady_line(times: &[f64], range: Range<usize>) -> Option<Line> {
    let points = range.clone().map(|index| point(index, times[index]));
    let line = Line::fit(points.clone());
    is_near(&line, points).then_some(line)
}

fn is_near(line: &Line, points: impl Iterator<Item = Point> + Clone) -> bool {
    let misses = points.map(|point| line.miss_seconds(&point));
    let near = misses.clone().filter(|&miss| miss < NEAR_SECONDS).count();
    near as f64 >= NEAR_SHARE * misses.clone().count() as f64
        && misses.fold(0.0, f64::max) < MAX_MISS_SECONDS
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

/// Where the music before and after a gap lies on one line, so does the gap. It may hold a roll in
/// another metre, or no pulse at all. `can_bridge` is asked about the time of each gap.
pub fn bridge(songs: &mut Vec<Vec<f64>>, can_bridge: impl Fn(Range<f64>) -> bool) {
    let stretches_of = |(song, times): (usize, &Vec<f64>)| {
        steady_stretches(times).into_iter().map(move |range| (song, range))
    };
    let mut first = 0;
    loop {
        let stretches: Vec<_> = songs.iter().enumerate().flat_map(stretches_of).collect();
        let bridged = (first..stretches.len()).find_map(|index| {
            let (song, before) = &stretches[index];
            let (early, end_seconds) =
                (&songs[*song][before.clone()], songs[*song][before.end - 1]);
            let later = stretches[index + 1..]
                .iter()
                .map(|(song, after)| (*song, after, &songs[*song][after.clone()]));
            let mut near = later.take_while(|(.., late)| late[0] - end_seconds < MAX_GAP_SECONDS);
            near.find_map(|(other, after, late)| {
                let gap =
                    beats_between(early, late).filter(|_| can_bridge(end_seconds..late[0]))?;
                let joined =
                    [&songs[*song][..before.end], &gap, &songs[other][after.start..]].concat();
                (joined != songs[*song]).then_some((index, *song..=other, joined))
            })
        });
        let Some((index, replaced, joined)) = bridged else { return };
        songs.splice(replaced, [joined]);
        // The joined stretch is tried again only if it has grown, so that this ends.
        let count: usize = songs.iter().map(|times| steady_stretches(times).len()).sum();
        first = index + usize::from(count >= stretches.len());
    }
}

/// The beats between two stretches, if one line runs through both.
fn beats_between(early: &[f64], late: &[f64]) -> Option<Vec<f64>> {
    fn points(times: &[f64], first: usize) -> impl Iterator<Item = Point> + Clone {
        (first..).zip(times).map(|(index, &seconds)| point(index, seconds))
    }
    let first_late = Line::fit(points(early, 0)).beats_at(late[0]).round() as usize;
    let both = points(early, 0).chain(points(late, first_late));
    let line = Line::fit(both.clone());
    let gap = (early.len()..first_late).map(|index| line.seconds_at(index as f64));
    (early.len().min(late.len()) >= MIN_BEATS && is_near(&line, both)).then(|| gap.collect())
}

/// Whether a bar's worth of attacks lie well to one side of the line, as a player's do.
fn drifts(
    geometry: &Geometry,
    evidence: &Evidence,
    line: &Line,
    times: &[f64],
    stretch: Range<usize>,
) -> bool {
    let side = |index: usize| {
        let on_line = line.seconds_at(index as f64);
        let (seconds, strength) = evidence.attack_near(geometry, times[index], DRIFT_SECONDS)?;
        let is_alone = evidence
            .attack_near(geometry, on_line, DRIFT_SECONDS / 2.0)
            .is_none_or(|(_, other)| 3.0 * other < strength);
        (is_alone && (seconds - on_line).abs() > DRIFT_SECONDS).then_some(seconds > on_line)
    };
    let sides: Vec<Option<bool>> = stretch.map(side).collect();
    sides.windows(4).any(|bar| bar.iter().all(|side| side.is_some() && *side == bar[0]))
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
        if drifts(geometry, evidence, &line, times, stretch.clone()) {
            continue;
        }
        stretch.for_each(|index| times[index] = line.seconds_at(index as f64));
    }
    times.iter_mut().for_each(|time| *time = time.max(0.0));
}
