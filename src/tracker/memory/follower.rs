//! Works out which learned song is being played, and where in it the band is. It steps once a beat.
//!
//! Every song could be in any key, and the tracker could be at another level of its beat. Only a
//! few of those guesses are tried at a time: one that fails makes room for the next most promising.
//! So the cost hardly grows with the number of songs.

use std::sync::Arc;

use super::aligner::{Aligner, Lead};
use super::location::{Likely, Location};
use super::song::LearnedSong;
use super::sound::{BeatSound, Ear, Listener, Values, key_profile, transposed};
use super::trial::{Guess, Trial};
use crate::tracker::bar::features::Features;
use crate::tracker::decoder::{Decoder, ExpectedBeat};
use crate::tracker::geometry::Geometry;
use crate::tracker::network::model::Model;
use crate::tracker::units::Bpm;
use crate::tracker::vector::{dot, sigmoid};

/// The song's beat, in the tracker's: its length, and the count of one. The first is the same beat.
const LEVELS: [(f64, f64); 5] = [(1.0, 0.0), (1.0, 0.5), (0.5, 0.0), (2.0, 0.0), (2.0, 1.0)];
/// The band's tempo is within this of the take's, as a log ratio.
const TEMPO_REACH: f64 = 0.3;
/// How many guesses are tried at once, before and after the song is known.
const SEARCHING_TRIALS: usize = 40;
const WATCHING_TRIALS: usize = 6;
/// A trial ends at these log odds. One that has not got ahead in this many beats ends too.
const FAILED_LOG_ODDS: f32 = -4.0;
const TRIAL_BEATS: u32 = 6;
/// A song is named at these log odds, over other music and over the next song, until they fall to these.
const SURE_LOG_ODDS: f32 = 12.0;
const LEAD_LOG_ODDS: f32 = 4.0;
const DOUBTED_LOG_ODDS: f32 = 3.0;
/// At these log odds, a song that is not yet named counts half as evidence of the one.
const BAR_LOG_ODDS: f32 = 7.0;
/// What makes a guess promising, besides the fit of its key, which runs from -1 to 1.
const OWN_KEY_BONUS: f32 = 0.25;
const OWN_LEVEL_BONUS: f32 = 0.25;
const EXPECTED_SONG_BONUS: f32 = 0.5;
/// A guess that has just failed loses this much, and regains it over this many beats.
const FAILURE_PENALTY: f32 = 1.0;
const FORGIVEN_BEATS: f32 = 32.0;
/// A song that has these log odds, and the best, is aligned in place of the one that is due.
const ALIGNED_LOG_ODDS: f32 = 3.0;

/// The songs that may be played.
#[derive(Clone, Default)]
pub struct Repertoire {
    /// `None` keeps the place of a song that was not learned, so that indices are a setlist's.
    pub songs: Arc<[Option<LearnedSong>]>,
    /// The index of the one that is due.
    pub expected: Option<usize>,
}

/// What the song tells the decoder.
pub enum Advice {
    /// The beat that is played is the song's.
    Keep,
    /// From the next beat on, beats are this many times as long.
    Stretch(f64),
}

pub struct SongFollower {
    pub repertoire: Repertoire,
    listener: Listener,
    aligner: Option<Aligner>,
    trials: Vec<Trial>,
    /// [song][semitones][level]: `beats_heard` when that guess last failed, or 0.
    failures: Vec<[[f32; LEVELS.len()]; 12]>,
    sure: Option<Guess>,
    /// The song that was last sure, which is looked for first after a loss.
    last_song: Option<usize>,
    /// A time in seconds, and the index of the song's beat that is thought to have fallen then.
    anchor: (f64, f32),
    /// The decoder's name for the beat that is being followed, and the last count that was heard.
    heard: Option<(u32, i64)>,
}

impl SongFollower {
    /// For music that began at `seconds`.
    pub fn new(repertoire: Repertoire, seconds: f64) -> Self {
        let failures = vec![Default::default(); repertoire.songs.len()];
        Self {
            repertoire,
            listener: Listener::new(1.0),
            aligner: None,
            trials: Vec::new(),
            failures,
            sure: None,
            last_song: None,
            anchor: (seconds, -1.0),
            heard: None,
        }
    }

    fn song(&self, guess: Guess) -> &super::song::Song {
        &self.repertoire.songs[guess.song].as_ref().expect("only learned songs are tried").0
    }

