//! Plays sample-accurate MIDI clock, notes and controllers on the grid. Runs on the audio thread.

use std::ops::Range;
#[cfg(feature = "app")]
use std::time::Duration;

use super::transport_messages::Transport;
use super::{Beat, Confidence, Event, Message};
use crate::engine::clock::{Grid, Ramp};
use crate::engine::settings::Settings;
#[cfg(feature = "app")]
use crate::tracker::units::Bpm;
use crate::tracker::units::{SampleTime, wrapped};

/// The furthest that the ticks run from the clock's rate while the offset changes.
pub const MAX_OFFSET_SLEW: f64 = 0.08;
const OFFSET_SETTLE_SECONDS: f64 = 0.3;
/// A follower is given at least a millisecond between Start or Continue and the tick.
const TRANSPORT_LEAD_SECONDS: f64 = 0.002;
const NOTE_TICKS: i64 = 3;
/// Tempo (coarse and fine, in 64ths of a BPM), beat phase and bar phase.
pub const CONTROLLERS: [u8; 4] = [20, 52, 21, 22];

pub struct MidiOutput {
    sample_rate_hz: f64,
    /// The clock's ramp moved by the offset, and the epoch that it belongs to.
    ramp: Option<(Ramp, u32)>,
    ticks_per_beat: i64,
    is_playing: bool,
    next_tick: i64,
    is_tick_prepared: bool,
    transport: Transport,
    /// The note-offs that are owed.
    sounding: [Option<Message>; 3],
    controller_values: [Option<u8>; 4],
}

impl MidiOutput {
    pub fn new(sample_rate_hz: u32) -> Self {
        Self {
            sample_rate_hz: sample_rate_hz.into(),
            ramp: None,
            ticks_per_beat: 0,
            is_playing: false,
            next_tick: 0,
            is_tick_prepared: false,
            transport: Transport::Stopped,
            sounding: [None; 3],
            controller_values: [None; 4],
        }
    }

    /// Called at each steering point, after the clock.
    pub fn steer(
        &mut self,
        now: SampleTime,
        grid: &Grid,
        settings: &Settings,
        emit: &mut impl FnMut(Event),
    ) {
        if self.ticks_per_beat != settings.ticks.per_beat() {
            self.finish(emit);
            (self.ramp, self.is_tick_prepared) = (None, false);
            self.ticks_per_beat = settings.ticks.per_beat();
        }
        let ticks = self.ticks_per_beat as f64;
        let offset_beats = f64::from(settings.offset_ms) / 1000.0 / grid.tempo.beat_seconds();
        let wanted_beats = grid.ramp.beats_at(now) - offset_beats;
        let lead_beats = TRANSPORT_LEAD_SECONDS / grid.tempo.beat_seconds();
        let beats = match self.ramp {
            Some((ramp, epoch)) if epoch == grid.epoch => ramp.beats_at(now),
            _ if grid.is_located => {
                self.finish(emit);
                (self.next_tick, self.is_tick_prepared) =
                    ((wanted_beats * ticks).ceil() as i64, false);
                wanted_beats.min(self.next_tick as f64 / ticks - lead_beats)
            }
            Some((ramp, _)) => {
                // A new epoch renumbers the ticks, and keeps their spacing.
                self.finish(emit);
                let old_beats = ramp.beats_at(now);
                let beats = wanted_beats + wrapped(old_beats - wanted_beats, 1.0 / ticks);
                self.next_tick += ((beats - old_beats) * ticks).round() as i64;
                beats
            }
            None => {
                self.next_tick = ((wanted_beats + lead_beats) * ticks).ceil() as i64;
                wanted_beats
            }
        };
        let rate = grid.ramp.beats_per_sample;
        let slew = (wanted_beats - beats) / (OFFSET_SETTLE_SECONDS * self.sample_rate_hz * rate);
        let beats_per_sample = rate * (1.0 + slew.clamp(-MAX_OFFSET_SLEW, MAX_OFFSET_SLEW));
        self.ramp = Some((Ramp { from: now, beats, beats_per_sample }, grid.epoch));
    }

    /// Emits, in order, what falls within `span`.
    pub fn play(
        &mut self,
        span: Range<SampleTime>,
        grid: &Grid,
        confidence: Confidence,
        settings: &Settings,
        emit: &mut impl FnMut(SampleTime, Event),
    ) {
        let Some((ramp, _)) = self.ramp else { return };
        if !grid.is_running {
            self.finish(&mut |event| emit(span.start, event));
        }
        let lead_samples = (TRANSPORT_LEAD_SECONDS * self.sample_rate_hz) as u64;
        loop {
            let tick = self.next_tick;
            let time = ramp.time_of(tick as f64 / self.ticks_per_beat as f64);
            if !self.is_tick_prepared {
                let early = SampleTime(time.0.saturating_sub(lead_samples)).max(span.start);
                if early >= span.end {
                    return;
                }
                self.prepare_tick(tick, grid, settings, &mut |event| emit(early, event));
                self.is_tick_prepared = true;
            }
            if time >= span.end {
                return;
            }
            let mut send = |message| emit(time, Event::Midi(message));
            if settings.clock {
                send(Message::Tick);
            }
            self.play_notes(tick, grid, settings, &mut send);
            if grid.is_running {
                self.play_controllers(tick, grid, settings, &mut send);
            }
            if grid.is_running && tick % self.ticks_per_beat == 0 {
                play_cue(tick / self.ticks_per_beat, grid, settings, &mut |event| {
                    emit(time, event)
                });
                emit(
                    time,
                    Event::FollowerBeat(Beat::on(
                        grid,
                        tick / self.ticks_per_beat,
                        time,
                        confidence,
                    )),
                );
            }
            self.next_tick += 1;
            self.is_tick_prepared = false;
        }
    }

