//! Finds the likeliest beats and bars of each song in a whole recording.
//!
//! It keeps what the live networks said, and then runs the live HMMs for their best paths. So the
//! end of a song can decide its start. It never decides a beat that is played live.

mod bars;
mod beats;
mod evidence;
pub mod map;
mod songs;
mod straight;
mod taps;

use bars::JudgedSong;
use evidence::Evidence;
#[cfg(feature = "app")]
use map::MapBeat;
use map::{BeatMap, Corrections};
use taps::TappedPassages;

use super::Step;
use super::geometry::Geometry;
#[cfg(feature = "app")]
use super::memory::known::{ATTACK_REACH_SECONDS, KnownBeat, KnownMap};
#[cfg(feature = "app")]
use super::memory::sound::Ear;
use super::network::model::Model;
use crate::Error;

/// Takes every step of a recording, and then maps it. It keeps each result, so that a correction
/// redoes only what it changes.
pub struct Hindsight {
    evidence: Evidence,
    /// The best path with no taps, in frames.
    untapped_path: Option<Vec<i64>>,
    /// Those from which `songs` came.
    taps: Option<Vec<f64>>,
    songs: Vec<JudgedSong>,
}

impl Hindsight {
    pub fn new(model: &Model) -> Self {
        Self { evidence: Evidence::new(model), untapped_path: None, taps: None, songs: Vec::new() }
    }

    pub fn add(&mut self, step: &Step) {
        self.evidence.add(step);
    }

    /// Maps a recording that is `seconds` long. `show_progress` gets the share done.
    pub fn map(
        &mut self,
        model: &Model,
        corrections: &Corrections,
        seconds: f64,
        mut show_progress: impl FnMut(f64),
    ) -> Result<BeatMap, Error> {
        if self.taps.as_ref() != Some(&corrections.taps) {
            let mut judged = std::mem::take(&mut self.songs);
            let mut progress = |time: f64| show_progress(time / seconds);
            self.taps = None;
            for times in self.beat_times(&model.geometry, &corrections.taps, seconds) {
                self.songs.push(match judged.iter().position(|song| song.times == times) {
                    Some(index) => judged.swap_remove(index),
                    None => JudgedSong::new(model, &self.evidence, times, &mut progress)?,
                });
            }
            self.taps = Some(corrections.taps.clone());
        }
        let in_bars = |song: &JudgedSong| song.in_bars(&model.geometry, corrections.beats_per_bar);
        Ok(BeatMap {
            found: self.songs.iter().map(in_bars).collect(),
            corrections: corrections.clone(),
        })
    }

    /// Adds to each of these beats how it sounded.
    #[cfg(feature = "app")]
    pub fn describe(
        &self,
        model: &Model,
        passages: impl Iterator<Item = Vec<MapBeat>>,
    ) -> KnownMap {
        let end_seconds =
            self.evidence.activations.len() as f64 / model.geometry.frame_rate_hz as f64;
        let mut ear = Ear::default();
        let describe = |beats: Vec<MapBeat>| {
            let times: Vec<f64> = beats.iter().map(|beat| beat.seconds).collect();
            let known = |(index, beat): (usize, MapBeat)| {
                let ages = bars::with_neighbours(&times, index).map(|time| time - end_seconds);
                let attack =
                    self.evidence.attack_near(&model.geometry, beat.seconds, ATTACK_REACH_SECONDS);
                let attack_ms =
                    attack.map(|(seconds, _)| (1000.0 * (seconds - beat.seconds)).round() as i8);
                KnownBeat {
                    beat,
                    sound: ear.describe(&self.evidence.features.of_beat(model, ages)),
                    attack_ms,
                }
            };
            beats.into_iter().enumerate().map(known).collect()
        };
        KnownMap(passages.filter(|beats| beats.len() > 1).map(describe).collect())
    }

    fn beat_times(&mut self, geometry: &Geometry, taps: &[f64], seconds: f64) -> Vec<Vec<f64>> {
        let evidence = &self.evidence;
        if evidence.cnn_outputs.is_empty() {
            return Vec::new();
        }
        let best_path = |tapped: &TappedPassages| beats::best_path(geometry, evidence, tapped);
        let untapped = self.untapped_path.get_or_insert_with(|| best_path(&TappedPassages::NONE));
        let times = untapped.iter().map(|&frame| beats::beat_seconds(geometry, frame as f64));
        let tapped = TappedPassages::new(taps, &times.collect::<Vec<_>>());
        let path = if taps.is_empty() { untapped.clone() } else { best_path(&tapped) };
        let mut songs = songs::split(geometry, evidence, &path, &tapped, seconds);
        straight::bridge(&mut songs, |gap| {
            evidence.has_sound(geometry, &gap) && !taps.iter().any(|tap| gap.contains(tap))
        });
        for times in &mut songs {
            straight::straighten(geometry, evidence, times);
            times.retain(|&time| time < seconds);
        }
        songs.retain(|times| times.len() > 1);
        songs
    }
}
