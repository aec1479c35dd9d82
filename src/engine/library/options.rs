//! Defines what a program can say of the music beforehand.

use std::ops::RangeInclusive;

use crate::engine::guidance::Guidance;
use crate::engine::settings::{ListenTo, Metre, Settings};
use crate::{Bpm, Error, Tracker};

/// What is known of the music beforehand. By default, nothing.
///
/// ```
/// let mut options = tactus::Options::default();
/// options.target = Some(tactus::Bpm(126.0));
/// ```
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The tempi to look for, within 50 to 220 BPM. Other music is followed at half or double.
    pub tempo_range: RangeInclusive<Bpm>,
    /// The tempo is within 8 % of this. It takes the place of `tempo_range`.
    pub target: Option<Bpm>,
    /// 2, 3, 4, 5 or 7.
    pub beats_per_bar: Option<u8>,
}

impl Default for Options {
    fn default() -> Self {
        let Settings { min_tempo, max_tempo, .. } = Settings::default();
        Self { tempo_range: min_tempo..=max_tempo, target: None, beats_per_bar: None }
    }
}

impl Options {
    pub(super) fn settings(&self) -> Result<Settings, Error> {
        let (min_tempo, max_tempo) = self.tempo_range.clone().into_inner();
        let is_known = |tempo: &Bpm| Self::default().tempo_range.contains(tempo);
        if self.tempo_range.is_empty()
            || ![min_tempo, max_tempo].iter().chain(&self.target).all(is_known)
        {
            return Err(Error::Options("tempi must be from 50 to 220 BPM, and a range must rise"));
        }
        let metre = self.beats_per_bar.map_or(Some(Metre::Auto), Metre::of);
        Ok(Settings {
            min_tempo,
            max_tempo,
            target_tempo: self.target,
            metre: metre.ok_or(Error::Options("a bar must have 2, 3, 4, 5 or 7 beats"))?,
            listen_to: ListenTo::Main,
            ..Settings::default()
        })
    }
}

impl Tracker {
    /// Takes effect within a tenth of a second.
    ///
    /// # Errors
    ///
    /// [`Error::Options`], if a value is out of range. The old options then stay.
    pub fn set_options(&mut self, options: &Options) -> Result<(), Error> {
        options
            .settings()
            .map(|settings| self.guide(Guidance::default().hints(&settings, None, false)))
    }
}
