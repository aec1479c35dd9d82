//! The bar. The tracked beat and the sound in; once a beat, a verdict on where that beat is in its
//! bar and on whether the tempo is the one that a listener would tap out.

pub mod features;
pub mod network;

use features::Features;
use network::{BarNetwork, Verdict};

use super::network::model::Model;
use crate::Error;
use crate::units::Bpm;

/// On a new beat the network first goes over this much of what was already heard.
const CATCH_UP_SECONDS: f64 = 8.0;
const DRUMS_TO_NOTES_PEAKINESS: [f32; 2] = [0.2, 0.26];
/// The share of the way that it moves with each beat.
const PEAKINESS_RATE: f32 = 0.25;

pub struct Bar {
    pub features: Features,
    network: BarNetwork,
    /// The newest verdict, and the count of its beat. `None` until the beat has been found again.
    pub verdict: Option<(Verdict, i64)>,
    peakiness: Option<f32>,
}

impl Bar {
    pub fn new(model: &Model) -> Self {
        Self {
            features: Features::new(model, CATCH_UP_SECONDS),
            network: BarNetwork::new(model),
            verdict: None,
            peakiness: None,
        }
    }

    /// From 0, where it has lately heard drums alone, to 1, where it has had notes to go by.
    pub fn harmony(&self) -> f32 {
        let [drums, notes] = DRUMS_TO_NOTES_PEAKINESS;
        self.peakiness.map_or(0.0, |now| ((now - drums) / (notes - drums)).clamp(0.0, 1.0))
    }

    /// `beats` is the count now. Returns how many beats were newly judged.
    pub fn step(&mut self, model: &Model, tempo: Bpm, beats: f64) -> Result<u32, Error> {
        let (span, beat_seconds) = (self.features.span_seconds(), tempo.beat_seconds());
        let oldest = (beats + span.start / beat_seconds + 0.5).ceil() as i64;
        let newest = (beats + span.end / beat_seconds - 0.5).floor() as i64;
        let first = match self.verdict {
            Some((_, judged)) => oldest.max(judged + 1),
            None => {
                self.network.forget();
                self.peakiness = None;
                oldest
            }
        };
        for beat in first..=newest {
            let times = [-1, 0, 1].map(|near| ((beat + near) as f64 - beats) * beat_seconds);
            let features = self.features.of_beat(model, times);
            self.verdict = Some((self.network.step(model, &features)?, beat));
            let now = features.peakiness();
            let peakiness = self.peakiness.get_or_insert(now);
            *peakiness += (now - *peakiness) * PEAKINESS_RATE;
        }
        Ok((newest + 1 - first).max(0) as u32)
    }
}
