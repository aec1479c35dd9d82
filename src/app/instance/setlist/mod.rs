//! Holds the songs of a show, and which is being played. The audio thread steps through them and reads
//! their settings from a copy that needs no lock.

pub mod columns;
pub mod files;
mod song;
pub mod table;
#[cfg(test)]
mod tests;
mod text;

use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use nice_plug::params::persist::PersistentField;
use serde::{Deserialize, Serialize};
use song::SongSettings;
pub use song::{Song, TempoNote};

use crate::app::io::routes::CurrentSong;
use crate::app::io::song_files::NamedSong;
use crate::app::threads::locked;
use crate::engine::output::UserMessage;
use crate::engine::settings::{Id, Settings};
use crate::tracker::LearnedSong;
use crate::tracker::memory::follower::Repertoire;

/// As many as Program Change can name.
pub const MAX_SONGS: usize = 128;

/// A song's settings and its message, for the audio thread to read without a lock.
#[derive(Default)]
struct AtomicSong {
    settings: AtomicU64,
    message: AtomicU32,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Songs {
    pub songs: Vec<Song>,
    /// Counts from 1. 0 is before the first song, with the parameters alone in charge.
    pub current: usize,
}

impl Songs {
    /// The live song stays live wherever it goes.
    pub fn move_song(&mut self, from: usize, to: usize) {
        let mut numbers: Vec<usize> = (1..=self.songs.len()).collect();
        let (song, number) = (self.songs.remove(from), numbers.remove(from));
        self.songs.insert(to, song);
        numbers.insert(to, number);
        self.current =
            numbers.iter().position(|&number| number == self.current).map_or(0, |index| index + 1);
    }

    /// If it was the live song, none is.
    pub fn remove(&mut self, index: usize) {
        self.move_song(index, self.songs.len() - 1);
        self.songs.pop();
        self.current *= usize::from(self.current <= self.songs.len());
    }

    /// The live song stays live if the new list has its name, or has only edited it.
    pub fn replace(&mut self, songs: Vec<Song>) {
        let live = self.songs.get(self.current.wrapping_sub(1));
        let namesakes =
            (1..).zip(&songs).filter(|(_, song)| live.is_some_and(|live| live.name == song.name));
        let found = namesakes
            .map(|(number, _)| number)
            .min_by_key(|number: &usize| number.abs_diff(self.current));
        self.current =
            found.unwrap_or(if songs.len() == self.songs.len() { self.current } else { 0 });
        self.songs = songs;
    }

    /// Gives a learned song to the song of that name, or else adds one.
    pub fn add_learned(&mut self, NamedSong { name, song }: NamedSong) {
        match self.songs.iter_mut().find(|known| known.name.to_lowercase() == name.to_lowercase()) {
            Some(known) => known.learned = Some(song),
            None => self.songs.push(Song { name, learned: Some(song), ..Song::default() }),
        }
    }

    pub fn title(&self, number: usize) -> String {
        let song = self.songs.get(number.wrapping_sub(1));
        song.map_or("No song".into(), |song| format!("{number}. {}", song.name))
    }
}

pub struct Setlist {
    songs: Mutex<Vec<Song>>,
    /// It is replaced only when a learned song changes, since the follower then starts afresh.
    learned: Mutex<Arc<[Option<LearnedSong>]>>,
    settings: [AtomicSong; MAX_SONGS],
    length: AtomicUsize,
    current: AtomicUsize,
}

impl Default for Setlist {
    fn default() -> Self {
        Self {
            songs: Mutex::default(),
            learned: Mutex::default(),
            settings: std::array::from_fn(|_| AtomicSong::default()),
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

    /// Not on the audio thread.
    pub fn current_song(&self) -> Option<CurrentSong> {
        let number = self.current();
        Some(CurrentSong {
            number,
            name: locked(&self.songs).get(number.checked_sub(1)?)?.name.clone(),
        })
    }

    /// Not on the audio thread.
    pub fn name_of(&self, index: usize) -> Option<String> {
        Some(locked(&self.songs).get(index)?.name.clone())
    }

    /// Not on the audio thread.
    pub fn repertoire(&self) -> Repertoire {
        Repertoire {
            songs: Arc::clone(&locked(&self.learned)),
            expected: self.current().checked_sub(1),
        }
    }

    pub fn current(&self) -> usize {
        self.current.load(Ordering::Relaxed)
    }

    /// Returns whether there is such a song, and it was not the current one.
    pub fn go_to(&self, number: usize) -> bool {
        number <= self.length.load(Ordering::Relaxed)
            && self.current.swap(number, Ordering::Relaxed) != number
    }

    /// The current song's value for a parameter, if it has one.
    pub fn overridden(&self, id: Id, settings: Settings) -> Option<f64> {
        // A song that sets it gives the same value whatever the parameter's is.
        let [low, high] = id.parameter().range().map(|value| {
            let mut settings = settings;
            settings.set(id, value);
            self.apply(settings).get(id)
        });
        (low == high).then_some(low)
    }

    /// `settings`, with the current song's in their place.
    pub fn apply(&self, settings: Settings) -> Settings {
        self.settings_of(self.current()).map_or(settings, |song| song.apply(settings))
    }

    fn settings_of(&self, number: usize) -> Option<SongSettings> {
        let song = self.settings.get(number.wrapping_sub(1))?;
        Some(SongSettings::unpacked(song.settings.load(Ordering::Relaxed)))
    }

    pub fn has_segue(&self, number: usize) -> bool {
        self.settings_of(number).is_some_and(|song| song.has_segue)
    }

    /// What the current song sends when it is chosen.
    pub fn message(&self) -> Option<UserMessage> {
        UserMessage::unpacked(
            self.settings.get(self.current().wrapping_sub(1))?.message.load(Ordering::Relaxed),
        )
    }
}

impl PersistentField<'_, Songs> for Setlist {
    fn set(&self, Songs { songs, current }: Songs) {
        for (copy, song) in self.settings.iter().zip(&songs) {
            copy.settings.store(song.settings().packed(), Ordering::Relaxed);
            copy.message.store(UserMessage::packed(song.message), Ordering::Relaxed);
        }
        let length = songs.len().min(MAX_SONGS);
        self.length.store(length, Ordering::Relaxed);
        self.current.store(current.min(length), Ordering::Relaxed);
        let (learned, mut known): (Arc<[_]>, _) =
            (songs.iter().map(|song| song.learned.clone()).collect(), locked(&self.learned));
        if *known != learned {
            *known = learned;
        }
        *locked(&self.songs) = songs;
    }

    fn map<F: Fn(&Songs) -> R, R>(&self, read: F) -> R {
        read(&self.songs())
    }
}
