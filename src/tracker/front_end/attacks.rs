//! Picks out single hits, such as sticks or spoken numbers, and describes how each sounds. The
//! engine looks for a count-in among them.

use ndarray::Array2;

use super::onsets::Onsets;
use crate::tracker::geometry::Geometry;

/// The upper edges of the registers in which a hit is measured.
const REGISTERS_HZ: [f64; REGISTERS] = [130.0, 400.0, 1000.0, 2200.0, 4500.0, f64::MAX];
const REGISTERS: usize = 6;
/// A frame is compared with the loudest of those this many frames before it.
const BEFORE_FRAMES: std::ops::Range<usize> = 3..6;
/// Notes that ring together beat against each other, so a smaller rise than this is no hit.
const MIN_RISE_RATIO: f32 = 1.3;
/// A hit lies within this time before the end of the frame in which it peaks.
const REACH_SECONDS: f64 = 0.075;
/// A soft hit has no clear start, and is dated this long before that frame's end.
const SOFT_DELAY_SECONDS: f64 = 0.05;
const MIN_SHARPNESS: f32 = 0.7;

type Levels = [f32; REGISTERS];

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Attack {
    pub seconds: f64,
    /// The rise in amplitude.
    pub strength: f32,
    /// How the rise is spread over the registers, as a vector of length 1.
    pub timbre: Levels,
    /// What was sounding already in those registers, against the rise: 0 for a hit in silence.
    pub background: f32,
    /// It starts within a few milliseconds, as a stick does and a voice does not.
    pub is_sharp: bool,
}

impl Attack {
    /// The amplitude that it rose to.
    pub fn level(&self) -> f32 {
        self.strength * (1.0 + MIN_RISE_RATIO * self.background)
    }
}

#[derive(Default)]
pub struct Attacks {
    /// The newest first.
    frames: [Levels; BEFORE_FRAMES.end],
    /// The last frame's rise, while rises are growing.
    growing: Option<Attack>,
    last_strength: f32,
    /// The rise in the lowest register, summed over the last step.
    pub bass_rise: f32,
}

impl Attacks {
    /// Takes the [frame, band] magnitudes of the step that ends at `seconds`, and returns its
    /// strongest hit.
    pub fn step(
        &mut self,
        geometry: &Geometry,
        magnitudes: &Array2<f32>,
        onsets: &Onsets,
        seconds: f64,
    ) -> Option<Attack> {
        let mut strongest = None::<Attack>;
        self.bass_rise = 0.0;
        for (age_frames, bands) in (0..magnitudes.nrows()).rev().zip(magnitudes.rows()) {
            self.frames.rotate_right(1);
            self.frames[0] = levels(geometry, bands.iter().copied());
            let rise = self.rise(seconds - age_frames as f64 / geometry.frame_rate_hz as f64);
            self.bass_rise += rise.strength * rise.timbre[0];
            let is_growing =
                rise.strength > std::mem::replace(&mut self.last_strength, rise.strength);
            let peaked = std::mem::replace(&mut self.growing, is_growing.then_some(rise));
            if let Some(hit) = peaked.filter(|_| !is_growing)
                && strongest.is_none_or(|other| other.strength < hit.strength)
            {
                strongest = Some(hit);
            }
        }
        strongest.map(|hit| dated(hit, onsets))
    }

    fn rise(&self, seconds: f64) -> Attack {
        let loudest = |register: usize| {
            self.frames[BEFORE_FRAMES].iter().map(|levels| levels[register]).fold(0.0, f32::max)
        };
        let before: Levels = std::array::from_fn(loudest);
        let rises: Levels = std::array::from_fn(|register| {
            (self.frames[0][register] - MIN_RISE_RATIO * before[register]).max(0.0)
        });
        let strength = rises.iter().map(|rise| rise * rise).sum::<f32>().sqrt();
        let timbre = rises.map(|rise| rise / strength.max(f32::MIN_POSITIVE));
        let sounding: f32 = timbre.iter().zip(before).map(|(share, level)| share * level).sum();
        let background = sounding / strength.max(f32::MIN_POSITIVE);
        Attack { seconds, strength, timbre, background, is_sharp: false }
    }
}

fn levels(geometry: &Geometry, magnitudes: impl Iterator<Item = f32>) -> Levels {
    let mut powers = [0.0; REGISTERS];
    for (magnitude, edges_hz) in magnitudes.zip(geometry.band_edges_hz.windows(3)) {
        let register = REGISTERS_HZ.partition_point(|&top_hz| top_hz < edges_hz[1]);
        powers[register] += magnitude * magnitude * (edges_hz[2] - edges_hz[0]) as f32;
    }
    powers.map(f32::sqrt)
}

/// Moves a hit from the end of its frame to its own start.
fn dated(hit: Attack, onsets: &Onsets) -> Attack {
    let start = onsets.strongest(hit.seconds - REACH_SECONDS, hit.seconds);
    let sharp = start.filter(|&(seconds, _)| onsets.sharpness(seconds) > MIN_SHARPNESS);
    let seconds = sharp.map_or(hit.seconds - SOFT_DELAY_SECONDS, |(seconds, _)| seconds);
    Attack { seconds, is_sharp: sharp.is_some(), ..hit }
}
