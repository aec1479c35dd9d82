//! Holds what hindsight found: a map of beats and bars, with the listener's corrections.

use serde::{Deserialize, Serialize};

use crate::tracker::units::Bpm;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct MapBeat {
    pub seconds: f64,
    /// From this beat to the next.
    pub tempo: Bpm,
    /// 1 for a downbeat.
    pub position: u8,
    pub beats_per_bar: u8,
    pub confidence: f32,
    pub bar_confidence: f32,
}

impl MapBeat {
    /// When the next beat falls.
    pub fn end_seconds(&self) -> f64 {
        self.seconds + self.tempo.beat_seconds()
    }

    /// Whether `next` goes on with the same bars.
    fn runs_on_to(&self, next: &Self) -> bool {
        (next.beats_per_bar, next.position)
            == (self.beats_per_bar, self.position % self.beats_per_bar + 1)
    }
}

/// What the listener has said. Times are in seconds, in any order.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Corrections {
    /// This and `taps` steer the search, so a change to either needs the evidence again.
    pub beats_per_bar: Option<u8>,
    pub taps: Vec<f64>,
    /// The beat nearest to each of these starts a bar.
    pub ones: Vec<f64>,
    /// -1 halves the tempo, and 1 doubles it.
    pub octaves: i8,
    pub is_off_beat: bool,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct BeatMap {
    /// The unbroken passages, in order, before the ones, half, double and off-beat are applied.
    pub found: Vec<Vec<MapBeat>>,
    pub corrections: Corrections,
}

impl BeatMap {
    /// Each unbroken passage, with every correction made.
    pub fn passages(&self) -> impl Iterator<Item = Vec<MapBeat>> {
        self.found.iter().map(|found| self.corrections.apply(found.clone()))
    }
}

impl Corrections {
    fn apply(&self, mut beats: Vec<MapBeat>) -> Vec<MapBeat> {
        let mut ones: Vec<usize> =
            self.ones.iter().filter_map(|&one| beat_at(&beats, one)).collect();
        ones.sort_unstable();
        for (index, &one) in ones.iter().enumerate() {
            start_bar_at(&mut beats, one, if index == 0 { 0 } else { one });
        }
        if self.octaves != 0 {
            beats = rescaled(beats, &ones, self.octaves > 0);
        }
        for beat in beats.iter_mut().filter(|_| self.is_off_beat) {
            beat.seconds += beat.tempo.beat_seconds() / 2.0;
        }
        for index in 1..beats.len() {
            beats[index - 1].tempo = Bpm(60.0 / (beats[index].seconds - beats[index - 1].seconds));
        }
        beats
    }
}

/// The beat that lies within half a beat of `seconds`.
fn beat_at(beats: &[MapBeat], seconds: f64) -> Option<usize> {
    let index = beats.partition_point(|beat| beat.seconds + beat.end_seconds() <= 2.0 * seconds);
    let is_near =
        |beat: &&MapBeat| index > 0 || beat.seconds - seconds <= beat.tempo.beat_seconds() / 2.0;
    beats.get(index).filter(is_near).map(|_| index)
}

/// Makes the beat at `one` start a bar. When the networks have the bar line wrong, it is wrong for as
/// long as the bars run on unbroken. So all of those bars move, back to `earliest` at most.
fn start_bar_at(beats: &mut [MapBeat], one: usize, earliest: usize) {
    let is_break = |&index: &usize| !beats[index - 1].runs_on_to(&beats[index]);
    let start = (earliest + 1..=one).rfind(is_break).unwrap_or(earliest);
    let metre = beats[one].beats_per_bar;
    // A break within its own bar is the very mistake that is being corrected.
    let end = (one + usize::from(metre)..beats.len()).find(is_break).unwrap_or(beats.len());
    for (count, beat) in (start as i64 - one as i64..).zip(&mut beats[start..end]) {
        (beat.beats_per_bar, beat.position) = (metre, count.rem_euclid(metre.into()) as u8 + 1);
    }
}

/// At double or half the tempo. Bars are counted afresh from each of `ones`.
fn rescaled(beats: Vec<MapBeat>, ones: &[usize], is_double: bool) -> Vec<MapBeat> {
    let first_downbeat = ones.first().copied().or(beats.iter().position(|beat| beat.position == 1));
    let mut count = -1 - first_downbeat.unwrap_or(0) as i64;
    let mut rescaled = Vec::new();
    for (index, beat) in beats.into_iter().enumerate() {
        count = if ones.contains(&index) { 0 } else { count + 1 };
        let tempo = Bpm(beat.tempo.0 * if is_double { 2.0 } else { 0.5 });
        let counted = |count: i64, seconds: f64| MapBeat {
            position: count.rem_euclid(beat.beats_per_bar.into()) as u8 + 1,
            seconds,
            tempo,
            ..beat
        };
        if is_double {
            let between = beat.seconds + tempo.beat_seconds();
            rescaled.extend([counted(2 * count, beat.seconds), counted(2 * count + 1, between)]);
        } else if count % 2 == 0 {
            rescaled.push(counted(count / 2, beat.seconds));
        }
    }
    rescaled
}
