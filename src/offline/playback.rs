//! Plays a file through the engine as a host would, making the gestures that the flags ask for.

use std::sync::Arc;

use crate::engine::{Analyser, Block, Engine, Inline};
use crate::output::{Beat, Event};
use crate::settings::{Gesture, ListenTo, Settings};
use crate::tracker::network::model::Model;
use crate::tracker::{Step, Tracker};
use crate::units::Bpm;

const BLOCK_FRAMES: u64 = 8192;

#[derive(Clone, Copy)]
pub enum Cue {
    Perform(Gesture),
    ToggleHold,
}

/// What the performer sets and does, in order.
#[derive(Clone, Default)]
pub struct Script {
    pub settings: Settings,
    hint: Option<Bpm>,
    /// With their times in seconds, the last first.
    cues: Vec<(f64, Cue)>,
}

impl Script {
    /// `cues` have their times in seconds.
    pub fn new(settings: Settings, hint: Option<Bpm>, mut cues: Vec<(f64, Cue)>) -> Self {
        cues.sort_by(|a, b| b.0.total_cmp(&a.0));
        Self { settings, hint, cues }
    }
}

pub struct Playback<O> {
    engine: Engine<Inline<Analyser<O>>>,
    script: Script,
    pub track: Track,
}

/// The beats that were played.
pub struct Track {
    pub sample_rate_hz: u32,
    pub seconds: f64,
    pub beats: Vec<Beat>,
}

impl<O: FnMut(&Step)> Playback<O> {
    pub fn new(
        model: &Arc<Model>,
        sample_rate_hz: u32,
        script: &Script,
        observer: O,
    ) -> anyhow::Result<Self> {
        let tracker = Tracker::with_model(Arc::clone(model), sample_rate_hz)?;
        let schedule = tracker.schedule();
        let mut script = script.clone();
        script.settings.listen_to = ListenTo::Sidechain;
        Ok(Self {
            engine: Engine::new(Inline::new(Analyser::new(tracker, observer)), schedule),
            script,
            track: Track { sample_rate_hz, seconds: 0.0, beats: Vec::new() },
        })
    }

    /// Makes the gestures that are due, and says how many frames to play before the next.
    pub fn frames_wanted(&mut self) -> usize {
        let (now, script) = (self.engine.now().0, &mut self.script);
        let sample = |seconds: f64| (seconds * f64::from(self.track.sample_rate_hz)).round() as u64;
        while let Some((_, cue)) = script.cues.pop_if(|(seconds, _)| sample(*seconds) <= now) {
            match cue {
                Cue::Perform(gesture) => self.engine.perform(gesture, &script.settings),
                Cue::ToggleHold => script.settings.hold = !script.settings.hold,
            }
        }
        script
            .cues
            .last()
            .map_or(BLOCK_FRAMES, |&(seconds, _)| BLOCK_FRAMES.min(sample(seconds) - now))
            as usize
    }

    /// Listens to `sidechain` if there is one, and else to `main`, which is then rewritten.
    pub fn play(
        &mut self,
        main: &mut [Vec<f32>],
        sidechain: Option<&[Vec<f32>]>,
    ) -> anyhow::Result<()> {
        let folded = sidechain.or(Some(&*main).filter(|main| main.len() > 2)).map(fold_to_stereo);
        let mut main: Vec<&mut [f32]> = main.iter_mut().map(Vec::as_mut_slice).collect();
        let sidechain = folded.as_ref().map(|[left, right]| [&left[..], &right[..]]);
        let block =
            Block { main: &mut main, sidechain, host_tempo: self.script.hint, ..Block::default() };
        self.engine.process(block, &self.script.settings, |_, event| {
            if let Event::Beat(beat) = event {
                self.track.beats.push(beat);
            }
        });
        self.track.seconds = self.engine.now().0 as f64 / f64::from(self.track.sample_rate_hz);
        self.engine.listener.error.take().map_or(Ok(()), |error| Err(error.into()))
    }
}

/// Odd channels go left and even ones right.
fn fold_to_stereo(channels: &[Vec<f32>]) -> [Vec<f32>; 2] {
    let mut sides = [0, 1].map(|side| channels[side % channels.len()].clone());
    for (index, channel) in channels.iter().enumerate().skip(2) {
        sides[index % 2].iter_mut().zip(channel).for_each(|(sum, sample)| *sum += sample);
    }
    sides
}

impl Track {
    pub fn seconds_of(&self, beat: &Beat) -> f64 {
        beat.time.0 as f64 / f64::from(self.sample_rate_hz)
    }

    /// The tempo of most of the file: the median over runs of up to sixteen beats near the usual
    /// tempo, which is finer than any one beat and is not pulled by a passage at another.
    pub fn tempo(&self) -> Option<Bpm> {
        let usual = median(self.beats.iter().map(|beat| beat.tempo.0).collect())?;
        let run_tempo = |run: &[Beat]| {
            let seconds = self.seconds_of(&run[run.len() - 1]) - self.seconds_of(&run[0]);
            60.0 * (run.len() - 1) as f64 / seconds
        };
        let runs = self.beats.windows((self.beats.len() / 2).clamp(2, 17)).map(run_tempo);
        Some(Bpm(
            median(runs.filter(|bpm| (bpm / usual - 1.0).abs() < 0.04).collect()).unwrap_or(usual)
        ))
    }

    pub fn beats_per_bar(&self) -> Option<u8> {
        let count =
            |metre: &u8| self.beats.iter().filter(|beat| beat.beats_per_bar == *metre).count();
        (2..=7).max_by_key(count).filter(|_| !self.beats.is_empty())
    }
}

fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}
