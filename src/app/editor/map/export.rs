//! Shows the row of menus that writes a map to a file.

use std::io::BufWriter;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::JoinHandle;

use egui::Rect;

use super::corrections::Corrections;
use crate::app::editor::controls::Controls;
use crate::app::editor::file_browser::FileBrowser;
use crate::app::editor::{notice, theme};
use crate::app::io::whole_file;
use crate::app::offline::formats::Format;
use crate::app::offline::replay::Replay;
use crate::app::offline::tempo_map::{BeatNote, MapOptions, TempoChanges};
use crate::app::offline::track::Track;
use crate::app::terminal::printable;
use crate::engine::settings::{Id, Output, Settings};
use crate::tracker::units::SampleTime;

const BLOCK_FRAMES: u64 = 1 << 16;

const TEMPO_CHANGES: [(&str, (TempoChanges, f64)); 5] = [
    ("Each beat", (TempoChanges::Beat, 10.0)),
    ("Each bar", (TempoChanges::Bar, 10.0)),
    ("Fewest, 5 ms", (TempoChanges::Fewest, 5.0)),
    ("Fewest, 10 ms", (TempoChanges::Fewest, 10.0)),
    ("Fewest, 20 ms", (TempoChanges::Fewest, 20.0)),
];
const BEAT_NOTES: [(&str, BeatNote); 4] = [
    ("Auto", BeatNote::Auto),
    ("Quarter", BeatNote::Quarter),
    ("Dotted quarter", BeatNote::DottedQuarter),
    ("Eighth", BeatNote::Eighth),
];
const FRAME_RATES: [(&str, Option<f64>); 8] = [
    ("The film's", None),
    ("23.976", Some(23.976)),
    ("24", Some(24.0)),
    ("25", Some(25.0)),
    ("29.97", Some(29.97)),
    ("30", Some(30.0)),
    ("50", Some(50.0)),
    ("60", Some(60.0)),
];

pub fn click_settings() -> Settings {
    Settings { output: Output::Click, ..Settings::default() }
}

#[derive(Default)]
pub struct ExportRow {
    options: MapOptions,
    /// What the browser is choosing a file for.
    export: Export,
    browser: Option<FileBrowser>,
    writing: Vec<JoinHandle<anyhow::Result<String>>>,
}

/// A menu that sets `value` to one of `options`.
fn choose<T: Copy + PartialEq + Send + Sync + 'static>(
    controls: &mut Controls,
    cell: Rect,
    (name, tip): (&str, &str),
    options: &[(&str, T)],
    value: T,
) -> T {
    let current =
        options.iter().find(|(_, option)| *option == value).map_or("", |(label, _)| label);
    let list = || options.iter().map(|&(label, option)| (label.to_owned(), option)).collect();
    controls.menu(cell, name, current, list, tip).unwrap_or(value)
}

impl ExportRow {
    /// `recording` is the file that the map is of, with its corrections. A timeline has none.
    pub fn show(
        &mut self,
        controls: &mut Controls,
        rect: Rect,
        track: &Arc<Track>,
        is_settled: bool,
        recording: Option<(&Path, &mut Corrections)>,
    ) {
        let ([metre, changes, note, frame_rate, export], options) =
            (theme::columns(rect), &mut self.options);
        let (has_file, source) = (
            recording.is_some(),
            recording.as_ref().map_or("timeline".into(), |(path, _)| path.to_path_buf()),
        );
        if let Some((_, corrections)) = recording {
            let (parameter, chosen) =
                (Id::Metre.parameter(), corrections.script().settings.get(Id::Metre));
            let metres: Vec<_> = parameter
                .option_names
                .iter()
                .zip(0..)
                .map(|(name, index)| (*name, f64::from(index)))
                .collect();
            let new = choose(controls, metre, (parameter.name, parameter.help), &metres, chosen);
            if new != chosen {
                corrections.change(|script| script.settings.set(Id::Metre, new));
            }
        }
        let words = (
            "Tempo changes",
            "How often the map's tempo changes, and how far a beat may then be off.",
        );
        (options.tempo_changes, options.max_error_ms) = choose(
            controls,
            changes,
            words,
            &TEMPO_CHANGES,
            (options.tempo_changes, options.max_error_ms),
        );
        options.beat_note = choose(
            controls,
            note,
            ("Beat note", "The note that a beat is written as."),
            &BEAT_NOTES,
            options.beat_note,
        );
        options.frame_rate = choose(
            controls,
            frame_rate,
            ("Video frame rate", "For video markers."),
            &FRAME_RATES,
            options.frame_rate,
        );
        let list = || {
            Export::ALL
                .into_iter()
                .filter(|(_, export)| has_file || !matches!(export, Export::As(Format::Rekordbox)))
                .map(|(name, export)| (name.to_owned(), export))
                .collect()
        };
        if let Some(export) = controls.menu(
            export,
            "Export",
            "Choose what to write…",
            list,
            "Write the beats to a file.",
        ) {
            (self.export, self.browser) =
                (export, Some(FileBrowser::to_save("Export", &export.suggested_path(&source))));
        }
        // The browser waits, so that what is written has every correction.
        if is_settled && let Some(path) = FileBrowser::show(&mut self.browser, controls.ui.ctx()) {
            let (export, recording, track, options) =
                (self.export, source, Arc::clone(track), self.options);
            self.writing.push(std::thread::spawn(move || {
                export.write(&path, &recording, &track, &options)
            }));
        }
        for written in
            self.writing.extract_if(.., |thread| thread.is_finished()).flat_map(JoinHandle::join)
        {
            match written {
                Ok(sentence) => notice::report(controls.ui.ctx(), sentence),
                Err(error) => notice::refuse(controls.ui.ctx(), format!("{error:#}")),
            }
        }
    }
}

impl Drop for ExportRow {
    fn drop(&mut self) {
        self.writing.drain(..).for_each(|thread| _ = thread.join());
    }
}

#[derive(Clone, Copy, Default)]
enum Export {
    As(Format),
    #[default]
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
        let kind = match self {
            Self::As(format) => format.kind(),
            Self::ClickTrack => whole_file::Kind::Audio,
        };
        whole_file::check(path, kind, [recording])?;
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
