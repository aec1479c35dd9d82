//! Finds the likeliest beats and bars of each song in a whole recording.
//!
//! It keeps what the live networks said, and then runs the live HMMs for their best paths. So the
//! end of a song can decide its start. It is never used live.

mod bars;
mod beats;
mod constraints;
mod evidence;
mod line;
mod songs;
mod straight;

use bars::JudgedSong;
pub use constraints::Constraints;
use constraints::TappedPassages;
pub(crate) use evidence::Evidence;

use super::geometry::Geometry;
use super::network::model::Model;
use crate::Error;
use crate::tracker::units::Bpm;

#[derive(Debug, Clone, Copy)]
pub struct FoundBeat {
    pub seconds: f64,
    /// From this beat to the next.
    pub tempo: Bpm,
    pub position: u8,
    pub beats_per_bar: u8,
    pub confidence: f32,
    pub bar_confidence: f32,
    /// The listener has said that this is a one.
    pub is_pinned: bool,
}

/// What one decoding leaves for the next, so that a correction redoes only what it changes.
#[derive(Default)]
pub struct Decoding {
    /// The best path with no taps, in frames.
    untapped_path: Option<Vec<i64>>,
    /// Those from which `songs` came.
    taps: Option<Vec<f64>>,
    songs: Vec<JudgedSong>,
}

impl Decoding {
    /// The beats of each song in a recording `seconds` long. `show_progress` gets the share done.
    pub fn decode(
        &mut self,
        (model, evidence): (&Model, &Evidence),
        constraints: &Constraints,
        seconds: f64,
        mut show_progress: impl FnMut(f64),
    ) -> Result<Vec<Vec<FoundBeat>>, Error> {
        if self.taps.as_ref() != Some(&constraints.taps) {
            let (mut judged, mut progress) =
                (std::mem::take(&mut self.songs), |time: f64| show_progress(time / seconds));
            self.taps = None;
            for times in self.beat_times(&model.geometry, evidence, &constraints.taps, seconds) {
                self.songs.push(match judged.iter().position(|song| song.times == times) {
                    Some(index) => judged.swap_remove(index),
                    None => JudgedSong::new(model, evidence, times, &mut progress)?,
                });
            }
            self.taps = Some(constraints.taps.clone());
        }
        Ok(self.songs.iter().map(|song| song.place(&model.geometry, constraints)).collect())
    }

    pub fn beat_times(
        &mut self,
        geometry: &Geometry,
        evidence: &Evidence,
        taps: &[f64],
        seconds: f64,
    ) -> Vec<Vec<f64>> {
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
