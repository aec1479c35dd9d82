//! Activations and the tracked beat in, which length of bar the music repeats at out.
//!
//! The CQT's longest window holds under two bars of five or seven, so the CNN alone takes most of
//! them for four. This remembers 32 beats.

use crate::tracker::belief::best_guess::BestGuess;
use crate::tracker::geometry::{CHANNELS, Geometry};
use crate::tracker::vector::{add_scaled, dot};

const SLOTS_PER_BEAT: usize = 4;
const VALUES_PER_BEAT: usize = SLOTS_PER_BEAT * CHANNELS;
const KEPT_BEATS: usize = 32;
const LONGEST_LAG_BEATS: usize = 8;
const LEAST_BEATS: usize = LONGEST_LAG_BEATS + 4;
/// Beats that differ by less than this share of their energy are all alike, as a metronome's are.
const ALIKE_SHARE: f32 = 0.02;
/// Each beat, a metre loses this much log odds for each unit of correlation that it trails by.
const LOG_ODDS_PER_CORRELATION: f32 = 10.0;
/// A lead this small says nothing.
const TIED_CORRELATION: f32 = 0.05;
const LEAST_LOG_ODDS: f32 = -4.0;

#[derive(Default)]
pub struct Repetition {
    /// [beat][sixteenth][channel], oldest first. The last two beats are still being filled.
    heard: Vec<f32>,
    /// The guess's count of the oldest beat.
    first_beat: f64,
}

impl Repetition {
    /// Takes one step's activations. Once a beat, gives a likelihood for each metre.
    pub fn push(
        &mut self,
        geometry: &Geometry,
        activations: &[[f32; CHANNELS]],
        guess: &BestGuess,
    ) -> Option<Vec<f32>> {
        if guess.continuous_steps == 0 {
            self.heard.clear();
            self.first_beat = guess.beats.ceil();
        }
        let values_before = self.heard.len();
        let frame_beats = 1.0 / (geometry.frame_rate_hz as f64 * guess.tempo.beat_seconds());
        for (age_frames, frame) in activations.iter().rev().enumerate() {
            let age_beats = (age_frames as f64 + geometry.beat_delay_frames) * frame_beats;
            self.record(guess.beats - age_beats - self.first_beat, frame);
        }
        let finished_beats = (self.heard.len() / VALUES_PER_BEAT).saturating_sub(2);
        if self.heard.len() == values_before || finished_beats < LEAST_BEATS {
            return None;
        }
        let metre_fit = fit_metres(geometry, &self.heard[..finished_beats * VALUES_PER_BEAT]);
        if finished_beats >= KEPT_BEATS {
            self.heard.drain(..VALUES_PER_BEAT);
            self.first_beat += 1.0;
        }
        Some(metre_fit)
    }

    /// Shares a frame between the two nearest sixteenths.
    fn record(&mut self, beats: f64, frame: &[f32; CHANNELS]) {
        if beats >= 0.0 {
            let needed = (beats as usize + 2) * VALUES_PER_BEAT;
            self.heard.resize(self.heard.len().max(needed), 0.0);
            let slot = beats * SLOTS_PER_BEAT as f64;
            let (pair, late) = (&mut self.heard[slot as usize * CHANNELS..], slot.fract() as f32);
            add_scaled(&mut pair[..CHANNELS], frame, 1.0 - late);
            add_scaled(&mut pair[CHANNELS..2 * CHANNELS], frame, late);
        }
    }
}

/// A likelihood for each of the geometry's metres, from whole beats.
fn fit_metres(geometry: &Geometry, heard: &[f32]) -> Vec<f32> {
    let beats = heard.len() / VALUES_PER_BEAT;
    let mut mean = [0.0; VALUES_PER_BEAT];
    for beat in heard.chunks(VALUES_PER_BEAT) {
        add_scaled(&mut mean, beat, 1.0 / beats as f32);
    }
    let differences: Vec<f32> =
        heard.iter().zip(mean.iter().cycle()).map(|(value, mean)| value - mean).collect();
    let alike_energy = ALIKE_SHARE * dot(heard, heard) + f32::MIN_POSITIVE;
    let correlation = |lag_beats: usize| {
        let later = &differences[lag_beats * VALUES_PER_BEAT..];
        let earlier = &differences[..later.len()];
        2.0 * dot(earlier, later) / (dot(earlier, earlier) + dot(later, later) + alike_energy)
    };
    // A pattern may be two bars long, or four bars of two.
    let best_correlation = |&metre: &u8| {
        let lags = [1, 2, 4].map(|bars| bars * usize::from(metre)).into_iter();
        lags.filter(|&lag| lag <= LONGEST_LAG_BEATS).map(correlation).fold(-1.0, f32::max)
    };
    let correlations: Vec<f32> = geometry.metres.iter().map(best_correlation).collect();
    let tied = correlations.iter().copied().fold(-1.0, f32::max) - TIED_CORRELATION;
    let likelihood = |correlation: f32| {
        (LOG_ODDS_PER_CORRELATION * (correlation - tied)).clamp(LEAST_LOG_ODDS, 0.0).exp()
    };
    correlations.into_iter().map(likelihood).collect()
}
