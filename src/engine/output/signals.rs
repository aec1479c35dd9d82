//! Plays the ducker, the click, the trigger and the ramps on the grid. Runs on the audio thread.

use std::f32::consts::TAU;
use std::ops::Range;

use super::duck;
use super::sync::SyncPulses;
use crate::engine::clock::Grid;
use crate::engine::settings::{Division, Output, Settings};
use crate::tracker::hints::CLICK_TONES_HZ;
use crate::tracker::rhythm::Swing;
use crate::tracker::units::{SampleTime, floor};

const TRIGGER_SECONDS: f32 = 0.005;
const CLICK_SECONDS: f32 = 0.04;
const CLICK_DECAY_SECONDS: f32 = 0.006;
/// A change of output, or any jump in the ducker's gain, takes at least this long.
const FADE_SECONDS: f32 = 0.004;

/// The trigger, the beat ramp and the bar ramp, where the host has somewhere to put them.
pub type AuxOutputs<'a> = [Option<&'a mut [f32]>; 3];

/// What each output mode needs for one sample.
#[derive(Default)]
struct Sample {
    duck_gain: f32,
    click: f32,
    trigger: f32,
    beat_ramp: f32,
    bar_ramp: f32,
}

impl Sample {
    fn through(&self, output: Output, input: f32) -> f32 {
        match output {
            Output::Thru => input,
            Output::Duck => input * self.duck_gain,
            Output::Click => input + self.click,
            Output::Trigger => self.trigger,
            Output::BeatRamp => self.beat_ramp,
            Output::BarRamp => self.bar_ramp,
        }
    }
}

pub struct Signals {
    sample_seconds: f32,
    /// The epoch and the beat count of the last sample.
    last: Option<(u32, f64)>,
    trigger_age_seconds: f32,
    click_age_seconds: f32,
    is_accent: bool,
    duck_gain: f32,
    output: Option<Output>,
    sync: SyncPulses,
    /// The output being left, and how much of it remains.
    fading: Option<(Output, f32)>,
}

impl Signals {
    pub fn new(sample_rate_hz: u32) -> Self {
        Self {
            sample_seconds: 1.0 / sample_rate_hz as f32,
            last: None,
            trigger_age_seconds: f32::INFINITY,
            click_age_seconds: f32::INFINITY,
            is_accent: false,
            duck_gain: 1.0,
            output: None,
            sync: SyncPulses::default(),
            fading: None,
        }
    }

    /// Rewrites `range` of the buffers. Its first sample is at `start`.
    pub fn play(
        &mut self,
        (start, range): (SampleTime, Range<usize>),
        (grid, swing): (Option<&Grid>, Swing),
        settings: &Settings,
        main: &mut [&mut [f32]],
        aux: &mut AuxOutputs,
    ) {
        self.play_output((start, range.clone()), (grid, swing), settings, main, aux);
        match settings.sync.pulses_per_beat().filter(|_| !settings.bypass) {
            Some(pulses) => self.sync.play((start, range), grid, (pulses, settings.ticks), main),
            None => self.sync = SyncPulses::default(),
        }
    }