    /// Sends what must come a moment before a tick.
    fn prepare_tick(
        &mut self,
        tick: i64,
        grid: &Grid,
        settings: &Settings,
        emit: &mut impl FnMut(Event),
    ) {
        let (beat, is_on_beat) = (tick / self.ticks_per_beat, tick % self.ticks_per_beat == 0);
        let starts = grid.is_running
            && is_on_beat
            && grid.position_of(beat) == 1
            && grid.has_started_by(beat);
        if starts && !std::mem::replace(&mut self.is_playing, true) {
            emit(Event::Playing(true));
        }
        if grid.is_running && settings.clock {
            self.transport.before_tick(tick, grid, self.ticks_per_beat, settings, emit);
        } else {
            self.transport.stop(emit);
        }
    }

    /// Stops the follower and ends the notes.
    pub fn finish(&mut self, emit: &mut impl FnMut(Event)) {
        self.transport.stop(emit);
        if std::mem::take(&mut self.is_playing) {
            emit(Event::Playing(false));
        }
        self.end_notes(&mut |message| emit(Event::Midi(message)));
    }

    fn end_notes(&mut self, send: &mut impl FnMut(Message)) {
        self.sounding.iter_mut().filter_map(Option::take).for_each(send);
    }

    fn play_notes(
        &mut self,
        tick: i64,
        grid: &Grid,
        settings: &Settings,
        send: &mut impl FnMut(Message),
    ) {
        match tick.rem_euclid(self.ticks_per_beat) {
            NOTE_TICKS => self.end_notes(send),
            0 if grid.is_running => {
                let beat = tick / self.ticks_per_beat;
                let is_downbeat = grid.position_of(beat) == 1 && grid.has_started_by(beat);
                let starts_phrase = is_downbeat && grid.bar_in_phrase(beat) == Some(1);
                let notes = [
                    (settings.beat_notes, settings.beat_key, 100),
                    (settings.downbeat_notes && is_downbeat, settings.downbeat_key, 127),
                    (starts_phrase, settings.phrase_key, 127),
                ];
                let channel = settings.channel - 1;
                for (owed, (is_due, key, velocity)) in self.sounding.iter_mut().zip(notes) {
                    if is_due {
                        send(Message::NoteOn { channel, key, velocity });
                        *owed = Some(Message::NoteOff { channel, key });
                    }
                }
            }
            _ => {}
        }
    }

    fn play_controllers(
        &mut self,
        tick: i64,
        grid: &Grid,
        settings: &Settings,
        send: &mut impl FnMut(Message),
    ) {
        let beats = tick as f64 / self.ticks_per_beat as f64;
        let bar_phase = grid.beats_since_downbeat(beats) / f64::from(grid.beats_per_bar);
        let tempo = ((grid.tempo.0 * 64.0).round() as u16).min(0x3FFF);
        let sends_tempo = settings.tempo_cc && tick % self.ticks_per_beat == 0;
        let values = [
            sends_tempo.then_some((tempo >> 7) as u8),
            sends_tempo.then_some(tempo as u8 & 0x7F),
            settings.beat_cc.then_some((beats.rem_euclid(1.0) * 128.0) as u8),
            settings.bar_cc.then_some((bar_phase * 128.0) as u8),
        ];
        for ((number, value), last) in
            CONTROLLERS.into_iter().zip(values).zip(&mut self.controller_values)
        {
            if let Some(value) = value.filter(|_| value != *last) {
                send(Message::Control { channel: settings.channel - 1, number, value });
            }
            *last = value;
        }
    }
}

fn play_cue(beat: i64, grid: &Grid, settings: &Settings, emit: &mut impl FnMut(Event)) {
    if let Some((song, section)) =
        grid.song.zip(grid.song_beat(beat).starts).filter(|_| settings.sends_cues)
    {
        emit(Event::Section { song: song.location.song, section });
        song.cue.into_iter().flat_map(|cue| cue.messages(settings)).map(Event::Midi).for_each(emit);
    }
}

/// One bar of four at 120 BPM, from Start to Stop. Each event has its time from the first.
#[cfg(feature = "app")]
pub fn test_bar(channel: u8, key: u8) -> impl Iterator<Item = (Duration, Event)> {
    let (tempo, confidence) = (Bpm(120.0), Confidence { beat: 1.0, bar: 1.0 });
    let at_tick = move |tick: u8| {
        let (time, position) = (SampleTime(0), tick / 24 + 1);
        let beat = Beat {
            time,
            position,
            beats_per_bar: 4,
            tempo,
            confidence,
            bar_in_phrase: None,
            song: None,
            bar: None,
        };
        let more = match i64::from(tick % 24) {
            0 => vec![
                Event::Midi(Message::NoteOn { channel, key, velocity: 100 }),
                Event::FollowerBeat(beat),
            ],
            NOTE_TICKS => vec![Event::Midi(Message::NoteOff { channel, key })],
            _ => Vec::new(),
        };
        let seconds = TRANSPORT_LEAD_SECONDS + f64::from(tick) / 24.0 * tempo.beat_seconds();
        [Event::Midi(Message::Tick)]
            .into_iter()
            .chain(more)
            .map(move |event| (Duration::from_secs_f64(seconds), event))
    };
    let start =
        [Event::Playing(true), Event::Midi(Message::Start)].map(|event| (Duration::ZERO, event));
    let stop = [Event::Midi(Message::Stop), Event::Playing(false)]
        .map(|event| (Duration::from_secs(2), event));
    start.into_iter().chain((0..96).flat_map(at_tick)).chain(stop)
}
