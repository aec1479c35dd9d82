//! Keeps the history that the plots draw. The worker fills it.

use std::collections::VecDeque;

use crate::engine::output::Beat;
use crate::tracker::front_end::onsets::BLOCKS_PER_SECOND;
use crate::tracker::units::Bpm;
use crate::tracker::{Step, pipeline::Pipeline};

pub const LIVE_SECONDS: f64 = 30.0;
pub const ONSETS_PER_COLUMN: usize = 10;
/// The rhythmogram shows each rate against the mean of the bins this near.
const SHARPEN_BINS: usize = 6;
const MAX_RIVALS: usize = 3;

#[derive(Debug, Clone, Copy)]
pub struct BeatMark {
    pub seconds: f64,
    pub position: u8,
}

impl BeatMark {
    pub fn of(beat: &Beat, sample_rate_hz: f64) -> Self {
        Self { seconds: beat.time.0 as f64 / sample_rate_hz, position: beat.position }
    }
}

pub struct Column {
    /// When the step ended.
    pub seconds: f64,
    /// For each CQT bin, how far it stands out. Empty when the model did not run.
    pub strengths: Vec<u8>,
    pub onsets: [f32; ONSETS_PER_COLUMN],
    /// The tracked tempo and metre.
    pub pulse: Option<(Bpm, u8)>,
}

#[derive(Default)]
pub struct Picture {
    pub columns: VecDeque<Column>,
    pub step_seconds: f64,
    /// The rate of each CQT bin, in cycles a minute.
    pub bin_bpm: Vec<f64>,
    /// Other tempi that the music supports, the strongest first.
    pub rivals: Vec<Bpm>,
    mean_strengths: Vec<f32>,
}

impl Picture {
    /// `speed` is the performer's half or double, so that the plots agree with the dial.
    pub(crate) fn add(&mut self, step: &Step, speed: f64) {
        let geometry = &step.model.geometry;
        let seconds = step.input.schedule.seconds(step.estimate.time);
        if self.columns.back().is_none_or(|last| last.seconds >= seconds) {
            *self = Self {
                step_seconds: geometry.step_seconds(),
                bin_bpm: geometry.cqt_hz.iter().map(|hz| hz * 60.0).collect(),
                mean_strengths: vec![0.0; geometry.cqt_hz.len()],
                ..Self::default()
            };
        }
        let strengths =
            step.pipeline.map_or(Vec::new(), |pipeline| strengths(pipeline, self.bin_bpm.len()));
        for (mean, &strength) in self.mean_strengths.iter_mut().zip(&strengths) {
            *mean += (f32::from(strength) - *mean) * 0.04;
        }
        let span_seconds = self.step_seconds / ONSETS_PER_COLUMN as f64;
        let onsets = std::array::from_fn(|index| {
            // The newest attacks are not yet known, so the whole column is read a little early.
            let start = seconds - self.step_seconds + index as f64 * span_seconds
                - 5.0 / BLOCKS_PER_SECOND as f64;
            step.pipeline
                .and(step.input.onsets.strongest(start, start + span_seconds))
                .map_or(0.0, |(_, strength)| strength)
        });
        let pulse =
            step.estimate.pulse.map(|pulse| (Bpm(pulse.tempo.0 * speed), pulse.beats_per_bar));
        self.columns.push_back(Column { seconds, strengths, onsets, pulse });
        let tempi =
            speed * geometry.lowest_bpm..=speed * geometry.bpm_at(geometry.tempi as f64 - 1.0);
        self.rivals = pulse.map_or(Vec::new(), |(tempo, _)| self.rivals_of(tempo, tempi));
    }

    pub fn forget_old(&mut self) {
        let oldest_seconds =
            self.columns.back().map_or(0.0, |last| last.seconds - LIVE_SECONDS - 1.0);
        while self.columns.pop_front_if(|column| column.seconds < oldest_seconds).is_some() {}
    }

    fn rivals_of(&self, tracked: Bpm, tempi: std::ops::RangeInclusive<f64>) -> Vec<Bpm> {
        let mut peaks: Vec<(f32, f64)> = (self.mean_strengths.windows(3).zip(&self.bin_bpm[1..]))
            .filter(|(near, _)| near[1] > 12.0 && near[1] > near[0] && near[1] >= near[2])
            .map(|(near, &bpm)| (near[1], bpm))
            .filter(|(_, bpm)| tempi.contains(bpm) && tracked.log_distance(Bpm(*bpm)) > 0.12)
            .collect();
        peaks.sort_by(|a, b| b.0.total_cmp(&a.0));
        // A bin is coarse, and most rivals are a simple ratio of the tracked tempo.
        let ratios = [1.0 / 3.0, 0.5, 2.0 / 3.0, 0.75, 4.0 / 3.0, 1.5, 2.0, 3.0];
        let snapped = |bpm: f64| {
            ratios
                .map(|ratio| ratio * tracked.0)
                .into_iter()
                .find(|&exact| Bpm(exact).log_distance(Bpm(bpm)) < 0.03)
        };
        peaks.iter().take(MAX_RIVALS).map(|&(_, bpm)| Bpm(snapped(bpm).unwrap_or(bpm))).collect()
    }
}

fn strengths(pipeline: &Pipeline, bins: usize) -> Vec<u8> {
    let total = |bin: usize| {
        pipeline.network.cqt.channels.iter().map(|channel| channel.magnitude[bin]).sum::<f32>()
    };
    let totals: Vec<f32> = (0..bins).map(total).collect();
    let stands_out = |bin: usize| {
        let near = &totals[bin.saturating_sub(SHARPEN_BINS)..bins.min(bin + SHARPEN_BINS + 1)];
        totals[bin] - 0.92 * near.iter().sum::<f32>() / near.len() as f32
    };
    (0..bins).map(|bin| (255.0 * (stands_out(bin) / 2.5).tanh()) as u8).collect()
}
