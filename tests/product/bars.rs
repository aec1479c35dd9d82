//! The bars that bands play: short ones, changes of metre, 7/8 and salsa.

use crate::music::{Pattern, RATE_HZ, ROCK, Song, Sound};
use crate::program::analyse;

const WALTZ: Pattern =
    &[(Sound::Kick, "9..........."), (Sound::Snare, "....7...7..."), (Sound::Hat, "4.3.4.3.4.3.")];

#[test]
fn the_one_is_found_again_after_a_bar_of_two() {
    for bpm in [100.0, 117.0] {
        let short =
            [(Sound::Kick, "9......."), (Sound::Snare, "....8..."), (Sound::Hat, "4.3.4.3.")];
        let song = Song::default().band_bars(ROCK, 12, bpm).band_bar(&short, 38, |_| bpm);
        let entry = song.seconds();
        let crash = Song::from_sample_zero().bars(&[(Sound::Crash, "9...")], 1, |_| 60.0);
        let song = song.band_bars(ROCK, 12, bpm).with(&crash.samples, entry);
        analyse(&song, "").assert_bars_on(&song.beats, entry + 4.0 * 240.0 / bpm - 0.1, 0.03);
        analyse(&song, "--hindsight").assert_bars_on(&song.beats, 0.0, 0.02);
    }
}

#[test]
fn a_waltz_after_bars_of_four_is_counted_in_three_within_four_bars() {
    for bpm in [113.0, 135.0] {
        let song = Song::default().band_bars(ROCK, 12, bpm);
        let change = song.seconds();
        let song = song.band_bars(WALTZ, 16, bpm);
        analyse(&song, "").assert_bars_on(&song.beats, change + 4.0 * 180.0 / bpm - 0.1, 0.03);
        analyse(&song, "--hindsight").assert_bars_on(&song.beats, 0.0, 0.02);
    }
}

#[test]
fn seven_eight_has_a_one_in_each_bar_or_in_every_second() {
    // A beat here is an eighth, and the groups are 2+2+3.
    let drums = [
        (Sound::Kick, "9...............8..........."),
        (Sound::Snare, "........8...............7..."),
        (Sound::Hat, "5...3...5...3...5...3...3..."),
    ];
    let song = [33, 29, 36, 31].into_iter().cycle().take(24).fold(Song::default(), |song, root| {
        let groups = [0, 24, 31, 36].map(|above| {
            (
                Sound::Note(root + above),
                if above == 0 {
                    "7.......6.......6..........."
                } else {
                    "3.......3.......3..........."
                },
            )
        });
        song.bars(&[&drums[..], &groups].concat(), 1, |_| 220.0)
    });
    let analysis = analyse(&song, "");
    // The clock runs on after the last bar.
    let played = analysis.beats_from(15.0).filter(|beat| beat.time < song.seconds() - 0.1);
    let ones: Vec<f64> = played.filter(|beat| beat.position == 1).map(|beat| beat.time).collect();
    let is_true =
        |time: &f64| song.beats.iter().any(|beat| beat.1 == 1 && (beat.0 - time).abs() < 0.05);
    let is_near = |pair: &[f64]| pair[1] - pair[0] < 2.1 * 7.0 * 60.0 / 220.0;
    assert!(
        ones.len() >= 7 && ones.iter().all(is_true) && ones.windows(2).all(is_near),
        "{ones:?}"
    );
}

#[test]
fn salsa_is_followed_on_its_beats_though_the_bass_avoids_them() {
    let claves = ["8.....8.....8...", "....8...8......."];
    let mut song = (0..32).fold(Song::default(), |song, bar| {
        let parts = [
            (Sound::Knock(2500.0), claves[bar % 2]),
            (Sound::Knock(800.0), "6...4.4.6...4.4."),
            (Sound::Knock(330.0), "2.2.6.2.2.2....."),
            (Sound::Knock(200.0), "............7.7."),
            (Sound::Note([33, 38, 40, 38][bar % 4]), "......8........."),
            (Sound::Note([38, 40, 38, 33][bar % 4]), "............8..."),
        ];
        song.bars(&parts, 1, |_| 190.0)
    });
    song.samples.truncate((song.beats[127].0 * f64::from(RATE_HZ)) as usize);
    let analysis = analyse(&song, "");
    let is_on_a_beat = |time: f64| song.beats.iter().any(|beat| (beat.0 - time).abs() < 0.03);
    let is_a_level = |bpm: f64| [95.0, 190.0].iter().any(|level| (bpm / level - 1.0).abs() < 0.01);
    assert!(analysis.bpm.is_some_and(is_a_level), "{:?}", analysis.bpm);
    assert!(analysis.beats_from(8.0).all(|beat| is_on_a_beat(beat.time)), "{:?}", analysis.beats);
}
