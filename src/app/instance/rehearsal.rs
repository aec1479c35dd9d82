//! Records what the tracker hears while the band plays a song for it to learn.

use std::fs::File;
use std::io::BufWriter;
use std::sync::Mutex;

use anyhow::Context;
use tempfile::TempPath;

use crate::app::threads::locked;
use crate::tracker::units::Frame;

/// A recording that was forgotten must not fill the disk.
const MAX_SECONDS: u32 = 30 * 60;

struct Tape {
    /// The index of the song.
    song: usize,
    path: TempPath,
    /// Made with the first frames, when the sample rate is known.
    writer: Option<hound::Result<hound::WavWriter<BufWriter<File>>>>,
}

/// The view starts it and ends it, and the worker writes it.
#[derive(Default)]
pub struct Rehearsal(Mutex<Option<Tape>>);

impl Rehearsal {
    pub fn begin(&self, song: usize) -> anyhow::Result<()> {
        let file = tempfile::Builder::new().prefix("rehearsal-").suffix(".wav").tempfile();
        let path = file.context("no temporary file could be made")?.into_temp_path();
        *locked(&self.0) = Some(Tape { song, path, writer: None });
        Ok(())
    }

    /// The index of the song that is being recorded.
    pub fn song(&self) -> Option<usize> {
        locked(&self.0).as_ref().map(|tape| tape.song)
    }

    pub fn record(&self, frames: &[Frame], sample_rate: u32) {
        let Some(Tape { path, writer, .. }) = &mut *locked(&self.0) else { return };
        let spec = hound::WavSpec {
            channels: 2,
            sample_rate,
            bits_per_sample: 32,
            sample_format: hound::SampleFormat::Float,
        };
        let state = writer.get_or_insert_with(|| hound::WavWriter::create(path, spec));
        if let Ok(writer) = state
            && writer.duration() < MAX_SECONDS * sample_rate.min(192_000)
            && let Err(error) =
                frames.as_flattened().iter().try_for_each(|&sample| writer.write_sample(sample))
        {
            *state = Err(error);
        }
    }

    /// The file is removed when the returned path is dropped.
    pub fn end(&self) -> anyhow::Result<TempPath> {
        let Tape { path, writer, .. } =
            locked(&self.0).take().context("nothing is being recorded")?;
        writer
            .context("no audio came")?
            .and_then(hound::WavWriter::finalize)
            .context("the recording could not be written")?;
        Ok(path)
    }
}
