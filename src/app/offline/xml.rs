//! Writes a file's beats as a beat grid for Rekordbox, or as markers for a video editor.

use std::path::{Component, Path};

use anyhow::ensure;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};

use super::score::{Anchor, corners};
use super::tempo_map::MapOptions;
use super::track::Track;
use crate::engine::output::Beat;
use crate::tracker::line::{Line, Point};

const DECLARATION: &str = r#"<?xml version="1.0" encoding="UTF-8"?>"#;
const ESCAPED_IN_URLS: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b':').remove(b'.').remove(b'-').remove(b'_');
/// Rekordbox keeps a time to a millisecond, and a tempo to a hundredth of a BPM.
const TIME_ROUNDING_SECONDS: f64 = 0.0005;
const BPM_ROUNDING: f64 = 0.005;
/// A record was sequenced if this share of its beats lies on one line.
const ON_LINE_SHARE: f64 = 0.95;
const USUAL_FRAME_RATE: f64 = 25.0;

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
    let mut whole = std::path::absolute(path)?;
    // Only the file system knows where `..` leads from a link. Windows has removed any already.
    if let Some((folder, name)) = whole.parent().zip(whole.file_name())
        && folder.components().any(|part| part == Component::ParentDir)
    {
        whole = folder.canonicalize()?.join(name);
    }
    let mut bytes = whole.into_os_string().into_encoded_bytes();
    if cfg!(windows) {
        bytes = [b'/']
            .into_iter()
            .chain(bytes)
            .map(|byte| if byte == b'\\' { b'/' } else { byte })
            .collect();
    }
    Ok(format!("file://localhost{}", percent_encode(&bytes, ESCAPED_IN_URLS)))
}

/// Rekordbox plays the encoder's delay, so its times are that much later than ours.
fn tempo_mark(track: &Track, seconds: f64, bpm: f64, beats_per_bar: u8, position: u8) -> String {
    let seconds = seconds + track.timing.trimmed_seconds;
    format!(
        "      <TEMPO Inizio=\"{seconds:.3}\" Bpm=\"{bpm:.2}\" Metro=\"{beats_per_bar}/4\" Battito=\"{position}\"/>\n"
    )
}

/// One mark at the top of the file, for a record that keeps one tempo through all its breakdowns.
fn single_mark(track: &Track, error_seconds: f64) -> Option<String> {
    let (usual_seconds, beats_per_bar) = (track.tempo()?.beat_seconds(), track.beats_per_bar()?);
    let mut last = Point { beats: 0.0, seconds: track.seconds_of(track.beats.first()?) };
    let counted = track.beats.iter().map(|beat| {
        let seconds = track.seconds_of(beat);
        last = Point {
            beats: last.beats + ((seconds - last.seconds) / usual_seconds).round(),
            seconds,
        };
        last
    });
    let points: Vec<Point> = counted.collect();
    let line = Line::fit(points.iter().copied());
    let on_line = points.iter().filter(|point| line.miss_seconds(point) <= error_seconds).count();
    // The tempo is rounded, so the grid is made right in the middle of the record.
    let (bpm, middle) =
        ((6000.0 / line.beat_seconds).round() / 100.0, points[points.len() / 2].beats);
    let beats_back =
        ((line.seconds_at(middle) + track.timing.trimmed_seconds + TIME_ROUNDING_SECONDS) * bpm
            / 60.0)
            .floor();
    let position_at_top = |(point, beat): (&Point, &Beat)| {
        (f64::from(beat.position - 1) - (point.beats - middle + beats_back))
            .rem_euclid(beats_per_bar.into()) as u8
            + 1
    };
    let votes = |position: &u8| {
        points.iter().zip(&track.beats).map(position_at_top).filter(|vote| vote == position).count()
    };
    let seconds =
        (line.seconds_at(middle) - beats_back * 60.0 / bpm).max(-track.timing.trimmed_seconds);
    let mark =
        tempo_mark(track, seconds, bpm, beats_per_bar, (1..=beats_per_bar).max_by_key(votes)?);
    (on_line as f64 >= ON_LINE_SHARE * points.len() as f64).then_some(mark)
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
        tempo_mark(track, seconds, bpm, beats_per_bar, position)
    };
    corners.iter().enumerate().take(corners.len().max(2) - 1).map(mark).collect()
}

/// One file's part of a library, less its number.
pub fn rekordbox_track(path: &Path, track: &Track, options: &MapOptions) -> anyhow::Result<String> {
    let runs_on = |last: &Beat, next: &Beat| {
        let beats = (track.seconds_of(next) - track.seconds_of(last)) / last.tempo.beat_seconds();
        beats < 1.5
            && (next.beats_per_bar, next.position)
                == (last.beats_per_bar, last.position % last.beats_per_bar + 1)
    };
    let error_seconds = options.max_error_ms / 1000.0;
    let all_marks = || {
        track
            .beats
            .chunk_by(runs_on)
            .map(|beats| tempo_marks(track, beats, error_seconds))
            .collect()
    };
    let (marks, name, location) = (
        single_mark(track, error_seconds).unwrap_or_else(all_marks),
        escaped_name(path),
        file_url(path)?,
    );
    let (seconds, bpm) = (track.seconds, track.tempo().map_or(0.0, |tempo| tempo.0));
    Ok(format!(
        "Name=\"{name}\" TotalTime=\"{seconds:.0}\" AverageBpm=\"{bpm:.2}\" Location=\"{location}\">\n{marks}"
    ))
}

/// Of what `rekordbox_track` gave for each file.
pub fn rekordbox_library(tracks: &[String]) -> String {
    let (version, count) = (env!("CARGO_PKG_VERSION"), tracks.len());
    let entries: String = (1..)
        .zip(tracks)
        .map(|(id, track)| format!("    <TRACK TrackID=\"{id}\" {track}    </TRACK>\n"))
        .collect();
    let keys: String = (1..=count).map(|id| format!("<TRACK Key=\"{id}\"/>")).collect();
    format!(
        r#"{DECLARATION}
<DJ_PLAYLISTS Version="1.0.0">
  <PRODUCT Name="Tactus" Version="{version}" Company="Tactus"/>
  <COLLECTION Entries="{count}">
{entries}  </COLLECTION>
  <PLAYLISTS>
    <NODE Type="0" Name="ROOT" Count="1">
      <NODE Type="1" Name="Tactus" KeyType="0" Entries="{count}">{keys}</NODE>
    </NODE>
  </PLAYLISTS>
</DJ_PLAYLISTS>
"#
    )
}

/// An empty sequence with a marker on the frame nearest to each beat, named by bar and beat.
pub fn markers(path: &Path, track: &Track, frame_rate: Option<f64>) -> String {
    let frame_rate = frame_rate.or(track.timing.frame_rate).unwrap_or(USUAL_FRAME_RATE);
    // 23.976, 29.97 and 59.94 are written as a whole rate that is slowed by a thousandth.
    let (timebase, is_ntsc) =
        (frame_rate.round(), (frame_rate.round() / frame_rate - 1.001).abs() < 0.0005);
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
    <media>
      <video>
        <format>
          <samplecharacteristics>
            <rate><timebase>{timebase}</timebase><ntsc>{ntsc}</ntsc></rate>
            <width>1920</width><height>1080</height><pixelaspectratio>square</pixelaspectratio>
          </samplecharacteristics>
        </format>
        <track/>
      </video>
      <audio><track/></audio>
    </media>
{markers}  </sequence>
</xmeml>
"#
    )
}
