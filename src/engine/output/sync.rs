//! Plays sync pulses and a run gate as audio. Runs on the audio thread.
//!
//! The gate follows MIDI's Start and Stop, a moment before them. So it drops for a sixteenth
//! when the bar line moves, which restarts a DIN-sync box on the new downbeat.

use std::ops::Range;

use super::transport_messages::Transport;
use crate::engine::clock::Grid;
use crate::engine::settings::{Settings, Ticks};
use crate::tracker::units::{SampleTime, floor};

/// What a Volca sends. Faster pulses are high for half of their time.
const PULSE_SECONDS: f64 = 0.015;
/// DIN sync wants the gate over 9 ms before the first pulse, and the clock may be running 30 % fast.
const GATE_LEAD_SECONDS: f64 = 0.013;
const TICKS_PER_BEAT: i64 = 24;

#[derive(Default)]
pub struct SyncPulses {
    transport: Transport,
    /// The epoch, and the last tick in it that the transport was told of.
    prepared: Option<(u32, i64)>,
    /// Boxes step on every pulse, so the first after the gate opens must be the downbeat.
    opened_at_beats: Option<f64>,
}

impl SyncPulses {
    /// Pulses go to the first channel and the gate to the second, if there is one.
    pub fn play(
        &mut self,
        (start, range): (SampleTime, Range<usize>),
        grid: Option<&Grid>,
        (pulses_per_beat, ticks): (u8, Ticks),
        channels: &mut [&mut [f32]],
    ) {
        // A dotted beat has half as many pulses again, unless there is just one to a beat.
        let dotted =
            if pulses_per_beat > 1 { ticks.per_beat() as f64 / TICKS_PER_BEAT as f64 } else { 1.0 };
        let pulses_per_beat = f64::from(pulses_per_beat) * dotted;
        for (time, index) in (start.0..).map(SampleTime).zip(range) {
            let levels = grid.map_or([false; 2], |grid| self.levels(grid, time, pulses_per_beat));
            for (channel, is_high) in channels.iter_mut().zip(levels.into_iter().cycle()) {
                channel[index] = f32::from(is_high);
            }
        }
    }

    fn levels(&mut self, grid: &Grid, time: SampleTime, pulses_per_beat: f64) -> [bool; 2] {
        let beats = grid.ramp.beats_at(time);
        let tick =
            floor((beats + GATE_LEAD_SECONDS / grid.tempo.beat_seconds()) * TICKS_PER_BEAT as f64)
                as i64;
        if self.prepared.is_none_or(|(epoch, _)| epoch != grid.epoch) {
            *self = Self { prepared: Some((grid.epoch, tick)), ..Self::default() };
        }
        while let Some((epoch, last)) = self.prepared.filter(|&(_, last)| last < tick) {
            let tick = last + 1;
            self.prepared = Some((epoch, tick));
            match grid.is_running {
                true => self.transport.before_tick(
                    tick,
                    grid,
                    TICKS_PER_BEAT,
                    &Settings { follows_form: false, ..Settings::default() },
                    &mut |_| {},
                ),
                false => self.transport.stop(&mut |_| {}),
            }
            let opened_at_beats =
                self.opened_at_beats.unwrap_or(tick as f64 / TICKS_PER_BEAT as f64);
            let is_playing = matches!(self.transport, Transport::Playing { .. });
            self.opened_at_beats = is_playing.then_some(opened_at_beats);
        }
        let Some(opened_at_beats) = self.opened_at_beats else { return [false; 2] };
        let pulses = beats * pulses_per_beat;
        let high_share = (PULSE_SECONDS / grid.tempo.beat_seconds() * pulses_per_beat).min(0.5);
        [beats >= opened_at_beats && pulses - floor(pulses) < high_share, true]
    }
}
