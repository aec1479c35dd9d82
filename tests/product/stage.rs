//! What users of other trackers report going wrong, with default settings.

use std::f64::consts::TAU;

use crate::music::{FILL, METRONOME, Noise, Pattern, RATE_HZ, ROCK, Song, Sound};
use crate::program::{Scratch, analyse, analyse_channels, stdout_of};

const ON_THE_BEAT_SECONDS: f64 = 0.03;

#[track_caller]
fn assert_followed(pattern: Pattern, bpm: f64) {
    let song = Song::of(pattern, bpm, 30.0);
    let analysis = analyse(&song, "");
    analysis.assert_on(&song.beats, 5.0, ON_THE_BEAT_SECONDS);
    assert!(
        analysis.beats.iter().all(|beat| (beat.bpm / bpm - 1.0).abs() < 0.04),
        "{:?}",
        analysis.beats
    );
}

#[test]
fn every_sample_rate_gives_the_same_beats() {
    let scratch = Scratch::new();
    let reference = scratch.analyse("DEMO").as_truth();
    for rate_hz in [8_000, 11_025, 22_050, 44_100, 48_000, 96_000, 192_000, 384_000] {
        scratch.ffmpeg(&format!("-i DEMO -ar {rate_hz} {rate_hz}.wav"));
        let analysis = scratch.analyse(&format!("{rate_hz}.wav"));
        analysis.assert_tempo(120.0, 0.05);
        // Below 22,050 Hz the treble is gone, so the music itself differs.
        let (from_seconds, tolerance_seconds) =
            if rate_hz < 22_050 { (5.0, 0.01) } else { (3.0, 0.003) };
        analysis.assert_bars_on(&reference, from_seconds, tolerance_seconds);
    }
}

#[test]
fn a_metronome_is_followed_exactly() {
    for (bpm, channels) in [(100.0, 1), (100.0, 2), (128.0, 1), (128.0, 2)] {
        let song = Song::of(METRONOME, bpm, 30.0);
        let analysis = analyse_channels(&vec![&song.samples[..]; channels], "");
        analysis.assert_tempo(bpm, 0.05);
        assert!(analysis.beats_from(8.0).all(|beat| (beat.bpm - bpm).abs() < 0.05));
        let errors: Vec<f64> =
            analysis.assert_on(&song.beats, 5.0, 0.01).iter().map(|(error, _)| *error).collect();
        let mean = errors.iter().sum::<f64>() / errors.len() as f64;
        let jitter = (errors.iter().map(|error| (error - mean).powi(2)).sum::<f64>()
            / errors.len() as f64)
            .sqrt();
        println!("{bpm} BPM: mean error {:.2} ms, jitter {:.2} ms", mean * 1e3, jitter * 1e3);
        assert!(mean.abs() < 0.005 && jitter < 0.002);
    }
}

#[test]
fn rock_at_70_is_not_doubled() {
    assert_followed(ROCK, 70.0);
}

#[test]
fn rock_at_80_is_not_doubled() {
    assert_followed(ROCK, 80.0);
}

#[test]
fn rock_at_174_is_not_halved() {
    assert_followed(ROCK, 174.0);
}

#[test]
fn a_three_three_two_kick_is_not_taken_for_the_beat() {
    for kick in ["9..9..9.9..9..9.", "9.....9.....9..."] {
        assert_followed(&[(Sound::Kick, kick), ROCK[1], ROCK[2]], 97.0);
    }
}

#[test]
fn a_loud_off_beat_is_not_taken_for_the_beat() {
    let floor = (Sound::Kick, "6...6...6...6...");
    assert_followed(&[floor, ROCK[1], (Sound::Bass, "..9...9...9...9.")], 124.0);
    assert_followed(&[floor, ROCK[1], (Sound::Hat, "2.9.2.9.2.9.2.9.")], 124.0);
    assert_followed(&[ROCK[0], ROCK[1], (Sound::Hat, "2.9.2.9.2.9.2.9.")], 104.0);
}

#[test]
fn a_loop_and_a_count_in_lock_within_three_seconds_with_no_wild_tempo() {
    let counted_in = Song::default().bars(METRONOME, 1, |_| 110.0).lasting(ROCK, 110.0, 10.0);
    for (song, bpm) in [(Song::of(ROCK, 94.0, 12.0), 94.0), (counted_in, 110.0)] {
        let analysis = analyse(&song, "");
        assert!(
            analysis.beats[0].time < song.beats[0].0 + 3.0,
            "first at {}",
            analysis.beats[0].time
        );
        assert!(
            analysis.beats.iter().all(|beat| (beat.bpm / bpm - 1.0).abs() < 0.04),
            "{:?}",
            analysis.beats
        );
        analysis.assert_on(&song.beats, 3.0, ON_THE_BEAT_SECONDS);
    }
}

#[test]
fn a_step_in_tempo_is_followed_within_three_seconds() {
    for (before, after) in [(120.0, 140.0), (140.0, 120.0)] {
        let song = Song::of(ROCK, before, 16.0);
        let followed_seconds = song.seconds() + 3.0;
        let song = song.lasting(ROCK, after, 12.0);
        let analysis = analyse(&song, "");
        analysis.assert_on(&song.beats, followed_seconds, 0.07);
        assert!(
            analysis.beats_from(followed_seconds).all(|beat| (beat.bpm / after - 1.0).abs() < 0.02),
            "{:?}",
            analysis.beats
        );
        analysis.assert_bars_on(&song.beats, followed_seconds + 3.0, ON_THE_BEAT_SECONDS);
    }
}

#[test]
fn a_ramp_is_never_lost() {
    for (start, slope) in [(100.0, 1.0), (140.0, -1.0)] {
        let song = Song::default().bars(ROCK, 20, |seconds| start + slope * seconds);
        analyse(&song, "").assert_on(&song.beats, 4.0, 0.07);
    }
}

