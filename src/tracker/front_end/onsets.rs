//! Measures the audio's attacks to the millisecond. The model decides which attacks are beats, and
//! this says exactly when they came.

use crate::tracker::vector::{sum_pairs, vectorised};

pub const BLOCKS_PER_SECOND: u64 = 1000;
const KEPT_BLOCKS: usize = 8192;
/// The first blocks of an attack, weighted so that its very start scores highest.
const ATTACK_WEIGHTS: [f32; 4] = [0.4, 0.3, 0.2, 0.1];
const BEFORE_BLOCKS: usize = 12;

pub struct Onsets {
    /// Differencing across this many samples favours the treble alike at every sample rate.
    lag_samples: usize,
    energy: Vec<f32>,
    blocks: u64,
}

impl Onsets {
    pub fn new(sample_rate_hz: u32) -> Self {
        Self {
            lag_samples: (f64::from(sample_rate_hz) / 22_050.0).round().max(1.0) as usize,
            energy: vec![0.0; KEPT_BLOCKS],
            blocks: 0,
        }
    }

    /// Records samples `start..end` of each channel as the stream's block number `block`.
    pub fn measure(&mut self, block: u64, channels: &[&[f32]], start: usize, end: usize) {
        let lag = self.lag_samples;
        let energy = |samples: &&[f32]| {
            change_energy(&samples[start..end], &samples[start - lag..end - lag])
        };
        let total: f32 = channels.iter().map(energy).sum();
        // Silence is skipped, and must not be left holding older sound.
        for skipped in (self.blocks..block).rev().take(KEPT_BLOCKS) {
            self.energy[skipped as usize % KEPT_BLOCKS] = 0.0;
        }
        self.energy[block as usize % KEPT_BLOCKS] = total / (channels.len() * (end - start)) as f32;
        self.blocks = block + 1;
    }

    /// The blocks whose strength is known: recent, and followed by enough audio.
    pub fn known_blocks(&self) -> std::ops::Range<u64> {
        let oldest = self.blocks.saturating_sub((KEPT_BLOCKS - BEFORE_BLOCKS) as u64);
        oldest..self.blocks.saturating_sub(ATTACK_WEIGHTS.len() as u64)
    }

    /// The amplitude just before and just after the start of one of the `known_blocks`.
    fn amplitudes(&self, block: u64) -> [f32; 2] {
        let at = |block: usize| self.energy[block % KEPT_BLOCKS];
        // A whole turn on, so that the stream's first blocks have silence before them.
        let block = block as usize % KEPT_BLOCKS + KEPT_BLOCKS;
        let after: f32 =
            (ATTACK_WEIGHTS.iter().zip(block..)).map(|(weight, b)| weight * at(b)).sum();
        let before = (block - BEFORE_BLOCKS..block).map(at).sum::<f32>() / BEFORE_BLOCKS as f32;
        [before.sqrt(), after.sqrt()]
    }

    /// How much the amplitude jumps there.
    pub fn strength(&self, block: u64) -> f32 {
        let [before, after] = self.amplitudes(block);
        (after - 1.2 * before).max(0.0)
    }

    /// The share of an attack's amplitude that is new: 1 for a click in silence.
    pub fn sharpness(&self, seconds: f64) -> f32 {
        let [before, after] = self.amplitudes((seconds * BLOCKS_PER_SECOND as f64).round() as u64);
        (1.0 - before / after).max(0.0)
    }

    /// The time and strength of the strongest attack between two times, if there is one.
    pub fn strongest(&self, from_seconds: f64, to_seconds: f64) -> Option<(f64, f32)> {
        let (known, rate) = (self.known_blocks(), BLOCKS_PER_SECOND as f64);
        let blocks = known.start.max((from_seconds * rate) as u64)
            ..known.end.min((to_seconds * rate) as u64);
        let (index, strength) =
            crate::tracker::vector::peak(blocks.clone().map(|block| self.strength(block)));
        (strength > 0.0).then(|| ((blocks.start + index as u64) as f64 / rate, strength))
    }
}

vectorised! {
    fn change_energy(samples: &[f32], earlier: &[f32]) -> f32 {
        sum_pairs(samples, earlier, |now, before| (now - before) * (now - before))
    }
}