    fn play_output(
        &mut self,
        (start, range): (SampleTime, Range<usize>),
        (grid, swing): (Option<&Grid>, Swing),
        settings: &Settings,
        main: &mut [&mut [f32]],
        aux: &mut AuxOutputs,
    ) {
        let output = if settings.bypass { Output::Thru } else { settings.output };
        if let Some(old) = self.output.replace(output).filter(|&old| old != output) {
            self.fading = Some((old, 1.0));
        }
        if output == Output::Thru && self.fading.is_none() && aux.iter().all(Option::is_none) {
            self.last = None;
            (self.trigger_age_seconds, self.click_age_seconds) = (f32::INFINITY, f32::INFINITY);
            return;
        }
        let grid = grid.filter(|grid| grid.is_running);
        let swing = if settings.follow_swing { swing } else { Swing::STRAIGHT };
        let click_gain = 10f32.powf(settings.click_level_db / 20.0);
        let fade_step = self.sample_seconds / FADE_SECONDS;
        for (time, index) in (start.0..).map(SampleTime).zip(range) {
            let mut sample = match grid {
                Some(grid) => self.follow(grid, swing, time, settings),
                None => Sample { duck_gain: 1.0, ..Sample::default() },
            };
            self.duck_gain += (sample.duck_gain - self.duck_gain).clamp(-fade_step, fade_step);
            sample.duck_gain = self.duck_gain;
            sample.trigger = f32::from(self.trigger_age_seconds < TRIGGER_SECONDS);
            sample.click = click_gain * self.click();
            self.trigger_age_seconds += self.sample_seconds;
            self.click_age_seconds += self.sample_seconds;

            for channel in main.iter_mut() {
                let input = channel[index];
                channel[index] = sample.through(output, input);
                if let Some((old, remaining)) = self.fading {
                    channel[index] += (sample.through(old, input) - channel[index]) * remaining;
                }
            }
            self.fading = (self.fading.map(|(old, remaining)| (old, remaining - fade_step)))
                .filter(|&(_, remaining)| remaining > 0.0);
            for (buffer, value) in
                aux.iter_mut().zip([sample.trigger, sample.beat_ramp, sample.bar_ramp])
            {
                if let Some(slot) = buffer.as_mut().and_then(|buffer| buffer.get_mut(index)) {
                    *slot = value;
                }
            }
        }
    }

    fn follow(
        &mut self,
        grid: &Grid,
        swing: Swing,
        time: SampleTime,
        settings: &Settings,
    ) -> Sample {
        let beats = grid.ramp.beats_at(time);
        let divisions = |beats| {
            divisions(beats - grid.downbeat as f64, grid.beats_per_bar, settings.division, swing)
        };
        let position = divisions(beats);
        let (whole_beats, whole_divisions) = (floor(beats), floor(position));
        let last = self.last.replace((grid.epoch, beats));
        if let Some((_, last_beats)) = last.filter(|&(epoch, _)| epoch == grid.epoch) {
            if divisions(last_beats) < whole_divisions {
                self.trigger_age_seconds = 0.0;
            }
            if last_beats < whole_beats {
                self.click_age_seconds = 0.0;
                self.is_accent = grid.position_of(whole_beats as i64) == 1;
            }
        }
        let attack = divisions(beats + duck::ATTACK_SECONDS / 60.0 * grid.tempo.0) - position;
        let phase = (position - whole_divisions) as f32;
        let bars = (beats - grid.downbeat as f64) / f64::from(grid.beats_per_bar);
        Sample {
            duck_gain: duck::gain(phase, attack as f32, settings.duck_depth, settings.duck_shape),
            beat_ramp: (beats - whole_beats) as f32,
            bar_ramp: (bars - floor(bars)) as f32,
            ..Sample::default()
        }
    }

    fn click(&self) -> f32 {
        let age = self.click_age_seconds;
        if age >= CLICK_SECONDS {
            return 0.0;
        }
        let hz = CLICK_TONES_HZ[usize::from(self.is_accent)] as f32;
        let accent = if self.is_accent { 1.0 } else { 0.6 };
        accent * (TAU * hz * age).sin() * (-age / CLICK_DECAY_SECONDS).exp()
    }
}

/// A count of beats from a downbeat, as a count of divisions.
#[inline]
pub fn divisions(beats: f64, beats_per_bar: u8, division: Division, swing: Swing) -> f64 {
    // Counts the halves of each pair, the second of which starts at `ratio`.
    let halves = |pairs: f64, ratio: f32| {
        let (ratio, within) = (f64::from(ratio), pairs - floor(pairs));
        2.0 * floor(pairs)
            + if within < ratio { within / ratio } else { 1.0 + (within - ratio) / (1.0 - ratio) }
    };
    match division {
        Division::Bar => beats / f64::from(beats_per_bar),
        Division::Beat => beats,
        Division::Eighth => halves(beats, swing.eighths),
        Division::Triplet => beats * 3.0,
        Division::Sixteenth => halves(halves(beats, swing.eighths), swing.sixteenths),
    }
}
