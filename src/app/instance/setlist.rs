//! Holds the songs of a show, and which is being played. The audio thread steps through them and reads
//! their settings from a copy that needs no lock.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicUsize, Ordering};

use atomic_float::AtomicF32;

use nice_plug::params::persist::PersistentField;
use serde::{Deserialize, Serialize};

use crate::app::io::routes::CurrentSong;
use crate::app::threads::locked;
use crate::engine::settings::{Id, Metre, Settings, Ticks};
use crate::tracker::units::Bpm;

/// As many as Program Change can name.
pub const MAX_SONGS: usize = 128;

/// A 0 leaves the parameter of that name in charge.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Song {
    pub name: String,
    #[serde(serialize_with = "whole_if_possible")]
    pub target_bpm: f64,
    pub beats_per_bar: u8,
    pub count_in_bars: u8,
    /// Its beats are dotted, as in 6/8.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_compound: bool,
}

/// Earlier formats have whole tempi, which then read the same.
fn whole_if_possible<S: serde::Serializer>(bpm: &f64, serializer: S) -> Result<S::Ok, S::Error> {
    if bpm.fract() == 0.0 {
        serializer.serialize_i64(*bpm as i64)
    } else {
        serializer.serialize_f64(*bpm)
    }
}

/// A song's settings, for the audio thread to read without a lock.
#[derive(Default)]
struct AtomicSong {
    target_bpm: AtomicF32,
    beats_per_bar: AtomicU8,
    count_in_bars: AtomicU8,
    is_compound: AtomicBool,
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

    pub fn title(&self, number: usize) -> String {
        let song = self.songs.get(number.wrapping_sub(1));
        song.map_or("No song".into(), |song| format!("{number}. {}", song.name))
    }
}

pub struct Setlist {
    songs: Mutex<Vec<Song>>,
    settings: [AtomicSong; MAX_SONGS],
    length: AtomicUsize,
    current: AtomicUsize,
}

impl Default for Setlist {
    fn default() -> Self {
        Self {
            songs: Mutex::default(),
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
    pub fn apply(&self, mut settings: Settings) -> Settings {
        let Some(song) = self.settings.get(self.current().wrapping_sub(1)) else { return settings };
        let bpm = song.target_bpm.load(Ordering::Relaxed);
        let [beats_per_bar, count_in_bars] =
            [&song.beats_per_bar, &song.count_in_bars].map(|value| value.load(Ordering::Relaxed));
        if bpm > 0.0 {
            settings.target_tempo = Some(Bpm(bpm.clamp(50.0, 220.0).into()));
        }
        if settings.ticks == Ticks::BySong && song.is_compound.load(Ordering::Relaxed) {
            settings.ticks = Ticks::ThirtySix;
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
        for (copy, song) in self.settings.iter().zip(&songs) {
            copy.target_bpm.store(song.target_bpm as f32, Ordering::Relaxed);
            copy.beats_per_bar.store(song.beats_per_bar, Ordering::Relaxed);
            copy.count_in_bars.store(song.count_in_bars, Ordering::Relaxed);
            copy.is_compound.store(song.is_compound, Ordering::Relaxed);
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
