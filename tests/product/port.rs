//! The bundles' own MIDI port, through `midir`, with tests/mocks/sequencer.c in place of ALSA.

use std::collections::HashSet;
use std::path::PathBuf;
use std::time::Duration;

use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRunner};
use serde_json::{Value, json};

use crate::any_host::{AnyHost, SECOND, in_real_time, state};
use crate::clap_host::{Host, START, STOP, TICK};
use crate::music::{ROCK, Song};
use crate::program::{Scratch, stderr_of, stdout_of};
use crate::vst3_host::Vst3Host;

const TICK_SECONDS: f64 = 0.5 / 24.0;

/// Runs the calling test again for each format, in a process that has the mock.
fn with_recorder(clap: fn(), vst3: fn()) {
    if let Ok(format) = std::env::var("FORMAT") {
        return if format == "clap" { clap() } else { vst3() };
    }
    let test = std::thread::current().name().unwrap().to_owned();
    let run = |format: &str| {
        let scratch = Scratch::new();
        let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/mocks/sequencer.c");
        let flags = ["-shared", "-fPIC", source, "-o", "mock.so", "-lasound"];
        stdout_of(scratch.command("cc").args(flags).output().unwrap());
        let mut command = scratch.command(std::env::current_exe().unwrap().to_str().unwrap());
        command.args(["--exact", &test, "--nocapture"]).env("FORMAT", format);
        command.env("LD_PRELOAD", scratch.path("mock.so")).env("MOCK_FOLDER", scratch.path(""));
        // Else the tests would claim the mock's devices from each other.
        command.env("XDG_RUNTIME_DIR", scratch.path(""));
        let output = command.output().unwrap();
        println!("{format}: {}", stderr_of(&output));
        assert!(stdout_of(output).contains("1 passed"));
    };
    std::thread::scope(|scope| _ = ["clap", "vst3"].map(|format| scope.spawn(move || run(format))));
}

/// Seconds, status and first data byte, since the last call.
fn take_messages() -> Vec<(f64, u8, u8)> {
    let path = PathBuf::from(std::env::var_os("MOCK_FOLDER").unwrap()).join("midi-out");
    let text = std::fs::read_to_string(&path).unwrap_or_default();
    _ = std::fs::remove_file(path);
    let message = |line: &str| {
        let fields: Vec<f64> = line.split(' ').map(|field| field.parse().unwrap()).collect();
        (fields[0], fields[2] as u8, fields[3] as u8)
    };
    text.lines().map(message).collect()
}

fn take_ticks() -> Vec<f64> {
    take_messages().iter().filter(|message| message.1 == TICK).map(|message| message.0).collect()
}

