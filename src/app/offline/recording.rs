//! Hears a whole file once, and keeps what is needed to find its beats again after a correction.

use std::sync::Arc;

use anyhow::{Context, ensure};

use super::playback::{Playback, Script};
use super::track::Track;
use crate::app::io::audio_file::AudioFile;
use crate::tracker::LearnedSong;
use crate::tracker::Step;
use crate::tracker::hindsight::Hindsight;
use crate::tracker::hindsight::map::MapBeat;
use crate::tracker::memory::known::KnownMap;
use crate::tracker::network::model::Model;
use crate::tracker::rhythm::Describer;

/// With hindsight, hearing takes about this share of the time, and the bars the rest.
pub const HINDSIGHT_HEARING_SHARE: f64 = 0.8;

pub struct Recording {
    model: Arc<Model>,
    /// As the engine played it.
    live: Track,
    hindsight: Option<Hindsight>,
}

impl Recording {
    /// `on_block` gets each block before it is heard, and the share of the file read by then.
    pub fn hear(
        model: &Arc<Model>,
        file: &mut AudioFile,
        script: &Script,
        mut on_step: impl FnMut(&Step),
        mut on_block: impl FnMut(&[Vec<f32>], f64) -> anyhow::Result<()>,
    ) -> anyhow::Result<Self> {
        let mut hindsight = script.has_hindsight.then(|| Hindsight::new(model));
        let mut describer = Describer::new(f64::INFINITY);
        let observe = |step: &Step| {
            hindsight.iter_mut().for_each(|hindsight| hindsight.add(step));
            describer.add(step);
            on_step(step);
        };
        let mut playback = Playback::new(model, file.sample_rate_hz, script, observe)?;
        let mut done = 0.0;
        while let Some(block) = file.read(playback.frames_wanted())? {
            on_block(block, done)?;
            playback.play(block, None)?;
            done = file.fraction_read();
        }
        let mut live = playback.into_track();
        (live.description, live.timing) = (describer.description(), file.timing);
        Ok(Self { model: Arc::clone(model), live, hindsight })
    }

    /// Learns the song, with the beats that are `given`, or else with those that hindsight finds.
    pub fn learn(
        &mut self,
        script: &Script,
        given: Option<Vec<Vec<MapBeat>>>,
    ) -> anyhow::Result<LearnedSong> {
        let (hindsight, seconds) = (
            self.hindsight.as_mut().context("it was not heard with hindsight")?,
            self.live.seconds,
        );
        let passages = match given {
            Some(passages) => passages,
            None => hindsight
                .map(&self.model, &script.corrections(), seconds, |_| {})?
                .passages()
                .collect(),
        };
        let last_seconds = passages
            .iter()
            .flatten()
            .last()
            .context("no beats were found, so nothing was learned")?
            .seconds;
        ensure!(
            last_seconds < seconds + 1.0,
            "the beats go on to {last_seconds:.1} s, and it is only {seconds:.1} s long"
        );
        let known = KnownMap::try_from(hindsight.describe(&self.model, passages.into_iter()).0)
            .map_err(anyhow::Error::msg)?;
        Ok(LearnedSong::of_take(known, seconds)?)
    }

    /// With hindsight, `script` may have other corrections than when the file was heard.
    pub fn track(
        &mut self,
        script: &Script,
        show_progress: impl FnMut(f64),
    ) -> anyhow::Result<Track> {
        let mut track = self.live.clone();
        if let Some(hindsight) = &mut self.hindsight {
            let map =
                hindsight.map(&self.model, &script.corrections(), track.seconds, show_progress)?;
            track.take_map(&map, script.settings.phrase_bars);
        }
        Ok(track)
    }
}
