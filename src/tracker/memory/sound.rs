//! Describes how one beat sounds: its pitch classes and its rhythm, whatever its level and tone.

use ndarray::{ArrayView1, Axis};

use crate::tracker::bar::features::BeatFeatures;
use crate::tracker::vector::dot;

/// Twelve classes, for the bass and for the rest, in the half beats before and after the beat.
const PITCH_VALUES: usize = 48;
/// Six parts of the beat, in four registers.
const RHYTHM_SLOTS: usize = 6;
pub const VALUES: usize = PITCH_VALUES + 4 * RHYTHM_SLOTS;
/// In semitones from C1: where the bass starts, where the rest starts, and where that ends.
const REGISTER_EDGES: [usize; 3] = [4, 28, 72];
/// A note counts by how far it stands out from this many semitones to either side.
const NEIGHBOUR_SEMITONES: usize = 4;
/// The rhythm's share of a description's square length.
const RHYTHM_SHARE: f32 = 0.3;
/// A beat with less than this share of the recent peak amplitude is a rest.
const REST_SHARE: f32 = 0.03;
const PEAK_KEPT_PER_BEAT: f32 = 0.99;
/// A value is kept in four bits, as this many steps for each unit.
const STEPS: f32 = 22.0;

pub type Values = [f32; VALUES];

/// The values run from -7 to 7. A rest has only zeros.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct BeatSound(pub [i8; VALUES]);

impl BeatSound {
    pub const REST: Self = Self([0; VALUES]);

    pub fn values(&self) -> Values {
        self.0.map(|value| f32::from(value) / STEPS)
    }

    /// `values` times this description.
    #[inline(always)]
    pub fn times(&self, values: &Values) -> f32 {
        let mut sums = [0.0; 8];
        for (own, other) in self.0.as_chunks::<8>().0.iter().zip(values.as_chunks::<8>().0) {
            for lane in 0..8 {
                sums[lane] += f32::from(own[lane]) * other[lane];
            }
        }
        sums.iter().sum::<f32>() / STEPS
    }

    /// The cosine between the two. Two rests are alike.
    pub fn likeness(&self, other: &Self) -> f32 {
        let [own, others] = [self, other].map(|sound| with_length(sound.values(), 1.0));
        if self == other { 1.0 } else { dot(&own, &others) }
    }
}

/// Describes the beats of one performance, in order.
#[derive(Default)]
pub struct Ear {
    peak: f32,
}

impl Ear {
    pub fn describe(&mut self, beat: &BeatFeatures) -> BeatSound {
        let amplitude = beat.semitones.mean().unwrap_or(0.0);
        self.peak = amplitude.max(PEAK_KEPT_PER_BEAT * self.peak);
        if amplitude <= REST_SHARE * self.peak {
            return BeatSound::REST;
        }
        let mut values = [0.0; VALUES];
        let (pitch, rhythm) = values.split_at_mut(PITCH_VALUES);
        for (classes, semitones) in pitch.chunks_mut(24).zip(beat.semitones.rows()) {
            add_pitch_classes(semitones, amplitude, classes);
        }
        // The second half of each slot's values are the rises of its bands.
        let (_, rises) = beat.onsets.view().split_at(Axis(1), beat.onsets.ncols() / 2);
        for (slots, bands) in
            rhythm.chunks_mut(RHYTHM_SLOTS).zip(rises.axis_chunks_iter(Axis(1), 2))
        {
            slots.iter_mut().zip(bands.rows()).for_each(|(slot, rises)| *slot = rises.sum());
        }
        for (part, width, share) in
            [(pitch, 12, 1.0 - RHYTHM_SHARE), (rhythm, RHYTHM_SLOTS, RHYTHM_SHARE)]
        {
            let length = (share * width as f32 / part.len() as f32).sqrt();
            part.chunks_mut(width).for_each(|group| standardise(group, length));
        }
        BeatSound(values.map(|value| (value * STEPS).round().clamp(-7.0, 7.0) as i8))
    }
}

fn add_pitch_classes(semitones: ArrayView1<f32>, amplitude: f32, classes: &mut [f32]) {
    let logs: Vec<f32> =
        semitones.iter().map(|magnitude| (magnitude / amplitude).ln_1p()).collect();
    for semitone in REGISTER_EDGES[0]..REGISTER_EDGES[2].min(logs.len()) {
        let near = &logs
            [semitone - NEIGHBOUR_SEMITONES..logs.len().min(semitone + NEIGHBOUR_SEMITONES + 1)];
        let class = semitone % 12 + if semitone < REGISTER_EDGES[1] { 0 } else { 12 };
        classes[class] += (logs[semitone] - near.iter().sum::<f32>() / near.len() as f32).max(0.0);
    }
}

/// Gives the values a mean of 0, and this length unless they hardly differ.
fn standardise(values: &mut [f32], length: f32) {
    let mean = values.iter().sum::<f32>() / values.len() as f32;
    values.iter_mut().for_each(|value| *value -= mean);
    let scale = length / (dot(values, values).sqrt() + 0.03);
    values.iter_mut().for_each(|value| *value *= scale);
}

pub fn with_length(values: Values, length: f32) -> Values {
    let scale = length / dot(&values, &values).sqrt().max(1e-6);
    values.map(|value| value * scale)
}

/// As it would be if it were played so many semitones lower.
pub fn transposed(mut values: Values, semitones: usize) -> Values {
    values[..PITCH_VALUES].chunks_mut(12).for_each(|classes| classes.rotate_left(semitones));
    values
}

/// How well the pitch classes of two mean descriptions agree.
pub fn key_fit(one: &Values, other: &Values) -> f32 {
    let [one, other] = [one, other].map(|values| &values[..PITCH_VALUES]);
    dot(one, other) / (dot(one, one) * dot(other, other)).sqrt().max(1e-6)
}
