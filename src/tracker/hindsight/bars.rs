//! Places each beat of a song in its bar. The networks judge every beat, and the bar's HMM finds the
//! best path through their predictions.

use super::evidence::Evidence;
use super::map::MapBeat;
use crate::Error;
use crate::tracker::bar::network::BarNetwork;
use crate::tracker::decoder::bar_hmm::{BarHmm, keep_metre, position_likelihoods};
use crate::tracker::decoder::calibrated;
use crate::tracker::decoder::cnn_output::{CnnOutput, chance_near};
use crate::tracker::decoder::tuning::{BEAT_CALIBRATION, HINDSIGHT_BAR_STIFFNESS};
use crate::tracker::geometry::{CHANNELS, Geometry};
use crate::tracker::network::Network;
use crate::tracker::network::model::{Graph, Model};
use crate::tracker::units::Bpm;

/// The CNN is read this far into a beat, where it is plain which beat is meant.
const READ_PHASE: f64 = 0.4;
/// A confidence is the mean over this many beats to either side.
const CONFIDENCE_BEATS: usize = 4;

/// The times of a beat and its two neighbours. Past either end, the nearest gap is repeated.
pub fn with_neighbours(times: &[f64], index: usize) -> [f64; 3] {
    let gap =
        |from: usize| times[(from + 1).min(times.len() - 1)] - times[from.min(times.len() - 2)];
    [times[index] - gap(index.saturating_sub(1)), times[index], times[index] + gap(index)]
}

/// What one bar network says of each beat's position, when it hears the beats in this order.
fn judge(
    model: &Model,
    graph: &Graph,
    evidence: &Evidence,
    beats: impl Iterator<Item = [f64; 3]>,
) -> Result<Vec<Vec<f32>>, Error> {
    let end_seconds = evidence.activations.len() as f64 / model.geometry.frame_rate_hz as f64;
    let mut network = BarNetwork::new(model);
    let features =
        beats.map(|times| evidence.features.of_beat(model, times.map(|time| time - end_seconds)));
    features.map(|features| Ok(network.step(graph, model, &features)?.bar_positions)).collect()
}

/// A song's beats, and what the networks make of each.
pub struct JudgedSong {
    /// At least two.
    pub times: Vec<f64>,
    /// [beat][bar position]
    likelihoods: Vec<Vec<f32>>,
    /// The CNN's chance of each beat.
    agreements: Vec<f32>,
}

impl JudgedSong {
    pub fn new(
        model: &Model,
        evidence: &Evidence,
        times: Vec<f64>,
        show_progress: &mut dyn FnMut(f64),
    ) -> Result<Self, Error> {
        let geometry = &model.geometry;
        let beats = (0..times.len()).map(|index| with_neighbours(&times, index));
        let forward = judge(model, &model.bar, evidence, beats.clone())?;
        let backward = judge(model, model.backward_bar()?, evidence, beats.clone().rev())?;
        let (mut network, mut cnn_output) = (Network::new(model), CnnOutput::new(geometry));
        let (mut likelihoods, mut agreements) = (Vec::new(), Vec::new());
        for ([before, time, after], (forward, backward)) in
            beats.zip(forward.iter().zip(backward.iter().rev()))
        {
            let (tempo, rate_hz) = (Bpm(120.0 / (after - before)), geometry.frame_rate_hz as f64);
            let frames = ((time + READ_PHASE * (after - time)) * rate_hz).round() as usize;
            let frames = frames.min(evidence.activations.len());
            network.cqt.push(&vec![[0.0; CHANNELS]; geometry.cqt_frames]);
            network
                .cqt
                .push(&evidence.activations[frames.saturating_sub(geometry.cqt_frames)..frames]);
            network.read(model)?;
            cnn_output.update(geometry, &network.inversion.logits);
            let phase = (frames as f64 / rate_hz - time) / (after - time);
            agreements.push(chance_near(geometry, &cnn_output.beats(), tempo, phase));
            let by_cnn = cnn_output.bar_positions(geometry, tempo, phase);
            likelihoods.push(position_likelihoods(&by_cnn, &[forward, backward]));
            show_progress(time);
        }
        Ok(Self { times, likelihoods, agreements })
    }

    pub fn in_bars(&self, geometry: &Geometry, metre: Option<u8>) -> Vec<MapBeat> {
        let (times, mut likelihoods) = (&self.times, self.likelihoods.clone());
        likelihoods.iter_mut().for_each(|fits| keep_metre(geometry, fits, metre));
        let path = BarHmm::new(geometry, HINDSIGHT_BAR_STIFFNESS).best_path(&likelihoods);
        let bar_chance = |(fits, &bar_position): (&Vec<f32>, &usize)| {
            fits[bar_position] / fits.iter().sum::<f32>()
        };
        let bar_chances: Vec<f32> = likelihoods.iter().zip(&path).map(bar_chance).collect();
        let bar_positions: Vec<(u8, u8)> = geometry.bar_positions().collect();
        let found = |index: usize| {
            let near = index.saturating_sub(CONFIDENCE_BEATS)
                ..times.len().min(index + CONFIDENCE_BEATS + 1);
            let mean =
                |values: &[f32]| values[near.clone()].iter().sum::<f32>() / near.len() as f32;
            let ((beats_per_bar, position), [_, time, after]) =
                (bar_positions[path[index]], with_neighbours(times, index));
            let confidence = calibrated(mean(&self.agreements).sqrt(), BEAT_CALIBRATION);
            MapBeat {
                seconds: time,
                tempo: Bpm(60.0 / (after - time)),
                position: position + 1,
                beats_per_bar,
                confidence,
                bar_confidence: confidence * mean(&bar_chances),
            }
        };
        (0..times.len()).map(found).collect()
    }
}
