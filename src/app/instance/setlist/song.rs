//! Defines what one song of a setlist carries.

use serde::{Deserialize, Serialize};

use crate::engine::output::UserMessage;
use crate::engine::settings::{Metre, Settings, TargetNote, Ticks, Value};
use crate::tracker::LearnedSong;
use crate::tracker::units::Bpm;

/// A 0 or a `None` leaves the parameter of that name in charge.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Song {
    pub name: String,
    #[serde(serialize_with = "whole_if_possible")]
    pub target_bpm: f64,
    pub beats_per_bar: u8,
    pub count_in_bars: u8,
    /// Its beats are dotted, as in 6/8.
    #[serde(skip_serializing_if = "is_default")]
    pub is_compound: bool,
    /// The note that a compound song's tempo counts. `None` leaves that to be heard.
    #[serde(skip_serializing_if = "is_default")]
    pub tempo_note: Option<TempoNote>,
    /// It has no count-in, whatever the parameter says.
    #[serde(skip_serializing_if = "is_default")]
    pub is_uncounted: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub keep_running: Option<bool>,
    /// Sent when the song is chosen.
    #[serde(skip_serializing_if = "is_default")]
    pub message: Option<UserMessage>,
    /// It goes into the next song without stopping.
    #[serde(skip_serializing_if = "is_default")]
    pub has_segue: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub notes: String,
    #[serde(skip_serializing_if = "is_default", with = "learned")]
    pub learned: Option<LearnedSong>,
}

/// A learned song is stored as its file is.
mod learned {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use crate::tracker::LearnedSong;

    pub fn serialize<S: Serializer>(
        song: &Option<LearnedSong>,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        song.as_ref().map(|song| &song.0.file).serialize(serializer)
    }

    pub fn deserialize<'a, D: Deserializer<'a>>(
        deserializer: D,
    ) -> Result<Option<LearnedSong>, D::Error> {
        Option::deserialize(deserializer)?
            .map(LearnedSong::new)
            .transpose()
            .map_err(serde::de::Error::custom)
    }
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// Earlier formats have whole tempi, which then read the same.
fn whole_if_possible<S: serde::Serializer>(bpm: &f64, serializer: S) -> Result<S::Ok, S::Error> {
    if bpm.fract() == 0.0 {
        serializer.serialize_i64(*bpm as i64)
    } else {
        serializer.serialize_f64(*bpm)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum TempoNote {
    DottedQuarter,
    Quarter,
    Eighth,
}

impl Song {
    /// Takes its tempo too, and its metre unless that changes.
    pub fn learn(&mut self, song: LearnedSong) {
        let mut metres = song.0.file.passages.beats().map(|known| known.beat.beats_per_bar);
        let metre = metres
            .next()
            .filter(|&first| metres.all(|metre| metre == first) && Metre::of(first).is_some());
        drop(metres);
        self.is_compound &= metre == Some(self.beats_per_bar);
        self.tempo_note = self.is_compound.then_some(TempoNote::DottedQuarter);
        (self.target_bpm, self.beats_per_bar) =
            (song.0.tempo.0.round().clamp(50.0, 220.0), metre.unwrap_or(0));
        self.learned = Some(song);
    }

    pub fn target_note(&self) -> TargetNote {
        match self.tempo_note {
            _ if !self.is_compound => TargetNote::Beat,
            Some(TempoNote::DottedQuarter) => TargetNote::Beat,
            Some(TempoNote::Quarter) => TargetNote::Quarter,
            Some(TempoNote::Eighth) => TargetNote::Eighth,
            None => TargetNote::ByEar,
        }
    }

    /// How the tempo of a compound song is read, as a sentence.
    pub fn tempo_reading(&self) -> Option<String> {
        let tempi = self.target_note().beat_tempi(Bpm(self.target_bpm));
        let words = tempi.map(|beat| match self.target_bpm / beat.0 {
            ..1.2 => "dotted quarters".to_owned(),
            ..2.0 => format!("quarters (a beat of {:.0})", beat.0),
            _ => format!("eighths (a beat of {:.0})", beat.0),
        });
        let words: Vec<String> = words.collect();
        let ending = if words.len() > 1 { ", whichever is played" } else { "" };
        (self.is_compound && self.target_bpm > 0.0)
            .then(|| format!("{} counts {}{ending}.", self.target_bpm, words.join(" or ")))
    }

    pub(super) fn settings(&self) -> SongSettings {
        let count_in_bars = (self.count_in_bars > 0).then_some(self.count_in_bars.min(2));
        SongSettings {
            target_tenths_bpm: (self.target_bpm * 10.0).round() as u16,
            target_note: self.target_note() as u8,
            beats_per_bar: self.beats_per_bar,
            count_in_bars: count_in_bars.or(self.is_uncounted.then_some(0)),
            keep_running: self.keep_running,
            is_compound: self.is_compound,
            has_segue: self.has_segue,
        }
    }
}

/// The part of a song that the audio thread reads. It packs into one atomic word.
#[derive(Clone, Copy)]
pub(super) struct SongSettings {
    target_tenths_bpm: u16,
    target_note: u8,
    beats_per_bar: u8,
    count_in_bars: Option<u8>,
    keep_running: Option<bool>,
    is_compound: bool,
    pub has_segue: bool,
}

impl SongSettings {
    pub fn packed(self) -> u64 {
        let [low, high] = self.target_tenths_bpm.to_le_bytes();
        let [count_in, keep_running] = [self.count_in_bars, self.keep_running.map(u8::from)]
            .map(|value| value.map_or(0, |value| value + 1));
        let (compound, segue) = (self.is_compound.into(), self.has_segue.into());
        u64::from_le_bytes([
            low,
            high,
            self.target_note,
            self.beats_per_bar,
            count_in,
            keep_running,
            compound,
            segue,
        ])
    }

    pub fn unpacked(word: u64) -> Self {
        let [low, high, target_note, beats_per_bar, count_in, keep_running, compound, segue] =
            word.to_le_bytes();
        Self {
            target_tenths_bpm: u16::from_le_bytes([low, high]),
            target_note,
            beats_per_bar,
            count_in_bars: count_in.checked_sub(1),
            keep_running: keep_running.checked_sub(1).map(|value| value > 0),
            is_compound: compound > 0,
            has_segue: segue > 0,
        }
    }

    pub fn apply(self, mut settings: Settings) -> Settings {
        // If any song may come next, this one's tempo and metre must not hide it.
        let is_certain = !settings.selects_song;
        if self.target_tenths_bpm > 0 && is_certain {
            let note = TargetNote::from_number(self.target_note.into());
            let most_bpm = if self.is_compound { 660.0 } else { 220.0 };
            let bpm = (f64::from(self.target_tenths_bpm) / 10.0).clamp(50.0, most_bpm);
            (settings.target_tempo, settings.target_note) = (Some(Bpm(bpm)), note);
        }
        if settings.ticks == Ticks::BySong && self.is_compound {
            settings.ticks = Ticks::ThirtySix;
        }
        settings.count_in_bars = self.count_in_bars.unwrap_or(settings.count_in_bars);
        settings.keep_running = self.keep_running.unwrap_or(settings.keep_running);
        settings.metre =
            Metre::of(self.beats_per_bar).filter(|_| is_certain).unwrap_or(settings.metre);
        settings
    }
}