#[test]
fn the_beat_and_the_one_carry_through_a_break_or_a_fill() {
    for bpm in [90.0, 120.0] {
        for (interruption, bars) in [(&[][..], 2), (FILL, 1)] {
            let song = Song::of(ROCK, bpm, 16.0)
                .bars(interruption, bars, |_| bpm)
                .lasting(ROCK, bpm, 12.0);
            analyse(&song, "").assert_bars_on(&song.beats, 10.0, ON_THE_BEAT_SECONDS);
        }
    }
}

#[test]
fn sounds_without_a_pulse_give_no_beats() {
    let scratch = Scratch::new();
    let mut noise = Noise(7);
    let mut write = |name: &str, sample: &dyn Fn(f64, f64) -> f64| {
        let samples = (0..20 * RATE_HZ)
            .map(|index| sample(f64::from(index) / f64::from(RATE_HZ), noise.sample()) as f32);
        scratch.wav(name, &[&samples.collect::<Vec<_>>()]);
    };
    let hum = |hz: f64, seconds: f64| {
        (1..6).map(|n| 0.1 * (TAU * hz * f64::from(n) * seconds).sin() / f64::from(n)).sum::<f64>()
    };
    write("silence.wav", &|_, _| 0.0);
    write("hiss.wav", &|_, noise| 0.0017 * noise);
    write("noise.wav", &|_, noise| 0.7 * noise);
    write("hum50.wav", &|seconds, _| hum(50.0, seconds));
    write("hum60.wav", &|seconds, noise| hum(60.0, seconds) + 0.001 * noise);
    write("sine60.wav", &|seconds, _| 0.3 * (TAU * 60.0 * seconds).sin());
    write("dc.wav", &|_, _| 0.5);
    let speech = "Good evening, and welcome. Before we begin, could somebody turn the lights down a little? \
        We drove nine hours to be here, and the van gave up twice on the way, so please be kind. \
        The first song is about a town that none of you have heard of, where it rains all year.";
    stdout_of(scratch.command("espeak-ng").args(["-w", "speech.wav", speech]).output().unwrap());
    for name in ["silence", "hiss", "noise", "hum50", "hum60", "sine60", "dc", "speech"] {
        let analysis = scratch.analyse(&format!("{name}.wav"));
        assert_eq!(
            (analysis.bpm, analysis.beats_per_bar, analysis.beats.len()),
            (None, None, 0),
            "{name}"
        );
    }
}

#[test]
fn level_channel_and_polarity_do_not_change_the_beats() {
    let song = Song::of(ROCK, 112.0, 20.0);
    let reference = analyse(&song, "").as_truth();
    let scaled = |gain: f32| song.samples.iter().map(|sample| sample * gain).collect::<Vec<_>>();
    let (plain, quiet, loud, silent, inverted) =
        (&song.samples[..], scaled(0.0178), scaled(100.0), scaled(0.0), scaled(-1.0));
    for channels in
        [&[&quiet[..]][..], &[&loud], &[plain, &silent], &[&silent, plain], &[plain, &inverted]]
    {
        analyse_channels(channels, "").assert_bars_on(&reference, 0.0, 0.001);
    }
}

#[track_caller]
fn assert_counted(kick: &'static str, snare: &'static str, bpm: f64, metre: u8) {
    let hat = &"4.3.4.3.4.3.4.3.4.3.4.3.4.3."[..kick.len()];
    let song =
        Song::of(&[(Sound::Kick, kick), (Sound::Snare, snare), (Sound::Hat, hat)], bpm, 40.0);
    let analysis = analyse(&song, "");
    assert_eq!(analysis.beats_per_bar, Some(metre));
    analysis.assert_bars_on(&song.beats, 20.0, ON_THE_BEAT_SECONDS);
}

#[test]
fn odd_metres_are_counted() {
    assert_counted("9...........", "....6...6...", 132.0, 3);
    assert_counted("9.....7.....7.......", "........8.......8...", 140.0, 5);
    assert_counted("9.......8...........", "....8.......8...8...", 140.0, 5);
    assert_counted("9.......8.7.....8...........", "....8.......8.......8...8...", 150.0, 7);
}

#[test]
fn beats_that_are_all_alike_are_not_counted_in_five_or_seven() {
    // At these tempi the beats fall on the same place in a frame every fifth or seventh time.
    for frames_per_beat in [25.2, 22.4, 24.0 + 1.0 / 7.0, 28.0 + 3.0 / 7.0] {
        let analysis = analyse(&Song::of(METRONOME, 3000.0 / frames_per_beat, 30.0), "");
        assert!(analysis.beats.len() > 40);
        assert!(analysis.beats.iter().all(|beat| beat.position <= 4), "{:?}", analysis.beats);
    }
}

#[test]
fn later_audio_changes_no_earlier_beat_and_runs_repeat() {
    let song = Song::of(ROCK, 120.0, 20.0);
    let whole = analyse(&song, "");
    assert_eq!(whole.beats, analyse(&song, "").beats);
    for cut_seconds in [3.27, 9.751, 14.02] {
        let cut = (cut_seconds * f64::from(RATE_HZ)) as usize;
        let changed = analyse_channels(
            &[&[&song.samples[..cut], &Song::of(FILL, 93.0, 8.0).samples].concat()],
            "",
        );
        let before = |beats: &[crate::program::Beat]| {
            beats.iter().filter(|beat| beat.time <= cut_seconds).cloned().collect::<Vec<_>>()
        };
        assert!(!before(&whole.beats).is_empty());
        assert_eq!(before(&changed.beats), before(&whole.beats));
    }
}
