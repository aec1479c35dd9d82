//! Hears a recording on a thread of its own, and finds its beats again after each correction.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, mpsc};

use anyhow::{Context, anyhow, ensure};

use crate::app::io::audio_file::AudioFile;
use crate::app::offline::playback::Script;
use crate::app::offline::recording::{HINDSIGHT_HEARING_SHARE, Recording};
use crate::app::offline::track::Track;
use crate::app::terminal::printable;
use crate::app::threads::locked;
use crate::tracker::LearnedSong;
use crate::tracker::network::model::Model;

const CANNOT_KEEP: &str = "it could not be copied to a temporary file";
const PEAK_FRAMES: usize = 64;

/// A recording's sound, to draw and to play.
pub struct Sound {
    pub rate_hz: u32,
    /// 255 × √(the largest sample in each `PEAK_FRAMES`). The root lets a quiet recording be seen.
    pub peaks: Vec<u8>,
    /// Mono, 16 bits, little-endian. It is on disk, since an hour of it is 350 MB.
    pub samples: Mutex<File>,
}

impl Sound {
    pub fn peaks_per_second(&self) -> f64 {
        f64::from(self.rate_hz) / PEAK_FRAMES as f64
    }
}

#[derive(Clone, Default)]
pub struct Findings {
    /// The share that is done, while there is work in hand.
    pub progress: Option<f64>,
    pub found: Option<(Arc<Sound>, Arc<Track>)>,
    /// If it was asked for, and there are beats enough.
    pub song: Option<LearnedSong>,
    /// A warning, or why nothing was found.
    pub problem: Option<String>,
}

/// The thread ends soon after this is dropped.
pub struct Analysis {
    findings: Arc<Mutex<Findings>>,
    corrections: mpsc::Sender<Script>,
}

impl Analysis {
    pub fn start(path: PathBuf, learns: bool) -> Self {
        let findings =
            Arc::new(Mutex::new(Findings { progress: Some(0.0), ..Findings::default() }));
        let ((corrections, scripts), shared) = (mpsc::channel(), Arc::clone(&findings));
        std::thread::spawn(move || {
            let outcome =
                catch_unwind(AssertUnwindSafe(|| analyse(&path, learns, &shared, &scripts)));
            let outcome =
                outcome.unwrap_or_else(|_| Err(anyhow!("reading it failed; it may be damaged")));
            let problem = outcome.err().map(|error| format!("{}: {error:#}", printable(&path)));
            let mut findings = locked(&shared);
            (findings.progress, findings.problem) = (None, problem);
        });
        Self { findings, corrections }
    }

    pub fn findings(&self) -> Findings {
        locked(&self.findings).clone()
    }

    pub fn correct(&self, script: Script) {
        let mut findings = locked(&self.findings);
        findings.progress = self.corrections.send(script).is_ok().then_some(0.0);
    }
}

fn analyse(
    path: &Path,
    learns: bool,
    findings: &Arc<Mutex<Findings>>,
    scripts: &mpsc::Receiver<Script>,
) -> anyhow::Result<()> {
    let (model, mut file, mut script) =
        (Model::load(None)?, AudioFile::open(path)?, Script::with_hindsight());
    let mut spool = BufWriter::new(tempfile::tempfile().context(CANNOT_KEEP)?);
    let (mut peaks, mut frames) = (Vec::new(), 0);
    let keep = |block: &[Vec<f32>], done: f64| {
        ensure!(Arc::strong_count(findings) > 1, "it was closed");
        locked(findings).progress = Some(HINDSIGHT_HEARING_SHARE * done);
        for frame in 0..block[0].len() {
            let mono = block.iter().map(|channel| channel[frame]).sum::<f32>() / block.len() as f32;
            peaks.resize(frames / PEAK_FRAMES + 1, 0);
            peaks[frames / PEAK_FRAMES] =
                u8::max(peaks[frames / PEAK_FRAMES], (mono.abs().sqrt() * 255.0) as u8);
            spool
                .write_all(&((mono * f32::from(i16::MAX)) as i16).to_le_bytes())
                .context(CANNOT_KEEP)?;
            frames += 1;
        }
        Ok(())
    };
    let mut recording = Recording::hear(&model, &mut file, &script, |_| {}, keep)?;
    let samples = Mutex::new(spool.into_inner().context(CANNOT_KEEP)?);
    let sound = Arc::new(Sound { rate_hz: file.sample_rate_hz, peaks, samples });
    locked(findings).problem = file.warnings().next().map(|warning| format!("Warning: {warning}."));
    loop {
        let show = |done: f64| {
            locked(findings).progress =
                Some(HINDSIGHT_HEARING_SHARE + (1.0 - HINDSIGHT_HEARING_SHARE) * done);
        };
        let track = Arc::new(recording.track(&script, show)?);
        let song = learns.then(|| recording.learn(&script, None));
        let mut shown = locked(findings);
        if let Some(song) = song {
            shown.problem =
                song.as_ref().err().map(|error| format!("It cannot be learned: {error:#}."));
            shown.song = song.ok();
        }
        let waiting = scripts.try_iter().last();
        (shown.found, shown.progress) =
            (Some((Arc::clone(&sound), track)), waiting.as_ref().map(|_| 0.0));
        drop(shown);
        let Some(next) = waiting.or_else(|| scripts.recv().ok()) else { return Ok(()) };
        script = next;
    }
}
