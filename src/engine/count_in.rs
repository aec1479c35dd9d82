//! Recognises a count-in among taps and hits, by fitting them to the usual counts for the song's
//! metre. Drum pads come here as the hits of their kit. Runs on the audio thread.

use super::settings::Settings;
use crate::tracker::front_end::attacks::Attack;
use crate::tracker::line::{Line, Point};
use crate::tracker::units::Bpm;

const KEPT_HITS: usize = 32;
/// Anything this soon after a hit is part of it: a bounce, an echo, or the vowel of a word.
const SAME_HIT_SECONDS: f64 = 0.14;
/// Two could be a slip of the hand.
const MIN_HITS: usize = 3;
/// From 40 to 300 BPM.
const BEAT_SECONDS: std::ops::Range<f64> = 0.2..1.5;
/// A count this near the song's tempo, as a log ratio, is at that tempo.
const NEAR_TEMPO: f64 = 0.1;
/// How far a hit may be from its place: this time, plus this share of the gap between hits.
const SCATTER_SECONDS: f64 = 0.02;
const STROKE_SCATTER: f64 = 0.05;
const WORD_SCATTER: f64 = 0.1;
const TAP_SCATTER: f64 = 0.12;
/// Sound that is weaker than this share of the count's hits is ignored.
const MIN_STRENGTH_SHARE: f32 = 0.22;
/// Anything stronger than this share of them, after the entry, may be the band.
const MIN_BAND_SHARE: f32 = 0.1;
/// The least cosine between the timbres of two strokes on one instrument.
const MIN_LIKENESS: f32 = 0.8;
/// A count follows a pause: this long after anything, and this many of its gaps after its own sound.
const PAUSE_SECONDS: f64 = 0.6;
const PAUSE_GAPS: f64 = 1.3;
/// A word, and the first stroke, stand this clear of what was sounding. Later strokes may sound
/// over the ring of the last.
const MAX_BACKGROUND: f32 = 0.8;
const MAX_RINGING_BACKGROUND: f32 = 3.0;
/// Words die away before the next, as a piano's notes do not. This is their mean.
const MAX_WORDS_BACKGROUND: f32 = 0.45;
/// A stroke with more than this below 400 Hz is a kick or a note, and so is part of a song.
const MAX_STROKE_BASS: f32 = 0.7;
/// A word has no more than this below 130 Hz.
const MAX_WORD_BASS: f32 = 0.6;
/// A stroke that is not sharp is a cymbal's, with this much above 2.2 kHz.
const MIN_CYMBAL_TREBLE: f32 = 0.9;

/// What a count is made with.
#[derive(Clone, Copy, PartialEq)]
enum Sound {
    Taps,
    /// Sticks, a hi-hat, a rim or a click.
    Strokes,
    Words,
}

/// A count that has been recognised, and may still go on.
#[derive(Debug, Clone, Copy)]
pub struct Count {
    /// Beat 0 is the first hit.
    pub line: Line,
    /// The beat on which the band comes in.
    pub entry_beat: f64,
    pub beats_per_bar: u8,
    /// The song has no tempo, or this is it.
    pub is_in_tempo: bool,
    pub is_tapped: bool,
}

impl Count {
    pub fn tempo(&self) -> Bpm {
        Bpm(60.0 / self.line.beat_seconds)
    }
}

/// One way of counting.
#[derive(Clone, Copy)]
struct Pattern {
    /// It opens with so many hits that are two beats apart, as in "1, 2, 1-2-3-4".
    slow_hits: usize,
    hits_per_beat: f64,
    bars: u8,
}

impl Pattern {
    /// The likeliest first.
    fn all(beats_per_bar: u8, bars: u8) -> impl Iterator<Item = Self> {
        let even = |hits_per_beat| Self { slow_hits: 0, hits_per_beat, bars };
        let slow = [2, 4].map(|slow_hits| Self { slow_hits, hits_per_beat: 1.0, bars: 2 });
        [1.0, 3.0, 2.0]
            .map(even)
            .into_iter()
            .chain(slow.into_iter().filter(move |_| beats_per_bar == 4))
    }

    fn beat_of(self, hit: usize) -> f64 {
        let slow_hits = hit.min(self.slow_hits);
        2.0 * slow_hits as f64 + (hit - slow_hits) as f64 / self.hits_per_beat
    }

