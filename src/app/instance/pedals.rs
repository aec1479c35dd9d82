//! Keeps which pedal or key works which control. The audio thread reads it and teaches it, without a lock.

use std::collections::BTreeMap;
use std::str::FromStr;
use std::sync::atomic::{AtomicU8, AtomicU32, Ordering};

use nice_plug::params::persist::PersistentField;

use crate::engine::settings::Control;

const NOT_LEARNING: u8 = u8::MAX;

/// A controller or a note. As text it is `cc64` or `note36`, then maybe `@` and a channel.
/// `CC 64` and `Note 36, ch 10` are read too.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pedal {
    pub is_note: bool,
    pub number: u8,
    /// From 1 to 16, or 0 for any.
    pub channel: u8,
}

impl FromStr for Pedal {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parse = || {
            let text: String =
                text.to_lowercase().chars().filter(|c| !" #,".contains(*c)).collect();
            let text = text.replace("channel", "@").replace("ch", "@");
            let (what, channel) = text.split_once('@').unwrap_or((&text, "0"));
            let number = what.strip_prefix("cc").or(what.strip_prefix("note"))?.parse().ok()?;
            let channel = channel.parse().ok()?;
            (number < 128 && channel <= 16).then_some(Self {
                is_note: what.starts_with('n'),
                number,
                channel,
            })
        };
        parse().ok_or_else(|| {
            format!("\"{text}\" is not a controller or a note, such as cc64 or note36@10")
        })
    }
}

impl std::fmt::Display for Pedal {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{}{}", if self.is_note { "note" } else { "cc" }, self.number)?;
        if self.channel == 0 { Ok(()) } else { write!(formatter, "@{}", self.channel) }
    }
}

pub struct Pedals {
    taught: [AtomicU32; Control::SLOTS],
    /// The slot of the control that the next pedal is for.
    learning: AtomicU8,
}

impl Default for Pedals {
    fn default() -> Self {
        Self {
            taught: [const { AtomicU32::new(0) }; Control::SLOTS],
            learning: AtomicU8::new(NOT_LEARNING),
        }
    }
}

impl Pedals {
    pub fn of(&self, control: Control) -> Option<Pedal> {
        let [is_taught, is_note, number, channel] =
            self.taught[control.slot()].load(Ordering::Relaxed).to_le_bytes();
        (is_taught != 0).then_some(Pedal { is_note: is_note != 0, number, channel })
    }

    /// A pedal works one control, so it is taken from any other.
    pub fn teach(&self, control: Control, pedal: Option<Pedal>) {
        for other in Control::all().filter(|&other| self.of(other) == pedal) {
            self.taught[other.slot()].store(0, Ordering::Relaxed);
        }
        let bytes =
            pedal.map_or([0; 4], |pedal| [1, pedal.is_note.into(), pedal.number, pedal.channel]);
        self.taught[control.slot()].store(u32::from_le_bytes(bytes), Ordering::Relaxed);
    }

    pub fn control_of(&self, pedal: Pedal) -> Option<Control> {
        let on_any_channel = Pedal { channel: 0, ..pedal };
        Control::all().find(|&control| {
            self.of(control).is_some_and(|taught| taught == pedal || taught == on_any_channel)
        })
    }

    pub fn learning(&self) -> Option<Control> {
        let slot = usize::from(self.learning.load(Ordering::Relaxed));
        Control::all().find(|control| control.slot() == slot)
    }

    pub fn learn(&self, control: Option<Control>) {
        self.learning
            .store(control.map_or(NOT_LEARNING, |control| control.slot() as u8), Ordering::Relaxed);
    }
}

/// Controls are stored by name, as text, so that one from a newer Tactus costs only itself.
impl PersistentField<'_, BTreeMap<String, String>> for Pedals {
    fn set(&self, saved: BTreeMap<String, String>) {
        for control in Control::all() {
            self.teach(control, saved.get(control.id()).and_then(|text| text.parse().ok()));
        }
    }

    fn map<F: Fn(&BTreeMap<String, String>) -> R, R>(&self, read: F) -> R {
        let entry = |control: Control| Some((control.id().into(), self.of(control)?.to_string()));
        read(&Control::all().filter_map(entry).collect())
    }
}
