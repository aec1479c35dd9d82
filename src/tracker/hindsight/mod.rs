//! Finds the likeliest beats and bars of each song in a whole recording.
//!
//! It keeps what the live networks said, and then runs the live HMMs for their best paths. So the
//! end of a song can decide its start. It is never used live.

mod bars;
mod beats;
mod evidence;
mod line;
mod songs;
mod straight;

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
}

/// What the listener knows of a recording. Each is a constraint on the best paths.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Constraints {
    pub beats_per_bar: Option<u8>,
}

impl Evidence {
    /// The beats of each song in a recording `seconds` long. `show_progress` gets the share done.
    pub fn decode(
        &self,
        model: &Model,
        constraints: &Constraints,
        seconds: f64,
        mut show_progress: impl FnMut(f64),
    ) -> Result<Vec<Vec<FoundBeat>>, Error> {
        let mut progress = |time: f64| show_progress(time / seconds);
        let songs = self.beat_times(&model.geometry, constraints, seconds);
        let place = |times: &Vec<f64>| {
            bars::place(model, self, times, constraints.beats_per_bar, &mut progress)
        };
        songs.iter().map(place).collect()
    }

    pub fn beat_times(
        &self,
        geometry: &Geometry,
        _constraints: &Constraints,
        seconds: f64,
    ) -> Vec<Vec<f64>> {
        let mut songs = songs::split(geometry, self, &beats::best_path(geometry, self), seconds);
        for times in &mut songs {
            straight::straighten(geometry, self, times);
            times.retain(|&time| time < seconds);
        }
        songs
    }
}
