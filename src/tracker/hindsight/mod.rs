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
use map::{BeatMap, Corrections};
use taps::TappedPassages;

use super::Step;
use super::geometry::Geometry;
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

    fn beat_times(&mut self, geometry: &Geometry, taps: &[f64], seconds: f64) -> Vec<Vec<f64>> {
        let evidence = &self.evidence;
        let best_path = |tapped: &TappedPassages| beats::best_path(geometry, evidence, tapped);
        let untapped = self.untapped_path.get_or_insert_with(|| best_path(&TappedPassages::NONE));
        let times = untapped.iter().map(|&frame| beats::beat_seconds(geometry, frame as f64));
        let tapped = TappedPassages::new(taps, &times.collect::<Vec<_>>());
        let path = if taps.is_empty() { untapped.clone() } else { best_path(&tapped) };
        let mut songs = songs::split(geometry, evidence, &path, &tapped, seconds);
        for times in &mut songs {
            straight::straighten(geometry, evidence, times);
            times.retain(|&time| time < seconds);
        }
        songs.retain(|times| times.len() > 1);
        songs
    }
}
