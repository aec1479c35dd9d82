//! What the engine announces, each at one sample of a block.

use crate::engine::clock::Grid;
use crate::tracker::units::{Bpm, SampleTime};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Event {
    Midi(Message),
    /// A beat of the music.
    Beat(Beat),
    /// The same beat moved by the offset, for the followers.
    FollowerBeat(Beat),
    /// The next tick is a downbeat, so a follower that was plugged in late can start here.
    BarAhead,
    /// The song starts with the next tick, or has stopped. This is said even with no MIDI clock.
    Playing(bool),
    /// This section of this learned song starts now. Both are indices.
    Section {
        song: u16,
        section: u16,
    },
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Beat {
    pub time: SampleTime,
    /// 1 for a downbeat.
    pub position: u8,
    pub beats_per_bar: u8,
    pub tempo: Bpm,
    pub confidence: Confidence,
    /// 1 in the first bar of a phrase, if phrases are being counted.
    pub bar_in_phrase: Option<u8>,
    /// The index of the learned song that is being played, and the bar of it, from 1.
    pub song: Option<u16>,
    pub bar: Option<u16>,
}

/// The chances that a beat is right, and that its position in the bar is too.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Confidence {
    pub beat: f32,
    pub bar: f32,
}

impl Beat {
    pub fn on(grid: &Grid, count: i64, time: SampleTime, confidence: Confidence) -> Self {
        Self {
            time,
            position: grid.position_of(count),
            beats_per_bar: grid.beats_per_bar,
            tempo: grid.tempo,
            confidence,
            bar_in_phrase: grid.bar_in_phrase(count),
            song: grid.song.map(|song| song.location.song),
            bar: grid.song_beat(count).bar,
        }
    }

    #[cfg(feature = "app")]
    pub fn starts_phrase(&self) -> bool {
        self.position == 1 && self.bar_in_phrase == Some(1)
    }
}

/// The MIDI 1.0 messages that Tactus sends. Channels count from 0 here.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Message {
    Tick,
    Start,
    Continue,
    Stop,
    SongPosition { sixteenths: u16 },
    NoteOn { channel: u8, key: u8, velocity: u8 },
    NoteOff { channel: u8, key: u8 },
    Control { channel: u8, number: u8, value: u8 },
    Program { channel: u8, number: u8 },
    SongSelect { number: u8 },
}

impl Message {
    /// The bytes, and how many of them count.
    pub fn bytes(self) -> ([u8; 3], usize) {
        match self {
            Self::Tick => ([0xF8, 0, 0], 1),
            Self::Start => ([0xFA, 0, 0], 1),
            Self::Continue => ([0xFB, 0, 0], 1),
            Self::Stop => ([0xFC, 0, 0], 1),
            Self::SongPosition { sixteenths } => {
                ([0xF2, sixteenths as u8 & 0x7F, (sixteenths >> 7) as u8], 3)
            }
            Self::NoteOn { channel, key, velocity } => ([0x90 | channel, key, velocity], 3),
            Self::NoteOff { channel, key } => ([0x80 | channel, key, 0], 3),
            Self::Control { channel, number, value } => ([0xB0 | channel, number, value], 3),
            Self::Program { channel, number } => ([0xC0 | channel, number, 0], 2),
            Self::SongSelect { number } => ([0xF3, number, 0], 2),
        }
    }
}
