//! Finds the beats of one learned song in the sound, with no help from the tracker's beat.
//!
//! The follower's trials step on the tracker's beats, so they cannot mend a beat that is wrong or
//! missing. This is a beam search that asks, several times a beat, whether some beat of the song has
//! just been played. It costs too much to run for every song, so it runs for the one that is due.

use std::collections::BTreeMap;

use super::song::LearnedSong;
use super::sound::{Listener, Values, transposed};
use super::trial::{OTHER_LIKENESS, SHARPNESS, likelihood};
use crate::tracker::bar::features::Features;
use crate::tracker::decoder::ExpectedBeat;
use crate::tracker::decoder::beat_hmm::Beat;
use crate::tracker::decoder::timing::Peaks;
use crate::tracker::network::model::Model;
use crate::tracker::vector::sigmoid;

const LOOKS_PER_BEAT: f64 = 8.0;
/// The song may begin at any moment, in any key, on one of this many of its first beats.
const OPENING_BEATS: usize = 6;
/// Another key than the take's costs this much, in log odds.
const OTHER_KEY_COST: f32 = 1.0;
/// The band is at most this many times as slow or as fast as the take.
const MAX_STRETCH: f64 = 1.4;
/// The standard deviation of the band's speed against the take's, as a share of it.
const FIRST_STRETCH: f64 = 0.12;
/// That of its change on each beat.
const STRETCH_DRIFT: f64 = 0.01;
/// That of the time from one beat to the next.
const SPREAD_BEATS: f64 = 0.08;
/// Held chords sound alike a little early or late, so the beat activation has a small say. A peak
/// counts if it is about this near.
const PEAK_SPREAD_SECONDS: f64 = 0.03;
const ACTIVATION_POWER: f32 = 0.4;
const ACTIVATION_FLOOR: f32 = 0.2;
/// A beat is looked for up to this many standard deviations from where it is expected.
const REACH: f64 = 2.5;
/// Each look keeps at most this many paths, none of them further behind the best than this.
const KEPT_PATHS: usize = 12;
const BEAM_LOG_ODDS: f32 = 8.0;
/// At these log odds the song is as likely as not.
const EVEN_LOG_ODDS: f32 = 4.0;
/// They grow no further than this, so that a band that leaves the song is soon noticed.
const MAX_LOG_ODDS: f32 = 12.0;
/// Below this, the song tells the decoder nothing.
const MIN_CHANCE: f32 = 0.05;

/// One way in which the song's beats may have fallen, up to its latest.
#[derive(Clone, Copy)]
struct Path {
    semitones: usize,
    index: usize,
    seconds: f64,
    /// The length of the band's beats over that of the take's.
    stretch: f64,
    stretch_variance: f64,
    /// Against other music.
    log_odds: f32,
}

/// A beat of the song that may be the next one heard.
pub struct Lead {
    pub semitones: usize,
    pub index: usize,
    pub log_odds: f32,
}

pub struct Aligner {
    pub song: LearnedSong,
    listener: Listener,
    paths: Vec<Path>,
    /// The time of the last look.
    looked_seconds: f64,
}

impl Aligner {
    pub fn new(song: LearnedSong, seconds: f64) -> Self {
        let listener = Listener::new(1.0 / LOOKS_PER_BEAT as f32);
        Self { song, listener, paths: Vec::new(), looked_seconds: seconds }
    }

    /// Looks at what has been heard by `seconds`. Paths may start at the song's opening, or at `leads`.
    pub fn step(
        &mut self,
        model: &Model,
        features: &Features,
        peaks: &Peaks,
        seconds: f64,
        leads: &[Lead],
    ) {
        self.looked_seconds = self.looked_seconds.max(seconds + features.span_seconds().start);
        loop {
            let best = self.best().filter(|path| path.log_odds > 0.0);
            let length =
                best.map_or(self.song.0.tempo.beat_seconds(), |path| self.beat_seconds(path, 0));
            let time = self.looked_seconds + length / LOOKS_PER_BEAT;
            if time + length / 2.0 > seconds + features.span_seconds().end {
                return;
            }
            self.looked_seconds = time;
            let ages = [-length, 0.0, length].map(|by| time + by - seconds);
            let sound = self.listener.ear.describe(&features.of_beat(model, ages));
            self.listener.add(&sound);
            let activation = peaks.height_near(time, PEAK_SPREAD_SECONDS);
            let by_activation = ACTIVATION_POWER * (ACTIVATION_FLOOR + 2.0 * activation).ln();
            self.look(self.listener.standing_out(&sound).as_ref(), by_activation, leads);
        }
    }

