//! Each of the performer's controls changes the beats as promised.

use crate::music::{METRONOME, ROCK, Song, Sound};
use crate::program::analyse;

const TOLERANCE_SECONDS: f64 = 0.02;

/// The true beats moved by a part of a beat, or thinned or filled to another rate.
fn grid(song: &Song, bpm: f64, shift_seconds: f64) -> Vec<(f64, u8)> {
    let times = (0..).map(|beat| {
        (song.beats[0].0 + shift_seconds + f64::from(beat) * 60.0 / bpm, (beat % 4) as u8 + 1)
    });
    times.take_while(|(time, _)| *time < song.seconds() - 0.1).collect()
}

fn taps(grid: &[(f64, u8)], from_seconds: f64) -> String {
    let times = grid.iter().filter(|(time, _)| *time >= from_seconds).take(4);
    format!("--tap-at {}", times.map(|(time, _)| time.to_string()).collect::<Vec<_>>().join(","))
}

#[test]
fn the_tempo_range_moves_the_beat_to_another_level() {
    let (fast, slow) = (Song::of(ROCK, 140.0, 24.0), Song::of(ROCK, 90.0, 24.0));
    analyse(&fast, "--max-bpm 100").assert_tempo(70.0, 0.1);
    analyse(&slow, "--min-bpm 130").assert_on(&grid(&slow, 180.0, 0.0), 6.0, TOLERANCE_SECONDS);
}

#[test]
fn taps_choose_the_level_and_tracking_goes_on_from_them() {
    let song = Song::of(ROCK, 90.0, 16.0).bars(ROCK, 8, |seconds| 90.0 + (seconds - 16.0) * 0.3);
    let analysis = analyse(&song, &taps(&grid(&song, 180.0, 0.0), 7.0));
    assert!(
        analysis
            .beats
            .iter()
            .filter(|beat| (4.0..7.0).contains(&beat.time))
            .all(|beat| (beat.bpm - 90.0).abs() < 1.0)
    );
    let doubled: Vec<_> = song
        .beats
        .windows(2)
        .flat_map(|pair| [pair[0], ((pair[0].0 + pair[1].0) / 2.0, 0)])
        .collect();
    analysis.assert_on(&doubled, 12.0, 0.05);
}

#[test]
fn taps_in_silence_start_the_clock_and_count_the_bar() {
    let silence = Song::default().bars(&[], 4, |_| 100.0);
    let analysis = analyse(&silence, &taps(&silence.beats, 0.0));
    analysis.assert_bars_on(&silence.beats[..12], 2.0, 0.002);
}

#[test]
fn a_chosen_tempo_and_a_hint_settle_an_ambiguous_pulse() {
    let song = Song::of(METRONOME, 170.0, 20.0);
    analyse(&song, "").assert_tempo(170.0, 0.05);
    analyse(&song, "--tempo 85").assert_tempo(85.0, 0.05);
    let eighths = Song::of(&ROCK[2..], 100.0, 20.0);
    for bpm in [100.0, 200.0] {
        analyse(&eighths, &format!("--hint {bpm}")).assert_tempo(bpm, 0.1);
    }
    analyse(&Song::of(ROCK, 120.0, 20.0), "--hint 93").assert_tempo(120.0, 0.05);
}

#[test]
fn half_double_and_off_beat_move_the_grid() {
    let song = Song::of(ROCK, 120.0, 24.0);
    analyse(&song, "--speed half").assert_on(&grid(&song, 60.0, 0.0), 10.0, TOLERANCE_SECONDS);
    analyse(&song, "--speed double").assert_bars_on(
        &grid(&song, 240.0, 0.0),
        6.0,
        TOLERANCE_SECONDS,
    );
    analyse(&song, "--off-beat").assert_on(&grid(&song, 120.0, 0.25), 6.0, TOLERANCE_SECONDS);
}

