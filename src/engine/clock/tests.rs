use proptest::prelude::*;

use super::steering::MAX_RATE_STEP;
use super::*;
use crate::engine::count_in::Count;
use crate::engine::output::midi::{MAX_OFFSET_SLEW, MidiOutput};
use crate::engine::output::{Confidence, Event, Message};
use crate::engine::settings::Speed;
use crate::tracker::line::{Line, Point};
use crate::tracker::tests::seeded;

const RATE_HZ: u32 = 48_000;
const STEP_SAMPLES: u64 = 4_800;

/// Something that happens, and then goes on for some steps.
#[derive(Debug, Clone)]
enum Change {
    Music {
        bpm: f64,
        beats: f64,
        metre: u8,
    },
    NoPulse,
    NoEstimate,
    Tap(f64),
    One,
    Controls {
        speed: Speed,
        off_beat: bool,
        hold: bool,
        keep_running: bool,
        response: f32,
        offset_ms: f32,
    },
}

fn change() -> impl Strategy<Value = Change> {
    let metres = prop::sample::select(vec![2u8, 3, 4, 5, 7]);
    let speeds = prop::sample::select(vec![Speed::Half, Speed::Normal, Speed::Double]);
    prop_oneof![
        5 => (50.0..218.0, 0.0..7.0, metres).prop_map(|(bpm, beats, metre)| Change::Music { bpm, beats, metre }),
        2 => Just(Change::NoPulse),
        1 => Just(Change::NoEstimate),
        1 => (40.0..300.0).prop_map(Change::Tap),
        1 => Just(Change::One),
        2 => (speeds, any::<[bool; 3]>(), 0f32..=1.0, -250f32..=250.0).prop_map(|(speed, [off_beat, hold, keep_running], response, offset_ms)| {
            Change::Controls { speed, off_beat, hold, keep_running, response, offset_ms }
        }),
    ]
}

fn estimate(time: SampleTime, pulse: Option<Pulse>) -> Estimate {
    Estimate {
        pulse,
        confidence: 1.0,
        bar_confidence: 1.0,
        has_signal: true,
        ..Estimate::silent(time)
    }
}

