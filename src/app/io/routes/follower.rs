//! Sends to an open MIDI port, and keeps track of the gear behind it.

use super::destination::Destination;
use crate::engine::output::gear::Gear;
use crate::engine::output::{Event, Message};

pub struct Follower<S> {
    send_bytes: S,
    gear: Gear,
}

impl<S: FnMut(&[u8]) -> Result<(), String> + Send> Follower<S> {
    pub fn new(send_bytes: S) -> Self {
        Self { send_bytes, gear: Gear::default() }
    }
}

fn send(
    send_bytes: &mut impl FnMut(&[u8]) -> Result<(), String>,
    message: Message,
) -> Result<(), String> {
    let (bytes, length) = message.bytes();
    send_bytes(&bytes[..length])
}

impl<S: FnMut(&[u8]) -> Result<(), String> + Send> Destination for Follower<S> {
    fn send(&mut self, event: Event) -> Result<(), String> {
        self.gear.take(event).map_or(Ok(()), |message| send(&mut self.send_bytes, message))
    }

    fn halt(&mut self) -> Result<(), String> {
        self.gear.halt().try_for_each(|message| send(&mut self.send_bytes, message))
    }
}
