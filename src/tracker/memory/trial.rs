//! Tries one song, in one key, against what is heard. It is a hidden Markov model with a state for
//! each beat of the song, and it keeps the odds that this is the song at all.

use super::aligner::Lead;
use super::location::Likely;
use super::song::{Comparison, Song};
use super::sound::Values;
use crate::tracker::vector::{fast_exp, vectorised};

/// A beat's likelihood is e to the power of this times its likeness to what was heard.
pub const SHARPNESS: f32 = 8.0;
/// Other music is the rival. It is taken to match this well, and this much better, in log odds,
/// than the song's own bars do in no order. So a shared key or groove proves nothing.
pub const OTHER_LIKENESS: f32 = 0.37;
const OTHER_LOG_ODDS: f32 = 0.2;
/// The chances, on each beat, of losing or gaining a beat, of a jump to the same position in any
/// bar, and of a jump to anywhere.
const SLIP_CHANCE: f32 = 0.001;
const JUMP_CHANCE: f32 = 0.004;
const STRAY_CHANCE: f32 = 0.0001;
/// On each bar line, the chance of a jump to the start of a section.
const SECTION_JUMP_CHANCE: f32 = 0.02;
/// Until the odds are this long, jumps are this much rarer. Any song in the same style could be
/// pieced together from this one's bars.
const PROVEN_LOG_ODDS: f32 = 13.0;
const UNPROVEN_JUMP_SHARE: f32 = 0.05;
/// No beat is less likely than this, so that a fill does not lose the song.
const MIN_LIKELIHOOD: f32 = 3.0;
/// No one beat counts for more than this.
const MAX_BEAT_LOG_ODDS: f32 = 1.8;
/// Nor can the odds grow so long that another song goes unnoticed.
const MAX_LOG_ODDS: f32 = 20.0;
/// The band is within about this many beats of where it is expected, or else anywhere.
const EXPECTED_BEATS: f32 = 6.0;
const UNEXPECTED_SHARE: f32 = 0.003;
const MAX_POSITIONS: usize = 8;

/// A song, transposed by so many semitones, at one of the follower's levels of the beat.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Guess {
    pub song: usize,
    pub semitones: usize,
    pub level: usize,
}

pub struct Trial {
    pub guess: Guess,
    /// For each beat of the song, the chance that it was the last one heard.
    chances: Vec<f32>,
    /// That this is the song, against other music.
    pub log_odds: f32,
    /// What the last beat added to those.
    pub last_log_odds: f32,
    pub beats_heard: u32,
}

impl Trial {
    pub fn new(guess: Guess, song: &Song, expected_index: f32) -> Self {
        let weight = |index: usize| {
            (-(index as f32 - expected_index).abs() / EXPECTED_BEATS).max(-20.0).exp()
                + UNEXPECTED_SHARE
        };
        let mut chances: Vec<f32> = (0..song.marks.len()).map(weight).collect();
        normalise(&mut chances);
        Self { guess, chances, log_odds: 0.0, last_log_odds: 0.0, beats_heard: 0 }
    }

    /// `heard` is as `Listener::standing_out` gives it, in the song's key.
    pub fn step(&mut self, song: &Song, heard: Option<Values>) {
        self.advance(song);
        let mean_likelihood = weigh(&mut self.chances, song, &song.compare_with(heard));
        let other = (SHARPNESS * OTHER_LIKENESS).max(mean_likelihood.ln() + OTHER_LOG_ODDS);
        self.last_log_odds = (normalise(&mut self.chances).ln() - other).min(MAX_BEAT_LOG_ODDS);
        self.log_odds = (self.log_odds + self.last_log_odds).min(MAX_LOG_ODDS);
        self.beats_heard += 1;
    }

    fn advance(&mut self, song: &Song) {
        let slot = |position: u8| usize::from(position) % MAX_POSITIONS;
        let (mut arriving, mut counts) = ([0.0; MAX_POSITIONS], [0.0; MAX_POSITIONS]);
        for (chance, known) in self.chances.iter().zip(song.file.passages.beats()) {
            arriving[slot(known.beat.position % known.beat.beats_per_bar + 1)] += chance;
            counts[slot(known.beat.position)] += 1.0;
        }
        if self.log_odds < PROVEN_LOG_ODDS {
            arriving = arriving.map(|chance| UNPROVEN_JUMP_SHARE * chance);
        }
        let (stray, mut before) = (STRAY_CHANCE / self.chances.len() as f32, [0.0; 2]);
        for (chance, known) in self.chances.iter_mut().zip(song.file.passages.beats()) {
            let slot = slot(known.beat.position);
            let moved = before[1]
                + SLIP_CHANCE * (before[0] + *chance)
                + JUMP_CHANCE * arriving[slot] / counts[slot]
                + stray;
            before = [before[1], std::mem::replace(chance, moved)];
        }
        let sections = &song.file.sections;
        for section in sections {
            let first = song.marks.partition_point(|mark| mark.bar < section.bar);
            if let Some(chance) = self.chances.get_mut(first) {
                *chance += SECTION_JUMP_CHANCE * arriving[1] / sections.len() as f32;
            }
        }
    }

    /// The beats that are likely to be heard next.
    pub fn leads(&self, song: &Song) -> impl Iterator<Item = Lead> + use<> {
        let semitones = self.guess.semitones;
        let lead = move |(index, chance): (usize, f32)| Lead {
            semitones,
            index: index + 1,
            log_odds: chance.ln(),
        };
        self.likely(song).beats.into_iter().map(lead)
    }

    pub fn likely<'a>(&self, song: &'a Song) -> Likely<'a> {
        let beats = self.chances.iter().copied().enumerate().filter(|&(_, chance)| chance > 0.01);
        Likely { song, beats: beats.collect() }
    }
}

#[inline(always)]
pub fn likelihood(likeness: f32) -> f32 {
    fast_exp(SHARPNESS * likeness) + MIN_LIKELIHOOD
}

/// Returns what they summed to.
fn normalise(chances: &mut [f32]) -> f32 {
    let total: f32 = chances.iter().sum();
    chances.iter_mut().for_each(|chance| *chance /= total);
    total
}

vectorised! {
    /// Returns the mean likelihood of the song's beats at the position in the bar that is expected.
    fn weigh(chances: &mut [f32], song: &Song, heard: &Comparison) -> f32 {
        // For each position: its chance, its summed likelihood and its count.
        let mut sums = [[0.0, 0.0, f32::EPSILON]; MAX_POSITIONS];
        for ((chance, known), mark) in chances.iter_mut().zip(song.file.passages.beats()).zip(&song.marks) {
            let likelihood = likelihood(heard.likeness(known, mark));
            let sum = &mut sums[usize::from(known.beat.position) % MAX_POSITIONS];
            *sum = [sum[0] + *chance, sum[1] + likelihood, sum[2] + 1.0];
            *chance *= likelihood;
        }
        sums.iter().map(|[chance, total, count]| chance * total / count).sum()
    }
}
