//! Cuts a path that runs through everything into the beats of each song, in seconds.

use std::ops::Range;

use super::beats::beat_seconds;
use super::evidence::Evidence;
use super::taps::TappedPassages;
use crate::tracker::decoder::tuning::{LOCK_PULSE_CHANCE, UNLOCK_PULSE_CHANCE};
use crate::tracker::geometry::Geometry;

const MIN_BEATS: usize = 4;
/// A lock comes no later than this after a song's first beat.
const LOCK_DELAY_SECONDS: f64 = 5.0;
/// Against the song's usual beat: one with less activation or attack than this was not played.
const PLAYED_ACTIVATION_SHARE: f32 = 0.45;
const PLAYED_ATTACK_SHARE: f32 = 0.05;
/// A first beat cannot be foreseen, so its activation is low. An attack this strong will do.
const FIRST_ATTACK_SHARE: f32 = 0.4;
const SEARCH_SECONDS: f64 = 0.05;
/// A pause of up to two bars is a break in one song, if the beat comes back in time.
const MAX_BREAK_BEATS: usize = 10;
const IN_TIME_BEATS: f64 = 0.12;
/// A passage with sound and no pulse, such as a bridge of soft chords, may be this long. Players
/// may drift by this much in each of its beats.
const MAX_BRIDGE_BEATS: usize = 132;
const DRIFT_BEATS: f64 = 0.01;

#[derive(Clone, Copy)]
struct Candidate {
    seconds: f64,
    activation: f32,
    attack: f32,
    pulse_chance: f32,
    /// The listener has vouched for it.
    is_tapped: bool,
}

fn candidate(
    geometry: &Geometry,
    evidence: &Evidence,
    tapped: &TappedPassages,
    frame: i64,
) -> Candidate {
    let at =
        |frame: i64| evidence.activations.get(frame as usize).map_or(0.0, |channels| channels[0]);
    let heights = [-1, 0, 1].map(|near| at(frame + near));
    let shift = f64::from((heights[2] - heights[0]) / (heights.iter().sum::<f32>() + 0.05)) * 1.5;
    let seconds = beat_seconds(geometry, frame as f64 + shift);
    let is_tapped = tapped.is_tapped(beat_seconds(geometry, frame as f64));
    let attack = evidence.attack_near(geometry, seconds, SEARCH_SECONDS);
    let step = frame.max(0) as usize / geometry.frames_per_step + 2;
    let pulse_chance = evidence.pulse_chances.get(step).or(evidence.pulse_chances.last());
    Candidate {
        seconds,
        activation: heights[1],
        attack: attack.map_or(0.0, |(_, strength)| strength),
        pulse_chance: pulse_chance.copied().flatten().unwrap_or(0.0).max(is_tapped.into()),
        is_tapped,
    }
}

pub fn split(
    geometry: &Geometry,
    evidence: &Evidence,
    beat_frames: &[i64],
    tapped: &TappedPassages,
    seconds: f64,
) -> Vec<Vec<f64>> {
    let mut beats: Vec<Candidate> =
        beat_frames.iter().map(|&frame| candidate(geometry, evidence, tapped, frame)).collect();
    beats.retain(|beat| (-SEARCH_SECONDS..seconds).contains(&beat.seconds));
    let (mut songs, mut start) = (Vec::<Range<usize>>::new(), 0);
    let has_pulse = |beat: &Candidate| beat.pulse_chance > UNLOCK_PULSE_CHANCE;
    for run in beats.chunk_by(|a, b| has_pulse(a) == has_pulse(b)) {
        let is_sure = |beat: &Candidate| beat.pulse_chance > LOCK_PULSE_CHANCE;
        let locked = start + run.iter().position(is_sure).unwrap_or(0)..start + run.len();
        start = locked.end;
        // A loop of one bar is over almost as soon as its pulse can be heard.
        let sure_beats_needed = MIN_BEATS.min(beats.len() / 3).max(1);
        if run.iter().filter(|beat| is_sure(beat)).count() < sure_beats_needed {
            continue;
        }
        let song = played_part(&beats, locked, seconds);
        match songs.last_mut() {
            Some(last)
                if is_one_song(&beats, last, &song, |gap| evidence.has_sound(geometry, gap)) =>
            {
                last.end = last.end.max(song.end)
            }
            _ if song.len() >= MIN_BEATS => songs.push(song),
            _ => {}
        }
    }
    songs.into_iter().map(|song| beats[song].iter().map(|beat| beat.seconds).collect()).collect()
}

/// A lock starts after the first beat, and outlasts the last.
fn played_part(beats: &[Candidate], locked: Range<usize>, file_seconds: f64) -> Range<usize> {
    let usual = |of: fn(&Candidate) -> f32| {
        let mut values: Vec<f32> = beats[locked.clone()].iter().map(of).collect();
        values.sort_by(f32::total_cmp);
        values.get(values.len() / 2).copied().unwrap_or(0.0)
    };
    let (activation, attack) = (usual(|beat| beat.activation), usual(|beat| beat.attack));
    let sounds = |beat: &Candidate| beat.is_tapped || beat.attack > PLAYED_ATTACK_SHARE * attack;
    let is_played = |beat: &Candidate| {
        beat.is_tapped || (sounds(beat) && beat.activation > PLAYED_ACTIVATION_SHARE * activation)
    };

    let mut first = locked.start;
    for index in (0..locked.start).rev() {
        let is_too_far = first - index > 2
            || beats[locked.start].seconds - beats[index].seconds > LOCK_DELAY_SECONDS;
        let follows_silence = index.checked_sub(1).is_none_or(|before| !sounds(&beats[before]));
        if is_too_far {
            break;
        } else if is_played(&beats[index])
            || (follows_silence && beats[index].attack > FIRST_ATTACK_SHARE * attack)
        {
            first = index;
        }
    }
    // Music that the file's end cuts off has not ended.
    let is_cut_off =
        locked.end + 1 >= beats.len() && file_seconds - beats[locked.end - 1].seconds < 2.0;
    let last = if is_cut_off {
        beats.iter().rposition(sounds)
    } else {
        beats[..locked.end].iter().rposition(is_played)
    };
    first..last.map_or(first, |last| first.max(last + 1))
}

fn is_one_song(
    beats: &[Candidate],
    before: &Range<usize>,
    after: &Range<usize>,
    has_sound: impl Fn(&Range<f64>) -> bool,
) -> bool {
    if after.start <= before.end {
        return true;
    }
    let (last, steps) = (before.end - 1, after.start + 1 - before.end);
    let known = (before.len() - 1).min(16);
    let beat_seconds = (beats[last].seconds - beats[last - known].seconds) / known as f64;
    let gap_beats = (beats[after.start].seconds - beats[last].seconds) / beat_seconds;
    let later = (after.len().max(2) - 1).min(16).min(beats.len() - 1 - after.start);
    let later_beats =
        (beats[after.start + later].seconds - beats[after.start].seconds) / beat_seconds;
    let is_bridge = steps <= MAX_BRIDGE_BEATS
        && (later_beats - later as f64).abs() < 2.0 * DRIFT_BEATS * later as f64
        && has_sound(&(beats[last].seconds..beats[after.start].seconds));
    let slip_beats = (gap_beats - steps as f64).abs();
    (steps <= MAX_BREAK_BEATS && slip_beats < IN_TIME_BEATS)
        || (is_bridge && slip_beats < IN_TIME_BEATS + DRIFT_BEATS * steps as f64)
}