#[test]
fn this_is_the_one_moves_the_bar_line_until_a_reset() {
    let song = Song::of(ROCK, 120.0, 40.0);
    // The second beat of a bar, pressed a little late.
    let analysis = analyse(&song, "--one-at 8.8 --reset-at 24");
    analysis.assert_bars_on(&grid(&song, 120.0, 0.5)[..44], 9.0, TOLERANCE_SECONDS);
    analysis.assert_on(&song.beats, 5.0, ON_RESET_SECONDS);
    analysis.assert_bars_on(&song.beats, 34.0, TOLERANCE_SECONDS);
}

/// The clock coasts through a reset, and the first estimates after it are rough.
const ON_RESET_SECONDS: f64 = 0.04;

#[test]
fn a_fixed_metre_is_kept() {
    let analysis = analyse(&Song::of(ROCK, 120.0, 20.0), "--metre 3");
    assert_eq!(analysis.beats_per_bar, Some(3));
    assert!(analysis.beats.iter().all(|beat| beat.position <= 3));
    analysis.assert_tempo(120.0, 0.5);
}

#[test]
fn hold_freezes_the_tempo_until_it_is_let_go() {
    let song = Song::of(ROCK, 120.0, 12.0).lasting(ROCK, 135.0, 30.0);
    let analysis = analyse(&song, "--hold-at 10,28");
    analysis.assert_on(&grid(&song, 120.0, 0.0)[..55], 5.0, 0.005);
    analysis.assert_on(&song.beats, 32.0, TOLERANCE_SECONDS);
}

#[test]
fn an_agile_response_follows_a_change_sooner_than_a_steady_one() {
    let song = Song::of(ROCK, 120.0, 16.0).lasting(ROCK, 140.0, 16.0);
    let arrival = |response| {
        analyse(&song, response).beats_from(16.0).find(|beat| beat.bpm > 137.0).unwrap().time
    };
    let (agile, steady) = (arrival("--response 1"), arrival("--response 0"));
    assert!(agile + 0.4 < steady, "{agile} and {steady}");
}

#[test]
fn the_clock_stops_after_the_chosen_bars_or_keeps_running() {
    let song = Song::of(ROCK, 120.0, 16.0).bars(&[], 12, |_| 120.0);
    for bars in [2.0, 4.0, 8.0] {
        let last = analyse(&song, &format!("--stop-after {bars}")).beats.pop().unwrap();
        assert_eq!(last.position, 4);
        assert!(
            (last.time - (16.25 + 2.0 * bars - 0.5)).abs() < 0.02,
            "{last:?} after {bars} bars"
        );
    }
    analyse(&song, "--keep-running").assert_bars_on(&song.beats, 8.0, TOLERANCE_SECONDS);
}

#[test]
fn a_target_tempo_keeps_the_beat_within_its_range() {
    let song = Song::of(ROCK, 96.0, 20.0).lasting(ROCK, 140.0, 16.0);
    for (flags, low, high) in [("", 88.3, 103.7), ("--target-range 3", 93.1, 98.9)] {
        let analysis = analyse(&song, &format!("--target 96 {flags}"));
        analysis.assert_on(&song.beats[..32], 4.0, TOLERANCE_SECONDS);
        assert!(analysis.beats.iter().all(|beat| (low..high).contains(&beat.bpm)));
    }
    analyse(&Song::of(ROCK, 140.0, 20.0), "--target 72").assert_tempo(70.0, 0.1);
}

#[test]
fn a_nudge_moves_the_beat_while_held_and_stays_until_a_reset() {
    let song = Song::of(ROCK, 120.0, 32.0);
    for (flag, shift_seconds) in [("later", 0.05), ("earlier", -0.05)] {
        let analysis = analyse(&song, &format!("--nudge-{flag}-at 10,11 --reset-at 20"));
        analysis.assert_on(&grid(&song, 120.0, shift_seconds)[..38], 13.0, 0.005);
        analysis.assert_on(&song.beats, 26.0, 0.005);
    }
}

#[test]
fn three_halves_and_two_thirds_move_to_that_tempo() {
    let eighths =
        Song::of(&[(Sound::Snare, "7.7.7.7.7.7."), (Sound::Kick, "9...........")], 135.0, 30.0);
    for (flags, bpm) in
        [("--tempo 90 --three-halves-at", 135.0), ("--tempo 135 --two-thirds-at", 90.0)]
    {
        let analysis = analyse(&eighths, &format!("{flags} 10"));
        assert!(analysis.stray(bpm, 6.0..10.0) > 0.3, "{flags}");
        assert!(analysis.stray(bpm, 16.0..30.0) < 0.02, "{flags}: {:?}", analysis.beats);
    }
}

