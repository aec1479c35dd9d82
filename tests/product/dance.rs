//! Records: rolls in another metre, a grid that comes back, loud off-beats, and timecode beside the music.

use crate::music::{FOUR_ON_THE_FLOOR, Noise, ROCK, Song, Sound};
use crate::program::{analyse, analyse_channels};
use crate::room::held_chords;

/// Twelve bars, eight of a snare roll with `hits_per_beat`, and the drop.
fn with_roll(bpm: f64, hits_per_beat: f64) -> Song {
    let song = Song::default().band_bars(FOUR_ON_THE_FLOOR, 12, bpm);
    let (start, seconds) = (song.seconds(), 32.0 * 60.0 / bpm);
    let mut roll = Song::from_sample_zero()
        .lasting(&[(Sound::Snare, "8...")], bpm * hits_per_beat, seconds)
        .samples;
    roll.truncate((seconds * 44_100.0) as usize);
    song.bars(&[], 8, |_| bpm)
        .band_bars(FOUR_ON_THE_FLOOR, 8, bpm)
        .with(&roll, start)
        .with(&held_chords(seconds), start)
}

#[test]
fn a_roll_in_another_metre_moves_neither_the_beat_nor_the_bar() {
    for (bpm, hits_per_beat) in [(124.0, 4.0 / 3.0), (138.0, 4.0 / 3.0), (128.0, 1.5), (100.0, 1.5)]
    {
        let song = with_roll(bpm, hits_per_beat);
        for flags in ["--keep-running", "--hindsight"] {
            analyse(&song, flags).assert_bars_on(&song.beats, 15.0, 0.02);
        }
    }
}

#[test]
fn a_machines_tempo_settles_to_a_hundredth_of_a_bpm() {
    let analysis = analyse(&Song::default().band_bars(ROCK, 24, 123.45), "");
    assert!(analysis.beats_from(25.0).all(|beat| (beat.bpm - 123.45).abs() < 0.01), "{analysis:?}");
}

#[test]
fn a_record_that_comes_back_on_its_grid_has_its_bar_at_once() {
    let song = Song::default().band_bars(FOUR_ON_THE_FLOOR, 16, 126.0);
    let (start, other) = (song.seconds(), Song::from_sample_zero().band_bars(ROCK, 6, 104.0));
    let song = song
        .bars(&[], 8, |_| 126.0)
        .bars(&FOUR_ON_THE_FLOOR[..1], 8, |_| 126.0)
        .with(&other.samples, start);
    let analysis = analyse(&song, "");
    assert!(analysis.beats.iter().any(|beat| (beat.bpm - 104.0).abs() < 1.0));
    analysis.assert_bars_on(&song.beats, song.beats[96].0 + 4.5, 0.03);
}

#[test]
fn one_side_can_be_chosen_when_the_other_is_not_music() {
    let (song, mut noise) = (Song::of(ROCK, 112.0, 16.0), Noise(3));
    let hiss: Vec<f32> = song.samples.iter().map(|_| noise.sample().signum() as f32).collect();
    let quiet: Vec<f32> = song.samples.iter().map(|sample| 0.02 * sample).collect();
    analyse_channels(&[&hiss, &quiet], "--listen-on right").assert_on(&song.beats, 6.0, 0.01);
    assert_eq!(analyse_channels(&[&hiss, &quiet], "--listen-on left").beats, []);
}
