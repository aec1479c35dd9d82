//! Holds a song that was learned from one take, and reads and writes its file.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::known::{KnownBeat, KnownMap};
use super::sound::{BeatSound, MEAN_SHARE, VALUES, Values, key_profile, less_mean};
use crate::Error;
use crate::tracker::units::Bpm;
use crate::tracker::vector::{add_scaled, dot};

/// A new one needs a migration here, and a fixture in `tests/fixtures`.
const VERSION: u32 = 1;
const MIN_BEATS: usize = 8;
/// How alike a rest is to a rest.
const REST_LIKENESS: f32 = 0.5;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Section {
    pub name: String,
    /// The bar on which it starts, from 1.
    pub bar: u16,
    /// A MIDI message or an OSC address, as it was typed.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub sends: String,
}

/// What a `.tactus` file holds.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SongFile {
    tactus_song: u32,
    /// The take went on after its last beat, so that beat is the song's last hit.
    has_ending: bool,
    /// In order.
    pub sections: Vec<Section>,
    pub passages: KnownMap,
}

/// What the follower needs of one beat besides its sound.
#[derive(Debug, Clone, Copy)]
pub struct Mark {
    /// From 1. 0 in a pickup.
    pub bar: u16,
    /// The length of its sound, once the mean is taken off.
    pub length: f32,
}

#[derive(Debug)]
pub struct Song {
    pub file: SongFile,
    /// One for each beat.
    pub marks: Vec<Mark>,
    pub mean: Values,
    pub key_profile: Values,
    /// The median.
    pub tempo: Bpm,
    /// The index of the first downbeat.
    pub first_downbeat: usize,
}

/// A song that was learned from one take, as `tactus learn` writes it. Clones share their data.
#[derive(Debug, Clone)]
pub struct LearnedSong(pub(crate) Arc<Song>);

impl PartialEq for LearnedSong {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0.file == other.0.file
    }
}

impl LearnedSong {
    /// Reads the contents of a `.tactus` file.
    ///
    /// # Errors
    ///
    /// [`Error::Song`], if it is damaged or is from a newer Tactus.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct Header {
            tactus_song: u32,
        }
        let bytes = bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes);
        let damaged =
            |cause| Error::Song(format!("it is damaged, or is no learned song ({cause})"));
        let Header { tactus_song } = serde_json::from_slice(bytes).map_err(damaged)?;
        check_version(tactus_song)?;
        Self::new(serde_json::from_slice(bytes).map_err(damaged)?)
    }

    /// Of a take that is `seconds` long. Its sections are proposed from its repeats.
    #[cfg(feature = "app")]
    pub(crate) fn of_take(passages: KnownMap, seconds: f64) -> Result<Self, Error> {
        let last = passages.beats().last().map(|known| known.beat);
        let has_ending =
            last.is_some_and(|last| last.seconds + 2.0 * last.tempo.beat_seconds() < seconds);
        let song = Self::new(SongFile {
            tactus_song: VERSION,
            has_ending,
            sections: Vec::new(),
            passages,
        })?;
        song.with_sections(super::sections::propose(&song.0))
    }

    #[cfg(feature = "app")]
    pub(crate) fn with_sections(&self, sections: Vec<Section>) -> Result<Self, Error> {
        Self::new(SongFile { sections, ..self.0.file.clone() })
    }

    pub(crate) fn new(mut file: SongFile) -> Result<Self, Error> {
        check_version(file.tactus_song)?;
        let count = file.passages.beats().count();
        if !(MIN_BEATS..usize::from(u16::MAX)).contains(&count) {
            return Err(Error::Song(format!(
                "it has {count} beats, and a song needs {MIN_BEATS} to 65,000"
            )));
        }
        file.sections.sort_by_key(|section| section.bar);
        let (beats, mut mean, mut bar) = (file.passages.beats(), [0.0; VALUES], 0);
        beats
            .clone()
            .for_each(|known| add_scaled(&mut mean, &known.sound.values(), 1.0 / count as f32));
        let mark = |known: &KnownBeat| {
            let values = less_mean(known.sound.values(), &mean);
            bar += u16::from(known.beat.position == 1);
            Mark { bar, length: dot(&values, &values).sqrt().max(1e-3) }
        };
        let marks: Vec<Mark> = beats.clone().map(mark).collect();
        let mut tempi: Vec<f64> = beats.map(|known| known.beat.tempo.0).collect();
        tempi.sort_by(f64::total_cmp);
        let first_downbeat = marks.partition_point(|mark| mark.bar == 0);
        Ok(Self(Arc::new(Song {
            file,
            marks,
            mean,
            key_profile: key_profile(mean),
            tempo: Bpm(tempi[count / 2]),
            first_downbeat,
        })))
    }
}

fn check_version(version: u32) -> Result<(), Error> {
    let newer = || Error::Song(format!("a newer Tactus learned it, as version {version}"));
    (version <= VERSION).then_some(()).ok_or_else(newer)
}

/// One beat that was heard, made ready to be set beside each of a song's.
pub struct Comparison {
    /// `None` for a rest.
    heard: Option<Values>,
    /// Its product with the part of the mean that is taken off each of the song's beats.
    common: f32,
}

impl Comparison {
    /// The cosine between the two.
    #[inline(always)]
    pub fn likeness(&self, known: &KnownBeat, mark: &Mark) -> f32 {
        match &self.heard {
            Some(heard) => (known.sound.times(heard) - self.common) / mark.length,
            None => REST_LIKENESS * f32::from(known.sound == BeatSound::REST),
        }
    }
}

impl Song {
    pub fn beat(&self, mut index: usize) -> Option<&KnownBeat> {
        self.file.passages.0.iter().find_map(|passage| {
            let beat = passage.get(index);
            index = index.saturating_sub(passage.len());
            beat
        })
    }

    /// `heard` is as `Listener::standing_out` gives it, in the song's key.
    pub fn compare_with(&self, heard: Option<Values>) -> Comparison {
        Comparison {
            common: heard.map_or(0.0, |heard| MEAN_SHARE * dot(&self.mean, &heard)),
            heard,
        }
    }

    pub fn is_last_hit(&self, index: usize) -> bool {
        self.file.has_ending && index + 1 == self.marks.len()
    }

    /// The index of the section that a beat is in.
    pub fn section_at(&self, index: usize) -> Option<usize> {
        let bar = self.marks.get(index)?.bar;
        self.file.sections.partition_point(|section| section.bar <= bar).checked_sub(1)
    }

    /// The first section that is named and sends the same as this one. Two verses are alike.
    pub fn kind_of(&self, section: usize) -> usize {
        let sections = &self.file.sections;
        let is_same = |other: &Section| {
            (&other.name, &other.sends) == (&sections[section].name, &sections[section].sends)
        };
        sections.iter().position(is_same).unwrap_or(section)
    }
}
