//! Sends to an open MIDI port, and keeps track of the follower behind it.

use super::destination::Destination;
use crate::engine::output::follower::Follower;
use crate::engine::output::{Event, Message};

pub struct MidiSender<S> {
    send_bytes: S,
    follower: Follower,
}

impl<S: FnMut(&[u8]) -> Result<(), String> + Send> MidiSender<S> {
    pub fn new(send_bytes: S) -> Self {
        Self { send_bytes, follower: Follower::default() }
    }
}

fn send(
    send_bytes: &mut impl FnMut(&[u8]) -> Result<(), String>,
    message: Message,
) -> Result<(), String> {
    let (bytes, length) = message.bytes();
    send_bytes(&bytes[..length])
}

impl<S: FnMut(&[u8]) -> Result<(), String> + Send> Destination for MidiSender<S> {
    fn send(&mut self, event: Event) -> Result<(), String> {
        self.follower.take(event).map_or(Ok(()), |message| send(&mut self.send_bytes, message))
    }

    fn halt(&mut self) -> Result<(), String> {
        self.follower.halt().try_for_each(|message| send(&mut self.send_bytes, message))
    }
}
