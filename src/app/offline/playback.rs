//! Plays a file through the engine as a host would, making the gestures that the flags ask for.

use std::collections::VecDeque;
use std::sync::Arc;

use super::track::Track;
use crate::app::io::song_files::NamedSong;
use crate::engine::output::{Event, Message};
use crate::engine::settings::{Gesture, ListenTo, Output, Settings, Speed};
use crate::engine::{Analyser, Block, Engine, Inline};
use crate::tracker::hindsight::map::Corrections;
use crate::tracker::network::model::Model;
use crate::tracker::units::Bpm;
use crate::tracker::{Step, Tracker};

const BLOCK_FRAMES: usize = 8192;

/// What the performer sets and does, in order.
#[derive(Clone, Default)]
pub struct Script {
    pub settings: Settings,
    pub has_hindsight: bool,
    pub songs: Vec<NamedSong>,
    /// With hindsight: the times of ones and of taps, in seconds.
    pub ones: Vec<f64>,
    pub taps: Vec<f64>,
    /// For rehearsals: the click comes back into what is heard, this much later.
    pub echo_seconds: Option<f64>,
    pub keeps_transport: bool,
    hint: Option<Bpm>,
    /// With their times in seconds, the last first.
    gestures: Vec<(f64, Gesture)>,
}

impl Script {
    /// `gestures` have their times in seconds.
    pub fn new(hint: Option<Bpm>, mut gestures: Vec<(f64, Gesture)>) -> Self {
        gestures.sort_by(|a, b| b.0.total_cmp(&a.0));
        Self { hint, gestures, ..Self::default() }
    }

    pub fn corrections(&self) -> Corrections {
        Corrections {
            beats_per_bar: self.settings.metre.beats_per_bar(),
            ones: self.ones.clone(),
            taps: self.taps.clone(),
            octaves: self.settings.speed.factor().log2() as i8,
            is_off_beat: self.settings.off_beat,
        }
    }

    /// The reverse of `corrections`, but for the metre.
    pub fn correcting(corrections: &Corrections) -> Self {
        let speed = [Speed::Half, Speed::Normal, Speed::Double]
            [(corrections.octaves.signum() + 1) as usize];
        let settings = Settings { speed, off_beat: corrections.is_off_beat, ..Settings::default() };
        Self {
            settings,
            ones: corrections.ones.clone(),
            taps: corrections.taps.clone(),
            ..Self::with_hindsight()
        }
    }

    pub fn with_hindsight() -> Self {
        Self { has_hindsight: true, ..Self::default() }
    }
}

pub struct Playback<O> {
    engine: Engine<Inline<Analyser<O>>>,
    script: Script,
    /// The click that is on its way back.
    echo: VecDeque<f32>,
    pub track: Track,
}

impl<O: FnMut(&Step)> Playback<O> {
    pub fn new(
        model: &Arc<Model>,
        sample_rate_hz: u32,
        script: &Script,
        observer: O,
    ) -> anyhow::Result<Self> {
        let mut tracker = Tracker::with_model(Arc::clone(model), sample_rate_hz)?;
        tracker.set_songs(&script.songs.iter().map(|named| named.song.clone()).collect::<Vec<_>>());
        let song_names = script.songs.iter().map(|named| named.name.clone()).collect();
        let schedule = tracker.schedule();
        let mut script = script.clone();
        script.settings.listen_to = ListenTo::Sidechain;
        let echo_frames =
            script.echo_seconds.map_or(0.0, |seconds| seconds * f64::from(sample_rate_hz));
        if script.echo_seconds.is_some() {
            script.settings.output = Output::Click;
        }
        Ok(Self {
            echo: vec![0.0; echo_frames as usize].into(),
            engine: Engine::new(Inline::new(Analyser::new(tracker, observer)), schedule),
            script,
            track: Track { song_names, ..Track::new(sample_rate_hz) },
        })
    }

    /// The most frames that `play` takes at once.
    pub fn frames_wanted(&self) -> usize {
        if self.echo.is_empty() { BLOCK_FRAMES } else { self.echo.len() }
    }

    fn queue_gestures(&mut self, frames: usize) {
        let (now, rate_hz) = (self.engine.now().0, f64::from(self.track.sample_rate_hz));
        let frame =
            |seconds: f64| ((seconds * rate_hz).round() as u64).saturating_sub(now) as usize;
        while let Some((seconds, gesture)) =
            self.script.gestures.pop_if(|(seconds, _)| frame(*seconds) < frames)
        {
            self.engine.queue(frame(seconds), gesture);
        }
    }

    pub fn into_track(self) -> Track {
        self.track
    }

    /// Listens to `sidechain` if there is one, and else to `main`, which is then rewritten.
    pub fn play(
        &mut self,
        main: &mut [Vec<f32>],
        sidechain: Option<&[Vec<f32>]>,
    ) -> anyhow::Result<()> {
        if self.echo.is_empty() {
            return self.process(main, sidechain);
        }
        let (frames, mut heard) = (main[0].len(), fold_to_stereo(main));
        for (frame, echo) in self.echo.drain(..frames).enumerate() {
            heard.iter_mut().for_each(|side| side[frame] += echo);
        }
        let mut click = [vec![0.0; frames]];
        self.process(&mut click, Some(&heard))?;
        self.echo.extend(&click[0]);
        Ok(())
    }

    fn process(
        &mut self,
        main: &mut [Vec<f32>],
        sidechain: Option<&[Vec<f32>]>,
    ) -> anyhow::Result<()> {
        self.queue_gestures(main[0].len());
        let folded = sidechain.or(Some(&*main).filter(|main| main.len() > 2)).map(fold_to_stereo);
        let mut main: Vec<&mut [f32]> = main.iter_mut().map(Vec::as_mut_slice).collect();
        let sidechain = folded.as_ref().map(|[left, right]| [&left[..], &right[..]]);
        let block =
            Block { main: &mut main, sidechain, host_tempo: self.script.hint, ..Block::default() };
        self.engine.process(block, &mut self.script.settings, |frame, event| match event {
            Event::Beat(beat) => self.track.beats.push(beat),
            Event::Midi(message @ (Message::Start | Message::Stop | Message::Continue))
                if self.script.keeps_transport =>
            {
                let seconds =
                    self.track.seconds + frame as f64 / f64::from(self.track.sample_rate_hz);
                self.track.transport.push((seconds, format!("{message:?}")));
            }
            _ => {}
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
