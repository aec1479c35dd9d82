//! Writes a file's beats as a beat grid for Rekordbox, or as markers for a video editor.

use std::path::Path;

use anyhow::ensure;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};

use super::score::{Anchor, corners};
use super::tempo_map::MapOptions;
use super::track::Track;
use crate::engine::output::Beat;

const DECLARATION: &str = r#"<?xml version="1.0" encoding="UTF-8"?>"#;
const ESCAPED_IN_URLS: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b':').remove(b'.').remove(b'-').remove(b'_');
/// Rekordbox keeps a time to a millisecond, and a tempo to a hundredth of a BPM.
const TIME_ROUNDING_SECONDS: f64 = 0.0005;
const BPM_ROUNDING: f64 = 0.005;

/// The file's name, for an element or an attribute.
fn escaped_name(path: &Path) -> String {
    let escape = |character: char| match character {
        '&' | '<' | '>' | '"' | '\'' => format!("&#{};", u32::from(character)),
        // XML has no way to write these.
        '\0'..' ' | '\u{fffe}' | '\u{ffff}' => " ".into(),
        _ => character.into(),
    };
    path.file_stem().unwrap_or_default().to_string_lossy().chars().map(escape).collect()
}

fn file_url(path: &Path) -> anyhow::Result<String> {
    ensure!(
        path != Path::new("-"),
        "a Rekordbox grid names its file, so it cannot be made of standard input"
    );
    let mut bytes = std::path::absolute(path)?.into_os_string().into_encoded_bytes();
    if cfg!(windows) {
        bytes = [b'/']
            .into_iter()
            .chain(bytes)
            .map(|byte| if byte == b'\\' { b'/' } else { byte })
            .collect();
    }
    Ok(format!("file://localhost{}", percent_encode(&bytes, ESCAPED_IN_URLS)))
}

/// The grid's marks for beats that run on in one metre. Half of the error is left for rounding.
fn tempo_marks(track: &Track, beats: &[Beat], error_seconds: f64) -> String {
    let anchor = |(tick, beat)| Anchor { tick, seconds: track.seconds_of(beat) };
    let anchors: Vec<Anchor> = (0..).zip(beats).map(anchor).collect();
    let drift_a_beat = beats[0].tempo.beat_seconds() * BPM_ROUNDING / beats[0].tempo.0;
    let reach_beats = (error_seconds / 2.0 - TIME_ROUNDING_SECONDS) / drift_a_beat;
    let corners = corners(&anchors, error_seconds / 2.0, reach_beats as u64);
    let mark = |(index, &from): (usize, &usize)| {
        let to_next =
            |&to: &usize| 60.0 * (to - from) as f64 / (anchors[to].seconds - anchors[from].seconds);
        let Beat { beats_per_bar, position, tempo, .. } = beats[from];
        let (seconds, bpm) =
            (anchors[from].seconds, corners.get(index + 1).map_or(tempo.0, to_next));
        format!(
            "      <TEMPO Inizio=\"{seconds:.3}\" Bpm=\"{bpm:.2}\" Metro=\"{beats_per_bar}/4\" Battito=\"{position}\"/>\n"
        )
    };
    corners.iter().enumerate().take(corners.len().max(2) - 1).map(mark).collect()
}

pub fn rekordbox(path: &Path, track: &Track, options: &MapOptions) -> anyhow::Result<String> {
    let runs_on = |last: &Beat, next: &Beat| {
        let beats = (track.seconds_of(next) - track.seconds_of(last)) / last.tempo.beat_seconds();
        beats < 1.5
            && (next.beats_per_bar, next.position)
                == (last.beats_per_bar, last.position % last.beats_per_bar + 1)
    };
    let marks = track
        .beats
        .chunk_by(runs_on)
        .map(|beats| tempo_marks(track, beats, options.max_error_ms / 1000.0));
    let (marks, name, location) = (marks.collect::<String>(), escaped_name(path), file_url(path)?);
    let (version, seconds, bpm) =
        (env!("CARGO_PKG_VERSION"), track.seconds, track.tempo().map_or(0.0, |tempo| tempo.0));
    Ok(format!(
        r#"{DECLARATION}
<DJ_PLAYLISTS Version="1.0.0">
  <PRODUCT Name="Tactus" Version="{version}" Company="Tactus"/>
  <COLLECTION Entries="1">
    <TRACK TrackID="1" Name="{name}" TotalTime="{seconds:.0}" AverageBpm="{bpm:.2}" Location="{location}">
{marks}    </TRACK>
  </COLLECTION>
  <PLAYLISTS>
    <NODE Type="0" Name="ROOT" Count="1">
      <NODE Type="1" Name="Tactus" KeyType="0" Entries="1"><TRACK Key="1"/></NODE>
    </NODE>
  </PLAYLISTS>
</DJ_PLAYLISTS>
"#
    ))
}

/// An empty sequence with a marker on the frame nearest to each beat, named by bar and beat.
pub fn markers(path: &Path, track: &Track, frame_rate: f64) -> String {
    // 23.976, 29.97 and 59.94 are written as a whole rate that is slowed by a thousandth.
    let (timebase, is_ntsc) = (frame_rate.round(), frame_rate.fract() != 0.0);
    let frame_at = |seconds: f64| (seconds * timebase / if is_ntsc { 1.001 } else { 1.0 }).round();
    let mut bar = 0;
    let marker = |beat: &Beat| {
        bar += u32::from(beat.position == 1);
        let (position, frame) = (beat.position, frame_at(track.seconds_of(beat)));
        format!(
            "    <marker><name>{bar}.{position}</name><comment/><in>{frame}</in><out>-1</out></marker>\n"
        )
    };
    let (markers, name) = (track.beats.iter().map(marker).collect::<String>(), escaped_name(path));
    let (frames, ntsc) = (frame_at(track.seconds), if is_ntsc { "TRUE" } else { "FALSE" });
    format!(
        r#"{DECLARATION}
<!DOCTYPE xmeml>
<xmeml version="5">
  <sequence>
    <name>{name}</name>
    <duration>{frames}</duration>
    <rate><timebase>{timebase}</timebase><ntsc>{ntsc}</ntsc></rate>
    <media><video><track/></video><audio><track/></audio></media>
{markers}  </sequence>
</xmeml>
"#
    )
}
