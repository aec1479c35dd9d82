//! The tracker's workings over a whole file in, the likeliest beats and bars of each song in it out.
//!
//! The networks are the live ones, and as causal. What hears the future is the choice of one best
//! path through all that they said. Never used live.

mod bars;
mod path;
mod songs;
mod straight;

use ndarray::Array2;
use path::BestPath;

use crate::Error;
use crate::settings::{Settings, Speed};
use crate::tracker::Step;
use crate::tracker::bar::features::Features;
use crate::tracker::geometry::{CHANNELS, Geometry};
use crate::tracker::network::model::Model;
use crate::units::Bpm;

#[derive(Debug, Clone, Copy)]
pub struct FoundBeat {
    pub seconds: f64,
    /// From this beat to the next.
    pub tempo: Bpm,
    pub position: u8,
    pub beats_per_bar: u8,
    pub confidence: f32,
    pub bar_confidence: f32,
}

/// What is kept of each frame: about 50 MB an hour, with the bar network's features.
#[derive(Default)]
struct Frames {
    activations: Vec<[f32; CHANNELS]>,
    /// The strongest attack in the frame's own time: its seconds from the frame's start, and its strength.
    attacks: Vec<[f32; 2]>,
    is_locked: Vec<bool>,
}

impl Frames {
    /// The frame at which the beat activation peaks for a beat at `seconds`.
    fn peak_frame(geometry: &Geometry, seconds: f64) -> f64 {
        seconds * geometry.frame_rate_hz as f64 + geometry.beat_delay_frames - 1.0
    }

    /// The time and strength of the strongest attack within `reach_seconds` of `seconds`.
    fn attack_near(
        &self,
        geometry: &Geometry,
        seconds: f64,
        reach_seconds: f64,
    ) -> Option<(f64, f32)> {
        let rate_hz = geometry.frame_rate_hz as f64;
        let frames = ((seconds - reach_seconds) * rate_hz) as usize
            ..=((seconds + reach_seconds) * rate_hz) as usize;
        let attacks = frames.filter_map(|frame| {
            let &[offset_seconds, strength] = self.attacks.get(frame)?;
            Some((frame as f64 / rate_hz + f64::from(offset_seconds), strength))
        });
        let near = attacks
            .filter(|&(time, strength)| strength > 0.0 && (time - seconds).abs() <= reach_seconds);
        near.max_by(|a, b| a.1.total_cmp(&b.1))
    }
}

pub struct Hindsight {
    path: BestPath,
    frames: Frames,
    features: Features,
}

impl Hindsight {
    pub fn new(model: &Model) -> Self {
        Self {
            path: BestPath::new(&model.geometry),
            frames: Frames::default(),
            features: Features::new(model, f64::INFINITY),
        }
    }

    pub(crate) fn add(&mut self, step: &Step) {
        let (model, geometry) = (step.model, &step.model.geometry);
        let frames = &mut self.frames;
        // An attack is known only a few milliseconds after it, so these are a frame behind.
        let frame_seconds = 1.0 / geometry.frame_rate_hz as f64;
        for frame in frames.attacks.len()..frames.activations.len() + geometry.frames_per_step - 1 {
            let start = frame as f64 * frame_seconds;
            let attack =
                step.pipeline.and(step.input.onsets.strongest(start, start + frame_seconds));
            frames.attacks.push(
                attack.map_or([0.0; 2], |(time, strength)| [(time - start) as f32, strength]),
            );
        }
        let count = frames.activations.len() + geometry.frames_per_step;
        frames.is_locked.resize(count, step.pipeline.is_some_and(|pipeline| pipeline.is_locked()));
        if let Some(pipeline) = step.pipeline {
            let activations = &pipeline.network.activations;
            frames.activations.extend(&activations.output);
            self.features.push(
                model,
                &step.input.semitones.magnitudes,
                [activations.levels(), activations.rises()],
            );
            let evidence =
                pipeline.belief.is_evidence_new.then_some(&pipeline.belief.evidence.guided[..]);
            self.path.add_step(&activations.output, evidence, pipeline.pulse_chance());
        } else {
            frames.activations.resize(count, [0.0; CHANNELS]);
            let [semitones, bands] = [&step.input.semitones, &step.input.bands]
                .map(|frames| Array2::zeros(frames.magnitudes.dim()));
            self.features.push(model, &semitones, [bands.view(), bands.view()]);
            self.path.add_silence(geometry.frames_per_step);
        }
    }

    /// The beats of each song. `show_progress` gets the share that is done.
    pub fn finish(
        self,
        model: &Model,
        settings: &Settings,
        seconds: f64,
        mut show_progress: impl FnMut(f64),
    ) -> Result<Vec<Vec<FoundBeat>>, Error> {
        let geometry = &model.geometry;
        let beats = self.path.beat_frames();
        let mut found = Vec::new();
        for mut times in songs::split(geometry, &self.frames, &beats, seconds) {
            straight::straighten(geometry, &self.frames, &mut times);
            times.retain(|&time| time < seconds);
            let mut progress = |time: f64| show_progress(time / seconds);
            let song =
                bars::place(model, &self.frames, &self.features, &times, settings, &mut progress)?;
            found.push(corrected(song, settings));
        }
        Ok(found)
    }
}

/// With the performer's half, double or off-beat.
fn corrected(song: Vec<FoundBeat>, settings: &Settings) -> Vec<FoundBeat> {
    let halfway = |beat: &FoundBeat| FoundBeat {
        seconds: beat.seconds + beat.tempo.beat_seconds() / 2.0,
        ..*beat
    };
    let first_downbeat = song.iter().position(|beat| beat.position == 1).unwrap_or(0);
    let mut beats: Vec<FoundBeat> = match settings.speed {
        Speed::Normal if !settings.off_beat => return song,
        Speed::Normal => song,
        Speed::Half => song.into_iter().skip(first_downbeat % 2).step_by(2).collect(),
        Speed::Double => song.iter().flat_map(|beat| [*beat, halfway(beat)]).collect(),
    };
    let factor = settings.speed.factor();
    for (index, beat) in beats.iter_mut().enumerate() {
        beat.tempo.0 *= factor;
        if settings.speed != Speed::Normal {
            let count = index as i64 - (first_downbeat as f64 * factor) as i64;
            beat.position = count.rem_euclid(beat.beats_per_bar.into()) as u8 + 1;
        }
        if settings.off_beat {
            *beat = halfway(beat);
        }
    }
    for index in 1..beats.len() {
        beats[index - 1].tempo = Bpm(60.0 / (beats[index].seconds - beats[index - 1].seconds));
    }
    beats
}