/// Each event with its time and its run. The stream starts just short of 2³² samples.
fn play(changes: &[(Change, u64)]) -> Vec<(u64, u32, Event)> {
    let (mut clock, mut midi) = (Clock::new(RATE_HZ), MidiOutput::new(RATE_HZ));
    let mut settings = Settings { stop_after_bars: 1, ..Settings::default() };
    let (mut now, mut events) = (SampleTime((1 << 32) - 100_000), Vec::new());
    for (change, steps) in changes {
        match *change {
            Change::Tap(bpm) => {
                let seconds = now.0 as f64 / f64::from(RATE_HZ);
                let taps = [0.0, 2.0]
                    .map(|beats| Point { beats, seconds: seconds - (2.0 - beats) * 60.0 / bpm });
                let line = Line::fit(taps.into_iter());
                let count = Count {
                    line,
                    entry_beat: 4.0,
                    beats_per_bar: 4,
                    is_in_tempo: true,
                    is_tapped: true,
                };
                clock.count(now, count, &settings);
            }
            Change::One => clock.pin_downbeat(now),
            Change::Controls { speed, off_beat, hold, keep_running, response, offset_ms } => {
                settings = Settings { speed, off_beat, hold, keep_running, response, ..settings };
                settings.offset_ms = offset_ms;
            }
            _ => {}
        }
        for step in 0..*steps {
            let heard = match *change {
                Change::Music { bpm, beats, metre } => {
                    Some(Some(Pulse::new(Bpm(bpm), beats + step as f64 * bpm / 600.0, metre)))
                }
                Change::NoPulse => Some(None),
                _ => None,
            };
            clock.steer(now, heard.map(|pulse| estimate(now, pulse)).as_ref(), &settings);
            let end = SampleTime(now.0 + STEP_SAMPLES);
            if let Some(grid) = clock.grid() {
                midi.steer(now, grid, &settings, &mut |event| {
                    events.push((now.0, grid.epoch, event))
                });
                midi.play(now..end, grid, Confidence::default(), &settings, &mut |time, event| {
                    events.push((time.0, grid.epoch, event))
                });
            }
            now = end;
        }
    }
    events
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn the_clock_is_fit_for_hardware_whatever_it_is_told(changes in prop::collection::vec((change(), 1u64..60), 1..25)) {
        let events = play(&changes);
        prop_assert!(events.is_sorted_by_key(|event| event.0));
        let max_ratio = MAX_RATE_STEP * (1.0 + MAX_OFFSET_SLEW) / (1.0 - MAX_OFFSET_SLEW) * 1.02;
        let (mut last_tick, mut last_gap, mut ticks_since_beat) = (None, None, None);
        // A follower: its position in ticks while it plays, and when it was last set going.
        let (mut position, mut cued, mut started_at) = (None::<u64>, 0, None);
        for run in events.chunk_by(|a, b| a.1 == b.1) {
            for &(time, _, event) in run {
                match event {
                    Event::Midi(Message::Tick) => {
                        let gap = last_tick.replace(time).map(|last| (time - last) as f64);
                        prop_assert!(gap.is_none_or(|gap| gap > 100.0), "a burst at {time}");
                        if let Some((gap, last)) = gap.zip(std::mem::replace(&mut last_gap, gap)).filter(|_| position.is_some()) {
                            // A slow tick spans several steering points.
                            let steerings = (gap.max(last) / STEP_SAMPLES as f64).ceil();
                            prop_assert!((gap / last).ln().abs() < max_ratio.ln() * steerings, "{last} then {gap} at {time}");
                        }
                        prop_assert!(started_at.take().is_none_or(|start| time - start >= 48), "under 1 ms at {time}");
                        ticks_since_beat = ticks_since_beat.map(|ticks| ticks + 1);
                        position = position.map(|ticks| ticks + 1);
                    }
                    Event::FollowerBeat(_) => {
                        prop_assert!(ticks_since_beat.replace(0).is_none_or(|ticks| ticks == 24));
                        prop_assert!(position.is_none_or(|ticks| ticks % 24 == 1), "the follower is off the beat at {time}");
                    }
                    Event::Midi(message @ (Message::Start | Message::Continue)) => {
                        let first = if message == Message::Start { 0 } else { cued };
prop_assert!(position.replace(first).is_none());
                        started_at = Some(time);
                    }
                    Event::Midi(Message::Stop) => prop_assert!(position.take().is_some()),
                    Event::Midi(Message::SongPosition { sixteenths }) => {
                        prop_assert!(position.is_none() && sixteenths < 1 << 14);
                        cued = u64::from(sixteenths) * 6;
                    }
                    _ => {}
                }
            }
            // Between runs no follower plays, and the ticks change tempo at once.
            (last_tick, last_gap, ticks_since_beat) = (None, None, None);

        }
    }

    #[test]
    fn the_clock_ends_on_steady_music_whatever_came_before(mut changes in prop::collection::vec((change(), 1u64..60), 0..10), bpm in 50.0..218.0) {
        let plain = Change::Controls { speed: Speed::Normal, off_beat: false, hold: false, keep_running: false, response: 0.5, offset_ms: 0.0 };
        changes.extend([(plain, 1), (Change::Music { bpm, beats: 0.0, metre: 4 }, 200)]);
        let start = (1 << 32) - 100_000 + (changes.iter().map(|change| change.1).sum::<u64>() - 200) * STEP_SAMPLES;
        let (time, ..) = play(&changes).into_iter().rfind(|event| matches!(event.2, Event::FollowerBeat(_))).unwrap();
        let beats = (time - start) as f64 / f64::from(RATE_HZ) * bpm / 60.0;
        prop_assert!(wrapped(beats, 1.0).abs() < 1e-3);
    }
}

#[test]
fn song_position_wraps_on_a_bar_line() {
    let music = |beats| Change::Music { bpm: 200.0, beats, metre: 4 };
    // 1,100 bars, and then the bar line moves.
    let events = play(&[(music(0.0), 13_200), (music(1.0), 60)]);
    let positions = events.iter().filter_map(|event| match event.2 {
        Event::Midi(Message::SongPosition { sixteenths }) => Some(sixteenths),
        _ => None,
    });
    assert!(
        matches!(positions.collect::<Vec<_>>()[..], [sixteenths] if sixteenths % 16 == 0 && (1200..1300).contains(&sixteenths))
    );
}

#[test]
fn a_flip_is_spent_when_the_tracker_corrects_itself() {
    let flip = Change::Controls {
        speed: Speed::Normal,
        off_beat: true,
        hold: false,
        keep_running: false,
        response: 0.5,
        offset_ms: 0.0,
    };
    let music = |beats| Change::Music { bpm: 120.0, beats, metre: 4 };
    let events = play(&[(music(0.5), 39), (flip, 1), (music(0.5), 60), (music(0.0), 60)]);
    let beats = events.iter().filter(|event| matches!(event.2, Event::FollowerBeat(_)));
    let seconds: Vec<f64> =
        beats.map(|event| (event.0 + 100_000 - (1 << 32)) as f64 / f64::from(RATE_HZ)).collect();
    assert!(
        seconds.iter().filter(|&&time| time > 8.0).all(|&time| wrapped(time, 0.5).abs() < 0.002),
        "{seconds:?}"
    );
}
