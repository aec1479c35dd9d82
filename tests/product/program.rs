//! Runs the built `tactus` program on files in a scratch folder.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde::Deserialize;

use crate::music::{RATE_HZ, Song};

pub const DEMO: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/assets/demo.ogg");

#[derive(Debug, Clone, Deserialize, PartialEq)]
pub struct Beat {
    pub song: Option<String>,
    pub bar: Option<u16>,
    pub time: f64,
    pub position: u8,
    pub bpm: f64,
    pub confidence: f64,
    pub bar_confidence: f64,
    pub bar_in_phrase: Option<u8>,
}

#[derive(Debug, Deserialize)]
pub struct Analysis {
    pub file: String,
    pub duration: f64,
    pub bpm: Option<f64>,
    pub beats_per_bar: Option<u8>,
    pub beats: Vec<Beat>,
    /// With `--rehearse-transport`.
    #[serde(default)]
    pub transport: Vec<(f64, String)>,
}

impl Analysis {
    pub fn beats_from(&self, seconds: f64) -> impl Iterator<Item = &Beat> {
        self.beats.iter().filter(move |beat| beat.time >= seconds)
    }

    /// From `seconds` on, each true beat has one beat near it, and there are no others. Returns
    /// each pair's error, and whether its position is right.
    #[track_caller]
    pub fn assert_on(
        &self,
        truth: &[(f64, u8)],
        seconds: f64,
        tolerance_seconds: f64,
    ) -> Vec<(f64, bool)> {
        let truth: Vec<_> = truth.iter().filter(|(time, _)| *time >= seconds).collect();
        let span = truth[0].0 - tolerance_seconds..truth[truth.len() - 1].0 + tolerance_seconds;
        let found: Vec<_> = self.beats.iter().filter(|beat| span.contains(&beat.time)).collect();
        let errors: Vec<_> = found
            .iter()
            .zip(&truth)
            .map(|(beat, (time, position))| (beat.time - time, beat.position == *position))
            .collect();
        let is_right = found.len() == truth.len()
            && errors.iter().all(|(error, _)| error.abs() <= tolerance_seconds);
        assert!(
            is_right,
            "{}: {} beats for {} at {:?} BPM; errors {errors:.3?}",
            self.file,
            found.len(),
            truth.len(),
            self.bpm
        );
        errors
    }

    #[track_caller]
    pub fn assert_bars_on(&self, truth: &[(f64, u8)], seconds: f64, tolerance_seconds: f64) {
        let errors = self.assert_on(truth, seconds, tolerance_seconds);
        assert!(
            errors.iter().all(|(_, is_right)| *is_right),
            "{}: wrong positions in {:?}",
            self.file,
            self.beats_from(seconds).map(|beat| beat.position).collect::<Vec<_>>()
        );
    }

    /// The beat F-measure from 5 s on is at least 85 %.
    pub fn follows(&self, truth: &[(f64, u8)]) -> bool {
        let truth: Vec<f64> = truth.iter().map(|beat| beat.0).filter(|&time| time >= 5.0).collect();
        let found = || self.beats_from(5.0).filter(|beat| beat.time < truth[truth.len() - 1] + 0.1);
        let hits = found().filter(|beat| truth.iter().any(|time| (time - beat.time).abs() < 0.07));
        2.0 * hits.count() as f64 >= 0.85 * (truth.len() + found().count()) as f64
    }

    /// The largest share by which the time from beat to beat leaves that of `bpm`.
    pub fn stray(&self, bpm: f64, seconds: std::ops::Range<f64>) -> f64 {
        let pairs = self.beats.windows(2).filter(|pair| seconds.contains(&pair[1].time));
        let strays = pairs.map(|pair| (60.0 / bpm / (pair[1].time - pair[0].time) - 1.0).abs());
        strays.reduce(f64::max).unwrap_or(f64::INFINITY)
    }

    pub fn as_truth(&self) -> Vec<(f64, u8)> {
        self.beats.iter().map(|beat| (beat.time, beat.position)).collect()
    }

    #[track_caller]
    pub fn assert_tempo(&self, bpm: f64, tolerance: f64) {
        assert!(
            self.bpm.is_some_and(|found| (found - bpm).abs() <= tolerance),
            "{}: {:?} BPM for {bpm}",
            self.file,
            self.bpm
        );
    }
}

pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn wav(&self, name: &str, channels: &[&[f32]]) {
        let spec = hound::WavSpec {
            channels: channels.len() as u16,
            sample_rate: RATE_HZ,
            bits_per_sample: 32,
            sample_format: hound::SampleFormat::Float,
        };
        let mut writer = hound::WavWriter::create(self.path(name), spec).unwrap();
        for frame in 0..channels[0].len() {
            channels.iter().for_each(|channel| writer.write_sample(channel[frame]).unwrap());
        }
    }

    pub fn read_wav(&self, name: &str) -> Vec<f32> {
        hound::WavReader::open(self.path(name))
            .unwrap()
            .into_samples()
            .map(Result::unwrap)
            .collect()
    }

    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path());
        command
    }

    /// `arguments` are split at spaces, and `DEMO` stands for the bundled piece.
    #[track_caller]
    pub fn ffmpeg(&self, arguments: &str) {
        let output =
            self.command("ffmpeg").args(["-v", "error", "-y"]).args(words(arguments)).output();
        stdout_of(output.expect("ffmpeg; `cargo xtask test` installs it"));
    }

    pub fn tactus_with(&self, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Output {
        self.command(env!("CARGO_BIN_EXE_tactus")).args(arguments).output().unwrap()
    }

    pub fn tactus(&self, arguments: &str) -> Output {
        self.tactus_with(words(arguments))
    }

    #[track_caller]
    pub fn succeed(&self, arguments: &str) -> String {
        stdout_of(self.tactus(arguments))
    }

    #[track_caller]
    pub fn analyse(&self, arguments: &str) -> Analysis {
        serde_json::from_str(&self.succeed(&format!("analyze --format json {arguments}"))).unwrap()
    }
}

fn words(arguments: &str) -> impl Iterator<Item = &str> {
    arguments.split_whitespace().map(|word| if word == "DEMO" { DEMO } else { word })
}

#[track_caller]
pub fn stdout_of(output: Output) -> String {
    assert!(output.status.success(), "{}", stderr_of(&output));
    String::from_utf8_lossy(&output.stdout).into_owned()
}

pub fn stderr_of(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

#[track_caller]
pub fn analyse_channels(channels: &[&[f32]], flags: &str) -> Analysis {
    let scratch = Scratch::new();
    scratch.wav("song.wav", channels);
    scratch.analyse(&format!("song.wav {flags}"))
}

#[track_caller]
pub fn analyse(song: &Song, flags: &str) -> Analysis {
    analyse_channels(&[&song.samples], flags)
}

/// The times at which a trigger signal rises.
pub fn trigger_times(samples: &[f32], rate_hz: u32) -> Vec<f64> {
    let rises =
        (1..samples.len()).filter(|&index| samples[index] > 0.5 && samples[index - 1] <= 0.5);
    rises.map(|index| index as f64 / f64::from(rate_hz)).collect()
}

#[track_caller]
pub fn assert_same_times(found: &[f64], analysis: &Analysis, tolerance_seconds: f64) {
    assert!(
        analysis.beats.len() > 10 && found.len() == analysis.beats.len(),
        "{} for {}",
        found.len(),
        analysis.beats.len()
    );
    for (time, beat) in found.iter().zip(&analysis.beats) {
        assert!((time - beat.time).abs() <= tolerance_seconds, "{time} for {}", beat.time);
    }
}