    /// Where the beat is, by the song that is in the lead or else is due.
    pub fn align(
        &mut self,
        model: &Model,
        features: &Features,
        decoder: &Decoder,
        seconds: f64,
    ) -> Option<ExpectedBeat> {
        let leader = self.leader().filter(|trial| trial.log_odds > ALIGNED_LOG_ODDS);
        let songs = &self.repertoire.songs;
        let due = self.repertoire.expected.or(self.last_song).or((songs.len() == 1).then_some(0));
        let song = songs.get(leader.map(|trial| trial.guess.song).or(due)?)?.as_ref()?;
        let leads: Vec<Lead> = leader.into_iter().flat_map(|trial| trial.leads(&song.0)).collect();
        self.aligner.take_if(|aligner| !Arc::ptr_eq(&aligner.song.0, &song.0));
        let aligner = self.aligner.get_or_insert_with(|| Aligner::new(song.clone(), seconds));
        aligner.step(model, features, &decoder.peaks, seconds, &leads);
        aligner.expected_beat(seconds)
    }

    /// Hears the beats that have come to their end by `seconds`.
    pub fn step(
        &mut self,
        model: &Model,
        features: &Features,
        decoder: &Decoder,
        seconds: f64,
    ) -> Option<Advice> {
        let (beats, beat_seconds) = (decoder.beats_at(seconds), decoder.tempo().beat_seconds());
        let whole = features.whole_beats(beats, beat_seconds);
        let last = self.heard.filter(|&(id, _)| id == decoder.beat_id).map(|(_, count)| count);
        if last.is_none() {
            (self.trials, self.sure) = (Vec::new(), None);
            self.failures.fill(Default::default());
        }
        let mut advice = None;
        for count in
            last.map_or(*whole.start(), |last| (last + 1).max(*whole.start()))..=*whole.end()
        {
            let age_seconds = |count: f64| (beats - count) * beat_seconds;
            let describe = |ear: &mut Ear, count: f64, length: f64| {
                ear.describe(
                    &features
                        .of_beat(model, [-length, 0.0, length].map(|by| -age_seconds(count + by))),
                )
            };
            let own = describe(&mut self.listener.ear, count as f64, 1.0);
            self.listener.add(&own);
            self.start_trials(seconds - age_seconds(count as f64), beat_seconds);
            for (level, (length, offset)) in LEVELS.into_iter().enumerate() {
                let is_tried = self.trials.iter().any(|trial| trial.guess.level == level);
                // The level's beats that have ended since the last count's did.
                let ended =
                    |count: i64| ((count as f64 + 0.5 - offset) / length - 0.5).floor() as i64;
                for index in (ended(count - 1) + 1..=ended(count)).filter(|_| is_tried) {
                    let sound = if level == 0 {
                        own
                    } else {
                        describe(&mut self.listener.ear, offset + length * index as f64, length)
                    };
                    self.hear(level, &sound);
                }
            }
            self.choose();
            self.heard = Some((decoder.beat_id, count));
            advice = None;
            if let Some(likely) = self.sure.and(self.likely()) {
                let likeliest = likely.beats.iter().max_by(|a, b| a.1.total_cmp(&b.1));
                advice = Some(likely.coming_stretch().map_or(Advice::Keep, Advice::Stretch));
                self.anchor = likeliest.map_or(self.anchor, |&(index, _)| {
                    (seconds - age_seconds(count as f64), index as f32)
                });
            }
        }
        advice
    }

    fn hear(&mut self, level: usize, sound: &BeatSound) {
        let heard = self.listener.standing_out(sound);
        for trial in self.trials.iter_mut().filter(|trial| trial.guess.level == level) {
            let Some(LearnedSong(song)) = &self.repertoire.songs[trial.guess.song] else {
                continue;
            };
            trial.step(song, heard.map(|heard| transposed(heard, trial.guess.semitones)));
        }
    }

    /// Ends the trials that have failed, and gives their places to the most promising guesses.
    fn start_trials(&mut self, seconds: f64, beat_seconds: f64) {
        let has_failed = |trial: &mut Trial| {
            trial.log_odds < FAILED_LOG_ODDS
                || (trial.log_odds < 0.0 && trial.beats_heard > TRIAL_BEATS)
        };
        for Trial { guess, .. } in self.trials.extract_if(.., has_failed) {
            self.failures[guess.song][guess.semitones][guess.level] = self.listener.beats_heard;
        }
        let room = if self.sure.is_some() { WATCHING_TRIALS } else { SEARCHING_TRIALS }
            .saturating_sub(self.trials.len());
        if room == 0 {
            return;
        }
        let mut guesses = self.guesses(beat_seconds);
        let wanted = (room + self.trials.len()).min(guesses.len());
        if wanted < guesses.len() {
            guesses.select_nth_unstable_by(wanted, |a, b| b.0.total_cmp(&a.0));
        }
        guesses.truncate(wanted);
        guesses.retain(|(_, guess)| self.trials.iter().all(|trial| trial.guess != *guess));
        guesses.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (_, guess) in guesses.into_iter().take(room) {
            let passed_beats = (seconds - self.anchor.0) / (LEVELS[guess.level].0 * beat_seconds);
            self.trials.push(Trial::new(
                guess,
                self.song(guess),
                self.anchor.1 + passed_beats as f32,
            ));
        }
    }

