//! Generated drum loops with known beats. The unit tests use this file too.

#![allow(dead_code, reason = "each test program uses a part")]

use std::f64::consts::TAU;

pub const RATE_HZ: u32 = 44_100;

#[derive(Clone, Copy)]
pub enum Sound {
    Kick,
    Snare,
    Hat,
    Tom,
    Bass,
    Click,
    Crash,
    /// A struck bar or skin, by its pitch in hertz.
    Knock(f64),
    /// A plucked note, by its MIDI number.
    Note(u8),
}

/// One bar for each sound, a character a sixteenth: `.` rests, and `1` to `9` is the level.
pub type Pattern<'a> = &'a [(Sound, &'a str)];

pub const METRONOME: Pattern = &[(Sound::Click, "9...9...9...9...")];
pub const ROCK: Pattern = &[
    (Sound::Kick, "9.......8.7....."),
    (Sound::Snare, "....8.......8..."),
    (Sound::Hat, "4.3.4.3.4.3.4.3."),
];
pub const SYNCOPATED: Pattern = &[
    (Sound::Kick, "9..8..8...8..8.."),
    (Sound::Snare, "....8..5.5..8..6"),
    (Sound::Hat, "43.4.34.43.4.34."),
];
pub const FOUR_ON_THE_FLOOR: Pattern = &[
    (Sound::Kick, "9...9...9...9..."),
    (Sound::Snare, "....7.......7..."),
    (Sound::Hat, "..5...5...5...5."),
];
pub const FILL: Pattern = &[(Sound::Snare, "8777.777........"), (Sound::Tom, "........88878787")];

pub fn key_hz(key: u8) -> f64 {
    440.0 * ((f64::from(key) - 69.0) / 12.0).exp2()
}

pub struct Noise(pub u64);

impl Noise {
    /// Uniform from -1 to 1.
    pub fn sample(&mut self) -> f64 {
        self.0 =
            self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 11) as f64 / (1u64 << 52) as f64 - 1.0
    }
}

pub struct Song {
    pub samples: Vec<f32>,
    /// Each beat's time in seconds and position in the bar.
    pub beats: Vec<(f64, u8)>,
    /// Where the off-beat falls in a pair of eighths, and in a pair of sixteenths.
    pub swing: [f64; 2],
    /// Scales the pitches and decays, for another kit.
    pub kit: f64,
    end_seconds: f64,
    noise: Noise,
}

impl Default for Song {
    fn default() -> Self {
        Self {
            samples: Vec::new(),
            beats: Vec::new(),
            swing: [0.5; 2],
            kit: 1.0,
            end_seconds: 0.25,
            noise: Noise(1),
        }
    }
}

impl Song {
    pub fn of(pattern: Pattern, bpm: f64, seconds: f64) -> Self {
        Self::default().lasting(pattern, bpm, seconds)
    }

    pub fn lasting(self, pattern: Pattern, bpm: f64, seconds: f64) -> Self {
        let beats_per_bar = pattern[0].1.len() as f64 / 4.0;
        self.bars(pattern, (seconds * bpm / 60.0 / beats_per_bar).ceil() as usize, |_| bpm)
    }

    /// Adds bars, at a tempo that is a function of the time. An empty pattern is a break.
    pub fn bars(mut self, pattern: Pattern, bars: usize, bpm: impl Fn(f64) -> f64) -> Self {
        let beats_per_bar = pattern.first().map_or(4, |(_, steps)| steps.len() / 4);
        let [eighth, sixteenth] = self.swing;
        let places = [0.0, eighth * sixteenth, eighth, eighth + (1.0 - eighth) * sixteenth];
        for beat in (0..beats_per_bar).cycle().take(bars * beats_per_bar) {
            let (start, length) = (self.end_seconds, 60.0 / bpm(self.end_seconds));
            self.beats.push((start, beat as u8 + 1));
            for &(sound, steps) in pattern {
                for (level, place) in steps[beat * 4..].chars().zip(places) {
                    if let Some(level) = level.to_digit(10) {
                        self.strike(sound, start + place * length, f64::from(level) / 20.0);
                    }
                }
            }
            self.end_seconds += length;
        }
        self.samples.resize((self.end_seconds * f64::from(RATE_HZ)) as usize, 0.0);
        self
    }

    /// Adds bars of eighths in threes, with a character an eighth. The beat is the dotted quarter.
    pub fn compound_bars(mut self, pattern: Pattern, bars: usize, bpm: f64) -> Self {
        for eighth in (0..pattern[0].1.len()).cycle().take(bars * pattern[0].1.len()) {
            if eighth % 3 == 0 {
                self.beats.push((self.end_seconds, (eighth / 3) as u8 + 1));
            }
            for &(sound, steps) in pattern {
                if let Some(level) = char::from(steps.as_bytes()[eighth]).to_digit(10) {
                    self.strike(sound, self.end_seconds, f64::from(level) / 20.0);
                }
            }
            self.end_seconds += 20.0 / bpm;
        }
        self
    }

    /// With the first beat on the first sample.
    pub fn from_sample_zero() -> Self {
        Self { end_seconds: 0.0, ..Self::default() }
    }

    /// Adds bars of drums, a bass line and chords that change on each one.
    pub fn band_bars(self, drums: Pattern, bars: usize, bpm: f64) -> Self {
        self.band_bars_at(drums, bars, |_| bpm)
    }

    /// The same, at a tempo that is a function of the time.
    pub fn band_bars_at(self, drums: Pattern, bars: usize, bpm: impl Fn(f64) -> f64) -> Self {
        let roots = [33, 29, 36, 31].into_iter().cycle().take(bars);
        roots.fold(self, |song, root| song.band_bar(drums, root, &bpm))
    }

    pub fn band_bar(self, drums: Pattern, root: u8, bpm: impl Fn(f64) -> f64) -> Self {
        let steps = drums[0].1.len();
        let (strums, bass) = (&"3...".repeat(8)[..steps], &"7.5.6.5.".repeat(4)[..steps]);
        let chord = [24, 31, 36].map(|above| (Sound::Note(root + above), strums));
        self.bars(&[drums, &chord, &[(Sound::Note(root), bass)]].concat(), 1, bpm)
    }

    /// Mixes in a sound, from `seconds` on.
    pub fn with(mut self, sound: &[f32], seconds: f64) -> Self {
        let first = (seconds * f64::from(RATE_HZ)) as usize;
        self.samples.resize(self.samples.len().max(first + sound.len()), 0.0);
        self.samples[first..].iter_mut().zip(sound).for_each(|(sum, sample)| *sum += sample);
        self
    }

    pub fn seconds(&self) -> f64 {
        self.end_seconds
    }

    fn strike(&mut self, sound: Sound, seconds: f64, level: f64) {
        let (first, length) =
            ((seconds * f64::from(RATE_HZ)).round() as usize, RATE_HZ as usize * 2 / 5);
        self.samples.resize(self.samples.len().max(first + length), 0.0);
        let mut last_noise = 0.0;
        for (index, sample) in self.samples[first..first + length].iter_mut().enumerate() {
            let (t, noise) = (index as f64 / f64::from(RATE_HZ) * self.kit, self.noise.sample());
            let (tone, fade) =
                (|hz: f64| (TAU * hz * t).sin(), |seconds: f64| (-t / seconds).exp());
            let value = match sound {
                Sound::Kick => {
                    (TAU * (52.0 * t + 2.4 * (1.0 - fade(0.022)))).sin() * fade(0.07)
                        + 0.15 * noise * fade(0.002)
                }
                Sound::Snare => 0.6 * noise * fade(0.045) + 0.5 * tone(190.0) * fade(0.035),
                Sound::Hat => 0.4 * (noise - last_noise) * fade(0.016),
                Sound::Tom => tone(120.0) * fade(0.07) + 0.2 * noise * fade(0.005),
                Sound::Bass => {
                    0.7 * (tone(55.0) + 0.5 * tone(110.0) + 0.3 * tone(165.0)) * fade(0.07)
                }
                Sound::Click => tone(1000.0) * fade(0.005),
                Sound::Crash => 0.5 * (noise - 0.5 * last_noise) * fade(0.15),
                Sound::Knock(hz) => (tone(hz) + 0.1 * noise * fade(0.003)) * fade(0.03),
                Sound::Note(key) => {
                    let hz = key_hz(key) / self.kit;
                    0.5 * (tone(hz) + 0.5 * tone(2.0 * hz) + 0.3 * tone(3.0 * hz)) * fade(0.12)
                }
            };
            *sample += (value * level) as f32;
            last_noise = noise;
        }
    }
}
