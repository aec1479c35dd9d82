//! Proposes a song's sections from its own repeats.

use std::ops::Range;

use super::song::{Section, Song};
use super::sound::{Values, less_mean, with_length};
use crate::tracker::vector::dot;

const BARS: std::ops::RangeInclusive<usize> = 2..=24;
/// A section must earn this, in bars of likeness, and this more unless it has a usual length.
const SECTION_COST: f32 = 0.9;
const ODD_LENGTH_COST: f32 = 0.5;
/// The worth of a start that differs from the bars before it, and how many bars are compared.
const NOVELTY_WORTH: f32 = 3.0;
const NOVELTY_BARS: usize = 4;
/// Two passages that are this alike get one name.
const SAME_LIKENESS: f32 = 0.72;
/// A longer take is no one song, and comparing all its bars would take long.
const MAX_BARS: usize = 500;

/// [bar][bar]
struct Likeness(Vec<Vec<f32>>);

impl Likeness {
    fn of(song: &Song) -> Self {
        let mut bars = Vec::<Vec<Values>>::new();
        for (known, mark) in
            song.file.passages.beats().zip(&song.marks).filter(|(_, mark)| mark.bar > 0)
        {
            bars.resize(mark.bar.into(), Vec::new());
            bars[usize::from(mark.bar) - 1]
                .push(with_length(less_mean(known.sound.values(), &song.mean), 1.0));
        }
        bars.truncate(MAX_BARS);
        let between = |one: &Vec<Values>, other: &Vec<Values>| {
            one.iter().zip(other).map(|(a, b)| dot(a, b)).sum::<f32>()
                / one.len().max(other.len()) as f32
        };
        Self(
            bars.iter().map(|one| bars.iter().map(|other| between(one, other)).collect()).collect(),
        )
    }

    /// Summed over `bars`, and the bars that follow `other`.
    fn along(&self, bars: Range<usize>, other: usize) -> f32 {
        bars.zip(other..self.0.len()).map(|(bar, other)| self.0[bar][other]).sum()
    }

    /// How well the bars are repeated elsewhere.
    fn repeat(&self, bars: Range<usize>) -> f32 {
        let others = (0..self.0.len()).filter(|other| other.abs_diff(bars.start) >= bars.len());
        others.map(|other| self.along(bars.clone(), other)).fold(0.0, f32::max)
    }

    /// How unlike the bars from this one on are to those just before it.
    fn novelty(&self, bar: usize) -> f32 {
        let before = bar.saturating_sub(NOVELTY_BARS)..bar;
        let nearest = |after: &Vec<f32>| after[before.clone()].iter().copied().fold(0.0, f32::max);
        let after = self.0[bar..].iter().take(NOVELTY_BARS);
        0.7 - after.clone().map(nearest).sum::<f32>() / after.len() as f32
    }
}

/// Cuts wherever a part comes again, and joins neighbours that never do.
fn by_repeats(likeness: &Likeness, edges: &[usize]) -> Vec<usize> {
    let (count, mut cuts) = (likeness.0.len(), vec![0, likeness.0.len()]);
    let repeated = |part: &&[usize]| {
        likeness.repeat(part[0]..part[1]) > SAME_LIKENESS * (part[1] - part[0]) as f32
    };
    let parts: Vec<&[usize]> = edges
        .windows(2)
        .filter(|part| repeated(part) || part[1] - part[0] >= 2 * NOVELTY_BARS)
        .collect();
    cuts.extend(parts.concat());
    for part in parts.iter().filter(|part| part[1] - part[0] >= NOVELTY_BARS) {
        let bars = part[1] - part[0];
        let is_repeat =
            |&start: &usize| likeness.along(part[0]..part[1], start) > SAME_LIKENESS * bars as f32;
        for start in (0..count).filter(is_repeat) {
            if cuts.iter().all(|cut| cut.abs_diff(start) >= bars.min(2 * NOVELTY_BARS)) {
                cuts.push(start);
            }
        }
    }
    cuts.sort_unstable();
    cuts.dedup();
    cuts
}

pub fn propose(song: &Song) -> Vec<Section> {
    let likeness = Likeness::of(song);
    // For each count of bars: the worth of the best way to cut them, and its last section's start.
    let mut best = vec![(0.0, 0)];
    for end in 1..=likeness.0.len() {
        let worth = |start: usize| {
            let cost = SECTION_COST + ODD_LENGTH_COST * f32::from(!(end - start).is_multiple_of(4));
            (
                best[start].0
                    + likeness.repeat(start..end)
                    + NOVELTY_WORTH * likeness.novelty(start)
                    - cost,
                start,
            )
        };
        let starts = BARS.filter_map(|bars| end.checked_sub(bars));
        best.push(
            starts
                .map(worth)
                .max_by(|a: &(f32, usize), b| a.0.total_cmp(&b.0))
                .unwrap_or((f32::MIN, 0)),
        );
    }
    let mut edges: Vec<usize> =
        std::iter::successors(Some(best.len() - 1), |&end| (end > 0).then(|| best[end].1))
            .collect();
    edges.reverse();
    let edges = by_repeats(&likeness, &edges);
    let mut firsts = Vec::<Range<usize>>::new();
    let section = |ends: &[usize]| {
        let is_same = |first: &Range<usize>| {
            let bars = first.len().min(ends[1] - ends[0]);
            likeness.along(ends[0]..ends[0] + bars, first.start) > SAME_LIKENESS * bars as f32
        };
        let kind = firsts.iter().position(is_same).unwrap_or(firsts.len());
        firsts.extend((kind == firsts.len()).then_some(ends[0]..ends[1]));
        let name = format!("Part {}", char::from(b'A' + (kind % 26) as u8));
        Section { name, bar: ends[0] as u16 + 1, sends: String::new() }
    };
    edges.windows(2).map(section).collect()
}
