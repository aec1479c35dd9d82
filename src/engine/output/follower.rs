//! What the follower behind one MIDI port has been told. Whatever happens to the host or the stream, it
//! gets no second Start without a Stop, and no note without its end.

use super::{Event, Message};

/// More than can sound at once, so that the audio thread never allocates.
const MAX_NOTES: usize = 32;

pub struct Follower {
    is_playing: bool,
    /// A follower that was plugged in mid-song, or halted, has no position to continue from.
    has_position: bool,
    owed_note_offs: Vec<Message>,
}

impl Default for Follower {
    fn default() -> Self {
        let owed_note_offs = Vec::with_capacity(MAX_NOTES);
        Self { is_playing: false, has_position: false, owed_note_offs }
    }
}

impl Follower {
    /// What to send it for `event`.
    pub fn take(&mut self, event: Event) -> Option<Message> {
        let message = match event {
            Event::Midi(message) => message,
            Event::BarAhead => Message::Start,
            Event::Beat(_) | Event::FollowerBeat(_) | Event::Playing(_) | Event::Section { .. } => {
                return None;
            }
        };
        match message {
            Message::Start | Message::Continue | Message::SongPosition { .. }
                if self.is_playing =>
            {
                return None;
            }
            Message::Continue if !self.has_position => return None,
            Message::Stop if !self.is_playing => return None,
            Message::NoteOn { .. } if self.owed_note_offs.len() == MAX_NOTES => return None,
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
                let owed = self.owed_note_offs.iter().position(|&owed| owed == message)?;
                self.owed_note_offs.remove(owed);
            }
            Message::Tick
            | Message::Control { .. }
            | Message::Program { .. }
            | Message::SongSelect { .. } => {}
        }
        Some(message)
    }

    /// What stops it and ends its notes. It starts again on a downbeat.
    pub fn halt(&mut self) -> impl Iterator<Item = Message> {
        let stop = self.take(Event::Midi(Message::Stop));
        self.has_position = false;
        stop.into_iter().chain(self.owed_note_offs.drain(..))
    }
}
