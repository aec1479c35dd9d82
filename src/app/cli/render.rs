//! `tactus render`

use std::io::BufWriter;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, ensure};
use clap::Args;

use super::flags::ScriptFlags;
use super::parameter_flags::{Audio, ParameterFlags};
use crate::app::io::audio_file::AudioFile;
use crate::app::io::whole_file;
use crate::app::offline::batch;
use crate::app::offline::playback::{Playback, Script};
use crate::app::offline::replay::Replay;
use crate::app::terminal::{ask_before_replacing, printable};
use crate::engine::settings::{Id, Output};
use crate::tracker::units::SampleTime;

/// A WAV file counts its bytes in 32 bits.
const MAX_WAV_SAMPLES: u64 = (u32::MAX as u64 - 1024) / 4;

#[derive(Args)]
pub struct Arguments {
    /// The audio file to read, or - for standard input
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The WAV file to write, as 32-bit float
    #[arg(value_name = "OUT", required_unless_present = "out", conflicts_with = "out")]
    destination: Option<PathBuf>,
    /// The same as OUT
    #[arg(short, long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Replace a file without asking
    #[arg(short, long)]
    yes: bool,
    /// Listen to this file in place of IN, for example drums that should duck a bass
    #[arg(long, value_name = "FILE")]
    sidechain: Option<PathBuf>,
    #[command(flatten)]
    script: ScriptFlags,
    #[command(flatten)]
    output: ParameterFlags<Audio>,
}

pub fn run(arguments: &Arguments) -> anyhow::Result<ExitCode> {
    let input = &arguments.input;
    let destination = arguments
        .destination
        .as_ref()
        .or(arguments.out.as_ref())
        .context("no file to write was named")?;

    let is_wav =
        destination.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("wav"));
    ensure!(
        is_wav,
        "{}: only WAV is written, so the name must end in .wav",
        printable(destination)
    );
    whole_file::check(
        destination,
        whole_file::Kind::Audio,
        arguments.sidechain.iter().chain([input]),
    )?;
    let mut script = arguments.script.script()?;
    arguments.output.apply(&mut script.settings);
    if arguments.output.given(Id::DuckDepth).is_some() && script.settings.output != Output::Duck {
        eprintln!("tactus: warning: --depth does nothing without --output duck");
    }
    ask_before_replacing((!arguments.yes).then_some(destination))?;
    batch::for_each_file(
        std::slice::from_ref(input),
        None,
        |job| render(job, arguments, destination, &script),
        |_, ()| Ok(()),
    )
}

fn render(
    job: &mut batch::Job,
    arguments: &Arguments,
    destination: &Path,
    script: &Script,
) -> anyhow::Result<()> {
    let mut input = job.open(job.path, if script.has_hindsight { 2 } else { 1 })?;
    let (path, sample_rate) = (job.path, input.sample_rate_hz);
    let about_sidechain =
        || format!("its sidechain {}", printable(arguments.sidechain.as_deref().unwrap_or(path)));
    let mut sidechain = arguments
        .sidechain
        .as_deref()
        .map(AudioFile::open)
        .transpose()
        .with_context(about_sidechain)?;
    if let Some(rate) = sidechain.as_ref().map(|sidechain| sidechain.sample_rate_hz) {
        ensure!(
            rate == sample_rate,
            "it is at {sample_rate} Hz, and {} at {rate} Hz",
            about_sidechain()
        );
    }
    let mut found = None;
    if script.has_hindsight {
        let heard = sidechain.as_mut().unwrap_or(&mut input);
        found = Some(job.play(heard, script, |_| {})?);
        *heard = heard.reopened()?;
    }
    let mut replay = found.as_ref().map(|track| Replay::new(track, script.settings, SampleTime(0)));
    let mut playback = Playback::new(job.model, sample_rate, script, |_| {})?;
    let cannot_write = || format!("cannot write {}", printable(destination));

    whole_file::write(destination, |file| {
        let spec = hound::WavSpec {
            channels: input.channels as u16,
            sample_rate,
            bits_per_sample: 32,
            sample_format: hound::SampleFormat::Float,
        };
        let mut writer =
            hound::WavWriter::new(BufWriter::new(file), spec).with_context(cannot_write)?;
        while let Some(block) = input.read(playback.frames_wanted())? {
            let frames = block[0].len();
            let heard = sidechain
                .as_mut()
                .map(|sidechain| sidechain.read_padded(frames))
                .transpose()
                .with_context(about_sidechain)?;
            match &mut replay {
                Some(replay) => replay.play(block),
                None => playback.play(block, heard)?,
            }
            ensure!(
                u64::from(writer.len()) + (frames * block.len()) as u64 <= MAX_WAV_SAMPLES,
                "the result would pass WAV's limit of 4 GB"
            );
            let mut samples = (0..frames)
                .flat_map(|frame| block.iter().map(move |channel| channel[frame]))
                .map(|sample| if sample.is_finite() { sample } else { 0.0 });
            samples
                .try_for_each(|sample| writer.write_sample(sample))
                .with_context(cannot_write)?;
            job.show_progress(input.fraction_read());
        }
        writer.finalize().with_context(cannot_write)
    })?;
    job.warn_of(&input, job.path);
    if let Some((file, path)) = sidechain.as_ref().zip(arguments.sidechain.as_ref()) {
        job.warn_of(file, path);
    }
    let track = found.unwrap_or(playback.track);
    job.report_written(destination, &track);
    if track.beats.is_empty() {
        job.warn(job.path, "no pulse was found, so nothing follows a beat");
    }
    Ok(())
}
