//! Measures swing, by folding the attacks over the tracked beat.

use std::ops::RangeInclusive;

use crate::tracker::vector::peak;

const BINS: usize = 120;
/// Below this, a ratio is an ordinary player's idea of straight.
const MIN_SWING: f32 = 0.53;

/// Where the second note of a pair falls within the pair: 0.5 is straight, 0.67 a triplet.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Swing {
    pub eighths: f32,
    pub sixteenths: f32,
}

impl Swing {
    pub const STRAIGHT: Self = Self { eighths: 0.5, sixteenths: 0.5 };

    /// The ratio of whichever level swings.
    #[cfg(feature = "app")]
    pub fn ratio(self) -> f32 {
        if self.sixteenths > MIN_SWING { self.sixteenths } else { self.eighths }
    }
}

/// Attack strength, folded over one beat.
pub struct BeatProfile([f32; BINS]);

impl BeatProfile {
    pub const EMPTY: Self = Self([0.0; BINS]);

    pub fn add(&mut self, beats: f64, strength: f32) {
        self.0[((beats - beats.floor()) * BINS as f64).round() as usize % BINS] += strength;
    }

    pub fn fade(&mut self, kept: f32) {
        self.0.iter_mut().for_each(|strength| *strength *= kept);
    }

    /// Whether both of the beat's inner thirds are played, and its half and quarters hardly. Swing
    /// leaves the first third out.
    pub fn is_compound(&self) -> bool {
        let floor = self.0.iter().copied().fold(f32::MAX, f32::min);
        let near = |bin: usize| {
            self.0[bin - 4..=bin + 4].iter().map(|strength| strength - floor).sum::<f32>()
        };
        let [first, second] = [BINS / 3, 2 * BINS / 3].map(near);
        let straight = [BINS / 4, BINS / 2, 3 * BINS / 4].map(near).into_iter().fold(0.0, f32::max);
        first.min(second) > 2.0 * straight && first > 0.5 * second
    }

    pub fn swing(&self) -> Swing {
        let eighths = second_note(&self.0);
        if eighths > MIN_SWING {
            return Swing { eighths, sixteenths: 0.5 };
        }
        let folded: [f32; BINS / 2] =
            std::array::from_fn(|bin| self.0[bin] + self.0[bin + BINS / 2]);
        Swing { eighths, sixteenths: second_note(&folded) }
    }
}

/// The distance from the first note to the second, in a profile of one pair.
fn second_note(profile: &[f32]) -> f32 {
    let bins = profile.len() as f32;
    let floor = profile.iter().copied().fold(f32::MAX, f32::min);
    let at = |bin: i32| profile[bin.rem_euclid(profile.len() as i32) as usize] - floor;
    let smooth = |bin: i32| at(bin - 1) + 2.0 * at(bin) + at(bin + 1);
    // The place and height of the highest summit within a part of the pair.
    let summit = |part: RangeInclusive<f32>| {
        let (first, last) =
            ((part.start() * bins).round() as i32, (part.end() * bins).round() as i32);
        let height = |bin| {
            if smooth(bin) >= smooth(bin - 1).max(smooth(bin + 1)) { smooth(bin) } else { 0.0 }
        };
        let (index, height) = peak((first..=last).map(height));
        let bin = first + index as i32;
        let bend = 2.0 * smooth(bin) - smooth(bin - 1) - smooth(bin + 1);
        let between =
            (0.5 * (smooth(bin + 1) - smooth(bin - 1)) / bend.max(1e-20)).clamp(-0.5, 0.5);
        ((bin as f32 + between) / bins, height)
    };
    let (first, first_height) = summit(-0.08..=0.08);
    let (early, any) = (summit(first + 0.46..=first + 0.58), summit(first + 0.46..=first + 0.78));
    // A loud last sixteenth is not swing if the straight off-beat is played too.
    let (second, height) = if early.1 > 0.35 * any.1 { early } else { any };
    if height > 0.06 * first_height { second - first } else { 0.5 }
}
