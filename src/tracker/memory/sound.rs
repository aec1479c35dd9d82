//! Describes how one beat sounds: its pitch classes, its rhythm, and how loud it is against the beats
//! before it. None of those depends on the gain, and an equaliser moves them little.

use ndarray::{ArrayView1, Axis};

use crate::tracker::bar::features::BeatFeatures;
use crate::tracker::vector::{add_scaled, dot, fast_ln};

/// The bass, the chords and the tune: each one's semitones from C1, and its weight. The bass is the
/// least exact, since the window hardly resolves it.
const REGISTERS: [(std::ops::Range<usize>, f32); 3] = [(4..28, 0.7), (28..48, 1.0), (48..72, 1.0)];
/// Twelve classes in each register, in the half beats before and after the beat.
const PITCH_VALUES: usize = 2 * REGISTERS.len() * 12;
/// Six parts of the beat, in four groups of bands.
const RHYTHM_SLOTS: usize = 6;
const RHYTHM_VALUES: usize = 4 * RHYTHM_SLOTS;
/// The loudness of eight groups of bands. It tells a thin verse from a full one with the same notes.
const LOUDNESS_VALUES: usize = 8;
pub const VALUES: usize = PITCH_VALUES + RHYTHM_VALUES + LOUDNESS_VALUES;
/// A note counts by how far it stands out from this many semitones to either side.
const NEIGHBOUR_SEMITONES: usize = 4;
/// The rhythm's share of the square length that it has together with the pitch classes.
const RHYTHM_SHARE: f32 = 0.3;
/// What all of a song's beats have in common says little, so this share of their mean is taken off.
pub const MEAN_SHARE: f32 = 0.6;
/// What is usual in a performance is the mean over about this many beats.
const USUAL_BEATS: f32 = 64.0;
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

    /// The cosine between the two. Two rests are alike. Loudness is left out, since it depends on
    /// where the listening began.
    pub fn likeness(&self, other: &Self) -> f32 {
        let [own, others] = [self, other].map(|sound| {
            let mut values = sound.values();
            values[VALUES - LOUDNESS_VALUES..].fill(0.0);
            with_length(values, 1.0)
        });
        if self == other { 1.0 } else { dot(&own, &others) }
    }
}

/// Describes the beats of one performance, in order.
pub struct Ear {
    /// How far apart the beats that it is given are. Under 1, they overlap.
    hop_beats: f32,
    peak: f32,
    usual_loudness: [f32; LOUDNESS_VALUES],
    beats_heard: f32,
}

impl Default for Ear {
    fn default() -> Self {
        Self { hop_beats: 1.0, peak: 0.0, usual_loudness: [0.0; LOUDNESS_VALUES], beats_heard: 0.0 }
    }
}

impl Ear {
    pub fn describe(&mut self, beat: &BeatFeatures) -> BeatSound {
        let amplitude = beat.semitones.mean().unwrap_or(0.0);
        self.peak = amplitude.max(PEAK_KEPT_PER_BEAT.powf(self.hop_beats) * self.peak);
        if amplitude <= REST_SHARE * self.peak {
            return BeatSound::REST;
        }
        let mut values = [0.0; VALUES];
        let (pitch, rest) = values.split_at_mut(PITCH_VALUES);
        let (rhythm, loudness) = rest.split_at_mut(RHYTHM_VALUES);
        for (classes, semitones) in pitch.chunks_mut(PITCH_VALUES / 2).zip(beat.semitones.rows()) {
            add_pitch_classes(semitones, amplitude, classes);
        }
        // As one, so that a register in which nothing is played does not have its noise raised.
        standardise(pitch, (1.0 - RHYTHM_SHARE).sqrt());
        let (levels, rises) = beat.onsets.view().split_at(Axis(1), beat.onsets.ncols() / 2);
        for (slots, bands) in
            rhythm.chunks_mut(RHYTHM_SLOTS).zip(rises.axis_chunks_iter(Axis(1), 2))
        {
            slots.iter_mut().zip(bands.rows()).for_each(|(slot, rises)| *slot = rises.sum());
            standardise(slots, (RHYTHM_SHARE * RHYTHM_SLOTS as f32 / RHYTHM_VALUES as f32).sqrt());
        }
        self.beats_heard = (self.beats_heard + self.hop_beats).min(USUAL_BEATS);
        let groups = loudness.iter_mut().zip(&mut self.usual_loudness).zip(levels.columns());
        for ((loudness, usual), levels) in groups {
            let level = levels.mean().unwrap_or(0.0);
            *usual += (level - *usual) * self.hop_beats / self.beats_heard;
            *loudness = level - *usual;
        }
        BeatSound(values.map(|value| (value * STEPS).round().clamp(-7.0, 7.0) as i8))
    }
}

/// Hears a performance, and sets each beat against the mean of those before it.
pub struct Listener {
    pub ear: Ear,
    pub mean: Values,
    pub beats_heard: f32,
}

impl Listener {
    pub fn new(hop_beats: f32) -> Self {
        Self { ear: Ear { hop_beats, ..Ear::default() }, mean: [0.0; VALUES], beats_heard: 0.0 }
    }

    pub fn add(&mut self, sound: &BeatSound) {
        self.beats_heard += self.ear.hop_beats;
        // The first beats count for less, since a mean of so few is mostly one chord.
        let share = self.ear.hop_beats / (self.beats_heard + 8.0).min(USUAL_BEATS);
        let pairs = self.mean.iter_mut().zip(sound.values());
        pairs.for_each(|(mean, value)| *mean += share * (value - *mean));
    }

    /// What sets the beat apart from the mean, with a length of 1. `None` for a rest.
    pub fn standing_out(&self, sound: &BeatSound) -> Option<Values> {
        (*sound != BeatSound::REST).then(|| with_length(less_mean(sound.values(), &self.mean), 1.0))
    }
}

pub fn less_mean(mut values: Values, mean: &Values) -> Values {
    add_scaled(&mut values, mean, -MEAN_SHARE);
    values
}

fn add_pitch_classes(semitones: ArrayView1<f32>, amplitude: f32, classes: &mut [f32]) {
    let logs: Vec<f32> =
        semitones.iter().map(|magnitude| fast_ln(1.0 + 3.0 * magnitude / amplitude)).collect();
    for ((register, weight), classes) in REGISTERS.into_iter().zip(classes.chunks_mut(12)) {
        for semitone in register.filter(|&semitone| semitone < logs.len()) {
            let last = (semitone + NEIGHBOUR_SEMITONES).min(logs.len() - 1);
            let near = &logs[semitone - NEIGHBOUR_SEMITONES..=last];
            let height = logs[semitone] - near.iter().sum::<f32>() / near.len() as f32;
            // The root lets soft notes count. Which part is loudest differs from take to take.
            classes[semitone % 12] += weight * height.max(0.0).sqrt();
        }
        let mean = classes.iter().sum::<f32>() / 12.0;
        classes.iter_mut().for_each(|class| *class -= mean);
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

/// The pitch classes of a mean description, with a length of 1. The product of two says how well
/// their keys agree.
pub fn key_profile(mut mean: Values) -> Values {
    mean[PITCH_VALUES..].fill(0.0);
    with_length(mean, 1.0)
}
