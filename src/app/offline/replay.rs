//! Plays a click, ducking, triggers or ramps on beats that are already known.

use super::track::Track;
use crate::engine::clock::{Grid, Ramp};
use crate::engine::output::signals::Signals;
use crate::engine::settings::Settings;
use crate::tracker::rhythm::Swing;
use crate::tracker::units::SampleTime;

/// A song's grid starts this many beats early, so that its first beat is crossed like any other.
const LEAD_IN_BEATS: f64 = 0.05;
/// And it ends this far into its last beat.
const LAST_BEAT_SHARE: f64 = 0.95;

pub struct Replay {
    settings: Settings,
    swing: Swing,
    signals: Signals,
    /// Samples are counted from a second before the file, so that a beat at its very start has a lead-in.
    now: SampleTime,
    /// Each with the time from which it holds, the last first.
    grids: Vec<(u64, Option<Grid>)>,
    grid: Option<Grid>,
}

impl Replay {
    /// The first block will start at `from`.
    pub fn new(track: &Track, settings: Settings, from: SampleTime) -> Self {
        let rate_hz = u64::from(track.sample_rate_hz);
        let mut grids = grids_of(track, rate_hz);
        grids.reverse();
        let mut replay = Self {
            signals: Signals::new(track.sample_rate_hz),
            swing: track.description.map_or(Swing::STRAIGHT, |description| description.swing),
            settings,
            now: from,
            grids,
            grid: None,
        };
        replay.play(&mut [vec![0.0; rate_hz as usize]]);
        replay
    }

    /// Rewrites the next block.
    pub fn play(&mut self, block: &mut [Vec<f32>]) {
        let mut channels: Vec<&mut [f32]> = block.iter_mut().map(Vec::as_mut_slice).collect();
        let (frames, mut done) = (channels[0].len(), 0);
        while done < frames {
            while let Some((_, grid)) = self.grids.pop_if(|(from, _)| *from <= self.now.0) {
                self.grid = grid;
            }
            let to_next =
                self.grids.last().map_or(frames, |(from, _)| (from - self.now.0) as usize);
            let range = done..frames.min(done + to_next);
            let beat = (self.grid.as_ref(), self.swing);
            self.signals.play(
                (self.now, range.clone()),
                beat,
                &self.settings,
                &mut channels,
                &mut Default::default(),
            );
            (self.now.0, done) = (self.now.0 + range.len() as u64, range.end);
        }
    }
}

fn grids_of(track: &Track, origin: u64) -> Vec<(u64, Option<Grid>)> {
    let (mut grids, mut epoch, mut is_running) = (Vec::new(), 0, false);
    for (index, beat) in track.beats.iter().enumerate() {
        let beat_samples = beat.tempo.beat_seconds() * f64::from(track.sample_rate_hz);
        let to_next = track.beats.get(index + 1).map(|next| (next.time.0 - beat.time.0) as f64);
        let to_next = to_next.filter(|&samples| samples < 1.01 * beat_samples);
        let from = origin + beat.time.0;
        epoch += u32::from(!is_running);
        let grid = Grid {
            ramp: Ramp {
                from: SampleTime(from),
                beats: index as f64,
                beats_per_sample: 1.0 / to_next.unwrap_or(beat_samples),
            },
            downbeat: index as i64 + 1 - i64::from(beat.position),
            beats_per_bar: beat.beats_per_bar,
            epoch,
            ..Grid::steady(beat.tempo, track.sample_rate_hz.into())
        };
        let lead_in = if is_running { 0 } else { (LEAD_IN_BEATS * beat_samples) as u64 };
        grids.push((from - lead_in, Some(grid)));
        is_running = to_next.is_some();
        if !is_running {
            grids.push((from + (LAST_BEAT_SHARE * beat_samples) as u64, None));
        }
    }
    grids
}
