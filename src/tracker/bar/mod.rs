//! Follows the bar. Once a beat it runs the bar network, and steps the bar's HMM with what that
//! and the CNN say of the beat's position.

pub mod features;
pub mod network;

use features::Features;
use network::{BarNetwork, Prediction};

use super::decoder::bar_hmm::{BarHmm, keep_metre, position_likelihoods};
use super::decoder::cnn_output::CnnOutput;
use super::decoder::tuning::{BAR_CALIBRATION, BAR_RIVAL_ODDS, SONG_CONFIDENCE};
use super::decoder::{Decoder, OtherLevel, calibrated};
use super::estimate::Pulse;
use super::geometry::Geometry;
use super::hints::Hints;
use super::memory::follower::SongFollower;
use super::network::model::Model;
use super::vector::peak;
use crate::Error;
use crate::tracker::units::Bpm;

/// When another beat takes over, the network first goes over this much of what was already heard.
const CATCH_UP_SECONDS: f64 = 8.0;
/// Of those beats only the last few step the HMM, since they all share one output of the CNN.
const CATCH_UP_HMM_BEATS: i64 = 3;

pub struct Bar {
    pub features: Features,
    /// The bar network's newest. `None` until it has judged the present beat.
    pub prediction: Option<Prediction>,
    network: BarNetwork,
    hmm: BarHmm,
    /// The decoder's name for the beat that is being judged.
    beat_id: Option<u32>,
    /// The metre and the downbeat of the grid that the decoder remembers.
    remembered: Option<(u32, u8, i64)>,
    /// How far a learned song decided the last beat's position.
    song_chance: f32,
    /// The count of the last beat that was judged.
    judged: i64,
    beats_per_bar: u8,
    /// The count of some downbeat.
    downbeat: i64,
}

impl Bar {
    pub fn new(model: &Model) -> Self {
        Self {
            features: Features::new(model, CATCH_UP_SECONDS),
            prediction: None,
            network: BarNetwork::new(model),
            hmm: BarHmm::new(&model.geometry, 1.0),
            beat_id: None,
            remembered: None,
            song_chance: 0.0,
            judged: 0,
            beats_per_bar: 4,
            downbeat: 0,
        }
    }

    /// Judges the beats that have been heard to their end by `seconds`.
    pub fn step(
        &mut self,
        model: &Model,
        decoder: &Decoder,
        (cnn_output, songs): (&CnnOutput, Option<&SongFollower>),
        seconds: f64,
        hints: &Hints,
    ) -> Result<(), Error> {
        let geometry = &model.geometry;
        let (tempo, beats) = (decoder.tempo(), decoder.beats_at(seconds));
        let beat_seconds = tempo.beat_seconds();
        let (oldest, newest) = self.features.whole_beats(beats, beat_seconds).into_inner();
        if self.beat_id.replace(decoder.beat_id) != Some(decoder.beat_id) {
            self.network.forget();
            (self.hmm, self.prediction) = (BarHmm::new(geometry, 1.0), None);
            self.judged = oldest - 1;
            if let Some((_, beats_per_bar, downbeat)) =
                self.remembered.filter(|(id, ..)| *id == decoder.beat_id)
            {
                // What came between is no evidence on the bar.
                (self.beats_per_bar, self.downbeat, self.judged) =
                    (beats_per_bar, downbeat, newest);
                self.hmm.assume(self.bar_position(geometry));
            }
        }
        for beat in self.judged + 1..=newest {
            let mut likelihoods = vec![1.0; self.hmm.posterior.len()];
            if beat >= oldest {
                let times = [-1, 0, 1].map(|near| ((beat + near) as f64 - beats) * beat_seconds);
                let prediction =
                    self.network.step(&model.bar, model, &self.features.of_beat(model, times))?;
                if beat > newest - CATCH_UP_HMM_BEATS {
                    let by_cnn = cnn_output.bar_positions(geometry, tempo, beats - beat as f64);
                    likelihoods = position_likelihoods(&by_cnn, &[&prediction.bar_positions]);
                    likelihoods.iter_mut().for_each(|fit| *fit = fit.powf(decoder.trust()));
                }
                self.prediction = Some(prediction);
            }
            keep_metre(geometry, &mut likelihoods, hints.beats_per_bar);
            let by_song = songs.and_then(|songs| songs.bar_positions(geometry, beat));
            self.song_chance = by_song.iter().flatten().sum();
            self.hmm.forward(&likelihoods, &by_song.unwrap_or_default());
            self.judged = beat;
            self.choose_line(geometry);
        }
        if decoder.remembered_id() == self.beat_id {
            self.remembered = Some((decoder.beat_id, self.beats_per_bar, self.downbeat));
        }
        Ok(())
    }

    /// The line stays until a rival is clearly likelier, so that a near tie does not flip it.
    fn choose_line(&mut self, geometry: &Geometry) {
        let (rival, chance) = peak(self.hmm.posterior.iter().copied());
        if let Some((metre, position)) = geometry.bar_positions().nth(rival)
            && chance > BAR_RIVAL_ODDS * self.hmm.posterior[self.bar_position(geometry)]
        {
            (self.beats_per_bar, self.downbeat) = (metre, self.judged - i64::from(position));
        }
    }

    /// Of the last beat that was judged, under the bar line that is played.
    fn bar_position(&self, geometry: &Geometry) -> usize {
        geometry.bar_position_index(self.beats_per_bar, self.judged - self.downbeat)
    }

    /// For the beat that the decoder plays: other levels of its tempo, as the bar network sees them.
    pub fn other_levels(&self, model: &Model, decoder: &Decoder) -> Vec<OtherLevel> {
        let is_current = self.beat_id == Some(decoder.beat_id);
        let Some(Prediction { levels, .. }) = self.prediction.as_ref().filter(|_| is_current)
        else {
            return Vec::new();
        };
        let level = |(&ratio, chance): (&f64, &f32)| OtherLevel {
            ratio,
            log_odds: ((chance + 1e-6) / (levels[0] + 1e-6)).ln(),
        };
        model.bar_geometry.tempo_ratios.iter().zip(levels).skip(1).map(level).collect()
    }

    /// The chance that the bar line is right, if the beat is.
    pub fn confidence(&self, geometry: &Geometry, hints: &Hints) -> f32 {
        let Some(prediction) = &self.prediction else { return 0.0 };
        // The HMM alone is too sure, since it counts the same evidence again on every beat.
        let mut by_network = prediction.bar_positions.clone();
        keep_metre(geometry, &mut by_network, hints.beats_per_bar);
        let (played, total) = (self.bar_position(geometry), by_network.iter().sum::<f32>());
        let chance = self.hmm.posterior[played] * by_network[played] / total.max(f32::MIN_POSITIVE);
        calibrated(chance, BAR_CALIBRATION)
            .max(SONG_CONFIDENCE * self.song_chance * self.hmm.posterior[played])
    }

    pub fn pulse(&self, tempo: Bpm, beats: f64) -> Pulse {
        Pulse::new(tempo, beats - self.downbeat as f64, self.beats_per_bar)
    }
}
