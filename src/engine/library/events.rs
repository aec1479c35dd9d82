//! Defines what a clock tells its user.

use crate::engine::output::{self, Message};
use crate::{Bpm, SampleTime};

/// One beat of the music.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Beat {
    /// When it falls, counted from the first sample that was pushed.
    pub time: SampleTime,
    /// The music's tempo at this beat.
    pub tempo: Bpm,
    /// Its position in the bar; 1 is the downbeat.
    pub beat_in_bar: u8,
    /// 2, 3, 4, 5 or 7.
    pub beats_per_bar: u8,
    /// From 0 to 1: the chance that it is on a true beat.
    pub confidence: f32,
    /// The index of the learned song that is being played, once that is sure.
    pub song: Option<usize>,
    /// The bar of that song, from 1 at its first downbeat, once that is sure.
    pub bar: Option<u16>,
}

impl Beat {
    pub(super) fn of(beat: output::Beat) -> Self {
        let output::Beat { time, position, beats_per_bar, tempo, confidence, song, bar, .. } = beat;
        Self {
            time,
            tempo,
            beat_in_bar: position,
            beats_per_bar,
            confidence: confidence.beat,
            song: song.map(usize::from),
            bar,
        }
    }
}

/// A beat, or one of the messages with which the plugin clocks a sequencer.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// A beat of the music.
    Beat(Beat),
    /// One of the 24 ticks in a beat. Ticks go on while the clock is stopped.
    Tick(SampleTime),
    /// The next tick is the song's first downbeat.
    Start(SampleTime),
    /// The song has ended, or the bar line is about to move.
    Stop(SampleTime),
    /// Where the sequencer is to go on from, in sixteenths from the start.
    SongPosition(SampleTime, u16),
    /// The next tick is at that position.
    Continue(SampleTime),
}

impl Event {
    pub(super) fn of(event: output::Event, time: SampleTime) -> Option<Self> {
        Some(match event {
            output::Event::Beat(beat) => Self::Beat(Beat::of(beat)),
            output::Event::Midi(Message::Tick) => Self::Tick(time),
            output::Event::Midi(Message::Start) => Self::Start(time),
            output::Event::Midi(Message::Stop) => Self::Stop(time),
            output::Event::Midi(Message::SongPosition { sixteenths }) => {
                Self::SongPosition(time, sixteenths)
            }
            output::Event::Midi(Message::Continue) => Self::Continue(time),
            _ => return None,
        })
    }
}

/// What a clock is doing.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum State {
    /// It has no beat, and is stopped.
    Searching,
    /// It is following the music.
    Locked,
    /// It runs on by itself: through a break, or because it is held.
    Coasting,
}
