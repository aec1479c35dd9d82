//! Reads the MIDI messages that songs and their sections send.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::Message;
use crate::engine::settings::Settings;

/// A MIDI message as a user types it: `PC 5`, `Note 60` or `Song 3`, then maybe a channel, as in
/// `PC 5 ch 10`. Numbers are as they are sent, from 0 to 127.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct UserMessage {
    kind: u8,
    number: u8,
    /// From 1 to 16, or 0 for the Channel parameter's.
    channel: u8,
}

impl UserMessage {
    const KINDS: [&str; 3] = ["PC", "Note", "Song"];

    /// What is sent. A note ends at once.
    pub fn messages(self, settings: &Settings) -> impl Iterator<Item = Message> + use<> {
        let channel = if self.channel == 0 { settings.channel } else { self.channel } - 1;
        let number = self.number;
        let (first, second) = match self.kind {
            0 => (Message::Program { channel, number }, None),
            1 => (
                Message::NoteOn { channel, key: number, velocity: 127 },
                Some(Message::NoteOff { channel, key: number }),
            ),
            _ => (Message::SongSelect { number }, None),
        };
        [first].into_iter().chain(second)
    }

    /// 0 for none.
    pub fn packed(message: Option<Self>) -> u32 {
        message.map_or(0, |Self { kind, number, channel }| {
            u32::from_le_bytes([1, kind, number, channel])
        })
    }

    pub fn unpacked(word: u32) -> Option<Self> {
        let [is_some, kind, number, channel] = word.to_le_bytes();
        (is_some > 0).then_some(Self { kind, number, channel })
    }
}

impl FromStr for UserMessage {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parse = || {
            let bare: String =
                text.to_lowercase().chars().filter(|c| !" #,".contains(*c)).collect();
            let (word, numbers) = bare.split_at(bare.find(|c: char| c.is_ascii_digit())?);
            let kind = match word {
                "" | "pc" | "program" | "programchange" => 0,
                "note" => 1,
                "song" | "songselect" => 2,
                _ => return None,
            };
            let numbers = numbers.replace("channel", "@").replace("ch", "@");
            let (number, channel) = numbers.split_once('@').unwrap_or((&numbers, "0"));
            let (number, channel) = (number.parse().ok()?, channel.parse().ok()?);
            (number < 128 && channel <= 16).then_some(Self { kind, number, channel })
        };
        parse().ok_or_else(|| {
            format!(
                "\"{text}\" is not a MIDI message, such as PC 5, PC 5 ch 10, Song 3 or Note 60."
            )
        })
    }
}

impl TryFrom<String> for UserMessage {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<UserMessage> for String {
    fn from(UserMessage { kind, number, channel }: UserMessage) -> Self {
        let channel = if channel == 0 { Self::new() } else { format!(" ch {channel}") };
        format!("{} {number}{channel}", UserMessage::KINDS[usize::from(kind)])
    }
}
