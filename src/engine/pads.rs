//! Plays notes from drum pads on a plain drum kit that only the tracker hears. Runs on the audio
//! thread.

use std::f32::consts::TAU;

use crate::engine::settings::Pads;

/// The most frames that can be mixed at once.
pub const MAX_FRAMES: usize = 256;
const INAUDIBLE: f32 = 1e-4;

/// A tone that falls to its pitch, and noise, both dying away.
#[derive(Clone, Copy, Default)]
struct Drum {
    hz: f32,
    bend_hz: f32,
    tone: f32,
    noise: f32,
    /// The noise is differenced, which leaves only its treble.
    hiss: f32,
    decay_seconds: f32,
}

/// General MIDI's drum map, with the extra hi-hat notes of electronic kits. Each kind has a voice.
fn drum_for(key: u8) -> (usize, Drum) {
    let quiet = Drum::default();
    match key {
        35 | 36 => (
            0,
            Drum { hz: 52.0, bend_hz: 110.0, tone: 1.0, noise: 0.02, decay_seconds: 0.07, ..quiet },
        ),
        37..=40 => (1, Drum { hz: 190.0, tone: 0.5, noise: 0.6, decay_seconds: 0.045, ..quiet }),
        22 | 42 | 44 | 54 | 69 | 70 => (2, Drum { hiss: 0.2, decay_seconds: 0.016, ..quiet }),
        26 | 46 | 51 | 53 | 59 => (2, Drum { hiss: 0.15, decay_seconds: 0.1, ..quiet }),
        49 | 52 | 55 | 57 => (3, Drum { noise: 0.1, hiss: 0.25, decay_seconds: 0.4, ..quiet }),
        _ => {
            let hz = 440.0 * ((f32::from(key.clamp(30, 100)) - 69.0) / 12.0).exp2();
            (
                4,
                Drum {
                    hz,
                    bend_hz: 0.4 * hz,
                    tone: 0.8,
                    noise: 0.08,
                    decay_seconds: 0.07,
                    ..quiet
                },
            )
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Voice {
    drum: Drum,
    level: f32,
    kept_per_sample: f32,
    bend_hz: f32,
    turns: f32,
}

pub struct Kit {
    sample_seconds: f32,
    voices: [Voice; 5],
    noise_bits: u32,
    last_noise: f32,
    mixed: [[f32; MAX_FRAMES]; 2],
}

impl Kit {
    pub fn new(sample_rate_hz: u32) -> Self {
        Self {
            sample_seconds: 1.0 / sample_rate_hz as f32,
            voices: Default::default(),
            noise_bits: 1,
            last_noise: 0.0,
            mixed: [[0.0; MAX_FRAMES]; 2],
        }
    }

    pub fn hit(&mut self, key: u8, velocity: u8) {
        let (voice, drum) = drum_for(key);
        self.voices[voice] = Voice {
            drum,
            level: 0.5 * (f32::from(velocity) / 127.0).powf(1.5),
            kept_per_sample: (-self.sample_seconds / drum.decay_seconds).exp(),
            bend_hz: drum.bend_hz,
            turns: 0.0,
        };
    }

    /// What is to be heard of `audio`, which is at most `MAX_FRAMES` long unless the pads are off.
    pub fn mix<'a>(&'a mut self, audio: [&'a [f32]; 2], pads: Pads) -> [&'a [f32]; 2] {
        if pads == Pads::Off {
            return audio;
        }
        for frame in 0..audio[0].len() {
            let drums = self.next_sample();
            for (mixed, audio) in self.mixed.iter_mut().zip(audio) {
                mixed[frame] = if pads == Pads::Alone { drums } else { drums + audio[frame] };
            }
        }
        self.mixed.each_ref().map(|mixed| &mixed[..audio[0].len()])
    }

    fn next_sample(&mut self) -> f32 {
        self.noise_bits = self.noise_bits.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        let noise = self.noise_bits as i32 as f32 / i32::MAX as f32;
        let hiss = noise - self.last_noise;
        self.last_noise = noise;
        let mut sample = 0.0;
        for voice in self.voices.iter_mut().filter(|voice| voice.level > INAUDIBLE) {
            let drum = &voice.drum;
            let tone = (TAU * voice.turns).sin();
            sample += voice.level * (drum.tone * tone + drum.noise * noise + drum.hiss * hiss);
            voice.turns += (drum.hz + voice.bend_hz) * self.sample_seconds;
            voice.bend_hz *= voice.kept_per_sample.powi(3);
            voice.level *= voice.kept_per_sample;
        }
        sample
    }
}
