//! Writes a file's beats as a MIDI file that a DAW can take its tempo from.

use clap::ValueEnum;
use midly::{Header, MetaMessage, MidiMessage, Smf, Timing, TrackEvent, TrackEventKind};

use super::score::{Anchor, MAX_BPM, MIN_BPM, QUARTER_TICKS, Score, corners};
use super::track::Track;

/// A tempo is stored in whole microseconds a quarter. Over this reach, that rounding adds up to so much.
const REACH_TICKS: u64 = 500 * QUARTER_TICKS;
const ROUNDING_SECONDS: f64 = 0.00025;
/// Seven beats in a bar that are faster than this are eighths.
const MIN_EIGHTHS_BPM: f64 = 150.0;

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
pub enum TempoChanges {
    /// On every beat that needs it
    #[default]
    Beat,
    /// Once in each bar
    Bar,
    /// As seldom as keeps every beat within --max-error
    Fewest,
}

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
pub enum BeatNote {
    /// A dotted quarter where the beat divides in three, an eighth in a fast 7, and else a quarter
    #[default]
    Auto,
    Quarter,
    /// As in 6/8, 9/8 and 12/8
    DottedQuarter,
    /// As in 5/8 and 7/8
    Eighth,
}

#[derive(Clone, Copy, PartialEq)]
pub struct MapOptions {
    pub tempo_changes: TempoChanges,
    pub max_error_ms: f64,
    pub beat_note: BeatNote,
    /// `None` for the film's own, or else 25.
    pub frame_rate: Option<f64>,
}

impl Default for MapOptions {
    fn default() -> Self {
        Self {
            tempo_changes: TempoChanges::Beat,
            max_error_ms: 10.0,
            beat_note: BeatNote::Auto,
            frame_rate: None,
        }
    }
}

impl BeatNote {
    /// The note that is asked for, unless the tempo would then be one that hosts refuse.
    fn ticks(self, track: &Track) -> u64 {
        let (bpm, eighth) = (track.tempo().map_or(120.0, |tempo| tempo.0), QUARTER_TICKS / 2);
        let eighths = match self {
            Self::Auto if track.description.is_some_and(|rhythm| rhythm.is_compound) => 3,
            Self::Auto if track.beats_per_bar() == Some(7) && bpm > MIN_EIGHTHS_BPM => 1,
            Self::Auto | Self::Quarter => 2,
            Self::DottedQuarter => 3,
            Self::Eighth => 1,
        };
        let fits =
            |eighths: &u64| (1.1 * MIN_BPM..0.9 * MAX_BPM).contains(&(bpm * *eighths as f64 / 2.0));
        eighth * [eighths, 2, 1, 4].into_iter().find(fits).unwrap_or(2)
    }
}

/// The anchors at which the tempo is set anew, and the last. Each is on a whole quarter note, since
/// Ardour would move it to one.
fn changes(score: &Score, options: &MapOptions, has_hindsight: bool) -> Vec<Anchor> {
    let last = score.anchors.len() - 1;
    let is_wanted = |&(index, anchor): &(usize, &Anchor)| {
        let starts_bar =
            score.bar_lines.binary_search(&anchor.tick).is_ok() || score.rests.contains(&index);
        index == last
            || (anchor.tick % QUARTER_TICKS == 0
                && (starts_bar || options.tempo_changes != TempoChanges::Bar))
    };
    let anchors: Vec<Anchor> =
        score.anchors.iter().enumerate().filter(is_wanted).map(|(_, anchor)| *anchor).collect();
    let error_seconds = match options.tempo_changes {
        // Beats that were put on one line differ only by their rounding to samples.
        TempoChanges::Beat if has_hindsight => 2.0 * ROUNDING_SECONDS,
        TempoChanges::Fewest => options.max_error_ms / 1000.0,
        TempoChanges::Beat | TempoChanges::Bar => return anchors,
    };
    corners(&anchors, error_seconds - ROUNDING_SECONDS, REACH_TICKS)
        .into_iter()
        .map(|index| anchors[index])
        .collect()
}

pub fn tempo_map(track: &Track, options: &MapOptions) -> anyhow::Result<Vec<u8>> {
    let beat_ticks = options.beat_note.ticks(track);
    let score = Score::new(track, beat_ticks);
    let mut events: Vec<(u64, TrackEventKind)> = Vec::new();
    let mut signatures: Vec<_> =
        score.bar_lines.windows(2).map(|bar| (bar[0], score.signature(bar[1] - bar[0]))).collect();
    signatures.dedup_by_key(|(_, signature)| *signature);
    for (tick, (count, power)) in signatures {
        let clocks_a_click = (24 * beat_ticks / QUARTER_TICKS) as u8;
        events.push((
            tick,
            TrackEventKind::Meta(MetaMessage::TimeSignature(count, power, clocks_a_click, 8)),
        ));
    }
    let (mut played_micros, mut last_micros) = (0.0, 0.0);
    for pair in changes(&score, options, track.has_hindsight).windows(2) {
        let [start, end] = [pair[0], pair[1]];
        let quarters = (end.tick - start.tick) as f64 / QUARTER_TICKS as f64;
        let micros = ((end.seconds * 1e6 - played_micros) / quarters).round();
        played_micros += micros * quarters;
        if std::mem::replace(&mut last_micros, micros) != micros || !track.has_hindsight {
            events.push((
                start.tick,
                TrackEventKind::Meta(MetaMessage::Tempo((micros as u32).into())),
            ));
        }
    }
    // Some DAWs import no tempo from a file without notes. These are General MIDI's wood blocks.
    for &(tick, starts_bar) in &score.notes {
        let key = if starts_bar { 76 } else { 77 }.into();
        let note = |vel: u8| TrackEventKind::Midi {
            channel: 9.into(),
            message: MidiMessage::NoteOn { key, vel: vel.into() },
        };
        events.extend([(tick, note(100)), (tick + 60, note(0))]);
    }
    events.sort_by_key(|(tick, _)| *tick);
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
        Header::new(midly::Format::SingleTrack, Timing::Metrical((QUARTER_TICKS as u16).into()));
    let mut bytes = Vec::new();
    Smf { header, tracks: vec![events.into_iter().map(timed).collect()] }.write_std(&mut bytes)?;
    Ok(bytes)
}
