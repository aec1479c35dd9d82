//! `tactus render`, and through it the audio outputs.

use std::fs;
use std::time::Duration;

use crate::music::{RATE_HZ, ROCK, Song};
use crate::program::{Scratch, assert_same_times, trigger_times};

fn with_song(song: &Song) -> Scratch {
    let scratch = Scratch::new();
    scratch.wav("in.wav", &[&song.samples]);
    scratch
}

fn rendered(scratch: &Scratch, arguments: &str) -> Vec<f32> {
    scratch.succeed(&format!("render {arguments} out.wav"));
    scratch.read_wav("out.wav")
}

fn frame(seconds: f64) -> usize {
    (seconds * f64::from(RATE_HZ)).round() as usize
}

#[test]
fn each_output_follows_the_beats_of_analyze() {
    let song = Song::of(ROCK, 120.0, 12.0);
    let scratch = with_song(&song);
    let analysis = scratch.analyse("in.wav");
    assert_eq!(rendered(&scratch, "in.wav"), song.samples);
    let trigger = rendered(&scratch, "in.wav --output trigger");
    assert_same_times(&trigger_times(&trigger, RATE_HZ), &analysis, 5e-5);
    assert!(trigger.iter().all(|&sample| sample == 0.0 || sample == 1.0));

    let [click, beat_ramp, bar_ramp] = ["click", "beat-ramp", "bar-ramp"]
        .map(|mode| rendered(&scratch, &format!("in.wav --output {mode}")));
    let added = |from: f64, to: f64| {
        (frame(from)..frame(to))
            .map(|index| (click[index] - song.samples[index]).abs())
            .fold(0.0, f32::max)
    };
    for beat in analysis.beats_from(6.0).filter(|beat| beat.time < 11.5) {
        let level = added(beat.time, beat.time + 0.01);
        assert!(if beat.position == 1 { level > 0.3 } else { (0.15..0.25).contains(&level) });
        assert_eq!(added(beat.time + 0.05, beat.time + 0.45), 0.0);
        let middle = frame(beat.time + 0.25);
        assert!((beat_ramp[middle] - 0.5).abs() < 0.01);
        assert!((bar_ramp[middle] - (f32::from(beat.position) - 0.5) / 4.0).abs() < 0.01);
    }
}

#[test]
fn the_sidechain_ducks_a_steady_sound_to_the_depth_without_clicks() {
    let song = Song::of(ROCK, 120.0, 14.0);
    let scratch = with_song(&song);
    scratch.wav("bass.wav", &[&vec![1.0; song.samples.len()]]);
    // The bar line is moved on the way, which makes the curve itself jump.
    let duck = |options: &str| {
        rendered(
            &scratch,
            &format!("bass.wav --sidechain in.wav --output duck --one-at 8.9 {options}"),
        )
    };
    let (beat, swell, eighth, bar) = (
        duck("--depth 0.6"),
        duck("--depth 0.6 --shape 1"),
        duck("--division eighth"),
        duck("--division bar --depth 1"),
    );
    for &(time, _) in &song.beats[12..24] {
        let (on, off) = (frame(time), frame(time + 0.25));
        assert!((beat[on] - 0.4).abs() < 0.05 && beat[frame(time + 0.4)] == 1.0);
        assert!(swell[off] < beat[off] - 0.1);
        assert!(eighth[on] < 0.27 && eighth[off] < 0.27);
    }
    for gain in [beat, swell, eighth, bar] {
        assert!(gain.windows(2).all(|pair| (pair[1] - pair[0]).abs() < 0.006));
    }
}

