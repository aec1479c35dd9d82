//! The bundled piece, looped at the device's sample rate.

use std::io::Cursor;

use crate::app::io::audio_file::AudioFile;

const PIECE: &[u8] = include_bytes!("../../../assets/demo.ogg");

pub struct Demo {
    samples: Vec<f32>,
    position: f64,
    piece_rate_hz: f64,
}

impl Demo {
    pub fn load() -> anyhow::Result<Self> {
        let mut file = AudioFile::from_source(Box::new(Cursor::new(PIECE)))?;
        let mut samples = Vec::new();
        while let Some(block) = file.read(1 << 16)? {
            samples.extend_from_slice(&block[0]);
        }
        Ok(Self { samples, position: 0.0, piece_rate_hz: file.sample_rate_hz.into() })
    }

    pub fn has_looped(&self) -> bool {
        self.position as usize >= self.samples.len()
    }

    pub fn fill(&mut self, channels: &mut [&mut [f32]], sample_rate_hz: f64) {
        for frame in 0..channels.first().map_or(0, |channel| channel.len()) {
            let [before, after] = [0, 1]
                .map(|step| self.samples[(self.position as usize + step) % self.samples.len()]);
            let sample = before + (after - before) * self.position.fract() as f32;
            channels.iter_mut().for_each(|channel| channel[frame] = sample);
            self.position += self.piece_rate_hz / sample_rate_hz;
        }
    }
}
