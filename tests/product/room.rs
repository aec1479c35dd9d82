//! What a stage adds to music, and what it has in place of music.

use std::f64::consts::TAU;

use realfft::RealFftPlanner;

use crate::music::{Noise, RATE_HZ, key_hz};
use crate::program::{Scratch, stdout_of};

const RECORDED_APPLAUSE: &str = "/usr/share/games/frozen-bubble/snd/applause.ogg";

fn times(seconds: f64) -> impl Iterator<Item = f64> {
    (0..(seconds * f64::from(RATE_HZ)) as u32).map(|index| f64::from(index) / f64::from(RATE_HZ))
}

pub fn rms(samples: &[f32]) -> f32 {
    (samples.iter().map(|sample| sample * sample).sum::<f32>() / samples.len() as f32).sqrt()
}

pub fn at_rms(samples: &[f32], wanted: f32) -> Vec<f32> {
    let gain = wanted / rms(samples);
    samples.iter().map(|sample| sample * gain).collect()
}

pub fn mixed(one: &[f32], other: &[f32]) -> Vec<f32> {
    one.iter().zip(other.iter().cycle()).map(|(one, other)| one + other).collect()
}

/// With reverb that takes `decay_seconds` to fall by 60 dB, and is 6 dB over the direct sound.
pub fn in_hall(samples: &[f32], decay_seconds: f64, noise: &mut Noise) -> Vec<f32> {
    let tail = |t: f64| f64::from(t > 0.015) * noise.sample() * 1e-3f64.powf(t / decay_seconds);
    let tail: Vec<f32> = times(decay_seconds).map(tail).map(|value| value as f32).collect();
    let length = (samples.len() + tail.len()).next_power_of_two();
    let mut planner = RealFftPlanner::<f32>::new();
    let [mut product, other] = [samples, &tail].map(|signal| {
        let (forward, mut padded) = (planner.plan_fft_forward(length), signal.to_vec());
        padded.resize(length, 0.0);
        let mut spectrum = forward.make_output_vec();
        forward.process(&mut padded, &mut spectrum).unwrap();
        spectrum
    });
    product.iter_mut().zip(other).for_each(|(product, other)| *product *= other);
    let mut reverb = vec![0.0; length];
    planner.plan_fft_inverse(length).process(&mut product, &mut reverb).unwrap();
    mixed(samples, &at_rms(&reverb[..samples.len()], 2.0 * rms(samples)))
}

/// A hundred claps a second at random times, in a room.
pub fn applause(seconds: f64, seed: u64) -> Vec<f32> {
    let (mut noise, mut level, mut last) = (Noise(seed), 0.0, 0.0);
    let clap = |_| {
        let is_new = noise.sample().abs() < 100.0 / f64::from(RATE_HZ);
        level = level * 0.995 + if is_new { noise.sample().powi(2) } else { 0.0 };
        last += (level * noise.sample() - last) * 0.35;
        last as f32
    };
    let claps: Vec<f32> = times(seconds).map(clap).collect();
    at_rms(&in_hall(&claps, 0.4 + 0.3 * (seed % 4) as f64, &mut noise), 0.05)
}

/// Overlapping pieces of a recording that the model was not trained on.
pub fn recorded_applause(seconds: f64, seed: u64) -> Vec<f32> {
    let (scratch, mut noise) = (Scratch::new(), Noise(seed));
    scratch.ffmpeg(&format!("-i {RECORDED_APPLAUSE} -ac 1 -ar {RATE_HZ} -c:a pcm_f32le claps.wav"));
    let piece = scratch.read_wav("claps.wav");
    let (mut sum, mut first) = (vec![0.0; times(seconds).count()], 0);
    while first < sum.len() {
        sum[first..].iter_mut().zip(&piece).for_each(|(sum, sample)| *sum += sample);
        first += (noise.sample().abs() * piece.len() as f64 / 3.0) as usize;
    }
    at_rms(&sum, 0.05)
}

/// Eight people talking at once.
pub fn crowd() -> Vec<f32> {
    let scratch = Scratch::new();
    let words = "Did you see them last year, at the place by the river? No, I was working, but my \
        sister went, and she says that the drummer is new. Shall I get another round while we wait?";
    let voice = |index: usize| {
        let flags = format!("-w voice.wav -s {} -p {}", 130 + 11 * index, 20 + 9 * index);
        stdout_of(scratch.command("espeak-ng").args(flags.split(' ')).arg(words).output().unwrap());
        scratch.ffmpeg(&format!("-i voice.wav -ar {RATE_HZ} -c:a pcm_f32le talk.wav"));
        let mut talk = scratch.read_wav("talk.wav");
        talk.rotate_left(index * 31_000);
        talk
    };
    (0..8).map(voice).fold(vec![0.0; 30 * RATE_HZ as usize], |sum, talk| mixed(&sum, &talk))
}

/// 12 dB more below about 150 Hz.
pub fn boomy(samples: &[f32]) -> Vec<f32> {
    let mut bass = 0.0;
    let boost = |sample: &f32| {
        bass += (sample - bass) * 0.02;
        sample + 3.0 * bass
    };
    samples.iter().map(boost).collect()
}

pub fn clipped(samples: &[f32], by_db: f32) -> Vec<f32> {
    let peak = samples.iter().fold(0.0, |peak: f32, sample| peak.max(sample.abs()));
    let gain = 10f32.powf(by_db / 20.0) / peak;
    samples.iter().map(|sample| (sample * gain).clamp(-1.0, 1.0)).collect()
}

/// Eight chords that swell in and out.
pub fn held_chords(seconds: f64) -> Vec<f32> {
    let chord_seconds = seconds / 8.0;
    let sample = |t: f64| {
        let root = [45, 41, 48, 43][(t / chord_seconds) as usize % 4];
        let tones = [0, 12, 19, 26].map(|above| key_hz(root + above));
        let chord: f64 =
            tones.iter().map(|hz| (TAU * hz * t).sin() + (TAU * hz * 2.006 * t).sin()).sum();
        let to_edge_seconds = (t % chord_seconds).min(chord_seconds - t % chord_seconds);
        (0.015 * chord * (to_edge_seconds / 0.6).min(1.0)) as f32
    };
    times(seconds).map(sample).collect()
}

/// Noise that grows, and pulses from 1 to 8 Hz.
pub fn riser(seconds: f64) -> Vec<f32> {
    let (mut noise, mut cycles) = (Noise(3), 0.0);
    let sample = |t: f64| {
        cycles += 8f64.powf(t / seconds) / f64::from(RATE_HZ);
        let pulse = (0.5 + 0.5 * (TAU * cycles).cos()).powi(2);
        (0.12 * noise.sample() * pulse * (0.3 + t / seconds)) as f32
    };
    times(seconds).map(sample).collect()
}