fn to_synth() -> Value {
    json!({"midi_port": {"device": "Synth:MIDI"}})
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// No note hangs, Starts and Stops take turns, and the follower is left stopped.
#[track_caller]
fn assert_left_tidy(messages: &[(f64, u8, u8)]) {
    let (mut sounding, mut is_playing) = (HashSet::new(), false);
    for &(_, status, key) in messages {
        match status {
            0x80..0x90 => _ = sounding.remove(&(status & 15, key)),
            0x90..0xA0 => _ = sounding.insert((status & 15, key)),
            START | 0xFB => assert!(!std::mem::replace(&mut is_playing, true), "two Starts"),
            STOP => is_playing = false,
            _ => {}
        }
    }
    assert!(sounding.is_empty() && !is_playing, "{sounding:?}, playing: {is_playing}");
}

#[test]
fn ticks_stay_put_when_blocks_are_sliced_or_the_track_is_duplicated() {
    fn test<H: AnyHost>() {
        let (mut host, mut copy) = (H::with_state(json!({}), to_synth()), None);
        let mut phases = Vec::new();
        in_real_time(&Song::of(ROCK, 120.0, 14.0).samples, |index, block| {
            if index % 150 == 0 {
                phases.push(take_ticks());
            }
            let slice_frames = if index < 450 { 1024 } else { 1 + index * 613 % 700 };
            block.chunks(slice_frames.max(32)).for_each(|slice| _ = host.block(slice));
            if index > 20 {
                copy.get_or_insert_with(|| H::with_state(json!({}), to_synth())).block(block);
            }
        });
        let [.., whole, sliced] = &phases[..] else { panic!() };
        let offsets_ms = [whole, sliced].map(|ticks| {
            assert!(ticks.len().abs_diff(167) < 6, "{} ticks", ticks.len());
            let counts = ticks.iter().map(|tick| (tick - whole[0]) / TICK_SECONDS);
            median(counts.map(|count| (count - count.round()) * TICK_SECONDS * 1e3).collect())
        });
        eprintln!("slicing moves the ticks by {:.3} ms", offsets_ms[1] - offsets_ms[0]);
        assert!((offsets_ms[1] - offsets_ms[0]).abs() < 1.0);
    }
    with_recorder(test::<Host>, test::<Vst3Host>);
}

#[test]
fn notes_end_and_followers_stop_when_blocks_cease_or_it_is_deactivated() {
    fn test<H: AnyHost>() {
        for has_clock in [true, false] {
            let mut host = H::with_state(json!({"clock": {"bool": has_clock}}), to_synth());
            // It ends while a beat's note sounds.
            let samples = &Song::of(ROCK, 120.0, 8.0).samples[..SECOND * 676 / 100];
            in_real_time(samples, |_, block| _ = host.block(block));
            if !has_clock {
                host.deactivate();
            }
            std::thread::sleep(Duration::from_secs(1));
            let messages = take_messages();
            assert!(
                messages.iter().any(|message| message.1 == if has_clock { START } else { 0x9F })
            );
            assert_left_tidy(&messages);
        }
    }
    with_recorder(test::<Host>, test::<Vst3Host>);
}

#[derive(Debug, Clone, Copy)]
enum Call {
    Live(usize),
    Render(usize),
    Pause(u64),
    StopAndStart,
    Reset,
    Activate(u32),
    Load { has_clock: bool, channel: u8, is_held: bool },
}

fn calls() -> impl Strategy<Value = Vec<Call>> {
    let load = (any::<bool>(), 1u8..=16, any::<bool>());
    let call = prop_oneof![
        6 => (1..SECOND / 2).prop_map(Call::Live),
        1 => (1..SECOND).prop_map(Call::Render),
        1 => (0u64..500).prop_map(Call::Pause),
        2 => Just(Call::StopAndStart),
        2 => Just(Call::Reset),
        1 => prop_oneof![5 => Just(44_100), 1 => Just(48_000)].prop_map(Call::Activate),
        2 => load.prop_map(|(has_clock, channel, is_held)| Call::Load { has_clock, channel, is_held }),
    ];
    proptest::collection::vec(call, 25)
}

#[test]
fn any_order_of_host_calls_leaves_no_note_hanging_and_never_starts_twice() {
    fn test<H: AnyHost>() {
        let song = Song::of(ROCK, 170.0, 40.0);
        let config = ProptestConfig {
            cases: 3,
            rng_seed: RngSeed::Fixed(1),
            max_shrink_iters: 0,
            failure_persistence: None,
            ..ProptestConfig::default()
        };
        let check = |calls: Vec<Call>| {
            let (mut host, mut rest) = (H::with_state(json!({}), to_synth()), &song.samples[..]);
            for call in [Call::Live(5 * SECOND)].into_iter().chain(calls) {
                let mut next = |frames| rest.split_off(..frames).unwrap();
                match call {
                    Call::Live(frames) => {
                        in_real_time(next(frames), |_, block| _ = host.block(block))
                    }
                    Call::Render(frames) => {
                        next(frames).chunks(999).for_each(|block| _ = host.block(block))
                    }
                    Call::Pause(ms) => std::thread::sleep(Duration::from_millis(ms)),
                    Call::StopAndStart => host.stop_and_start(),
                    Call::Reset => host.reset(),
                    Call::Activate(rate_hz) => host.activate(rate_hz),
                    Call::Load { has_clock, channel, is_held } => {
                        let params = json!({
                            "clock": {"bool": has_clock}, "channel": {"i32": channel}, "hold": {"bool": is_held}
                        });
                        host.load_state(&state(params, to_synth()));
                    }
                }
            }
            drop(host);
            let messages = take_messages();
            assert!(messages.iter().any(|message| message.1 == START));
            assert_left_tidy(&messages);
            Ok(())
        };
        TestRunner::new(config).run(&calls(), check).unwrap();
    }
    with_recorder(test::<Host>, test::<Vst3Host>);
}
