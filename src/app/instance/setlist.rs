//! The songs of a show, and which is being played. The audio thread steps through them and reads
//! their settings from a copy that needs no lock.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering};

use nice_plug::params::persist::PersistentField;
use serde::{Deserialize, Serialize};

use crate::app::threads::locked;
use crate::engine::settings::{Metre, Settings};
use crate::tracker::units::Bpm;

/// As many as Program Change can name.
pub const MAX_SONGS: usize = 128;

/// A 0 leaves the parameter of that name in charge.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Song {
    pub name: String,
    pub target_bpm: u8,
    pub beats_per_bar: u8,
    pub count_in_bars: u8,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Songs {
    pub songs: Vec<Song>,
    /// Counts from 1. 0 is before the first song, with the parameters alone in charge.
    pub current: usize,
}

impl Songs {
    pub fn current_song(&self) -> Option<&Song> {
        self.songs.get(self.current.checked_sub(1)?)
    }

    pub fn title(&self, number: usize) -> String {
        let song = self.songs.get(number.wrapping_sub(1));
        song.map_or("No song".into(), |song| format!("{number}. {}", song.name))
    }
}

pub struct Setlist {
    songs: Mutex<Vec<Song>>,
    packed: [AtomicU32; MAX_SONGS],
    length: AtomicUsize,
    current: AtomicUsize,
}

impl Default for Setlist {
    fn default() -> Self {
        Self {
            songs: Mutex::default(),
            packed: [const { AtomicU32::new(0) }; MAX_SONGS],
            length: AtomicUsize::new(0),
            current: AtomicUsize::new(0),
        }
    }
}

impl Setlist {
    /// Not on the audio thread.
    pub fn songs(&self) -> Songs {
        Songs { songs: locked(&self.songs).clone(), current: self.current() }
    }

    pub fn current(&self) -> usize {
        self.current.load(Ordering::Relaxed)
    }

    /// Returns whether there is such a song, and it was not the current one.
    pub fn go_to(&self, number: usize) -> bool {
        number <= self.length.load(Ordering::Relaxed)
            && self.current.swap(number, Ordering::Relaxed) != number
    }

    /// `settings`, with the current song's in their place.
    pub fn apply(&self, mut settings: Settings) -> Settings {
        let Some(packed) = self.packed.get(self.current().wrapping_sub(1)) else { return settings };
        let [bpm, beats_per_bar, count_in_bars, _] = packed.load(Ordering::Relaxed).to_le_bytes();
        if bpm > 0 {
            settings.target_tempo = Some(Bpm(bpm.clamp(50, 220).into()));
        }
        if count_in_bars > 0 {
            settings.count_in_bars = count_in_bars.min(2);
        }
        settings.metre = Metre::of(beats_per_bar).unwrap_or(settings.metre);
        settings
    }
}

impl PersistentField<'_, Songs> for Setlist {
    fn set(&self, Songs { songs, current }: Songs) {
        for (packed, song) in self.packed.iter().zip(&songs) {
            let bytes = [song.target_bpm, song.beats_per_bar, song.count_in_bars, 0];
            packed.store(u32::from_le_bytes(bytes), Ordering::Relaxed);
        }
        let length = songs.len().min(MAX_SONGS);
        self.length.store(length, Ordering::Relaxed);
        self.current.store(current.min(length), Ordering::Relaxed);
        *locked(&self.songs) = songs;
    }

    fn map<F: Fn(&Songs) -> R, R>(&self, read: F) -> R {
        read(&self.songs())
    }
}
