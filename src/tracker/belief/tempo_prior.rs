//! The performer's hints in, which tempi are allowed and preferred out.

use crate::tracker::geometry::Geometry;
use crate::tracker::hints::Hints;
use crate::units::Bpm;

/// How far from a chosen tempo the filter may look, in octaves.
const FOCUS_OCTAVES: f64 = 0.25;
/// A chosen tempo is given up after the music has contradicted it for this long.
const FOCUS_PATIENCE_SECONDS: f64 = 10.0;

struct Focus {
    tempo: Bpm,
    contradicted_seconds: f64,
}

pub struct TempoPrior {
    focus: Option<Focus>,
    /// For each tempo bin, 1 where the beat may be and 0 where it may not.
    pub allowed: Vec<f32>,
    /// For each tempo bin, a gentle preference from 0 to 1.
    preference: Vec<f32>,
}

impl TempoPrior {
    pub fn new(geometry: &Geometry) -> Self {
        Self {
            focus: None,
            allowed: vec![1.0; geometry.tempi],
            preference: vec![1.0; geometry.tempi],
        }
    }

    pub fn weight(&self, tempo: usize) -> f32 {
        self.allowed[tempo] * self.preference[tempo]
    }

    pub fn focus_on(&mut self, tempo: Bpm) {
        self.focus = Some(Focus { tempo, contradicted_seconds: 0.0 });
    }

    /// The focus drifts with the music. `support` is the model's belief in the allowed tempi.
    pub fn follow(&mut self, tempo: Bpm, support: f32, seconds: f64) {
        let Some(focus) = &mut self.focus else { return };
        if support > 0.01 {
            focus.tempo.0 += (tempo.0 - focus.tempo.0) * 0.2 * seconds;
            focus.contradicted_seconds = 0.0;
        } else {
            focus.contradicted_seconds += seconds;
        }
        self.focus.take_if(|focus| focus.contradicted_seconds > FOCUS_PATIENCE_SECONDS);
    }

    pub fn update(&mut self, geometry: &Geometry, hints: &Hints) {
        let ends = [hints.min_tempo.0, hints.max_tempo.0];
        let (mut low, mut high) = (ends[0].min(ends[1]), ends[0].max(ends[1]));
        if let Some(focus) = &self.focus {
            let reach = FOCUS_OCTAVES.exp2();
            (low, high) = (
                (focus.tempo.0 / reach).clamp(low, high),
                (focus.tempo.0 * reach).clamp(low, high),
            );
        }
        let bin = |bpm| geometry.tempo_bin(bpm).clamp(0.0, geometry.tempi as f64 - 1.0);
        let bins = bin(low).floor() as usize..=bin(high).ceil() as usize;
        let hint_bin = hints.hint.map(|hint| geometry.tempo_bin(hint.0));
        for tempo in 0..geometry.tempi {
            self.allowed[tempo] = f32::from(bins.contains(&tempo));
            self.preference[tempo] = hint_bin.map_or(1.0, |hint_bin| {
                0.05 + 0.95 * (-0.5 * ((tempo as f64 - hint_bin) / 2.0).powi(2)).exp() as f32
            });
        }
    }
}
