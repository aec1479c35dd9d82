//! Turns a listener's taps into limits on the beat HMM's best path.

use std::ops::{Range, RangeInclusive};

/// A longer wait between two taps starts another passage.
const MAX_TAP_GAP_SECONDS: f64 = 2.0;
/// A beat lies this near its tap, and no other lies between two taps.
const TAP_REACH_SECONDS: f64 = 0.08;
const TAP_LIKELIHOOD: f32 = 1e6;
/// Periods within this ratio count as one tempo.
const SAME_TEMPO_RATIO: f64 = 1.15;

/// Some taps in a row.
pub struct Passage {
    taps: Vec<f64>,
    /// The time in which the tapped tempo holds, and the periods that it allows.
    tempo: Option<(Range<f64>, RangeInclusive<f64>)>,
}

pub struct TappedPassages(Vec<Passage>);

impl TappedPassages {
    pub const NONE: Self = Self(Vec::new());

    /// `untapped` are the beats that were found with no taps. Where they kept one tempo around some
    /// taps, the tapped tempo takes its position. So four taps mend a whole song at the wrong level.
    pub fn new(taps: &[f64], untapped: &[f64]) -> Self {
        let mut taps = taps.to_vec();
        taps.sort_by(f64::total_cmp);
        let passage = |taps: &[f64]| {
            let (first, last) = (taps[0], taps[taps.len() - 1]);
            let tempo = (taps.len() > 1).then(|| {
                let period = (last - first) / (taps.len() - 1) as f64;
                let around = at_one_tempo(untapped, first..last).unwrap_or(first..last);
                (around, period / SAME_TEMPO_RATIO..=period * SAME_TEMPO_RATIO)
            });
            Passage { taps: taps.to_vec(), tempo }
        };
        Self(taps.chunk_by(|a, b| b - a < MAX_TAP_GAP_SECONDS).map(passage).collect())
    }

    pub fn is_tapped(&self, seconds: f64) -> bool {
        self.beat_likelihood(seconds) > 1.0
    }

    /// A factor on the likelihood of a beat at this time.
    pub fn beat_likelihood(&self, seconds: f64) -> f32 {
        let of_passage = |Passage { taps, .. }: &Passage| {
            let is_near = |tap: &f64| (tap - seconds).abs() < TAP_REACH_SECONDS;
            let is_inside = (taps[0]..taps[taps.len() - 1]).contains(&seconds);
            let outside = is_inside.then_some(1.0 / TAP_LIKELIHOOD);
            taps.iter().any(is_near).then_some(TAP_LIKELIHOOD).or(outside)
        };
        self.0.iter().find_map(of_passage).unwrap_or(1.0)
    }

    /// The periods that are allowed at this time. The nearest taps decide.
    pub fn periods_seconds(&self, seconds: f64) -> RangeInclusive<f64> {
        let holding = self.0.iter().filter_map(|Passage { taps, tempo }| {
            let (_, periods) = tempo.as_ref().filter(|(around, _)| around.contains(&seconds))?;
            Some(((taps[taps.len() / 2] - seconds).abs(), periods))
        });
        let nearest = holding.min_by(|a, b| a.0.total_cmp(&b.0));
        nearest.map_or(0.0..=f64::MAX, |(_, periods)| periods.clone())
    }
}

/// `span`, widened for as long as `beats` keep the tempo that they have in its middle.
fn at_one_tempo(beats: &[f64], span: Range<f64>) -> Option<Range<f64>> {
    let periods: Vec<f64> = beats.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let middle = beats.partition_point(|&beat| beat < (span.start + span.end) / 2.0);
    let middle = middle.min(periods.len().checked_sub(1)?);
    let differs = |period: &f64| (period / periods[middle]).ln().abs() > SAME_TEMPO_RATIO.ln();
    let start = periods[..middle].iter().rposition(differs).map_or(0.0, |index| beats[index + 1]);
    let end = periods[middle..].iter().position(differs).map_or(f64::MAX, |on| beats[middle + on]);
    Some(start.min(span.start)..end.max(span.end))
}
