//! A file's beats, as each output format of `tactus analyze`.

use std::path::Path;

use clap::ValueEnum;
use serde::Serialize;

use super::tempo_map::{MapOptions, tempo_map};
use super::track::Track;
use super::xml;
use crate::app::io::whole_file::Kind;
use crate::app::terminal::{printable, rounded};
use crate::engine::output::Beat;

pub const CSV_HEADER: &str = "file,time,position,bpm,confidence\n";

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    /// A line a file, for reading
    Summary,
    /// A line a beat: seconds, a tab, and the position in the bar
    Beats,
    /// One object a line for each file
    Json,
    /// A row a beat
    Csv,
    /// A label track for Audacity
    Audacity,
    /// A tempo map to import into a DAW
    Midi,
    /// A beat grid to import into Rekordbox
    Rekordbox,
    /// Markers for a video editor, as Final Cut Pro 7 XML
    Markers,
}

#[derive(Serialize)]
pub struct BeatJson<'a> {
    time: f64,
    position: u8,
    bpm: f64,
    confidence: f64,
    bar_confidence: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    bar_in_phrase: Option<u8>,
    song: Option<&'a str>,
    bar: Option<u16>,
}

impl<'a> BeatJson<'a> {
    pub fn new(beat: &Beat, seconds: f64, song: Option<&'a str>) -> Self {
        Self {
            time: rounded(seconds, 5),
            position: beat.position,
            bpm: rounded(beat.tempo.0, 3),
            confidence: rounded(beat.confidence.beat, 3),
            bar_confidence: rounded(beat.confidence.bar, 3),
            bar_in_phrase: beat.bar_in_phrase,
            song,
            bar: beat.bar,
        }
    }
}

#[derive(Serialize)]
struct FileJson<'a> {
    file: &'a str,
    duration: f64,
    bpm: Option<f64>,
    beats_per_bar: Option<u8>,
    beats: Vec<BeatJson<'a>>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    transport: &'a [(f64, String)],
}

impl Format {
    pub fn extension(self) -> &'static str {
        match self {
            Self::Summary => "summary.txt",
            Self::Beats => "beats",
            Self::Json => "json",
            Self::Csv => "csv",
            Self::Audacity => "txt",
            Self::Midi => "mid",
            Self::Rekordbox => "rekordbox.xml",
            Self::Markers => "markers.xml",
        }
    }

    /// The one that a file's name asks for.
    pub fn of_name(path: &Path) -> Option<Self> {
        let name = path.to_string_lossy().to_lowercase();
        let fits = |format: &Self| name.ends_with(&format!(".{}", format.extension()));
        Self::value_variants().iter().copied().find(fits)
    }

    pub fn kind(self) -> Kind {
        if self == Self::Midi { Kind::Midi } else { Kind::Text }
    }

    pub fn holds_one_file(self) -> bool {
        matches!(self, Self::Midi | Self::Audacity | Self::Rekordbox | Self::Markers)
    }

    /// For CSV, without the header.
    pub fn encode(
        self,
        path: &Path,
        track: &Track,
        options: &MapOptions,
    ) -> anyhow::Result<Vec<u8>> {
        let lines = |line: fn(f64, u8) -> String| -> Vec<u8> {
            track
                .beats
                .iter()
                .flat_map(|beat| line(track.seconds_of(beat), beat.position).into_bytes())
                .collect()
        };
        let name = |beat: &Beat| Some(track.song_names.get(usize::from(beat.song?))?.as_str());
        let beats = || {
            track.beats.iter().map(|beat| BeatJson::new(beat, track.seconds_of(beat), name(beat)))
        };
        let file = path.to_string_lossy();
        Ok(match self {
            Self::Summary => summary(path, track).into_bytes(),
            Self::Beats => lines(|seconds, position| format!("{seconds:.4}\t{position}\n")),
            Self::Audacity => {
                lines(|seconds, position| format!("{seconds:.6}\t{seconds:.6}\t{position}\n"))
            }
            Self::Json => {
                let (duration, bpm) =
                    (rounded(track.seconds, 5), track.tempo().map(|tempo| rounded(tempo.0, 3)));
                let object = FileJson {
                    file: &file,
                    duration,
                    bpm,
                    beats_per_bar: track.beats_per_bar(),
                    beats: beats().collect(),
                    transport: &track.transport,
                };
                (serde_json::to_string(&object)? + "\n").into_bytes()
            }
            Self::Csv => {
                // A spreadsheet would run a name that starts like a formula; as a path it is the same file.
                let is_formula = file.trim_start().starts_with(['=', '+', '-', '@'])
                    || file.starts_with(['\t', '\r']);
                let file = if is_formula || file.parse::<f64>().is_ok() {
                    format!("./{file}")
                } else {
                    file.into_owned()
                };
                let mut writer =
                    csv::WriterBuilder::new().has_headers(false).from_writer(Vec::new());
                for BeatJson { time, position, bpm, confidence, .. } in beats() {
                    writer.serialize((&file, time, position, bpm, confidence))?;
                }
                writer.into_inner()?
            }
            Self::Midi => tempo_map(track, options)?,
            Self::Rekordbox => {
                xml::rekordbox_library(&[xml::rekordbox_track(path, track, options)?]).into_bytes()
            }
            Self::Markers => xml::markers(path, track, options.frame_rate).into_bytes(),
        })
    }
}

fn summary(path: &Path, track: &Track) -> String {
    let (name, seconds) = (printable(path), track.seconds.round() as u64);
    let length = format!("{}:{:02}", seconds / 60, seconds % 60);
    let Some((tempo, beats_per_bar)) = track.tempo().zip(track.beats_per_bar()) else {
        return format!("{name}: no pulse in {length}\n");
    };
    let (count, first) = (track.beats.len(), track.seconds_of(&track.beats[0]));
    let confidence =
        100.0 * track.beats.iter().map(|beat| beat.confidence.beat).sum::<f32>() / count as f32;
    format!(
        "{name}: {:.2} BPM, {beats_per_bar} beats a bar, confidence {confidence:.0} % ({count} beats in {length}, the first at {first:.2} s)\n",
        tempo.0
    )
}
