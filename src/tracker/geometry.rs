//! The sizes that training chose, read from the model's metadata.

use std::ops::Range;

use serde::Deserialize;

/// Steps a beat in the filter's grid. Fixed here so that loops over a beat vectorise.
pub const PHASE_STEPS: usize = 16;
/// Rhythm activations. Fixed here so that the CQT keeps its sums in registers.
pub const CHANNELS: usize = 12;

#[derive(Debug, Deserialize)]
pub struct Geometry {
    pub frame_rate_hz: u64,
    pub window_seconds: f64,
    pub band_edges_hz: Vec<f64>,
    pub level_frames: usize,
    pub level_floor: f32,
    pub frames_per_step: usize,
    pub context_frames: usize,
    pub dilations: Vec<usize>,
    /// Empty for a model that does not read pitch.
    #[serde(default)]
    pub pitch_memory_seconds: Vec<f32>,
    pub width: usize,
    pub channels: usize,
    /// Channel 0 is a bump this long after each beat, and this wide.
    pub beat_delay_frames: f64,
    #[cfg(feature = "app")]
    pub beat_width_frames: f64,
    pub cqt_frames: usize,
    pub cqt_cycles: f64,
    pub cqt_gain: f64,
    pub cqt_hz: Vec<f64>,
    pub bins_per_octave: usize,
    pub lowest_bpm: f64,
    pub tempi: usize,
    pub phase_steps: usize,
    pub metres: Vec<u8>,
    /// The rates stacked for each tempo, in cycles a beat.
    pub harmonics: Vec<f64>,
    /// The CQT bin of each harmonic of the lowest tempo.
    pub harmonic_offsets: Vec<usize>,
    pub styles: Vec<String>,
}

/// The same for the bar network.
#[derive(Debug, Deserialize)]
pub struct BarGeometry {
    pub semitone_rate_hz: u64,
    pub window_seconds: f64,
    pub semitone_edges_hz: Vec<f64>,
    /// Between the groups of the other spectrogram's bands.
    pub band_group_edges: Vec<usize>,
    /// Parts of a beat.
    pub harmony_slots: usize,
    pub onset_slots: usize,
    /// A band rises this long after an attack.
    pub onset_delay_seconds: f64,
    pub memory_values: usize,
    pub metres: Vec<u8>,
    /// The true tempo over the tracked one, for each prediction on the level. The first is 1.
    pub tempo_ratios: Vec<f64>,
    pub styles: Vec<String>,
}

impl BarGeometry {
    pub fn semitones(&self) -> usize {
        self.semitone_edges_hz.len() - 2
    }
}

impl Geometry {
    pub fn bands(&self) -> usize {
        self.band_edges_hz.len() - 2
    }

    pub fn steps_per_second(&self) -> u64 {
        self.frame_rate_hz / self.frames_per_step as u64
    }

    pub fn step_seconds(&self) -> f64 {
        1.0 / self.steps_per_second() as f64
    }

    pub fn bpm_at(&self, tempo_bin: f64) -> f64 {
        self.lowest_bpm * (tempo_bin / self.bins_per_octave as f64).exp2()
    }

    pub fn tempo_bin(&self, bpm: f64) -> f64 {
        (bpm / self.lowest_bpm).log2() * self.bins_per_octave as f64
    }

    pub fn nearest_tempo(&self, bpm: f64) -> usize {
        (self.tempo_bin(bpm).round() as usize).min(self.tempi - 1)
    }

    /// The index of the harmonic with so many cycles a beat.
    pub fn harmonic(&self, cycles_per_beat: f64) -> usize {
        self.harmonics.partition_point(|&cycles| cycles < cycles_per_beat)
    }

    /// Positions in the bar for one tempo: every metre's, one after another.
    pub fn bar_states(&self) -> usize {
        self.metre_states().last().map_or(0, |(_, range)| range.end)
    }

    /// Every metre with each of its beats, counted from 0, in the order of the bar states.
    pub fn bar_positions(&self) -> impl Iterator<Item = (u8, u8)> + Clone {
        self.metres.iter().flat_map(|&metre| (0..metre).map(move |position| (metre, position)))
    }

    /// The index among `bar_positions` of a count of beats from a downbeat.
    pub fn bar_position_index(&self, metre: u8, beats: i64) -> usize {
        let before: u8 = self.metres.iter().take_while(|&&other| other != metre).sum();
        usize::from(before) + beats.rem_euclid(metre.into()) as usize
    }

    pub fn metre_states(&self) -> impl Iterator<Item = (u8, Range<usize>)> {
        self.metres.iter().scan(0, |end, &metre| {
            let start = *end;
            *end += usize::from(metre) * PHASE_STEPS;
            Some((metre, start..*end))
        })
    }
}
