//! Mends a timeline's map with what one pass found. A beat that was right never moves, so that every
//! pass is the same.

use std::ops::Range;

use crate::tracker::memory::known::{BEAT_SECONDS, KnownBeat, KnownMap, set_tempi};

/// A passage that is shorter than this gives way to a pass that heard twice as much, and so knows
/// the bar better.
pub const SETTLED_SECONDS: f64 = 20.0;
/// Fewer new beats than this at the edge of a passage are only another opinion on where it ends.
const MIN_NEW_BEATS: usize = 3;
/// Two runs of beats join if the gap is within this log ratio of a beat of each.
const JOIN_LOG_RATIO: f64 = 0.2;

fn span(beats: &[KnownBeat]) -> Range<f64> {
    beats[0].beat.seconds..beats[beats.len() - 1].beat.seconds
}

/// `heard` is the time in which `found` was found, and `wrong_spans` is where `old` did not match it.
pub fn merged(
    old: &KnownMap,
    found: &KnownMap,
    heard: &Range<f64>,
    wrong_spans: &[Range<f64>],
) -> KnownMap {
    let is_outdone = |passage: &[KnownBeat]| {
        let Range { start, end } = span(passage);
        let covers = |new: Range<f64>| {
            new.start < start + 1.0
                && new.end > end - 1.0
                && new.end - new.start > 2.0 * (end - start)
        };
        end - start < SETTLED_SECONDS && found.0.iter().any(|new| covers(span(new)))
    };
    // A track that was muted has not changed.
    let is_wrong = |known: &KnownBeat| {
        let seconds = known.beat.seconds;
        !found.0.is_empty()
            && heard.contains(&seconds)
            && wrong_spans.iter().any(|span| span.contains(&seconds))
    };
    let old_parts = old.0.iter().flat_map(|passage| passage.split(is_wrong));
    let mut parts: Vec<&[KnownBeat]> =
        old_parts.filter(|part| part.len() > 1 && !is_outdone(part)).collect();
    let is_taken = |known: &KnownBeat| {
        let (seconds, reach) = (known.beat.seconds, 0.6 * known.beat.tempo.beat_seconds());
        parts
            .iter()
            .map(|part| span(part))
            .any(|span| span.start - reach < seconds && seconds < span.end + reach)
    };
    let new_parts = found.0.iter().flat_map(|passage| passage.split(is_taken));
    let is_between = |part: &[KnownBeat]| {
        parts.iter().any(|old| runs_on(old, part)) && parts.iter().any(|old| runs_on(part, old))
    };
    let new_parts: Vec<_> = new_parts
        .filter(|part| part.len() >= MIN_NEW_BEATS || (!part.is_empty() && is_between(part)))
        .collect();
    parts.extend(new_parts);
    parts.sort_by(|a, b| a[0].beat.seconds.total_cmp(&b[0].beat.seconds));
    let mut passages: Vec<Vec<KnownBeat>> =
        parts.chunk_by(|a, b| runs_on(a, b)).map(<[_]>::concat).collect();
    passages.iter_mut().for_each(|passage| set_tempi(passage));
    KnownMap::try_from(passages).unwrap_or_else(|_| old.clone())
}

fn runs_on(before: &[KnownBeat], after: &[KnownBeat]) -> bool {
    let ends = [before[before.len() - 1].beat, after[0].beat];
    let gap_seconds = ends[1].seconds - ends[0].seconds;
    BEAT_SECONDS.contains(&gap_seconds)
        && ends
            .iter()
            .all(|end| (gap_seconds / end.tempo.beat_seconds()).ln().abs() < JOIN_LOG_RATIO)
}
