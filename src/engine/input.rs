//! Chooses what the tracker hears: the main input or the sidechain, with or without drum pads.

use super::pads::{self, Kit};
use super::settings::{InputSide, ListenTo, Pads, Settings};

pub struct Input {
    kit: Kit,
    has_sidechain_sounded: bool,
    is_sidechain: bool,
}

impl Input {
    pub fn new(sample_rate_hz: u32) -> Self {
        Self { kit: Kit::new(sample_rate_hz), has_sidechain_sounded: false, is_sidechain: false }
    }

    #[cfg(feature = "app")]
    pub fn is_sidechain(&self) -> bool {
        self.is_sidechain
    }

    /// The sidechain, if it is to be heard in this block.
    pub fn choose<'a>(
        &mut self,
        sidechain: Option<[&'a [f32]; 2]>,
        settings: &Settings,
    ) -> Option<[&'a [f32]; 2]> {
        let sounds = |channel: &&[f32]| {
            channel.iter().fold(false, |any, sample| any | (sample.abs() > 1e-4))
        };
        self.has_sidechain_sounded =
            self.has_sidechain_sounded || sidechain.iter().flatten().any(sounds);
        let heard = sidechain.filter(|_| match settings.listen_to {
            ListenTo::Auto => self.has_sidechain_sounded,
            ListenTo::Main => false,
            ListenTo::Sidechain => true,
        });
        self.is_sidechain = heard.is_some();
        heard
    }

    pub fn hit(&mut self, key: u8, velocity: u8) {
        self.kit.hit(key, velocity);
    }

    /// The most frames that `mix` takes at once.
    pub fn max_frames(settings: &Settings) -> usize {
        if settings.pads == Pads::Off { usize::MAX } else { pads::MAX_FRAMES }
    }

    pub fn mix<'a>(&'a mut self, audio: [&'a [f32]; 2], settings: &Settings) -> [&'a [f32]; 2] {
        let [left, right] = audio;
        let audio = match settings.input_side {
            InputSide::Both => audio,
            InputSide::Left => [left; 2],
            InputSide::Right => [right; 2],
        };
        self.kit.mix(audio, settings.pads)
    }
}
