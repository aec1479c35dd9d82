//! People push, drag and slow down, and the beat must go with them.

use std::f64::consts::TAU;

use crate::music::{Noise, ROCK, SYNCOPATED, Song, Sound};
use crate::program::analyse;

/// For each true beat from `seconds` on, how far off the nearest beat is.
fn errors_seconds(song: &Song, seconds: f64) -> Vec<f64> {
    let found = analyse(song, "").beats;
    let error = |time: f64| found.iter().map(|beat| (beat.time - time).abs()).fold(9.0, f64::min);
    song.beats.iter().filter(|beat| beat.0 >= seconds).map(|beat| error(beat.0)).collect()
}

fn share_within(errors: &[f64], seconds: f64) -> f64 {
    errors.iter().filter(|&&error| error < seconds).count() as f64 / errors.len() as f64
}

#[test]
fn a_speed_that_swings_by_five_percent_is_followed() {
    for (drums, bpm) in [(ROCK, 96.0), (SYNCOPATED, 108.0), (ROCK, 132.0)] {
        let swinging = |seconds: f64| bpm * (1.0 + 0.05 * (TAU * seconds / 16.0).sin());
        let errors = errors_seconds(&Song::default().band_bars_at(drums, 20, swinging), 5.0);
        assert!(share_within(&errors, 0.07) == 1.0, "{bpm} BPM: {errors:.3?}");
        assert!(share_within(&errors, 0.02) > 0.5, "{bpm} BPM: {errors:.3?}");
    }
}

#[test]
fn a_speed_that_wanders_by_two_percent_gives_few_flams() {
    let mut noise = Noise(11);
    for (drums, bpm) in [(ROCK, 88.0), (SYNCOPATED, 112.0), (ROCK, 140.0)] {
        // Uniform, with a standard deviation of 2 %.
        let knots: Vec<f64> = (0..20).map(|_| 0.035 * noise.sample()).collect();
        let wandering = |seconds: f64| {
            let (knot, share) = ((seconds / 5.0) as usize, (seconds / 5.0).fract());
            bpm * (1.0 + knots[knot] + (knots[knot + 1] - knots[knot]) * share)
        };
        let errors = errors_seconds(&Song::default().band_bars_at(drums, 24, wandering), 5.0);
        assert!(share_within(&errors, 0.03) > 0.9, "{bpm} BPM: {errors:.3?}");
    }
}

#[test]
fn a_band_that_slows_down_to_end_a_song_is_followed() {
    for (before, after) in [(111.0, 83.0), (132.0, 104.0), (96.0, 78.0)] {
        let steady = Song::default().band_bars(ROCK, 10, before);
        let (start, beat) = (steady.seconds(), std::cell::Cell::new(0.0));
        let slowing = |_| before + (after - before) * beat.replace(beat.get() + 1.0) / 15.0;
        let errors = errors_seconds(&steady.band_bars_at(ROCK, 4, slowing), start);
        assert!(share_within(&errors, 0.07) >= 14.0 / 16.0, "{before} BPM: {errors:.3?}");
    }
}

#[test]
fn a_tight_band_that_drops_its_kick_and_pushes_is_not_held_to_its_grid() {
    let verse = &[(Sound::Snare, "....8.......8..."), (Sound::Hat, "6.3.6.3.6.3.6.3.")];
    let steady = Song::default().band_bars(ROCK, 12, 120.0);
    let start = steady.seconds();
    let errors = errors_seconds(&steady.bars(verse, 12, |_| 122.0), start);
    assert!(share_within(&errors, 0.03) > 0.8 && share_within(&errors, 0.1) == 1.0, "{errors:.3?}");
}

#[test]
fn hindsight_keeps_a_push_that_the_band_gives_back() {
    let parts = [(8, 120.0), (3, 123.0), (3, 117.15), (8, 120.0)];
    let song =
        parts.iter().fold(Song::default(), |song, &(bars, bpm)| song.band_bars(ROCK, bars, bpm));
    analyse(&song, "--hindsight").assert_on(&song.beats, 0.0, 0.03);
}
