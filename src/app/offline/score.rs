//! Writes a file's beats as music: each beat at a tick, in bars, at tempi that a DAW accepts.
//!
//! Tick zero is the start of the audio. Time without beats is filled with rests.

use super::track::Track;
use crate::engine::output::Beat;

pub const QUARTER_TICKS: u64 = 480;
/// In quarter notes a minute. Hosts clamp other tempi, which would shift all that follows.
pub const MAX_BPM: f64 = 299.0;
pub const MIN_BPM: f64 = 30.1;

/// A tick whose time is fixed.
#[derive(Clone, Copy)]
pub struct Anchor {
    pub tick: u64,
    pub seconds: f64,
}

pub struct Score {
    beat_ticks: u64,
    /// From tick zero on.
    pub anchors: Vec<Anchor>,
    /// Each beat's tick, and whether it starts a bar.
    pub notes: Vec<(u64, bool)>,
    /// The tick at which each bar starts, and that at which the last ends.
    pub bar_lines: Vec<u64>,
    /// The anchors on either side of a rest. The tempo may always change there.
    pub rests: Vec<usize>,
}

fn bpm(ticks: u64, seconds: f64) -> f64 {
    60.0 * ticks as f64 / QUARTER_TICKS as f64 / seconds
}

impl Score {
    pub fn new(track: &Track, beat_ticks: u64) -> Self {
        let anchors = vec![Anchor { tick: 0, seconds: 0.0 }];
        let mut score =
            Self { beat_ticks, anchors, notes: Vec::new(), bar_lines: vec![0], rests: Vec::new() };
        let mut last_beat_seconds = None;
        for beat in &track.beats {
            // Where the last beat is followed in time, its length is the measure, and else this one's.
            let beat_seconds = beat.tempo.beat_seconds();
            let (last, seconds) = (score.anchors[score.anchors.len() - 1], track.seconds_of(beat));
            let gap_seconds = seconds - last.seconds;
            let follows_on = last_beat_seconds
                .replace(beat_seconds)
                .is_some_and(|last| gap_seconds < 2.5 * last);
            let ticks = score.ticks_for(gap_seconds, beat_seconds, follows_on);
            let tick = last.tick + ticks;
            if ticks > 0 {
                score.rests.extend(
                    [score.anchors.len() - 1, score.anchors.len()]
                        .into_iter()
                        .filter(|_| !follows_on),
                );
                score.anchors.push(Anchor { tick, seconds });
            }
            score.notes.push((tick, beat.position == 1));
            score.add_bars(tick, beat);
        }
        if let Some(beat) = track.beats.last() {
            let left =
                u64::from(beat.beats_per_bar + 1).saturating_sub(beat.position.into()).max(1);
            let end = score.anchors[score.anchors.len() - 1].tick + left * beat_ticks;
            score.bar_lines.push(end);
        }
        score.time_first_notes(track);
        score
    }

    /// A first beat that is too near the start gets no tempo of its own, and its bar starts at zero.
    /// The notes before the first change of tempo are still played on time.
    fn time_first_notes(&mut self, track: &Track) {
        let is_whole_quarter =
            |&index: &usize| self.anchors[index].tick.is_multiple_of(QUARTER_TICKS);
        let Some(index) = (1..self.anchors.len()).find(is_whole_quarter) else { return };
        let change = self.anchors[index];
        self.rests.push(index);
        for ((tick, _), beat) in
            self.notes.iter_mut().zip(&track.beats).take_while(|((tick, _), _)| *tick < change.tick)
        {
            *tick = (change.tick as f64 * track.seconds_of(beat) / change.seconds).round() as u64;
        }
    }

    /// Whole beats if they give a fair tempo, or else none. A rest ends on a whole quarter note, where
    /// the tempo can change.
    fn ticks_for(&self, seconds: f64, beat_seconds: f64, follows_on: bool) -> u64 {
        let usual_bpm = bpm(self.beat_ticks, beat_seconds);
        let unit = (1..)
            .map(|beats| beats * self.beat_ticks)
            .find(|ticks| follows_on || ticks % QUARTER_TICKS == 0)
            .unwrap_or(QUARTER_TICKS);
        let nearest = if follows_on { 1 } else { (usual_bpm / bpm(unit, seconds)).round() as u64 };
        let (fewest, most) = (MIN_BPM / bpm(unit, seconds), MAX_BPM / bpm(unit, seconds));
        unit * nearest.max(fewest.ceil() as u64).min(most as u64)
    }

    /// Adds the bar lines up to a beat. A rest is counted back from the beat that ends it, so what
    /// is left over comes first, and a pickup after a short rest gets a bar of its own.
    fn add_bars(&mut self, tick: u64, beat: &Beat) {
        let bar_ticks = self.beat_ticks * u64::from(beat.beats_per_bar);
        let (last_line, is_first) =
            (self.bar_lines[self.bar_lines.len() - 1], self.notes.len() == 1);
        let into_bar = self.beat_ticks * u64::from(beat.position - 1);
        let line = match tick.checked_sub(into_bar) {
            Some(line) if beat.position == 1 || is_first || line >= last_line + 2 * bar_ticks => {
                line
            }
            _ => return,
        };
        // The bar that was being played ends whole.
        let earliest = last_line + if is_first { 1 } else { bar_ticks };
        let rests = (earliest..line).rev().skip(bar_ticks as usize - 1).step_by(bar_ticks as usize);
        let mut lines: Vec<u64> = rests.chain([line]).filter(|&line| line > last_line).collect();
        lines.sort_unstable();
        self.bar_lines.extend(lines);
    }

    /// A bar's length as a time signature: the count, and the note's value as a power of two.
    pub fn signature(&self, bar_ticks: u64) -> (u8, u8) {
        let is_unit = |power: &u8| {
            let unit = (4 * QUARTER_TICKS) >> power;
            self.beat_ticks.is_multiple_of(unit) && bar_ticks.is_multiple_of(unit)
        };
        let power = (1..4).find(is_unit).unwrap_or(4);
        ((bar_ticks / ((4 * QUARTER_TICKS) >> power)).min(255) as u8, power)
    }
}

/// The fewest of the anchors, the first and last among them, between which steady tempi keep all the
/// others within `error_seconds`. None are more than `reach_ticks` apart, unless they are neighbours.
pub fn corners(anchors: &[Anchor], error_seconds: f64, reach_ticks: u64) -> Vec<usize> {
    // For each anchor, how few steps lead to it, and from which anchor the last does.
    let mut best: Vec<(usize, usize)> =
        (0..anchors.len()).map(|to| (to, to.saturating_sub(1))).collect();
    for (from, start) in anchors.iter().enumerate() {
        let (mut fastest, mut slowest) = (0.0, f64::MAX);
        for (to, end) in anchors.iter().enumerate().skip(from + 1) {
            let (ticks, seconds) = ((end.tick - start.tick) as f64, end.seconds - start.seconds);
            if (fastest..=slowest).contains(&(seconds / ticks)) && best[from].0 + 1 < best[to].0 {
                best[to] = (best[from].0 + 1, from);
            }
            fastest = fastest.max((seconds - error_seconds) / ticks);
            slowest = slowest.min((seconds + error_seconds) / ticks);
            if fastest > slowest || end.tick - start.tick >= reach_ticks {
                break;
            }
        }
    }
    let back = |&to: &usize| (to > 0).then(|| best[to].1);
    let mut corners: Vec<usize> =
        std::iter::successors(anchors.len().checked_sub(1), back).collect();
    corners.reverse();
    corners
}
