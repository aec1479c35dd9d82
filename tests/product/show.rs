//! Breakdowns, half time, endings and feedback: a groove that has lasted is hard to move.

use crate::music::{FOUR_ON_THE_FLOOR, METRONOME, Pattern, RATE_HZ, ROCK, SYNCOPATED, Song, Sound};
use crate::program::analyse;
use crate::room::{held_chords, mixed, riser};

const RECORDS: [(Pattern, f64); 4] =
    [(ROCK, 96.0), (SYNCOPATED, 108.0), (FOUR_ON_THE_FLOOR, 126.0), (ROCK, 138.0)];

/// Sixteen bars, sixteen of `section`, and the drop.
#[track_caller]
fn assert_time_is_kept(section: fn(f64) -> Vec<f32>, is_held: bool) {
    for (drums, bpm) in RECORDS {
        let song = Song::default().band_bars(drums, 16, bpm);
        let start = song.seconds();
        let song = song.bars(&[], 16, |_| bpm);
        let drop = song.seconds();
        let song = song.band_bars(drums, 4, bpm).with(&section(drop - start), start);
        let hold = if is_held { format!("--hold-at {start},{drop}") } else { String::new() };
        let analysis = analyse(&song, &format!("--keep-running {hold}"));
        let stray = analysis.stray(bpm, start..f64::MAX);
        assert!(stray < 0.01, "{bpm} BPM strays by {stray}");
        analysis.assert_bars_on(&song.beats, drop - 0.1, 0.02);
    }
}

fn chords_and_riser(seconds: f64) -> Vec<f32> {
    mixed(&held_chords(seconds), &riser(seconds))
}

#[test]
fn time_is_kept_through_held_chords() {
    assert_time_is_kept(held_chords, false);
}

#[test]
fn time_is_kept_through_a_riser() {
    assert_time_is_kept(chords_and_riser, false);
}

#[test]
fn letting_go_of_hold_on_the_drop_pulls_nothing() {
    assert_time_is_kept(chords_and_riser, true);
}

#[test]
fn a_half_time_section_keeps_the_tempo() {
    for (index, bpm) in [140.0, 150.0, 160.0, 172.0].into_iter().enumerate() {
        let hat = (Sound::Hat, ["4...3...4...3...", "4.3.4.3.4.3.4.3."][index % 2]);
        let half_time =
            [(Sound::Kick, "9..............."), (Sound::Snare, "........8......."), hat];
        let song = [ROCK, &half_time, ROCK]
            .into_iter()
            .fold(Song::default(), |song, drums| song.bars(drums, 16, |_| bpm));
        analyse(&song, "").assert_on(&song.beats, 8.0, 0.02);
    }
}

#[test]
fn its_own_click_does_not_keep_the_clock_running() {
    for (drums, bpm) in RECORDS {
        let song = Song::default().band_bars(drums, 12, bpm);
        let end = song.seconds();
        let analysis = analyse(&song.bars(&[], 16, |_| bpm), "--rehearse-echo 25");
        let bars_after = (analysis.beats.last().unwrap().time - end) * bpm / 240.0;
        assert!(bars_after < 6.0, "{bpm} BPM: {bars_after} bars");
        assert!(analysis.stray(bpm, end..f64::MAX) < 0.01, "{bpm} BPM");
    }
}

#[test]
fn a_new_song_is_followed_in_about_three_seconds() {
    for (before, after) in [(96.0, 128.0), (126.0, 100.0), (138.0, 112.0)] {
        let song = Song::default().band_bars(ROCK, 24, before);
        let change = song.seconds();
        let song = song.band_bars(FOUR_ON_THE_FLOOR, 8, after);
        let analysis = analyse(&song, "");
        assert!(
            analysis.beats_from(change + 3.3).all(|beat| (beat.bpm / after - 1.0).abs() < 0.02)
        );
        // The clock never jumps, so it takes another second to come into phase.
        analysis.assert_on(&song.beats, change + 4.3, 0.07);
    }
}

#[test]
fn a_song_joined_mid_bar_starts_the_transport_once_on_a_one_within_four_bars() {
    for (index, (drums, bpm)) in RECORDS.into_iter().enumerate() {
        let mut song = Song::default().band_bars(drums, 16, bpm);
        let joined = song.beats[1 + index % 3].0 + 0.1;
        song.samples[..(joined * f64::from(RATE_HZ)) as usize].fill(0.0);
        let analysis = analyse(&song, "--rehearse-transport");
        let [(start, _)] = analysis.transport[..] else { panic!("{:?}", analysis.transport) };
        assert!(start < analysis.beats[0].time + 4.0 * 240.0 / bpm);
        let is_on_a_one =
            |&(time, position): &(f64, u8)| position == 1 && (time - start).abs() < 0.03;
        assert!(song.beats.iter().any(is_on_a_one), "{bpm} BPM: Start at {start}");
    }
}

#[test]
fn a_count_in_starts_the_transport_at_once() {
    let clicks = Song::default().bars(METRONOME, 1, |_| 100.0);
    let entry = clicks.seconds();
    let analysis = analyse(&clicks.lasting(ROCK, 100.0, 8.0), "--rehearse-transport");
    assert!((analysis.transport[0].0 - entry).abs() < 0.03, "{:?}", analysis.transport);
}
