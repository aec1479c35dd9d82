//! Runs a job on several files at once, and reports the results in the order given.

use std::collections::BTreeMap;
use std::io::IsTerminal;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, mpsc};

use anyhow::anyhow;
use indicatif::{ProgressBar, ProgressStyle};

use super::playback::Script;
use super::recording::{HINDSIGHT_HEARING_SHARE, Recording};
use super::track::Track;
use crate::app::io::audio_file::AudioFile;
use crate::app::terminal::printable;
use crate::tracker::hindsight::map::MapBeat;
use crate::tracker::network::model::Model;
use crate::tracker::{LearnedSong, Step};

/// Each job holds a tracker and a decoder, and memory is promised to stay small.
const MAX_JOBS: usize = 6;
const PROGRESS_PER_FILE: u64 = 1000;

/// One file's turn on one thread.
pub struct Job<'a> {
    pub index: usize,
    pub path: &'a Path,
    pub model: &'a Arc<Model>,
    bar: &'a ProgressBar,
    progress: u64,
    passes: u8,
    passes_done: u8,
}

impl Job<'_> {
    /// Opens a file that will be read `passes` times, for the progress bar's sake.
    pub fn open(&mut self, path: &Path, passes: u8) -> anyhow::Result<AudioFile> {
        self.passes = passes;
        AudioFile::open(path)
    }

    /// Plays this job's whole file, showing `observer` each step.
    pub fn track(&mut self, script: &Script, observer: impl FnMut(&Step)) -> anyhow::Result<Track> {
        let mut file = self.open(self.path, 1)?;
        let track = self.play(&mut file, script, observer)?;
        self.warn_of(&file, self.path);
        Ok(track)
    }

    /// As [`Recording::learn`], from this job's whole file.
    pub fn learn(
        &mut self,
        script: &Script,
        given: Option<Vec<Vec<MapBeat>>>,
    ) -> anyhow::Result<LearnedSong> {
        let (model, mut file) = (self.model, self.open(self.path, 1)?);
        let show = |_: &[Vec<f32>], done| {
            self.show_progress(done);
            Ok(())
        };
        let mut recording = Recording::hear(model, &mut file, script, |_| {}, show)?;
        self.warn_of(&file, self.path);
        recording.learn(script, given)
    }

    /// One pass over `file`.
    pub fn play(
        &mut self,
        file: &mut AudioFile,
        script: &Script,
        observer: impl FnMut(&Step),
    ) -> anyhow::Result<Track> {
        let model = self.model;
        let hearing_share = if script.has_hindsight { HINDSIGHT_HEARING_SHARE } else { 1.0 };
        let show = |_: &[Vec<f32>], done| {
            self.show_progress(hearing_share * done);
            Ok(())
        };
        let mut recording = Recording::hear(model, file, script, observer, show)?;
        let show = |done| self.show_progress(hearing_share + (1.0 - hearing_share) * done);
        let track = recording.track(script, show)?;
        self.passes_done += 1;
        Ok(track)
    }

    /// `fraction` is of the present pass.
    pub fn show_progress(&mut self, fraction: f64) {
        let passes = (f64::from(self.passes_done) + fraction.min(1.0)) / f64::from(self.passes);
        let progress = ((passes.min(1.0) * PROGRESS_PER_FILE as f64) as u64).max(self.progress);
        self.bar.inc(progress - self.progress);
        self.progress = progress;
    }

    pub fn report_written(&self, path: &Path, track: &Track) {
        self.bar.suspend(|| eprintln!("tactus: wrote {} ({})", printable(path), track.outline()));
    }

    pub fn warn_of(&self, file: &AudioFile, path: &Path) {
        file.warnings().for_each(|warning| self.warn(path, &warning));
    }

    pub fn warn(&self, path: &Path, warning: &str) {
        self.bar.suspend(|| eprintln!("tactus: {}: warning: {warning}", printable(path)));
    }
}

/// A file that fails gets a message, and the others are still done. An error from `report` ends
/// the run.
pub fn for_each_file<T: Send>(
    paths: &[PathBuf],
    model_folder: Option<&Path>,
    work: impl Fn(&mut Job) -> anyhow::Result<T> + Sync,
    mut report: impl FnMut(&Path, T) -> anyhow::Result<()>,
) -> anyhow::Result<ExitCode> {
    crate::app::io::whole_file::clean_up_on_interrupt();
    let bar = match std::io::stderr().is_terminal() {
        true => ProgressBar::new(paths.len() as u64 * PROGRESS_PER_FILE),
        false => ProgressBar::hidden(),
    };
    bar.set_style(ProgressStyle::with_template("{wide_bar} {percent:>3} %  {eta} left")?);
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let (model, jobs) = (&Model::load(model_folder)?, cores.min(MAX_JOBS).min(paths.len()));
    let next_index = AtomicUsize::new(0);

    let outcome = std::thread::scope(|scope| {
        let (sender, results) = mpsc::channel();
        for _ in 0..jobs {
            let (sender, work, bar, next_index) = (sender.clone(), &work, &bar, &next_index);
            scope.spawn(move || {
                loop {
                    let index = next_index.fetch_add(1, Ordering::Relaxed);
                    let Some(path) = paths.get(index) else { break };
                    let mut job =
                        Job { index, path, model, bar, progress: 0, passes: 1, passes_done: 0 };
                    let result = catch_unwind(AssertUnwindSafe(|| work(&mut job)));
                    job.passes_done = job.passes;
                    job.show_progress(0.0);
                    let result = result.unwrap_or_else(|_| {
                        Err(anyhow!("reading it failed unexpectedly; it may be damaged"))
                    });
                    if sender.send((index, result)).is_err() {
                        break;
                    }
                }
            });
        }
        drop(sender);
        let (mut waiting, mut reported, mut status) = (BTreeMap::new(), 0, ExitCode::SUCCESS);
        for (index, result) in results {
            waiting.insert(index, result);
            while let Some(result) = waiting.remove(&reported) {
                let path = &paths[reported];
                match result {
                    Ok(value) => bar.suspend(|| report(path, value))?,
                    Err(error) => {
                        bar.suspend(|| eprintln!("tactus: {}: {error:#}", printable(path)));
                        status = ExitCode::FAILURE;
                    }
                }
                reported += 1;
            }
        }
        Ok(status)
    });
    bar.finish_and_clear();
    outcome
}
