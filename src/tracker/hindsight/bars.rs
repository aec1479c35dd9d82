//! Places each beat of a song in its bar. The networks judge every beat, and the bar's HMM finds the
//! best path through their predictions.

use super::{Evidence, FoundBeat};
use crate::Error;
use crate::tracker::bar::network::BarNetwork;
use crate::tracker::decoder::bar_hmm::{BarHmm, keep_metre, place_likelihoods};
use crate::tracker::decoder::calibrated;
use crate::tracker::decoder::reading::{Reading, chance_near};
use crate::tracker::decoder::tuning::{BEAT_CALIBRATION, HINDSIGHT_BAR_STIFFNESS};
use crate::tracker::geometry::CHANNELS;
use crate::tracker::network::Network;
use crate::tracker::network::model::{Graph, Model};
use crate::tracker::units::Bpm;

/// The CNN is read this far into a beat, where it is plain which beat is meant.
const READ_PHASE: f64 = 0.4;
/// A confidence is the mean over this many beats to either side.
const CONFIDENCE_BEATS: usize = 4;

/// The times of a beat and its two neighbours. Past either end, the nearest gap is repeated.
fn with_neighbours(times: &[f64], index: usize) -> [f64; 3] {
    let gap =
        |from: usize| times[(from + 1).min(times.len() - 1)] - times[from.min(times.len() - 2)];
    [times[index] - gap(index.saturating_sub(1)), times[index], times[index] + gap(index)]
}

/// What one bar network says of each beat's place, when it hears the beats in this order.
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
    features.map(|features| Ok(network.step(graph, model, &features)?.places)).collect()
}

pub fn place(
    model: &Model,
    evidence: &Evidence,
    times: &[f64],
    beats_per_bar: Option<u8>,
    show_progress: &mut dyn FnMut(f64),
) -> Result<Vec<FoundBeat>, Error> {
    let geometry = &model.geometry;
    if times.len() < 2 {
        return Ok(Vec::new());
    }
    let beats = (0..times.len()).map(|index| with_neighbours(times, index));
    let forward = judge(model, &model.bar, evidence, beats.clone())?;
    let backward = judge(model, model.backward_bar()?, evidence, beats.clone().rev())?;
    let (mut network, mut reading) = (Network::new(model), Reading::new(geometry));
    let (mut likelihoods, mut agreements) = (Vec::new(), Vec::new());
    for ([before, time, after], (forward, backward)) in
        beats.zip(forward.iter().zip(backward.iter().rev()))
    {
        let (tempo, rate_hz) = (Bpm(120.0 / (after - before)), geometry.frame_rate_hz as f64);
        let frames = ((time + READ_PHASE * (after - time)) * rate_hz).round() as usize;
        let frames = frames.min(evidence.activations.len());
        network.cqt.push(&vec![[0.0; CHANNELS]; geometry.cqt_frames]);
        network.cqt.push(&evidence.activations[frames.saturating_sub(geometry.cqt_frames)..frames]);
        network.read(model)?;
        reading.update(geometry, &network.inversion.logits);
        let phase = (frames as f64 / rate_hz - time) / (after - time);
        agreements.push(chance_near(geometry, &reading.beats(), tempo, phase));
        let mut fits =
            place_likelihoods(&reading.places(geometry, tempo, phase), &[forward, backward]);
        keep_metre(geometry, &mut fits, beats_per_bar);
        likelihoods.push(fits);
        show_progress(time);
    }

    let path = BarHmm::new(geometry, HINDSIGHT_BAR_STIFFNESS).best_path(&likelihoods);
    let bar_chance = |(fits, &place): (&Vec<f32>, &usize)| fits[place] / fits.iter().sum::<f32>();
    let bar_chances: Vec<f32> = likelihoods.iter().zip(&path).map(bar_chance).collect();
    let places: Vec<(u8, u8)> = geometry.places().collect();
    let found = |index: usize| {
        let near =
            index.saturating_sub(CONFIDENCE_BEATS)..times.len().min(index + CONFIDENCE_BEATS + 1);
        let mean = |values: &[f32]| values[near.clone()].iter().sum::<f32>() / near.len() as f32;
        let ((beats_per_bar, position), [_, time, after]) =
            (places[path[index]], with_neighbours(times, index));
        let confidence = calibrated(mean(&agreements).sqrt(), BEAT_CALIBRATION);
        FoundBeat {
            seconds: time,
            tempo: Bpm(60.0 / (after - time)),
            position: position + 1,
            beats_per_bar,
            confidence,
            bar_confidence: confidence * mean(&bar_chances),
        }
    };
    Ok((0..times.len()).map(found).collect())
}