    /// Whether its hits alone tell it from a plain count at another tempo.
    fn is_plain_or_uneven(self, hits: usize) -> bool {
        self.hits_per_beat == 1.0 && (self.slow_hits == 0 || hits > self.slow_hits + 1)
    }
}

#[derive(Default)]
pub struct Counter {
    taps: Hits,
    attacks: Hits,
}

impl Counter {
    pub fn tap(&mut self, seconds: f64, settings: &Settings) -> Option<Count> {
        let tap = Attack { seconds, strength: 1.0, is_sharp: true, ..Attack::default() };
        self.taps.push(tap).then(|| self.taps.fit(settings, true))?
    }

    pub fn hear(&mut self, attack: Attack, settings: &Settings) -> Option<Count> {
        self.attacks.push(attack).then(|| self.attacks.fit(settings, false))?
    }

    /// How many taps the series has, while it may still go on.
    #[cfg(feature = "app")]
    pub fn taps_at(&self, seconds: f64) -> u32 {
        self.taps.counted_at(seconds)
    }

    /// The same for whatever is being counted with, before it is recognised too.
    #[cfg(feature = "app")]
    pub fn hits_at(&self, seconds: f64) -> u32 {
        self.taps_at(seconds).max(self.attacks.counted_at(seconds))
    }

    /// When something was last heard that could be a band.
    pub fn last_sound_seconds(&self) -> f64 {
        let is_heard = |hit: &&Attack| hit.strength > MIN_BAND_SHARE * self.attacks.count_strength;
        self.attacks.newest_first().find(is_heard).map_or(f64::MIN, |hit| hit.seconds)
    }
}

#[derive(Default)]
struct Hits {
    /// The newest first.
    kept: [Option<Attack>; KEPT_HITS],
    /// The length of the newest series that may be a count, and the time of its last hit.
    series: (u32, f64),
    count_strength: f32,
}

impl Hits {
    fn newest_first(&self) -> impl Iterator<Item = &Attack> {
        self.kept.iter().flatten()
    }

    /// Returns whether it is now the newest.
    fn push(&mut self, hit: Attack) -> bool {
        match self.kept[0].filter(|last| hit.seconds - last.seconds < SAME_HIT_SECONDS) {
            // A word is dated by its vowel, and not by a consonant before it or a swell within it.
            Some(last) if hit.strength < 1.4 * last.strength => return false,
            Some(_) => {}
            None => self.kept.rotate_right(1),
        }
        self.kept[0] = Some(hit);
        true
    }

    #[cfg(feature = "app")]
    fn counted_at(&self, seconds: f64) -> u32 {
        let (length, last_seconds) = self.series;
        if seconds - last_seconds < BEAT_SECONDS.end { length } else { 0 }
    }

    /// The longest count that ends with the newest hit.
    fn fit(&mut self, settings: &Settings, is_tapped: bool) -> Option<Count> {
        let newest = self.kept[0].filter(|hit| hit.background < MAX_RINGING_BACKGROUND)?;
        let (mut strong, mut length) = ([newest; KEPT_HITS], 0);
        for hit in self.newest_first().filter(|hit| {
            hit.level() > MIN_STRENGTH_SHARE * newest.level()
                && hit.background < MAX_RINGING_BACKGROUND
        }) {
            length += 1;
            strong[KEPT_HITS - length] = *hit;
        }
        let strong = &strong[KEPT_HITS - length..];
        let is_in_reach =
            |pair: &[Attack]| pair[1].seconds - pair[0].seconds < 2.0 * BEAT_SECONDS.end;
        let sound = |first: usize| match is_tapped {
            _ if !strong[first..].windows(2).all(is_in_reach) => None,
            true => Some(Sound::Taps),
            false => sound_of_count(&strong[..first], &strong[first..]),
        };
        let fitted = (0..length).find_map(|first| {
            Some((length - first, best_fit(&strong[first..], sound(first)?, settings)?))
        });
        let is_opening = |first: &usize| {
            sound(*first).is_some() && newest.seconds - strong[*first].seconds < BEAT_SECONDS.end
        };
        let opening =
            (length.saturating_sub(2)..length).find(is_opening).map(|first| length - first);
        if let Some(hits) = fitted.map(|(hits, _)| hits).or(opening) {
            self.series = (hits as u32, newest.seconds);
        }
        fitted.inspect(|_| self.count_strength = newest.strength).map(|(_, count)| count)
    }
}

