//! Reads incoming MIDI as drum hits, pedal presses and changes of song. Runs on the audio thread.

use super::pedals::Pedal;
use super::shared::Shared;
use crate::engine::output::midi::CONTROLLERS;
use crate::engine::settings::{Control, Gesture, Pads, Settings};

const NOTE_OFF: u8 = 0x80;
const NOTE_ON: u8 = 0x90;
const CONTROL_CHANGE: u8 = 0xB0;
const PROGRAM_CHANGE: u8 = 0xC0;
const PEDAL_DOWN: u8 = 64;

pub struct MidiInput {
    last_values: [u8; Control::SLOTS],
}

impl MidiInput {
    pub fn new() -> Self {
        Self { last_values: [0; Control::SLOTS] }
    }

    pub fn take(&mut self, shared: &Shared, [status, number, value]: [u8; 3]) -> Option<Gesture> {
        let (kind, channel, settings) = (status & 0xF0, (status & 0x0F) + 1, shared.settings());
        let value = match kind {
            NOTE_OFF => 0,
            NOTE_ON | CONTROL_CHANGE => value,
            PROGRAM_CHANGE
                if settings.program_change && [0, channel].contains(&settings.program_channel) =>
            {
                // The song's own Program Change may come back through a MIDI thru.
                let mut sent = shared
                    .params
                    .setlist
                    .message()
                    .into_iter()
                    .flat_map(|own| own.messages(&settings));
                let is_own = sent.any(|own| own.bytes().0[..2] == [status, number]);
                return (!is_own).then_some(Gesture::GoToSong(usize::from(number) + 1));
            }
            _ => return None,
        };
        let pedal = Pedal { is_note: kind != CONTROL_CHANGE, number, channel };
        if is_own(pedal, &settings) {
            return None;
        }
        let pedals = &shared.params.pedals;
        let level = if pedal.is_note && value > 0 { 127 } else { value };
        if let Some(control) = pedals.learning().filter(|_| level >= PEDAL_DOWN) {
            pedals.teach(control, Some(pedal));
            pedals.learn(None);
            self.last_values[control.slot()] = level;
            shared.params.mark_changed();
            return None;
        }
        let Some(control) = pedals.control_of(pedal) else {
            let is_hit = pedal.is_note && value > 0 && settings.pads != Pads::Off;
            return is_hit.then_some(Gesture::Hit { key: number, velocity: value });
        };
        let last_level = std::mem::replace(&mut self.last_values[control.slot()], level);
        let is_down = level >= PEDAL_DOWN;
        // Some foot switches send 127 at each press and nothing in between.
        let has_moved = is_down != (last_level >= PEDAL_DOWN) || (level, last_level) == (127, 127);
        has_moved.then_some(Gesture::Operate { control, is_down })
    }
}

/// What Tactus itself sends, come back through a MIDI thru or the host's routing.
fn is_own(pedal: Pedal, own: &Settings) -> bool {
    let keys = [own.beat_key, own.downbeat_key, own.phrase_key];
    let numbers = if pedal.is_note { &keys[..] } else { &CONTROLLERS[..] };
    pedal.channel == own.channel && numbers.contains(&pedal.number)
}