    /// Every guess that suits the tempo, with its promise.
    fn guesses(&self, beat_seconds: f64) -> Vec<(f32, Guess)> {
        let profile = key_profile(self.listener.mean);
        let profiles: [Values; 12] =
            std::array::from_fn(|semitones| transposed(profile, semitones));
        let (mut guesses, expected) = (Vec::new(), self.last_song.or(self.repertoire.expected));
        for (song, learned) in self.repertoire.songs.iter().enumerate() {
            let Some(LearnedSong(learned)) = learned else { continue };
            let distances = LEVELS
                .map(|(length, _)| learned.tempo.log_distance(Bpm(60.0 / (length * beat_seconds))));
            for (semitones, profile) in profiles.iter().enumerate() {
                let fit = dot(&learned.key_profile, profile)
                    + OWN_KEY_BONUS * f32::from(semitones == 0)
                    + EXPECTED_SONG_BONUS * f32::from(expected == Some(song));
                for level in (0..LEVELS.len()).filter(|&level| distances[level] < TEMPO_REACH) {
                    let failed = self.failures[song][semitones][level];
                    let penalty = if failed > 0.0 {
                        (1.0 - (self.listener.beats_heard - failed) / FORGIVEN_BEATS).max(0.0)
                    } else {
                        0.0
                    };
                    let promise = fit + OWN_LEVEL_BONUS * f32::from(level == 0)
                        - distances[level] as f32
                        - FAILURE_PENALTY * penalty;
                    guesses.push((promise, Guess { song, semitones, level }));
                }
            }
        }
        guesses
    }

    fn leader(&self) -> Option<&Trial> {
        let sure = self.trials.iter().find(|trial| Some(trial.guess) == self.sure);
        sure.or_else(|| self.trials.iter().max_by(|a, b| a.log_odds.total_cmp(&b.log_odds)))
    }

    fn choose(&mut self) {
        let best_among = |is_rival: &dyn Fn(Guess) -> bool| {
            self.trials
                .iter()
                .filter(|trial| is_rival(trial.guess))
                .map(|trial| trial.log_odds)
                .fold(f32::MIN, f32::max)
        };
        let is_sure = |trial: &&Trial| {
            let Guess { song, level, .. } = trial.guess;
            // Another level must beat the one that is played. That one need only beat other songs.
            let lead = trial.log_odds
                - best_among(&|other| other.song != song || (level != 0 && other.level != level));
            match Some(trial.guess) == self.sure {
                true => {
                    trial.log_odds > DOUBTED_LOG_ODDS
                        && trial.log_odds + LEAD_LOG_ODDS > best_among(&|_| true)
                }
                false => {
                    trial.log_odds > SURE_LOG_ODDS
                        && lead > LEAD_LOG_ODDS
                        && trial.log_odds + LEAD_LOG_ODDS > best_among(&|_| true)
                }
            }
        };
        let merit = |trial: &&Trial| {
            (Some(trial.guess) == self.sure, trial.guess.level == 0, trial.log_odds as i32)
        };
        self.sure = self.trials.iter().filter(is_sure).max_by_key(merit).map(|trial| trial.guess);
        self.last_song = self.sure.map(|guess| guess.song).or(self.last_song);
    }

    fn likely(&self) -> Option<Likely<'_>> {
        self.leader()
            .filter(|trial| trial.guess.level == 0)
            .map(|trial| trial.likely(self.song(trial.guess)))
    }

    /// For each of the geometry's bar positions, the chance that the song is being played and has
    /// the beat with this count there.
    pub fn bar_positions(&self, geometry: &Geometry, count: i64) -> Option<Vec<f32>> {
        let (likely, (_, last), log_odds) = (self.likely()?, self.heard?, self.leader()?.log_odds);
        let weight = if self.sure.is_some() { 1.0 } else { sigmoid(log_odds - BAR_LOG_ODDS) };
        let mut chances = vec![0.0; geometry.bar_positions().count()];
        for &(index, chance) in &likely.beats {
            let known = index
                .checked_add_signed((count - last) as isize)
                .and_then(|index| likely.song.beat(index));
            if let Some(beat) = known
                .map(|known| known.beat)
                .filter(|beat| geometry.metres.contains(&beat.beats_per_bar))
            {
                chances[geometry
                    .bar_position_index(beat.beats_per_bar, i64::from(beat.position) - 1)] +=
                    weight * chance;
            }
        }
        Some(chances)
    }

    /// At the decoder's count `beats`.
    pub fn location(&self, decoder: &Decoder, beats: f64) -> Option<Location> {
        let (guess, (_, last)) = (self.sure?, self.heard.filter(|&(id, _)| id == decoder.beat_id)?);
        let later = usize::try_from(beats.floor() as i64 - last).ok()?;
        Some(self.likely()?.location(guess.song, later, self.leader()?.last_log_odds > 0.0))
    }
}