#[test]
fn start_falls_on_the_entry_after_a_count_in() {
    for (bars, bpm) in [(1, 84.0), (1, 110.0), (2, 96.0), (2, 128.0), (2, 168.0)] {
        let clicks = Song::default().bars(METRONOME, bars, |_| bpm);
        let entry_seconds = clicks.seconds();
        let song = clicks.lasting(ROCK, bpm, 10.0);
        let analysis = analyse(&song, &format!("--count-in {bars} --rehearse-transport"));
        let [(seconds, message)] = &analysis.transport[..] else { panic!("{analysis:?}") };
        assert_eq!(message, "Start");
        assert!((seconds - entry_seconds).abs() < 0.03, "{seconds} for {entry_seconds}");
        analysis.assert_bars_on(&song.beats, entry_seconds - 0.1, TOLERANCE_SECONDS);
    }
}

#[test]
fn phrases_are_counted_from_the_performers_one() {
    let song = Song::of(ROCK, 120.0, 40.0);
    assert!(analyse(&song, "").beats.iter().all(|beat| beat.bar_in_phrase.is_none()));
    let analysis = analyse(&song, "--phrase 4 --one-at 14.3");
    let downbeats = analysis.beats_from(15.0).filter(|beat| beat.position == 1);
    let bars: Vec<u8> = downbeats.filter_map(|beat| beat.bar_in_phrase).collect();
    assert_eq!(bars[..9], [2, 3, 4, 1, 2, 3, 4, 1, 2]);
}

#[test]
fn the_performers_gesture_wins_over_a_target_or_a_range() {
    let song = Song::default().band_bars(ROCK, 16, 120.0);
    let [right, half] = [120.0, 60.0].map(|bpm| taps(&grid(&song, bpm, 0.0), 8.0));
    for (flags, bpm) in [
        (format!("--target 100 {right}"), 120.0),
        (format!("--max-bpm 100 {right}"), 120.0),
        (format!("--target 120 {half}"), 60.0),
        ("--target 120 --two-thirds-at 10".into(), 80.0),
    ] {
        let analysis = analyse(&song, &flags);
        assert!(analysis.stray(bpm, 17.0..32.0) < 0.03, "{flags}: {:?}", analysis.beats);
    }
}

#[test]
fn a_count_in_after_a_long_silence_is_not_confused_by_the_last_song() {
    for silent_bars in [5, 7, 8] {
        let song = Song::default().band_bars(ROCK, 8, 120.0);
        let reset_seconds = song.seconds() + 1.5;
        let clicks = song.bars(&[], silent_bars, |_| 108.4).bars(METRONOME, 2, |_| 100.0);
        let entry_seconds = clicks.seconds();
        let flags = format!("--count-in 2 --reset-at {reset_seconds} --rehearse-transport");
        let transport = analyse(&clicks.band_bars(ROCK, 6, 100.0), &flags).transport;
        let (seconds, message) = transport.last().unwrap();
        assert!(message == "Start" && (seconds - entry_seconds).abs() < 0.03, "{transport:?}");
    }
}

#[test]
fn the_tempo_that_is_stated_is_the_one_that_is_played_whatever_the_target() {
    let song = Song::of(ROCK, 120.0, 24.0);
    for target in [108, 140] {
        let analysis = analyse(&song, &format!("--target {target}"));
        let beats: Vec<_> = analysis.beats_from(12.0).collect();
        let stated_seconds: f64 = beats[1..].iter().map(|beat| 60.0 / beat.bpm).sum();
        let played_seconds = beats[beats.len() - 1].time - beats[0].time;
        assert!(
            (stated_seconds / played_seconds - 1.0).abs() < 0.005,
            "{stated_seconds} for {played_seconds} at {target}"
        );
    }
}
