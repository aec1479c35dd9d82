//! A file's beats, as a MIDI file that a DAW can take its tempo from.

use midly::{Header, MetaMessage, MidiMessage, Smf, Timing, TrackEvent, TrackEventKind};

use super::track::Track;

const MIDI_TICKS_PER_BEAT: u16 = 480;
/// With hindsight, a tempo stands for as long as it keeps the beats this near their places.
const MAX_DRIFT_MICROS: i64 = 500;
const MIN_QUARTER_MICROS: i64 = 60_000;

/// Each beat is a quarter note, and each downbeat starts a bar, so the map
/// lines up with the audio when both start at zero. Time without beats is filled evenly.
pub fn tempo_map(track: &Track) -> anyhow::Result<Vec<u8>> {
    // For each quarter note: its start in microseconds, and its position if it is a beat.
    let mut quarters: Vec<(i64, Option<u8>)> = vec![(0, None)];
    for beat in &track.beats {
        let (last, next) =
            (quarters[quarters.len() - 1].0, (track.seconds_of(beat) * 1e6).round() as i64);
        // A DAW cannot hold a first quarter note of a few milliseconds, so such a beat starts the map.
        if track.has_hindsight && quarters.len() == 1 && next < MIN_QUARTER_MICROS {
            quarters[0].1 = Some(beat.position);
            continue;
        }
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
    let (mut signature, mut quarter_micros, mut played_micros) = (0, 0, 0);
    let mut beat_tempi = track.beats.iter().map(|beat| beat.tempo);
    for (index, &(_, position)) in quarters.iter().enumerate() {
        let tick = index * usize::from(MIDI_TICKS_PER_BEAT);
        let bar_end = (index + 1..quarters.len()).find(|&later| starts_bar(later));
        if let Some(length) = bar_end
            .map(|end| (end - index).min(255) as u8)
            .filter(|&length| starts_bar(index) && length != signature)
        {
            events.push((tick, TrackEventKind::Meta(MetaMessage::TimeSignature(length, 2, 24, 8))));
            signature = length;
        }
        let tempo = position.and_then(|_| beat_tempi.next());
        if let Some(&(end, _)) = quarters.get(index + 1) {
            let own = tempo.map(|tempo| (tempo.beat_seconds() * 1e6).round() as i64);
            let fits = |micros: &i64| {
                track.has_hindsight && (played_micros + micros - end).abs() <= MAX_DRIFT_MICROS
            };
            let micros = [Some(quarter_micros), own]
                .into_iter()
                .flatten()
                .find(fits)
                .unwrap_or(end - played_micros);
            if micros != quarter_micros || !track.has_hindsight {
                events
                    .push((tick, TrackEventKind::Meta(MetaMessage::Tempo((micros as u32).into()))));
            }
            (quarter_micros, played_micros) = (micros, played_micros + micros);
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
