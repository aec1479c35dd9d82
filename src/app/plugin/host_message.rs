//! Between the engine's MIDI and the framework's events, on the audio thread.
//!
//! The framework has no event for clock bytes or for a parameter that the plugin sets, so both
//! leave as SysEx, and the CLAP boundary gives them their real types.

use nice_plug::midi::{Channel, Key, VoiceID};
use nice_plug::prelude::*;

use crate::engine::output::Message;

/// The SysEx ID for non-commercial use, which here starts a readout.
const READOUT_TAG: u8 = 0x7D;

#[derive(Debug, Clone, PartialEq)]
pub enum HostMessage {
    System { bytes: [u8; 3], length: usize },
    Readout { index: u8, value: f32 },
}

impl HostMessage {
    pub fn parse(buffer: &[u8]) -> Option<Self> {
        match *buffer {
            [READOUT_TAG, index, a, b, c, d] => {
                Some(Self::Readout { index, value: f32::from_le_bytes([a, b, c, d]) })
            }
            [status @ 0xF1..=0xFF] => Some(Self::System { bytes: [status, 0, 0], length: 1 }),
            [status @ 0xF1..=0xFF, number] => {
                Some(Self::System { bytes: [status, number, 0], length: 2 })
            }
            [status @ 0xF1..=0xFF, low, high] => {
                Some(Self::System { bytes: [status, low, high], length: 3 })
            }
            _ => None,
        }
    }
}

impl SysExMessage for HostMessage {
    type Buffer = [u8; 6];

    /// Tactus takes no SysEx in.
    fn from_buffer(_: &[u8]) -> Option<Self> {
        None
    }

    fn as_buffer(&self) -> ([u8; 6], usize) {
        match *self {
            Self::System { bytes: [a, b, c], length } => ([a, b, c, 0, 0, 0], length),
            Self::Readout { index, value } => {
                let [a, b, c, d] = value.to_le_bytes();
                ([READOUT_TAG, index, a, b, c, d], 6)
            }
        }
    }
}

/// `None` for clock messages in VST3, which has no event for them.
pub fn note_event(message: Message, timing: u32, is_clap: bool) -> Option<NoteEvent<HostMessage>> {
    let (voice_id, unit) = (VoiceID::Wildcard, |value: u8| f32::from(value) / 127.0);
    match message {
        Message::NoteOn { channel, key, velocity } => {
            let (channel, key) = (Channel::Number(channel), Key::Number(key));
            Some(NoteEvent::NoteOn { timing, voice_id, channel, key, velocity: unit(velocity) })
        }
        Message::NoteOff { channel, key } => {
            let (channel, key) = (Channel::Number(channel), Key::Number(key));
            Some(NoteEvent::NoteOff { timing, voice_id, channel, key, velocity: 0.0 })
        }
        Message::Control { channel, number, value } => {
            Some(NoteEvent::MidiCC { timing, channel, cc: number, value: unit(value) })
        }
        Message::Program { channel, number } => {
            Some(NoteEvent::MidiProgramChange { timing, channel, program: number })
        }
        _ => {
            let (bytes, length) = message.bytes();
            is_clap.then_some(NoteEvent::MidiSysEx {
                timing,
                message: HostMessage::System { bytes, length },
            })
        }
    }
}

/// `None` for what Tactus has no use for.
pub fn midi_bytes(event: &NoteEvent<HostMessage>) -> Option<[u8; 3]> {
    let byte = |unit: f32| (unit * 127.0).round().clamp(0.0, 127.0) as u8;
    let status = |kind: u8, channel: Channel| kind | channel.number().unwrap_or(0) & 0x0F;
    match *event {
        NoteEvent::NoteOn { channel, key, velocity, .. } => {
            Some([status(0x90, channel), key.number()?, byte(velocity)])
        }
        NoteEvent::NoteOff { channel, key, .. } => Some([status(0x80, channel), key.number()?, 0]),
        NoteEvent::MidiCC { channel, cc, value, .. } => Some([0xB0 | channel, cc, byte(value)]),
        NoteEvent::MidiProgramChange { channel, program, .. } => Some([0xC0 | channel, program, 0]),
        _ => None,
    }
}
