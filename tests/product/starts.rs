//! What starts the followers, and what must not.

use serde_json::json;

use crate::clap_host::{CONTINUE, START, STOP, TICK};
use crate::gig::{SOFT, SUSTAIN, assert_near, host_with_songs, perform, press, times_of};
use crate::music::{FOUR_ON_THE_FLOOR, METRONOME, ROCK, Song, Sound};
use crate::program::analyse;

#[track_caller]
fn assert_transport(song: &Song, flags: &str, expected: &[(&str, f64)]) {
    let found = analyse(song, &format!("--rehearse-transport {flags}")).transport;
    let is_same = |((seconds, message), (wanted, time)): (&(f64, String), &(&str, f64))| {
        message == wanted && (seconds - time).abs() < 0.13
    };
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(is_same),
        "{flags}: {found:?} for {expected:?}"
    );
}

fn silence(seconds: usize) -> Song {
    Song::default().bars(&[], seconds, |_| 240.0)
}

#[test]
fn each_usual_count_starts_on_the_entry() {
    let counts = [
        ("9...9...9...9...", 62.0, ""),
        ("9...9...9...9...", 198.0, ""),
        ("9...9...9.......", 110.0, ""),
        ("9.......9.......9...9...9...9...", 150.0, ""),
        ("9...9...9...", 170.0, "--metre 3"),
    ];
    for (hits, bpm, flags) in counts {
        let count = silence(1).bars(&[(Sound::Click, hits)], 1, |_| bpm);
        let entry = count.seconds();
        assert_transport(
            &count.band_bars(ROCK, 3, bpm),
            &format!("--count-in 1 --target {bpm} {flags}"),
            &[("Start", entry)],
        );
    }
}

#[test]
fn a_band_that_does_not_come_in_is_stopped_and_counted_in_again() {
    let first = silence(1).bars(METRONOME, 1, |_| 120.0);
    let (false_start, second) =
        (first.seconds(), first.bars(&[], 2, |_| 110.0).bars(METRONOME, 1, |_| 120.0));
    let expected =
        [("Start", false_start), ("Stop", false_start + 1.95), ("Start", second.seconds())];
    assert_transport(&second.band_bars(ROCK, 4, 120.0), "--count-in 1 --target 120", &expected);
}

#[test]
fn a_record_starts_nothing_while_armed_unless_that_is_asked_for() {
    let record = silence(1).band_bars(FOUR_ON_THE_FLOOR, 10, 120.0);
    assert_transport(&record, "--count-in 1 --target 120", &[]);
    assert_transport(&record, "--count-in 1 --start-stop-at 12", &[("Start", 13.25)]);
    assert_eq!(
        analyse(&record, "--rehearse-transport --count-in 1 --no-wait-for-count").transport.len(),
        1
    );
}

#[test]
fn nothing_starts_in_standby() {
    let song = silence(1).bars(METRONOME, 1, |_| 120.0).band_bars(ROCK, 8, 120.0);
    for flags in ["", "--count-in 1", "--target 120 --start-stop-at 0.5,9", "--tap-at 0.1,0.6,1.1"]
    {
        assert_transport(&song, &format!("--standby {flags}"), &[]);
    }
}

#[test]
fn a_start_in_silence_or_by_taps_runs_until_the_band_has_joined_and_ended() {
    let song = silence(20).band_bars(ROCK, 8, 120.0);
    let end = song.seconds();
    let song = song.bars(&[], 8, |_| 120.0);
    for flags in ["--target 120 --start-stop-at 2.13", "--tap-at 0.25,0.75,1.25,1.75"] {
        assert_transport(&song, flags, &[("Start", 2.25), ("Stop", end + 7.95)]);
    }
}

#[test]
fn a_switch_that_bounces_acts_once() {
    let song = Song::default().band_bars(ROCK, 10, 120.0);
    assert_eq!(analyse(&song, "--start-stop-at 14,14.01,14.03").transport.len(), 2);
    let taps = "--count-in 1 --tap-at 1,1.02,1.6,1.61,2.2,2.225,2.8,2.81";
    assert_transport(&silence(5), taps, &[("Start", 3.4)]);
}

#[test]
fn a_compound_tempo_may_count_any_of_three_notes() {
    let drums = [(Sound::Kick, "9....6"), (Sound::Snare, "...8.."), (Sound::Hat, "433433")];
    for (beat_bpm, listed) in
        [(60.0, 60), (60.0, 90), (60.0, 180), (74.0, 111), (111.0, 111), (70.0, 210)]
    {
        let song = Song::default().compound_bars(&drums, 14, beat_bpm);
        analyse(&song, &format!("--metre 2 --target {listed} --target-note by-ear")).assert_on(
            &song.beats,
            8.0,
            0.03,
        );
    }
}

#[test]
fn while_armed_the_ticks_go_at_the_next_songs_tempo() {
    let mut host = host_with_songs(json!([{"target_bpm": 105}, {"target_bpm": 123}]));
    perform(&mut host, &silence(8), &[(3.0, &press(SOFT))]);
    let ticks = times_of(&host, TICK);
    for (seconds, bpm) in [(2.0, 105.0), (5.0, 123.0)] {
        let first = ticks.partition_point(|&time| time < seconds);
        assert_near(&[ticks[first + 24] - ticks[first]], &[60.0 / bpm], 0.001);
    }
}

#[test]
fn a_set_has_house_music_a_fast_count_a_sequenced_opening_and_a_segue() {
    let song = Song::default().band_bars(FOUR_ON_THE_FLOOR, 12, 176.0).bars(&[], 1, |_| 90.0).bars(
        METRONOME,
        1,
        |_| 176.0,
    );
    let first_entry = song.seconds();
    let song = song.band_bars(ROCK, 12, 176.0);
    let first_end = song.seconds();
    let song = song.bars(&[], 2, |_| 70.0);
    let opening = song.seconds();
    let song = song.bars(&[], 8, |_| 100.0).band_bars(ROCK, 8, 100.0);
    let segue = song.seconds();
    let song = song.band_bars(FOUR_ON_THE_FLOOR, 12, 128.0);
    let mut host = host_with_songs(json!([
        {"target_bpm": 176, "count_in_bars": 1},
        {"target_bpm": 100, "count_in_bars": 1, "message": "PC 5 ch 3", "has_segue": true},
        {"target_bpm": 128, "count_in_bars": 1, "message": "Song 7"},
    ]));
    let (start_stop, next_song, end) = (press(SUSTAIN), press(SOFT), song.seconds() - 0.2);
    perform(
        &mut host,
        &song,
        &[
            (first_end, &next_song),
            (opening - 0.12, &start_stop),
            (segue, &next_song),
            (end, &start_stop),
        ],
    );
    assert_near(&times_of(&host, START), &[first_entry, opening], 0.03);
    let mut stops = times_of(&host, STOP);
    stops.retain(|stop| {
        !times_of(&host, CONTINUE).iter().any(|resumed| (resumed - stop).abs() < 0.3)
    });
    assert_near(&stops, &[first_end, end], 0.05);
    assert_near(&times_of(&host, 0xC2), &[first_end + 0.03], 0.03);
    assert_near(&times_of(&host, 0xF3), &[segue + 0.03], 0.03);
    assert_near(
        &[times_of(&host, TICK).iter().filter(|&&time| (end - 7.5..end).contains(&time)).count()
            as f64],
        &[16.0 * 24.0],
        1.5,
    );
}
