//! A song's beats in, each one's place in its bar out. Both networks judge every beat, and the best
//! path through their verdicts lets the end of a song decide its start.

use super::{FoundBeat, Frames};
use crate::Error;
use crate::settings::Settings;
use crate::tracker::bar::features::Features;
use crate::tracker::bar::network::BarNetwork;
use crate::tracker::belief::best_guess::Cell;
use crate::tracker::belief::confidence;
use crate::tracker::belief::evidence::Evidence;
use crate::tracker::belief::tempo_prior::TempoPrior;
use crate::tracker::geometry::{CHANNELS, Geometry};
use crate::tracker::network::Network;
use crate::tracker::network::model::Model;
use crate::tracker::vector::{peak, softmax};
use crate::units::Bpm;

const CNN_WEIGHT: f32 = 1.0;
const BAR_NETWORK_WEIGHT: f32 = 1.0;
const LEAST_CHANCE: f32 = 0.01;
/// In log odds: going to any place but the next.
const JUMP_COST: f32 = 40.0;
/// The CNN is read this far into a beat, where it is plain which beat is meant.
const READ_PHASE: f64 = 0.4;
/// A confidence is the mean over this many beats to either side.
const CONFIDENCE_BEATS: usize = 4;

pub fn place(
    model: &Model,
    frames: &Frames,
    features: &Features,
    times: &[f64],
    settings: &Settings,
    show_progress: &mut dyn FnMut(f64),
) -> Result<Vec<FoundBeat>, Error> {
    let geometry = &model.geometry;
    if times.len() < 2 {
        return Ok(Vec::new());
    }
    let length =
        |index: usize| times[(index + 1).min(times.len() - 1)] - times[index.min(times.len() - 2)];
    let end_seconds = frames.activations.len() as f64 / geometry.frame_rate_hz as f64;
    let (mut network, mut bar_network) = (Network::new(geometry), BarNetwork::new(model));
    let (mut evidence, prior) = (Evidence::new(geometry), TempoPrior::new(geometry));
    let (mut scores, mut agreements) = (Vec::new(), Vec::new());
    for (index, &time) in times.iter().enumerate() {
        let (before, after) = (length(index.saturating_sub(1)), length(index));
        let tempo = Bpm(120.0 / (before + after));
        let read_frames =
            ((time + READ_PHASE * after) * geometry.frame_rate_hz as f64).round() as usize;
        let read_frames = read_frames.min(frames.activations.len());
        network.cqt.push(&vec![[0.0; CHANNELS]; geometry.cqt_frames]);
        network.cqt.push(
            &frames.activations[read_frames.saturating_sub(geometry.cqt_frames)..read_frames],
        );
        network.read(model)?;
        evidence.read(geometry, &network.inversion.logits, &prior);
        let phase = ((read_frames as f64 / geometry.frame_rate_hz as f64 - time) / after).max(0.0);
        agreements.push(Cell::nearest(geometry, tempo, phase).mass(&evidence.heard, 2, 2));
        let by_cnn = evidence.places(geometry, geometry.nearest_tempo(tempo.0), phase);

        let near = [time - before, time, time + after].map(|time| time - end_seconds);
        let by_bar_network = bar_network.step(model, &features.of_beat(model, near))?.places;
        let score = |((metre, _), (cnn, bar_network)): ((u8, u8), (&f32, f32))| {
            let is_allowed = settings.metre.beats_per_bar().is_none_or(|fixed| fixed == metre);
            let score = CNN_WEIGHT * (cnn + LEAST_CHANCE).ln()
                + BAR_NETWORK_WEIGHT * (bar_network + LEAST_CHANCE).ln();
            if is_allowed { score } else { -1e3 }
        };
        scores.push(
            geometry.places().zip(by_cnn.iter().zip(by_bar_network)).map(score).collect::<Vec<_>>(),
        );
        show_progress(time);
    }

    let path = best_path(geometry, &scores);
    let bar_chance = |(scores, &place): (&mut Vec<f32>, &usize)| {
        softmax(scores);
        scores[place]
    };
    let bar_chances: Vec<f32> = scores.iter_mut().zip(&path).map(bar_chance).collect();
    let places: Vec<(u8, u8)> = geometry.places().collect();
    let found = |index: usize| {
        let near =
            index.saturating_sub(CONFIDENCE_BEATS)..times.len().min(index + CONFIDENCE_BEATS + 1);
        let mean = |values: &[f32]| values[near.clone()].iter().sum::<f32>() / near.len() as f32;
        let ((beats_per_bar, position), confidence) =
            (places[path[index]], confidence::of_beat(mean(&agreements).sqrt()));
        FoundBeat {
            seconds: times[index],
            tempo: Bpm(60.0 / length(index)),
            position: position + 1,
            beats_per_bar,
            confidence,
            bar_confidence: confidence * mean(&bar_chances),
        }
    };
    Ok((0..times.len()).map(found).collect())
}

/// `scores` is [beat][place]. Returns each beat's place.
fn best_path(geometry: &Geometry, scores: &[Vec<f32>]) -> Vec<usize> {
    let before: Vec<usize> = geometry
        .places()
        .map(|(metre, position)| geometry.place_of(metre, i64::from(position) - 1))
        .collect();
    let (mut totals, mut origins) = (vec![0.0; before.len()], Vec::new());
    for scores in scores {
        let (best, best_total) = peak(totals.iter().copied());
        let from = |&before: &usize| match totals[before] - best_total {
            behind if behind > -JUMP_COST => (before as u8, behind),
            _ => (best as u8, -JUMP_COST),
        };
        let (chosen, carried): (Vec<u8>, Vec<f32>) = before.iter().map(from).unzip();
        totals = carried.iter().zip(scores).map(|(total, score)| total + score).collect();
        origins.push(chosen);
    }
    let mut path = vec![peak(totals).0];
    for chosen in origins[1..].iter().rev() {
        path.push(chosen[path[path.len() - 1]].into());
    }
    path.reverse();
    path
}
