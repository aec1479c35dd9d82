//! Puts each steady stretch of a song on one exact line. Sequenced music then has one tempo, and not
//! a slightly different one for every beat.

use std::ops::Range;

use super::evidence::Evidence;
use crate::tracker::geometry::Geometry;
use crate::tracker::line::{Line, Point};

const MIN_BEATS: usize = 16;
/// Longer than the longest breakdown.
const MAX_GAP_SECONDS: f64 = 90.0;
/// A stretch is steady if this share of its beats is near a line.
const NEAR_SHARE: f64 = 0.9;
const NEAR_SECONDS: f64 = 0.02;
/// To either side of a gap, beats may lie as far from the line as a tight band's do.
const BRIDGED_NEAR_SECONDS: f64 = 0.035;
/// The other beats may be this much further off.
const OUTLIER_SECONDS: f64 = 0.035;
/// A roll starts and ends near the beat, so this many beats on each side count as part of the gap.
const EDGE_BEATS: usize = 4;
/// A gap is bridged only if some beat in it differs in length by this share. Less is a band's own drift.
const BROKEN_SHARE: f64 = 0.09;
const DRIFT_SECONDS: f64 = 0.012;
/// The line is fitted to the attacks that lie ever nearer to it, if this share of beats has one.
const ATTACK_REACHES_SECONDS: [f64; 4] = [0.03, 0.015, 0.008, 0.004];
const ATTACK_SHARE: f64 = 0.4;

fn point(index: usize, seconds: f64) -> Point {
    Point { beats: index as f64, seconds }
}

fn steady_line(times: &[f64], range: Range<usize>, near_seconds: f64) -> Option<Line> {
    let points = range.clone().map(|index| point(index, times[index]));
    let line = Line::fit(points.clone());
    is_near(&line, points, near_seconds).then_some(line)
}

fn is_near(line: &Line, points: impl Iterator<Item = Point> + Clone, near_seconds: f64) -> bool {
    let misses = points.map(|point| line.miss_seconds(&point));
    let near = misses.clone().filter(|&miss| miss < near_seconds).count();
    near as f64 >= NEAR_SHARE * misses.clone().count() as f64
        && misses.fold(0.0, f64::max) < near_seconds + OUTLIER_SECONDS
}

/// Cuts `range` where it bends most, until each part is steady or too short to tell.
fn steady_stretches(times: &[f64], near_seconds: f64) -> Vec<Range<usize>> {
    let (mut open, mut stretches) = (vec![0..times.len(); 1], Vec::<Range<usize>>::new());
    while let Some(range) = open.pop() {
        let joined = stretches.last().map(|last| last.start..range.end);
        if let Some(joined) =
            joined.filter(|joined| steady_line(times, joined.clone(), near_seconds).is_some())
        {
            stretches.pop();
            stretches.push(joined);
        } else if range.len() >= MIN_BEATS.min(times.len())
            && steady_line(times, range.clone(), near_seconds).is_some()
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
    let mut from_seconds = f64::MIN;
    while let Some(Bridge { before, gap, after }) = next_bridge(songs, from_seconds, &can_bridge) {
        let late = &songs[after.song][after.beats.start..];
        from_seconds = late[0];
        let joined = [&songs[before.song][..before.beats.end], &gap, late].concat();
        songs.splice(before.song..=after.song, [joined]);
    }
}

struct Stretch {
    song: usize,
    beats: Range<usize>,
}

struct Bridge {
    before: Stretch,
    gap: Vec<f64>,
    after: Stretch,
}

/// Of the first gap that starts after `from_seconds`.
fn next_bridge(
    songs: &[Vec<f64>],
    from_seconds: f64,
    can_bridge: &impl Fn(Range<f64>) -> bool,
) -> Option<Bridge> {
    let stretches_of = |(song, times): (usize, &Vec<f64>)| {
        let stretches = steady_stretches(times, BRIDGED_NEAR_SECONDS).into_iter();
        stretches.filter(|beats| beats.len() >= MIN_BEATS).map(move |beats| Stretch { song, beats })
    };
    let stretches: Vec<Stretch> = songs.iter().enumerate().flat_map(stretches_of).collect();
    let times = |stretch: &Stretch| &songs[stretch.song][stretch.beats.clone()];
    let between = |before: &Stretch, after: &Stretch| {
        let before =
            Stretch { beats: before.beats.start..before.beats.end - EDGE_BEATS, ..*before };
        let after = Stretch { beats: after.beats.start + EDGE_BEATS..after.beats.end, ..*after };
        let (early, late) = (times(&before), times(&after));
        let span = early[early.len() - 1]..late[0];
        if span.start <= from_seconds || span.end - span.start > MAX_GAP_SECONDS {
            return None;
        }
        let gap = beats_between(early, late).filter(|_| can_bridge(span.clone()))?;
        let beat_seconds = (span.end - span.start) / (gap.len() + 1) as f64;
        let differs =
            |pair: &[f64]| ((pair[1] - pair[0]) / beat_seconds - 1.0).abs() > BROKEN_SHARE;
        let is_broken = before.song != after.song
            || songs[before.song][before.beats.end - 1..=after.beats.start].windows(2).any(differs);
        is_broken.then_some(Bridge { before, gap, after })
    };
    let mut pairs = stretches.iter().enumerate();
    pairs.find_map(|(index, before)| {
        stretches[index + 1..].iter().find_map(|after| between(before, after))
    })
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
    is_near(&line, both, BRIDGED_NEAR_SECONDS).then(|| gap.collect())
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
    for stretch in steady_stretches(times, NEAR_SECONDS) {
        let Some(mut line) = steady_line(times, stretch.clone(), NEAR_SECONDS) else { continue };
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
