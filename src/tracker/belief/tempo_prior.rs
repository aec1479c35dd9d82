//! The performer's hints, the groove and the bar network's verdicts in; which tempi are allowed and preferred out.

use crate::tracker::geometry::Geometry;
use crate::tracker::hints::Hints;
use crate::units::Bpm;

/// How far from a chosen tempo the filter may look, in octaves.
const FOCUS_OCTAVES: f64 = 0.25;
/// A chosen tempo is given up after the music has contradicted it for this long.
const FOCUS_PATIENCE_SECONDS: f64 = 10.0;

/// A level reaches this many bins to either side.
const LEVEL_BINS: f64 = 2.5;
/// The bar network's odds for another level count to this power, and for no more than this.
const LEAN_POWER: f32 = 0.35;
const MOST_LEAN_LOG_ODDS: f32 = 3.0;
/// On real songs the network favours whichever level is being tracked, so that much is taken off.
const FAVOUR_LOG_ODDS: f32 = 1.5;
/// The share of the way that the lean moves with each verdict.
const LEAN_RATE: f32 = 0.3;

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
    /// For each tempo bin, how the bar network's verdicts weigh it against the tracked tempo.
    pub lean: Vec<f32>,
    /// The bin of a level that has been followed for a while, and the weight left to its octaves.
    pub held_level: Option<(f64, f32)>,
}

impl TempoPrior {
    pub fn new(geometry: &Geometry) -> Self {
        Self {
            focus: None,
            allowed: vec![1.0; geometry.tempi],
            preference: vec![1.0; geometry.tempi],
            lean: vec![1.0; geometry.tempi],
            held_level: None,
        }
    }

    pub fn weight(&self, tempo: usize) -> f32 {
        self.allowed[tempo] * self.preference[tempo]
    }

    pub fn focus_on(&mut self, tempo: Bpm) {
        self.focus = Some(Focus { tempo, contradicted_seconds: 0.0 });
    }

    /// `levels` are the bar network's chances that the true tempo is `tempo` times each ratio.
    pub fn lean_toward(
        &mut self,
        geometry: &Geometry,
        tempo: Bpm,
        ratios: &[f64],
        levels: &[f32],
        beats: u32,
    ) {
        let rate = 1.0 - (1.0 - LEAN_RATE).powi(beats as i32);
        for (bin, lean) in self.lean.iter_mut().enumerate() {
            let is_near =
                |ratio: f64| (geometry.tempo_bin(tempo.0 * ratio) - bin as f64).abs() < LEVEL_BINS;
            let level = ratios.iter().position(|&ratio| is_near(ratio)).unwrap_or(0);
            let odds = (levels[level] + 1e-6) / (levels[0] + 1e-6);
            let log_odds =
                LEAN_POWER * (odds.ln() + if level == 0 { 0.0 } else { FAVOUR_LOG_ODDS });
            let wanted = log_odds.clamp(-MOST_LEAN_LOG_ODDS, MOST_LEAN_LOG_ODDS);
            *lean = (lean.ln() + (wanted - lean.ln()) * rate).exp();
        }
    }

    /// The focus drifts with the music. `support` is the model's belief in what fits it.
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
            if let Some((held_bin, weight)) = self.held_level
                && ((tempo as f64 - held_bin).abs() - geometry.bins_per_octave as f64).abs()
                    < LEVEL_BINS
            {
                self.preference[tempo] *= weight;
            }
        }
    }
}