fn are_alike(one: &Attack, other: &Attack) -> bool {
    let likeness: f32 = one.timbre.iter().zip(other.timbre).map(|(a, b)| a * b).sum();
    likeness > MIN_LIKENESS
}

/// `None` unless these are bare hits of one kind, after a pause.
fn sound_of_count(before: &[Attack], hits: &[Attack]) -> Option<Sound> {
    let (first, newest) = (&hits[0], &hits[hits.len() - 1]);
    let is_stroke = |hit: &Attack| {
        let [sub, bass, .., treble, top] = hit.timbre;
        are_alike(hit, newest)
            && sub.hypot(bass) < MAX_STROKE_BASS
            && (hit.is_sharp || treble.hypot(top) > MIN_CYMBAL_TREBLE)
    };
    let is_word = |hit: &Attack| hit.timbre[0] < MAX_WORD_BASS && hit.background < MAX_BACKGROUND;
    let mean_background = hits.iter().map(|hit| hit.background).sum::<f32>() / hits.len() as f32;
    let sound = match hits.iter().filter(|hit| hit.is_sharp).count() {
        _ if hits.iter().all(is_stroke) => Sound::Strokes,
        sharp
            if 2 * sharp <= hits.len()
                && mean_background < MAX_WORDS_BACKGROUND
                && hits.iter().all(is_word) =>
        {
            Sound::Words
        }
        _ => return None,
    };
    let gap_seconds = hits.get(1).map_or(0.0, |second| second.seconds - first.seconds);
    let has_paused = before.iter().all(|earlier| {
        let is_own = sound == Sound::Words || are_alike(earlier, first);
        first.seconds - earlier.seconds
            > PAUSE_SECONDS.max(f64::from(is_own) * PAUSE_GAPS * gap_seconds)
    });
    let is_even = hits.iter().all(|hit| newest.level() > MIN_STRENGTH_SHARE * hit.level());
    (has_paused && is_even && first.background < MAX_BACKGROUND).then_some(sound)
}

/// A count at the song's tempo if the hits make one, and else one at any tempo.
fn best_fit(hits: &[Attack], sound: Sound, settings: &Settings) -> Option<Count> {
    let beats_per_bar = settings.metre.beats_per_bar().unwrap_or(4);
    let scatter = [TAP_SCATTER, STROKE_SCATTER, WORD_SCATTER][sound as usize];
    let (is_tapped, is_spoken) = (sound == Sound::Taps, sound == Sound::Words);
    let fit = |pattern: Pattern| {
        let points = (0..)
            .zip(hits)
            .map(|(index, hit)| Point { beats: pattern.beat_of(index), seconds: hit.seconds });
        let line = Line::fit(points.clone());
        let (tempo, entry_beat) =
            (Bpm(60.0 / line.beat_seconds), f64::from(pattern.bars * beats_per_bar));
        let reach_seconds = SCATTER_SECONDS + scatter * line.beat_seconds / pattern.hits_per_beat;
        let is_near = settings.target_tempi().any(|target| target.log_distance(tempo) < NEAR_TEMPO);
        let is_in_tempo = is_near || settings.target_tempo.is_none();
        let last_beat = pattern.beat_of(hits.len() - 1);
        // Three strokes leave little doubt, if they are a beat apart and in tempo.
        let is_enough = is_tapped
            || hits.len() > MIN_HITS
            || last_beat + 1.0 >= entry_beat
            || (!is_spoken && is_in_tempo && last_beat == 2.0);
        let is_possible = match is_tapped && pattern.slow_hits == 0 {
            // Taps are always beats, and may go on for ever.
            true => pattern.hits_per_beat == 1.0,
            false => last_beat < entry_beat && (is_near || pattern.is_plain_or_uneven(hits.len())),
        };
        let fits = is_enough
            && is_possible
            && (!is_spoken || (is_in_tempo && pattern.hits_per_beat == 1.0))
            && (!is_tapped || settings.count_in_bars > 0 || pattern.slow_hits == 0)
            && BEAT_SECONDS.contains(&line.beat_seconds)
            && points.into_iter().all(|point| line.miss_seconds(&point) < reach_seconds);
        fits.then_some(Count { line, entry_beat, beats_per_bar, is_in_tempo, is_tapped })
    };
    let patterns = Pattern::all(beats_per_bar, settings.count_in_bars.max(1));
    let counts = patterns.filter(|_| hits.len() >= MIN_HITS).filter_map(fit);
    counts.min_by_key(|count| !count.is_in_tempo)
}