#[test]
fn subdivided_triggers_can_follow_the_swing() {
    let mut song = Song::default();
    song.swing = [0.66, 0.5];
    let scratch = with_song(&song.lasting(ROCK, 120.0, 20.0));
    for (flag, place) in [("", 0.5), ("--follow-swing", 0.66)] {
        let times = trigger_times(
            &rendered(&scratch, &format!("in.wav --output trigger --division eighth {flag}")),
            RATE_HZ,
        );
        let phases: Vec<f64> = times
            .iter()
            .filter(|time| (10.2..18.2).contains(*time))
            .map(|time| (time - 0.24) / 0.5 % 1.0 - 0.02)
            .collect();
        assert_eq!(phases.len(), 32);
        assert!(
            phases.chunks(2).all(|pair| pair[0].abs() < 0.02 && (pair[1] - place).abs() < 0.03),
            "{phases:?}"
        );
    }
}

#[test]
#[cfg(unix)]
fn an_input_is_never_overwritten() {
    let scratch = with_song(&Song::of(ROCK, 120.0, 2.0));
    let before = fs::read(scratch.path("in.wav")).unwrap();
    std::os::unix::fs::symlink("in.wav", scratch.path("link.wav")).unwrap();
    for arguments in [
        "render in.wav ./in.wav",
        "render link.wav in.wav",
        "render DEMO in.wav --sidechain in.wav",
        "analyze in.wav --plot link.wav",
    ] {
        assert!(
            crate::program::stderr_of(&scratch.tactus(arguments)).contains("not overwritten"),
            "{arguments}"
        );
    }
    assert_eq!(fs::read(scratch.path("in.wav")).unwrap(), before);
}

#[test]
fn an_interrupted_run_leaves_the_old_file_and_nothing_else() {
    let scratch = Scratch::new();
    scratch.ffmpeg("-stream_loop 40 -i DEMO long.wav");
    fs::create_dir(scratch.path("out")).unwrap();
    fs::write(scratch.path("out/a.wav"), "RIFF, old").unwrap();
    for (signal, code) in [("TERM", Some(130)), ("KILL", None)] {
        let mut render = scratch
            .command(env!("CARGO_BIN_EXE_tactus"))
            .args(["render", "long.wav", "out/a.wav"])
            .spawn()
            .unwrap();
        // Its output has no name yet, so only its count of written bytes shows that it has begun.
        let has_begun = || {
            let counts = fs::read_to_string(format!("/proc/{}/io", render.id())).unwrap();
            counts
                .lines()
                .any(|line| line.starts_with("wchar") && line.len() > "wchar: 100000".len())
        };
        while !has_begun() {
            std::thread::sleep(Duration::from_millis(2));
        }
        scratch
            .command("sh")
            .args(["-c", &format!("kill -{signal} {}", render.id())])
            .status()
            .unwrap();
        assert_eq!(render.wait().unwrap().code(), code);
        assert_eq!(fs::read_dir(scratch.path("out")).unwrap().count(), 1);
        assert_eq!(fs::read_to_string(scratch.path("out/a.wav")).unwrap(), "RIFF, old");
    }
}

#[test]
fn sync_pulses_start_on_a_downbeat_with_the_gate() {
    let (scratch, song) = (Scratch::new(), Song::of(ROCK, 120.0, 16.0));
    scratch.wav("in.wav", &[&song.samples, &song.samples]);
    let analysis = scratch.analyse("in.wav");
    for per_beat in [1, 2, 4, 24, 48] {
        scratch.succeed(&format!("render in.wav out.wav --sync {per_beat}"));
        let samples = scratch.read_wav("out.wav");
        let [pulses, gate] = [0, 1].map(|side| {
            trigger_times(
                &samples.iter().copied().skip(side).step_by(2).collect::<Vec<_>>(),
                RATE_HZ,
            )
        });
        assert!(gate.len() == 1 && (0.0..0.02).contains(&(pulses[0] - gate[0])), "{gate:?}");
        let beats: Vec<_> = analysis.beats_from(gate[0]).collect();
        assert_eq!((beats[0].position, pulses.len().div_ceil(per_beat)), (1, beats.len()));
        for (pulse, beat) in pulses.iter().step_by(per_beat).zip(beats) {
            assert!((pulse - beat.time).abs() < 5e-5, "{pulse} for {}", beat.time);
        }
    }
}
