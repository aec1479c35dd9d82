//! Holds everything that the tracker remembers of the music, and takes one step through it.

use std::sync::Arc;

use super::bar::Bar;
use super::decoder::cnn_output::CnnOutput;
use super::decoder::lock::State;
use super::decoder::tuning::BEAT_CALIBRATION;
use super::decoder::{Decoder, Observation, calibrated};
use super::estimate::Estimate;
use super::front_end::attacks::Attacks;
use super::front_end::input::Input;
use super::front_end::silence::Silence;
use super::hints::{Choice, Hints};
use super::memory::follower::{Advice, Repertoire, SongFollower};
use super::network::Network;
use super::network::model::Model;
use crate::Error;

pub struct Pipeline {
    pub silence: Silence,
    pub network: Network,
    pub decoder: Decoder,
    pub bar: Bar,
    /// The CNN ran in the last step.
    pub has_cnn_run: bool,
    pub cnn_output: CnnOutput,
    attacks: Attacks,
    /// `None` while no song has been learned.
    songs: Option<SongFollower>,
}

impl Pipeline {
    pub fn new(model: &Model, seconds: f64) -> Self {
        Self {
            silence: Silence::default(),
            network: Network::new(model),
            decoder: Decoder::new(&model.geometry, seconds),
            bar: Bar::new(model),
            has_cnn_run: false,
            cnn_output: CnnOutput::new(&model.geometry),
            attacks: Attacks::default(),
            songs: None,
        }
    }

    pub fn step(
        &mut self,
        model: &Model,
        input: &Input,
        power: f32,
        hints: &Hints,
        choice: Option<Choice>,
    ) -> Result<Estimate, Error> {
        let (geometry, seconds) = (&model.geometry, input.seconds());
        self.silence.step(power, geometry.step_seconds());
        let attack = self.attacks.step(geometry, &input.bands.magnitudes, &input.onsets, seconds);
        self.run_network(model, input)?;
        let other_levels =
            if self.has_cnn_run { self.bar.other_levels(model, &self.decoder) } else { Vec::new() };
        let expected_beat = self
            .songs
            .as_mut()
            .and_then(|songs| songs.align(model, &self.bar.features, &self.decoder, seconds));
        let observation = Observation {
            seconds,
            activations: &self.network.activations.output,
            pulse_chance: self.pulse_chance(),
            quiet_seconds: self.silence.quiet_seconds,
            cnn_output: self.has_cnn_run.then_some(&self.cnn_output),
            onsets: &input.onsets,
            bass_rise: self.attacks.bass_rise,
            other_levels: &other_levels,
            expected_beat,
        };

        self.decoder.step(geometry, &observation, hints);
        if let Some(choice) = choice {
            let age_seconds = seconds - input.schedule.seconds(choice.made_at);
            self.decoder.obey(seconds, &choice, age_seconds);
            self.silence.wait_longer();
        }

        self.follow_song(model, seconds, hints);
        if self.is_locked() {
            self.bar.step(
                model,
                &self.decoder,
                (&self.cnn_output, self.songs.as_ref()),
                seconds,
                hints,
            )?;
        }
        // Tactus's own click is given no power, and must not count the band in.
        Ok(Estimate {
            attack: attack.filter(|_| power > 0.0),
            ..self.estimate(model, input, hints)
        })
    }

    /// The songs may have changed.
    pub fn listen_for(&mut self, repertoire: &Repertoire, seconds: f64) {
        match &mut self.songs {
            Some(songs) if Arc::ptr_eq(&songs.repertoire.songs, &repertoire.songs) => {
                songs.repertoire.expected = repertoire.expected
            }
            songs => {
                *songs = repertoire
                    .songs
                    .iter()
                    .any(Option::is_some)
                    .then(|| SongFollower::new(repertoire.clone(), seconds))
            }
        }
    }

    /// The follower goes on through a break, which may be part of the song.
    fn follow_song(&mut self, model: &Model, seconds: f64, hints: &Hints) {
        let Some(songs) =
            self.songs.as_mut().filter(|_| self.decoder.lock.state != State::Searching)
        else {
            return;
        };
        match songs
            .step(model, &self.bar.features, &self.decoder, seconds)
            .filter(|_| !hints.is_held)
        {
            Some(Advice::Keep) => self.decoder.keep_level(),
            Some(Advice::Stretch(ratio)) => self.decoder.expect_stretch(seconds, ratio),
            None => {}
        }
    }

    /// The CNN's chance that there is a pulse. `None` in silence.
    pub fn pulse_chance(&self) -> Option<f32> {
        (!self.silence.is_break()).then(|| self.network.cnn.pulse_chance())
    }

    fn is_locked(&self) -> bool {
        self.decoder.lock.state == State::Locked
    }

    fn run_network(&mut self, model: &Model, input: &Input) -> Result<(), Error> {
        self.network.hear(model, input);
        self.bar.features.push(
            model,
            &input.semitones.magnitudes,
            self.network.activations.onsets(),
        );
        self.has_cnn_run = !self.silence.is_break() && self.decoder.wants_cnn();
        if self.has_cnn_run {
            self.network.read(model)?;
            self.cnn_output.update(&model.geometry, &self.network.inversion.logits);
        }
        Ok(())
    }

    fn estimate(&self, model: &Model, input: &Input, hints: &Hints) -> Estimate {
        let tempo = self.decoder.tempo();
        let beats = self.decoder.beats_at(input.seconds());
        let pulse = self.bar.pulse(tempo, beats);
        let heard = self.is_locked().then_some(pulse);
        let confidence = calibrated(self.decoder.lock.clarity, BEAT_CALIBRATION);
        Estimate {
            time: input.now,
            pulse: heard,
            confidence,
            bar_confidence: heard
                .map_or(0.0, |_| confidence * self.bar.confidence(&model.geometry, hints)),
            has_signal: !self.silence.is_break(),
            remembered: (self.decoder.lock.state == State::Coasting).then_some(pulse),
            attack: None,
            location: self.songs.as_ref().and_then(|songs| songs.location(&self.decoder, beats)),
        }
    }
}
