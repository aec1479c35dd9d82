//! An open MIDI port and the gear behind it, which is left stopped when the port closes.

use super::port::Sink;
use crate::engine::output::gear::Gear;
use crate::engine::output::{Event, Message};

pub struct Follower {
    pub sink: Box<dyn Sink>,
    gear: Gear,
}

impl Follower {
    pub fn new(sink: Box<dyn Sink>) -> Self {
        Self { sink, gear: Gear::default() }
    }

    pub fn take(&mut self, event: Event) -> Result<(), String> {
        self.gear.take(event).map_or(Ok(()), |message| send(&mut *self.sink, message))
    }

    pub fn halt(&mut self) -> Result<(), String> {
        self.gear.halt().try_for_each(|message| send(&mut *self.sink, message))
    }
}

fn send(sink: &mut dyn Sink, message: Message) -> Result<(), String> {
    let (bytes, length) = message.bytes();
    sink.send(&bytes[..length])
}

impl Drop for Follower {
    fn drop(&mut self) {
        _ = self.halt();
    }
}
