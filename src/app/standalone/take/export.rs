//! Writes what was found in a recording to a file.

use std::io::BufWriter;
use std::path::{Path, PathBuf};

use super::player::click_settings;
use crate::app::io::whole_file;
use crate::app::offline::formats::Format;
use crate::app::offline::replay::Replay;
use crate::app::offline::tempo_map::MapOptions;
use crate::app::offline::track::Track;
use crate::app::terminal::printable;
use crate::tracker::units::SampleTime;

const BLOCK_FRAMES: u64 = 1 << 16;

#[derive(Clone, Copy)]
pub enum Export {
    As(Format),
    ClickTrack,
}

impl Export {
    pub const ALL: [(&str, Self); 5] = [
        ("Tempo map (MIDI)", Self::As(Format::Midi)),
        ("Click track (WAV)", Self::ClickTrack),
        ("Labels (Audacity)", Self::As(Format::Audacity)),
        ("Beat grid (Rekordbox)", Self::As(Format::Rekordbox)),
        ("Video markers (XML)", Self::As(Format::Markers)),
    ];

    /// Beside the recording.
    pub fn suggested_path(self, recording: &Path) -> PathBuf {
        recording.with_extension(match self {
            Self::As(format) => format.extension(),
            Self::ClickTrack => "click.wav",
        })
    }

    /// Returns a sentence that says what was written.
    pub fn write(
        self,
        path: &Path,
        recording: &PathBuf,
        track: &Track,
        options: &MapOptions,
    ) -> anyhow::Result<String> {
        whole_file::refuse_to_overwrite(path, [recording])?;
        match self {
            Self::As(format) => {
                whole_file::write_bytes(path, &format.encode(recording, track, options)?)?
            }
            Self::ClickTrack => whole_file::write(path, |file| write_click(file, track))?,
        }
        Ok(format!("Wrote {}.", printable(path)))
    }
}

fn write_click(file: &mut std::fs::File, track: &Track) -> anyhow::Result<()> {
    let (sample_rate, sample_format) = (track.sample_rate_hz, hound::SampleFormat::Int);
    let frames = (track.seconds * f64::from(sample_rate)).round() as u64;
    anyhow::ensure!(
        frames < u64::from(u32::MAX / 2 - 1024),
        "the click would pass WAV's limit of 4 GB"
    );
    let spec = hound::WavSpec { channels: 1, sample_rate, bits_per_sample: 16, sample_format };
    let mut writer = hound::WavWriter::new(BufWriter::new(file), spec)?;
    let mut replay = Replay::new(track, click_settings(), SampleTime(0));
    for start in (0..frames).step_by(BLOCK_FRAMES as usize) {
        let mut block = [vec![0.0; BLOCK_FRAMES.min(frames - start) as usize]];
        replay.play(&mut block);
        block[0]
            .iter()
            .try_for_each(|sample| writer.write_sample((sample * f32::from(i16::MAX)) as i16))?;
    }
    Ok(writer.finalize()?)
}
