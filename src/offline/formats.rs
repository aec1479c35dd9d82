//! A file's beats, as each output format of `tactus analyze`.

use std::path::Path;

use clap::ValueEnum;
use midly::{Header, MetaMessage, MidiMessage, Smf, Timing, TrackEvent, TrackEventKind};
use serde::Serialize;

use super::playback::Track;
use crate::output::Beat;
use crate::terminal::{printable, rounded};

pub const CSV_HEADER: &str = "file,time,position,bpm,confidence\n";
const MIDI_TICKS_PER_BEAT: u16 = 480;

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
}

#[derive(Serialize)]
pub struct BeatJson {
    time: f64,
    position: u8,
    bpm: f64,
    confidence: f64,
}

impl BeatJson {
    pub fn new(beat: &Beat, seconds: f64) -> Self {
        Self {
            time: rounded(seconds, 5),
            position: beat.position,
            bpm: rounded(beat.tempo.0, 3),
            confidence: rounded(beat.confidence, 3),
        }
    }
}

#[derive(Serialize)]
struct FileJson<'a> {
    file: &'a str,
    duration: f64,
    bpm: Option<f64>,
    beats_per_bar: Option<u8>,
    beats: Vec<BeatJson>,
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
        }
    }

    /// For CSV, without the header.
    pub fn encode(self, path: &Path, track: &Track) -> anyhow::Result<Vec<u8>> {
        let lines = |line: fn(f64, u8) -> String| -> Vec<u8> {
            track
                .beats
                .iter()
                .flat_map(|beat| line(track.seconds_of(beat), beat.position).into_bytes())
                .collect()
        };
        let beats = || track.beats.iter().map(|beat| BeatJson::new(beat, track.seconds_of(beat)));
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
                beats().try_for_each(|beat| writer.serialize((&file, beat)))?;
                writer.into_inner()?
            }
            Self::Midi => tempo_map(track)?,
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
        100.0 * track.beats.iter().map(|beat| beat.confidence).sum::<f32>() / count as f32;
    format!(
        "{name}: {:.2} BPM, {beats_per_bar} beats a bar, confidence {confidence:.0} % ({count} beats in {length}, the first at {first:.2} s)\n",
        tempo.0
    )
}

/// Each beat is a quarter note with a tempo of its own, and each downbeat starts a bar, so the map
/// lines up with the audio when both start at zero. Time without beats is filled evenly.
fn tempo_map(track: &Track) -> anyhow::Result<Vec<u8>> {
    // For each quarter note: its start in microseconds, and its position if it is a beat.
    let mut quarters: Vec<(i64, Option<u8>)> = vec![(0, None)];
    for beat in &track.beats {
        let (last, next) =
            (quarters[quarters.len() - 1].0, (track.seconds_of(beat) * 1e6).round() as i64);
        let parts = ((next - last) as f64 / 1e6 / beat.tempo.beat_seconds()).round() as i64;
        if parts > 2 || last == 0 {
            quarters.extend((1..parts).map(|part| (last + (next - last) * part / parts, None)));
        }
        quarters.push((next, Some(beat.position)));
    }
    let starts_bar = |index: usize| {
        index == 0
            || quarters[index].1 == Some(1)
            || (quarters[index].1.is_none() && index.is_multiple_of(4))
    };

    let mut events: Vec<(usize, TrackEventKind)> = Vec::new();
    let mut signature = 0;
    for (index, &(start, position)) in quarters.iter().enumerate() {
        let tick = index * usize::from(MIDI_TICKS_PER_BEAT);
        let bar_end = (index + 1..quarters.len()).find(|&later| starts_bar(later));
        if let Some(length) = bar_end
            .map(|end| (end - index).min(255) as u8)
            .filter(|&length| starts_bar(index) && length != signature)
        {
            events.push((tick, TrackEventKind::Meta(MetaMessage::TimeSignature(length, 2, 24, 8))));
            signature = length;
        }
        if let Some(&(end, _)) = quarters.get(index + 1) {
            events.push((
                tick,
                TrackEventKind::Meta(MetaMessage::Tempo(((end - start) as u32).into())),
            ));
        }
        // Some DAWs import no tempo from a file without notes. These are General MIDI's wood blocks.
        if let Some(position) = position {
            let note = |vel: u8| TrackEventKind::Midi {
                channel: 9.into(),
                message: MidiMessage::NoteOn {
                    key: if position == 1 { 76 } else { 77 }.into(),
                    vel: vel.into(),
                },
            };
            events.extend([(tick, note(100)), (tick + 60, note(0))]);
        }
    }
    events.push((
        events.last().map_or(0, |(tick, _)| *tick),
        TrackEventKind::Meta(MetaMessage::EndOfTrack),
    ));

    let mut last_tick = 0;
    let timed = |(tick, kind)| TrackEvent {
        delta: ((tick - std::mem::replace(&mut last_tick, tick)) as u32).into(),
        kind,
    };
    let header =
        Header::new(midly::Format::SingleTrack, Timing::Metrical(MIDI_TICKS_PER_BEAT.into()));
    let mut bytes = Vec::new();
    Smf { header, tracks: vec![events.into_iter().map(timed).collect()] }.write_std(&mut bytes)?;
    Ok(bytes)
}
