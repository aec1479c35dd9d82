//! Plays every output on the clock's grid: MIDI for the host and for the routes, audio, and beats.

use std::ops::Range;

use super::midi::MidiOutput;
use super::signals::Signals;
use super::{Beat, Confidence, Event};
use crate::engine::block::RoutedOutput;
use crate::engine::clock::{Clock, Grid};
use crate::engine::settings::Settings;
use crate::tracker::units::SampleTime;

/// Where one block's events go. Each is given with its frame in the block.
pub struct Sink<'a, F> {
    pub block_start: SampleTime,
    pub host: F,
    pub routed: Option<RoutedOutput<'a>>,
}

impl<F> Sink<'_, F> {
    /// How far the earliest destination runs ahead of the music.
    pub fn lead_seconds(&self, settings: &Settings) -> f64 {
        let extra_ms = self.routed.as_ref().map_or(0.0, |routed| routed.extra_offset_ms.min(0.0));
        (-f64::from(settings.offset_ms + extra_ms) / 1000.0).max(0.0)
    }
}

pub struct Outputs {
    pub signals: Signals,
    host_midi: MidiOutput,
    routed_midi: MidiOutput,
    /// The host's MIDI output in the last stream, which still owes a Stop.
    unfinished_midi: Option<MidiOutput>,
    /// The epoch in which `next_beat` is counted.
    epoch: u32,
    next_beat: i64,
}

impl Outputs {
    pub fn new(sample_rate_hz: u32) -> Self {
        Self {
            signals: Signals::new(sample_rate_hz),
            host_midi: MidiOutput::new(sample_rate_hz),
            routed_midi: MidiOutput::new(sample_rate_hz),
            unfinished_midi: None,
            epoch: 0,
            next_beat: 0,
        }
    }

    /// Takes over the Stop and the note-offs that `old` still owes.
    #[cfg(feature = "app")]
    pub fn succeed(&mut self, old: Self) {
        self.unfinished_midi = old.unfinished_midi.or(Some(old.host_midi));
    }

    pub fn finish_last_stream(&mut self, sink: &mut Sink<impl FnMut(usize, Event)>) {
        if let Some(mut midi) = self.unfinished_midi.take() {
            midi.finish(&mut |event| (sink.host)(0, event));
        }
    }

    /// The coming beat, as now expected.
    pub fn next_beat(&self, grid: &Grid, confidence: Confidence) -> Option<Beat> {
        let time = grid.ramp.time_of(self.next_beat as f64);
        grid.is_running.then(|| Beat::on(grid, self.next_beat, time, confidence))
    }

    /// Called whenever the clock has been steered.
    pub fn steer(
        &mut self,
        now: SampleTime,
        grid: &Grid,
        settings: &Settings,
        sink: &mut Sink<impl FnMut(usize, Event)>,
    ) {
        if std::mem::replace(&mut self.epoch, grid.epoch) != grid.epoch {
            self.next_beat = grid.ramp.beats.floor() as i64 + 1;
        }
        let frame = (now.0 - sink.block_start.0) as usize;
        self.host_midi.steer(now, grid, settings, &mut |event| (sink.host)(frame, event));
        if let Some(RoutedOutput { extra_offset_ms, emit }) = &mut sink.routed {
            let settings =
                Settings { offset_ms: settings.offset_ms + *extra_offset_ms, ..*settings };
            self.routed_midi.steer(now, grid, &settings, &mut |event| emit(frame, event));
        }
    }

    /// Emits the MIDI and the beats that fall within `span`.
    pub fn play_events(
        &mut self,
        span: Range<SampleTime>,
        (clock, confidence): (&Clock, Confidence),
        settings: &Settings,
        sink: &mut Sink<impl FnMut(usize, Event)>,
    ) {
        let Some((grid, output_grid)) = clock.grid().zip(clock.output_grid()) else { return };
        let Sink { block_start, host, routed } = sink;
        let frame = |time: SampleTime| (time.0 - block_start.0) as usize;
        let mut to_host = |time, event| host(frame(time), event);
        self.host_midi.play(span.clone(), &output_grid, confidence, settings, &mut to_host);
        if let Some(routed) = routed {
            let mut to_routes = |time, event| (routed.emit)(frame(time), event);
            self.routed_midi.play(span.clone(), &output_grid, confidence, settings, &mut to_routes);
        }
        while let Some(beat) = self.next_beat(grid, confidence).filter(|beat| beat.time < span.end)
        {
            to_host(beat.time, Event::Beat(beat));
            self.next_beat += 1;
        }
    }
}
