//! Reads and writes the files of learned songs, and reads a take's beats from a text file.

use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};

use super::whole_file;
use crate::app::terminal::printable;
use crate::tracker::LearnedSong;
use crate::tracker::hindsight::map::MapBeat;
use crate::tracker::memory::known::BEAT_SECONDS;
use crate::tracker::units::Bpm;

pub const EXTENSION: &str = "tactus";
const MAX_FILE_BYTES: u64 = 1 << 24;

#[derive(Clone)]
pub struct NamedSong {
    /// Its file's stem.
    pub name: String,
    pub song: LearnedSong,
}

fn read_small(path: &Path) -> anyhow::Result<Vec<u8>> {
    ensure!(path.metadata()?.len() <= MAX_FILE_BYTES, "it is too large");
    Ok(std::fs::read(path)?)
}

pub fn is_song(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(EXTENSION))
}

pub fn read(path: &Path) -> anyhow::Result<LearnedSong> {
    read_small(path)
        .and_then(|bytes| Ok(LearnedSong::from_bytes(&bytes)?))
        .with_context(|| printable(path))
}

/// A folder stands for the songs in it, by name.
pub fn read_all(paths: &[PathBuf]) -> anyhow::Result<Vec<NamedSong>> {
    let mut songs = Vec::new();
    for path in paths {
        let mut files = vec![path.clone()];
        if path.is_dir() {
            let entries = path.read_dir().with_context(|| printable(path))?.flatten();
            // macOS leaves a hidden twin of each file on a memory stick.
            let shown =
                entries.filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
            files = shown.map(|entry| entry.path()).filter(|file| is_song(file)).collect();
            files.sort();
            ensure!(!files.is_empty(), "{}: it has no .{EXTENSION} files", printable(path));
        }
        for file in files {
            songs.push(NamedSong {
                name: file.file_stem().unwrap_or_default().to_string_lossy().into(),
                song: read(&file)?,
            });
        }
    }
    Ok(songs)
}

pub fn write(path: &Path, song: &LearnedSong) -> anyhow::Result<()> {
    // One beat a line, with no indent, which would add a tenth to the size.
    let (mut bytes, lines) = (Vec::new(), serde_json::ser::PrettyFormatter::with_indent(b""));
    serde::Serialize::serialize(
        &song.0.file,
        &mut serde_json::Serializer::with_formatter(&mut bytes, lines),
    )?;
    whole_file::write_bytes(path, &[&bytes[..], b"\n"].concat())
}

/// Reads the `beats` format, as unbroken passages.
pub fn read_beats(path: &Path) -> anyhow::Result<Vec<Vec<MapBeat>>> {
    read_small(path)
        .and_then(|bytes| parse_beats(&encoding_rs::UTF_8.decode(&bytes).0))
        .with_context(|| printable(path))
}

fn parse_beats(text: &str) -> anyhow::Result<Vec<Vec<MapBeat>>> {
    let mut rows = Vec::<(f64, u8)>::new();
    for (number, line) in (1..).zip(text.replace("\r\n", "\n").split(['\n', '\r'])) {
        let words: Vec<&str> = line.split_whitespace().map(|word| word.trim_matches('"')).collect();
        let numbers: Vec<f64> = words.iter().map_while(|word| word.parse().ok()).collect();
        let (seconds, position) = match numbers[..] {
            _ if words.first().is_none_or(|word| *word == "#") => continue,
            [seconds, position]
                if words.len() == 2
                    && (0.0..1e7).contains(&seconds)
                    && (1.0..=32.0).contains(&position)
                    && position.fract() == 0.0 =>
            {
                (seconds, position as u8)
            }
            _ => bail!("line {number}: expected seconds, and then the position in the bar, from 1"),
        };
        let is_later = rows.last().is_none_or(|(last, _)| seconds - last >= *BEAT_SECONDS.start());
        ensure!(is_later, "line {number}: this beat is not at least 0.1 s after the one before");
        rows.push((seconds, position));
    }
    ensure!(!rows.is_empty(), "it has no beats");
    let bars: Vec<&[(f64, u8)]> = rows.chunk_by(|a, b| b.1 > a.1).collect();
    let mut beats = Vec::new();
    for (index, bar) in bars.iter().enumerate() {
        let last_position = |bar: &[(f64, u8)]| bar[bar.len() - 1].1;
        // The last bar may be cut short by the end of the take.
        let before = if index + 1 == bars.len() { bars[index.saturating_sub(1)] } else { bar };
        let beats_per_bar = last_position(bar).max(last_position(before));
        beats.extend(bar.iter().map(|&(seconds, position)| MapBeat {
            seconds,
            tempo: Bpm(0.0),
            position,
            beats_per_bar,
            confidence: 1.0,
            bar_confidence: 1.0,
        }));
    }
    Ok(beats
        .chunk_by(|a, b| b.seconds - a.seconds <= *BEAT_SECONDS.end())
        .map(<[_]>::to_vec)
        .collect())
}