    /// Supposes that a beat fell at `looked_seconds`. `by_activation` is in log odds.
    fn look(&mut self, heard: Option<&Values>, by_activation: f32, leads: &[Lead]) {
        let opening = (0..12).flat_map(|semitones| {
            let log_odds = if semitones == 0 { 0.0 } else { -OTHER_KEY_COST };
            (0..OPENING_BEATS).map(move |index| (semitones, index, log_odds))
        });
        let leads = leads.iter().map(|lead| (lead.semitones, lead.index, lead.log_odds));
        let started = opening.chain(leads).map(|(semitones, index, log_odds)| Path {
            semitones,
            index,
            seconds: self.looked_seconds,
            stretch: 1.0,
            stretch_variance: FIRST_STRETCH.powi(2),
            log_odds,
        });
        let mut paths = std::mem::take(&mut self.paths);
        paths.retain(|path| self.lateness(path).0 < REACH);
        let mut arrivals = BTreeMap::<(usize, usize), Path>::new();
        for path in paths.iter().filter_map(|path| self.extended(path)).chain(started) {
            let best = arrivals.entry((path.semitones, path.index)).or_insert(path);
            if path.log_odds > best.log_odds {
                *best = path;
            }
        }
        let song = &self.song.0;
        let in_keys: [_; 12] = std::array::from_fn(|semitones| {
            song.compare_with(heard.map(|&heard| transposed(heard, semitones)))
        });
        let weighed = |path: Path| {
            let likeness =
                in_keys[path.semitones].likeness(song.beat(path.index)?, &song.marks[path.index]);
            let gain = likelihood(likeness).ln() - SHARPNESS * OTHER_LIKENESS;
            Some(Path { log_odds: path.log_odds + gain + by_activation, ..path })
        };
        let mut arrivals: Vec<Path> = arrivals.into_values().filter_map(weighed).collect();
        arrivals.sort_by(|a, b| b.log_odds.total_cmp(&a.log_odds));
        paths.extend(arrivals.into_iter().take(KEPT_PATHS));
        let best = paths.iter().map(|path| path.log_odds).fold(f32::MIN, f32::max);
        paths.retain(|path| path.log_odds > best - BEAM_LOG_ODDS);
        paths.iter_mut().for_each(|path| path.log_odds -= (best - MAX_LOG_ODDS).max(0.0));
        self.paths = paths;
    }

    /// The length that the band gives the beat that is so many `later` than the path's.
    fn beat_seconds(&self, path: &Path, later: usize) -> f64 {
        let song = &self.song.0;
        path.stretch
            * song
                .beat(path.index + later)
                .map_or(song.tempo, |known| known.beat.tempo)
                .beat_seconds()
    }

    fn spread_variance(&self) -> f64 {
        (SPREAD_BEATS * self.song.0.tempo.beat_seconds()).powi(2)
    }

    /// How late the path's next beat would be if it fell now, in standard deviations, and the
    /// variance that this is measured by.
    fn lateness(&self, path: &Path) -> (f64, f64) {
        let length = self.beat_seconds(path, 0);
        let variance = self.spread_variance() + path.stretch_variance * length * length;
        ((self.looked_seconds - path.seconds - length) / variance.sqrt(), variance)
    }

    /// With its next beat now, if that is in reach. The stretch is updated as by a Kalman filter.
    fn extended(&self, path: &Path) -> Option<Path> {
        let (lateness, variance) = Some(self.lateness(path)).filter(|late| late.0 > -REACH)?;
        let gain = 1.0 - self.spread_variance() / variance;
        let ratio = (self.looked_seconds - path.seconds) / self.beat_seconds(path, 0);
        Some(Path {
            index: path.index + 1,
            seconds: self.looked_seconds,
            stretch: (path.stretch * (1.0 + gain * (ratio - 1.0)))
                .clamp(1.0 / MAX_STRETCH, MAX_STRETCH),
            stretch_variance: path.stretch_variance * (1.0 - gain) + STRETCH_DRIFT.powi(2),
            log_odds: path.log_odds - 0.5 * (lateness * lateness - (1.0 - gain).ln()) as f32,
            ..*path
        })
    }

    fn best(&self) -> Option<&Path> {
        self.paths.iter().max_by(|a, b| a.log_odds.total_cmp(&b.log_odds))
    }

    /// The beat at `seconds`, if the path runs on as the take did.
    fn beat_at(&self, path: &Path, seconds: f64) -> Beat {
        let mut beat = Beat { age_seconds: seconds - path.seconds, period_seconds: 0.0 };
        for later in 0.. {
            beat.period_seconds = self.beat_seconds(path, later);
            if beat.age_seconds < beat.period_seconds {
                break;
            }
            beat.age_seconds -= beat.period_seconds;
        }
        beat
    }

    /// The looks are too far apart to play from, so this is the mean of the best path and those that
    /// have the same beat a look earlier or later.
    pub fn expected_beat(&self, seconds: f64) -> Option<ExpectedBeat> {
        let best = self.best()?;
        let near = self
            .paths
            .iter()
            .filter(|path| (path.semitones, path.index) == (best.semitones, best.index));
        let (mut mean, mut total) = (Path { seconds: 0.0, stretch: 0.0, ..*best }, 0.0);
        for path in near {
            let weight = f64::from(path.log_odds - best.log_odds).exp();
            total += weight;
            mean.seconds += (path.seconds - mean.seconds) * weight / total;
            mean.stretch += (path.stretch - mean.stretch) * weight / total;
        }
        let chance = sigmoid(best.log_odds - EVEN_LOG_ODDS);
        (chance > MIN_CHANCE).then(|| ExpectedBeat { beat: self.beat_at(&mean, seconds), chance })
    }
}
