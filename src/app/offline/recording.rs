//! Hears a whole file once, and keeps what is needed to find its beats again after a correction.

use std::sync::Arc;

use super::playback::{Playback, Script};
use super::track::Track;
use crate::app::io::audio_file::AudioFile;
use crate::tracker::Step;
use crate::tracker::hindsight::Hindsight;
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
        live.description = describer.description();
        Ok(Self { model: Arc::clone(model), live, hindsight })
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
