//! An open MIDI port, and what the gear behind it has been told. Whatever happens to the host or
//! the stream, it gets no second Start without a Stop, and no note without its end.

use super::port::Sink;
use crate::output::{Event, Message};

pub struct Follower {
    pub sink: Box<dyn Sink>,
    is_playing: bool,
    /// A follower that was plugged in mid-song, or halted, has no position to continue from.
    has_position: bool,
    owed_note_offs: Vec<Message>,
}

impl Follower {
    pub fn new(sink: Box<dyn Sink>) -> Self {
        Self { sink, is_playing: false, has_position: false, owed_note_offs: Vec::new() }
    }

    pub fn take(&mut self, event: Event) -> Result<(), String> {
        match event {
            Event::Midi(message) => self.send(message),
            Event::BarAhead => self.send(Message::Start),
            Event::Beat(_) | Event::GearBeat(_) => Ok(()),
        }
    }

    /// Stops it and ends its notes. It starts again on a downbeat.
    pub fn halt(&mut self) -> Result<(), String> {
        self.send(Message::Stop)?;
        self.has_position = false;
        self.owed_note_offs.clone().into_iter().try_for_each(|off| self.send(off))
    }

    fn send(&mut self, message: Message) -> Result<(), String> {
        match message {
            Message::Start | Message::Continue | Message::SongPosition { .. }
                if self.is_playing =>
            {
                return Ok(());
            }
            Message::Continue if !self.has_position => return Ok(()),
            Message::Stop if !self.is_playing => return Ok(()),
            Message::NoteOff { .. } if !self.owed_note_offs.contains(&message) => return Ok(()),
            Message::Start | Message::Continue => {
                (self.is_playing, self.has_position) = (true, true)
            }
            Message::SongPosition { .. } => self.has_position = true,
            Message::Stop => self.is_playing = false,
            Message::NoteOn { channel, key, .. } => {
                self.owed_note_offs.push(Message::NoteOff { channel, key })
            }
            Message::NoteOff { .. } => {
                // Two kinds of note may share a key, and each is owed its end.
                let owed = self.owed_note_offs.iter().position(|&owed| owed == message);
                owed.into_iter().for_each(|index| _ = self.owed_note_offs.remove(index));
            }
            Message::Tick | Message::Control { .. } => {}
        }
        let (bytes, length) = message.bytes();
        self.sink.send(&bytes[..length])
    }
}

impl Drop for Follower {
    fn drop(&mut self) {
        _ = self.halt();
    }
}
