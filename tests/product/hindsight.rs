//! `--hindsight`: every beat from the first to the last, and none where there is no song.

use crate::music::{FOUR_ON_THE_FLOOR, ROCK, Song};
use crate::program::{Scratch, analyse, assert_same_times, trigger_times};
use crate::room::applause;

#[test]
fn beats_and_bars_run_from_the_first_to_the_last() {
    for (drums, bpm) in [(ROCK, 96.0), (FOUR_ON_THE_FLOOR, 126.0), (ROCK, 150.0)] {
        let song = Song::default().band_bars(drums, 12, bpm);
        let truth = song.beats.clone();
        let analysis = analyse(&song.bars(&[], 4, |_| bpm), "--hindsight");
        analysis.assert_bars_on(&truth, 0.0, 0.005);
        assert_eq!(analysis.beats.len(), truth.len(), "{bpm} BPM");
    }
}

#[test]
fn there_are_no_beats_in_silence_or_applause_between_songs() {
    let mut show = Song::default().band_bars(ROCK, 8, 100.0);
    let (mut truth, end) = (show.beats.clone(), show.seconds());
    show = show.bars(&[], 5, |_| 67.0).with(&applause(14.0, 1), end + 0.3);
    let known = show.beats.len();
    show = show.band_bars(FOUR_ON_THE_FLOOR, 10, 124.0);
    truth.extend(&show.beats[known..]);
    analyse(&show, "--hindsight").assert_bars_on(&truth, 0.0, 0.01);
}

#[test]
fn a_ramp_is_followed_without_lag() {
    let song = Song::default().bars(ROCK, 16, |seconds| 100.0 + seconds);
    analyse(&song, "--hindsight").assert_bars_on(&song.beats, 0.0, 0.02);
}

#[test]
fn sequenced_music_gives_a_few_clean_tempo_events_and_render_follows_them() {
    let (scratch, song) = (Scratch::new(), Song::of(ROCK, 120.0, 20.0).lasting(ROCK, 132.0, 20.0));
    scratch.wav("song.wav", &[&song.samples]);
    scratch.succeed("analyze --hindsight --format midi --out-dir maps song.wav");
    let bytes = std::fs::read(scratch.path("maps/song.mid")).unwrap();
    let tempo = |event: &midly::TrackEvent| match event.kind {
        midly::TrackEventKind::Meta(midly::MetaMessage::Tempo(micros)) => {
            Some(6e7 / f64::from(micros.as_int()))
        }
        _ => None,
    };
    let tempi: Vec<f64> =
        midly::Smf::parse(&bytes).unwrap().tracks[0].iter().filter_map(tempo).collect();
    let has = |bpm: f64| tempi.iter().any(|tempo| (tempo - bpm).abs() < 0.02);
    assert!(tempi.len() <= 4 && has(120.0) && has(132.0), "{tempi:?}");

    scratch.succeed("render --hindsight --output trigger song.wav out.wav");
    let triggers = trigger_times(&scratch.read_wav("out.wav"), crate::music::RATE_HZ);
    assert_same_times(&triggers, &scratch.analyse("--hindsight song.wav"), 1e-4);
    assert!(scratch.succeed("describe --hindsight song.wav").contains("clarity"));
}

#[test]
fn a_beat_on_the_first_sample_is_found() {
    for bpm in [84.0, 105.0, 140.0] {
        let song = Song::from_sample_zero().band_bars(ROCK, 8, bpm);
        let analysis = analyse(&song, "--hindsight");
        analysis.assert_bars_on(&song.beats, 0.0, 0.002);
        assert_eq!(analysis.beats.len(), 32, "{bpm} BPM");
    }
}

#[test]
fn a_loop_of_one_or_two_bars_has_its_tempo() {
    for (bars, bpm) in [(1, 93.0), (1, 80.0), (1, 120.0), (2, 128.0), (2, 150.0)] {
        let song = Song::from_sample_zero().band_bars(ROCK, bars, bpm);
        let analysis = analyse(&song, "--hindsight");
        analysis.assert_tempo(bpm, 0.1);
        analysis.assert_on(&song.beats, 0.0, 0.005);
    }
}

#[test]
fn a_step_in_tempo_neither_adds_nor_drops_a_beat() {
    for (before, after) in [(130.0, 100.0), (102.0, 130.0), (90.0, 120.0), (140.0, 112.0)] {
        let song = Song::default().band_bars(ROCK, 10, before).band_bars(ROCK, 10, after);
        let analysis = analyse(&song, "--hindsight");
        analysis.assert_bars_on(&song.beats, 0.0, 0.02);
        assert_eq!(analysis.beats.len(), 80, "{before} to {after}");
    }
}
