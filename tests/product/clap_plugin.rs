//! The built CLAP plugin in a host.

use std::time::Duration;

use clack_extensions::params::ParamInfoFlags;
use clack_host::events::event_types::{TransportEvent, TransportFlags};
use clack_host::events::{EventFlags, EventHeader};
use clack_host::utils::{BeatTime, SecondsTime};

use crate::any_host::{AnyHost, SECOND};
use crate::clap_host::{
    CONTINUE, Host, Recording, SONG_POSITION, START, STOP, TICK, bundle, linked,
};
use crate::music::{RATE_HZ, ROCK, Song};
use crate::program::{analyse, assert_same_times, trigger_times};

const STATE_FORMAT_1: &str = include_str!("../fixtures/state-format-1.json");
const STATE_FORMAT_2: &str = include_str!("../fixtures/state-format-2.json");
const STATE_FORMAT_3: &str = include_str!("../fixtures/state-format-3.json");

fn host() -> Host {
    Host::new(&bundle()).activated(RATE_HZ)
}

fn seconds(frame: usize) -> f64 {
    frame as f64 / f64::from(RATE_HZ)
}

fn note_times(recording: &Recording, key: u8) -> Vec<f64> {
    recording
        .midi
        .iter()
        .filter(|(_, bytes)| bytes[..2] == [0x90, key])
        .map(|(frame, _)| seconds(*frame))
        .collect()
}

/// What a sequencer would do with the clock: the time of each tick it plays, and its song position.
fn follow(recording: &Recording) -> Vec<(f64, usize)> {
    let (mut is_playing, mut position, mut played) = (false, 0, Vec::new());
    for &(frame, [status, low, high]) in &recording.midi {
        match status {
            START | CONTINUE | SONG_POSITION if is_playing => panic!("{status:X} while playing"),
            START => (is_playing, position) = (true, 0),
            CONTINUE => is_playing = true,
            STOP => is_playing = false,
            SONG_POSITION => position = 6 * (usize::from(low) | usize::from(high) << 7),
            TICK if is_playing => {
                played.push((seconds(frame), position));
                position += 1;
            }
            _ => {}
        }
    }
    played
}

/// Within `span`, the follower's bar lines are the beats at `position`.
#[track_caller]
fn assert_bar_lines(recording: &Recording, song: &Song, position: u8, span: std::ops::Range<f64>) {
    let lines: Vec<_> = follow(recording)
        .into_iter()
        .filter(|(time, tick)| span.contains(time) && tick % 96 == 0)
        .collect();
    let truth: Vec<_> =
        song.beats.iter().filter(|beat| span.contains(&beat.0) && beat.1 == position).collect();
    assert!(!truth.is_empty() && lines.len() == truth.len(), "{lines:?} for {truth:?}");
    assert!(
        lines.iter().zip(&truth).all(|(line, beat)| (line.0 - beat.0).abs() < 0.02),
        "{lines:?} for {truth:?}"
    );
}

#[test]
fn audio_passes_bit_for_bit_in_every_layout_while_the_tracker_runs() {
    let mut song = Song::of(ROCK, 120.0, 8.0);
    song.samples[100..104].copy_from_slice(&[f32::NAN, f32::INFINITY, -0.0, 1e-42]);
    // The last two offer aux outputs that this host leaves out.
    for (layout, channels) in [(0, 2), (1, 1), (2, 2), (3, 1), (4, 2), (5, 1)] {
        let mut host = Host::new(&bundle()).with_layout(layout, channels, 1).activated(RATE_HZ);
        host.play(&song.samples, 512);
        assert!(
            host.recording.buses[0]
                .iter()
                .map(|sample| sample.to_bits())
                .eq(song.samples.iter().map(|sample| sample.to_bits()))
        );
        assert!(
            host.text("Tempo").starts_with("120.0") || host.text("Tempo").starts_with("119.9"),
            "layout {layout}"
        );
    }
}

#[test]
fn a_render_gives_the_beats_of_analyze_at_any_block_size_whether_or_not_the_host_says_so() {
    let song = Song::of(ROCK, 120.0, 10.0).lasting(ROCK, 131.0, 8.0);
    let analysis = analyse(&song, "");
    for (block_frames, says_offline) in
        [(32, true), (1000, true), (4096, true), (32, false), (1000, false), (4096, false)]
    {
        let host = Host::new(&bundle());
        let mut host = if says_offline { host.offline() } else { host }.activated(RATE_HZ);
        host.set("Output", "Trigger");
        host.play(&song.samples, block_frames);
        assert_same_times(&trigger_times(&host.recording.buses[0], RATE_HZ), &analysis, 5e-5);
        assert_same_times(&note_times(&host.recording, 36), &analysis, 5e-5);
    }
}

#[test]
fn process_never_touches_the_heap() {
    let song = Song::of(ROCK, 120.0, 30.0);
    let mut host = Host::new(&linked()).with_layout(4, 2, 4).activated(RATE_HZ);
    // At the pace of a live show first, then as a render, with every control moving.
    for block in song.samples[..3 * SECOND].chunks(441) {
        host.process(&[block, block]);
        std::thread::sleep(Duration::from_millis(10));
    }
    let controls: Vec<_> = host
        .parameters()
        .into_iter()
        .filter(|p| !p.flags.contains(ParamInfoFlags::IS_READONLY))
        .collect();
    for (index, block) in song.samples[3 * SECOND..].chunks(4096).enumerate() {
        let control = &controls[index % controls.len()];
        for (frame, status) in (0..).zip([0x99, 0x89, 0xB0, 0xC0]) {
            host.send_midi(frame, [status, index as u8 % 128, 127]);
        }
        if index == 280 {
            host.reset();
        }
        host.set_at(7, control.id, control.max * (index / controls.len() % 6) as f64 / 5.0);
        host.process(&[block, block]);
    }
    assert!(host.recording.frames_of(TICK).len() > 500);
    assert_eq!(host.recording.heap_calls, 0);
}

#[test]
fn the_clock_starts_on_a_downbeat_and_keeps_the_bar_through_a_step_then_stops() {
    let song = Song::of(ROCK, 120.0, 16.0).lasting(ROCK, 140.0, 16.0);
    let music_seconds = song.seconds();
    let song = song.bars(&[], 8, |_| 140.0);
    let mut host = host();
    host.play(&song.samples, 256);
    let recording = &host.recording;
    let (ticks, start) = (recording.frames_of(TICK), recording.frames_of(START)[0]);
    let first_tick = *ticks.iter().find(|&&tick| tick >= start).unwrap();
    assert!((0.001..0.003).contains(&seconds(first_tick - start)));
    assert_eq!(note_times(recording, 37)[0], seconds(first_tick));
    for beats in note_times(recording, 36).windows(2) {
        assert_eq!(
            ticks.iter().filter(|&&tick| (beats[0]..beats[1]).contains(&seconds(tick))).count(),
            24
        );
    }
    assert_bar_lines(recording, &song, 1, 9.0..16.0);
    assert_bar_lines(recording, &song, 1, 24.0..music_seconds + 4.0);

    let stop = *recording.frames_of(STOP).last().unwrap();
    assert!((5.0..9.0).contains(&(seconds(stop) - music_seconds)));
    assert!(
        ticks.iter().filter(|&&tick| tick > stop).count() > 200,
        "the clock ticks on while stopped"
    );
    assert_eq!(recording.frames_of(0x90).len(), recording.frames_of(0x80).len());
}

#[test]
fn a_new_bar_line_reaches_the_follower_by_song_position_and_continue() {
    let song = Song::of(ROCK, 120.0, 24.0);
    let (before, after) = song.samples.split_at(SECOND * 1275 / 100);
    let mut host = host();
    host.play(before, 512);
    // Pressed and let go within one block.
    let one = host.id("This Is The One");
    host.set_at(0, one, 1.0);
    host.set_at(100, one, 0.0);
    host.play(after, 512);
    assert_bar_lines(&host.recording, &song, 2, 14.5..24.0);
    let late = host
        .recording
        .midi
        .iter()
        .filter(|(frame, bytes)| *frame > before.len() && bytes[0] > 0xF0 && bytes[0] != TICK);
    assert_eq!(
        late.map(|(_, bytes)| bytes[0]).collect::<Vec<_>>(),
        [STOP, SONG_POSITION, CONTINUE]
    );
}

#[test]
fn the_offset_moves_midi_both_ways_and_not_the_audio() {
    let song = Song::of(ROCK, 100.0, 16.0);
    for offset_ms in [-250.0, -12.5, 250.0] {
        let mut host = host();
        host.set("Output", "Trigger");
        host.play(&song.samples[..5 * SECOND], 512);
        host.set("Offset", &offset_ms.to_string());
        host.play(&song.samples[5 * SECOND..], 512);
        let (notes, triggers) =
            (note_times(&host.recording, 36), trigger_times(&host.recording.buses[0], RATE_HZ));
        for (note, trigger) in notes.iter().zip(&triggers).skip(16) {
            assert!(
                (note - trigger - offset_ms / 1000.0).abs() < 0.001,
                "{note} and {trigger} at {offset_ms} ms"
            );
        }
    }
}

#[test]
fn each_phrase_starts_with_a_note() {
    let mut host = host();
    host.set("Phrase", "2");
    host.play(&Song::of(ROCK, 120.0, 24.0).samples, 512);
    let every_other: Vec<f64> = note_times(&host.recording, 37).into_iter().step_by(2).collect();
    assert!(every_other.len() > 3);
    assert_eq!(note_times(&host.recording, 38), every_other);
}

#[test]
fn half_and_double_keep_the_lock() {
    let song = Song::of(ROCK, 120.0, 32.0);
    let mut host = host();
    for (part, (speed, bpm)) in song.samples.chunks(8 * SECOND).zip([
        ("Normal", 120.0),
        ("Half", 60.0),
        ("Double", 240.0),
        ("Normal", 120.0),
    ]) {
        host.set("Speed", speed);
        host.play(part, 512);
        let [.., before, last] = note_times(&host.recording, 36)[..] else { panic!() };
        assert!(
            (60.0 / (last - before) - bpm).abs() < 0.5
                && ((last - 0.24) % 0.25 - 0.01).abs() < 0.005,
            "{speed}"
        );
    }
    assert_eq!(host.recording.frames_of(START).len(), 1);
}

#[test]
fn controllers_and_readouts_carry_tempo_and_phase_and_each_message_can_be_switched_off() {
    let song = Song::of(ROCK, 120.0, 24.0);
    let mut parts = song.samples.chunks(2 * SECOND);
    let mut host = host();
    parts.by_ref().take(5).for_each(|part| host.play(part, 441));
    let last = |number| {
        host.recording.midi.iter().rfind(|(_, bytes)| bytes[..2] == [0xBF, number]).unwrap().1[2]
    };
    assert!((f64::from(last(20)) * 2.0 + f64::from(last(52)) / 64.0 - 120.0).abs() < 0.05);
    // Ten seconds is half a beat before a downbeat.
    assert!(last(21).abs_diff(64) < 7 && last(22).abs_diff(112) < 3);
    for (name, expected, tolerance) in [
        ("Tempo", 120.0, 0.05),
        ("Beat Phase", 0.5, 0.03),
        ("Bar Phase", 0.875, 0.01),
        ("Confidence", 0.85, 0.15),
    ] {
        let parameter =
            host.parameters().into_iter().find(|parameter| parameter.name == name).unwrap();
        assert_eq!(parameter.flags, ParamInfoFlags::IS_READONLY);
        let (.., value) = host
            .recording
            .parameter_changes
            .iter()
            .rfind(|change| change.1 == parameter.id)
            .unwrap();
        assert!((value - expected).abs() < tolerance, "{name}: {value}");
    }

    let switches = [
        ("Beat Notes", [0x90, 36]),
        ("Downbeat Notes", [0x90, 37]),
        ("Tempo CC", [0xBF, 20]),
        ("Beat Phase CC", [0xBF, 21]),
        ("Bar Phase CC", [0xBF, 22]),
        ("MIDI Clock", [TICK, 0]),
    ];
    for (index, part) in parts.take(switches.len()).enumerate() {
        host.recording.midi.clear();
        host.set(switches[index].0, "Off");
        host.play(part, 441);
        for (other, (name, message)) in switches.iter().enumerate() {
            assert_eq!(
                host.recording.midi.iter().any(|(_, bytes)| bytes[..2] == *message),
                other > index,
                "{name}"
            );
        }
    }
}

#[test]
fn it_listens_to_the_sidechain_and_fills_the_aux_outputs() {
    let song = Song::of(ROCK, 120.0, 12.0);
    for listen_to in ["Sidechain", "Auto"] {
        let mut host = Host::new(&bundle()).with_layout(4, 2, 4).activated(RATE_HZ);
        host.set("Output", "Duck");
        host.set("Listen To", listen_to);
        song.samples
            .chunks(512)
            .for_each(|drums| host.process(&[&[1.0; 512][..drums.len()], drums]));
        let [ducked, trigger, beat_ramp, bar_ramp] = &host.recording.buses;
        // Auto also hears the main input, until the drums come in.
        if listen_to == "Sidechain" {
            assert_same_times(&trigger_times(trigger, RATE_HZ), &analyse(&song, ""), 5e-5);
        }
        let (beat, between) = (SECOND * 1025 / 100, SECOND * 1065 / 100);
        assert!(ducked[beat] < 0.25 && ducked[between] == 1.0);
        assert!((beat_ramp[between] - 0.8).abs() < 0.01 && (bar_ramp[between] - 0.2).abs() < 0.01);
    }
}

pub fn transport(bpm: f64, beats: f64, is_playing: bool) -> TransportEvent {
    let playing = if is_playing { TransportFlags::IS_PLAYING } else { TransportFlags::empty() };
    let (no_beats, no_seconds) = (BeatTime::from_int(0), SecondsTime::from_int(0));
    TransportEvent {
        header: EventHeader::new_core(0, EventFlags::empty()),
        flags: TransportFlags::HAS_TEMPO | TransportFlags::HAS_BEATS_TIMELINE | playing,
        song_pos_beats: BeatTime::from_float(beats),
        song_pos_seconds: no_seconds,
        tempo: bpm,
        tempo_inc: 0.0,
        loop_start_beats: no_beats,
        loop_end_beats: no_beats,
        loop_start_seconds: no_seconds,
        loop_end_seconds: no_seconds,
        bar_start: no_beats,
        bar_number: 0,
        time_signature_numerator: 4,
        time_signature_denominator: 4,
    }
}

#[test]
fn the_hosts_tempo_is_a_hint_only_when_asked_for() {
    let eighths = Song::of(&ROCK[2..], 100.0, 16.0);
    let tempo_with = |hint, host_bpm| {
        let mut host = host();
        host.transport = Some(transport(host_bpm, 0.0, false));
        host.set("Host Tempo Hint", hint);
        host.play(&eighths.samples, 1024);
        host.text("Tempo").trim_end_matches(" BPM").parse::<f64>().unwrap().round()
    };
    assert_eq!((tempo_with("On", 100.0), tempo_with("On", 200.0)), (100.0, 200.0));
    assert_eq!(tempo_with("Off", 100.0), tempo_with("Off", 200.0));
}

#[test]
fn a_loop_that_jumps_mid_bar_and_a_transport_stop_do_not_upset_the_clock() {
    let song = Song::of(ROCK, 120.0, 16.0);
    let mut host = host();
    // With it on, the clock goes where the transport goes, which `timeline.rs` tests.
    host.set("Remember Timeline", "Off");
    let first_pass = &song.samples[..SECOND * 103 / 10];
    for (pass, is_playing) in
        [(first_pass, true), (&song.samples[..], true), (&vec![0.0; 2 * SECOND][..], false)]
    {
        for (index, block) in pass.chunks(441).enumerate() {
            host.transport = Some(transport(
                120.0,
                if is_playing { index as f64 * 0.02 } else { 0.0 },
                is_playing,
            ));
            host.process(&[block]);
        }
    }
    let gaps: Vec<f64> =
        host.recording.frames_of(TICK).windows(2).map(|pair| (pair[1] - pair[0]) as f64).collect();
    assert!(gaps.windows(2).all(|pair| (pair[1] / pair[0]).ln().abs() < 0.11));
    let mut second_pass = song;
    second_pass.beats.iter_mut().for_each(|beat| beat.0 += 10.3);
    assert_bar_lines(&host.recording, &second_pass, 1, 22.0..26.0);
}

#[test]
fn a_reset_or_a_new_sample_rate_stops_the_follower_and_tracking_starts_again() {
    let song = Song::of(ROCK, 110.0, 10.0);
    let mut host = host();
    host.play(&song.samples, 512);
    let first_run = std::mem::take(&mut host.recording).midi;
    host.reset();
    host.play(&song.samples, 512);
    assert_eq!(host.recording.midi[0], (0, [STOP, 0, 0]));
    assert!(host.recording.midi.ends_with(&first_run));

    let mut host = host.activated(48_000);
    host.recording = Recording::default();
    host.play(&song.samples, 512);
    assert_eq!(host.recording.midi[0], (0, [STOP, 0, 0]));
    assert!(host.text("Tempo").starts_with("119.7"), "{}", host.text("Tempo"));

    let mut host = host.activated(1_000);
    host.recording = Recording::default();
    host.play(&song.samples, 512);
    assert_eq!(host.recording.buses[0], song.samples);
}

#[test]
fn bad_samples_odd_blocks_and_bad_automation_leave_audio_flowing_and_tracking_comes_back() {
    let song = Song::of(ROCK, 120.0, 14.0);
    for bad in [f32::NAN, f32::INFINITY, 1.0, 100.0, f32::MAX] {
        let mut host = host();
        host.play(&song.samples[..4 * SECOND], 512);
        for name in ["Offset", "Response", "Min Tempo", "Metre", "Channel"] {
            let id = host.id(name);
            host.set_at(0, id, f64::NAN);
        }
        host.play(&vec![bad; SECOND], 512);
        host.process(&[&[]]);
        host.play(&song.samples[..2000], 1);
        // With an offset, and 40 dB too loud.
        let rest: Vec<f32> =
            song.samples[2000..14 * SECOND].iter().map(|sample| sample * 100.0 + 0.5).collect();
        host.play(&rest, 512);
        assert!(host.recording.buses[0].ends_with(&rest));
        let last = *note_times(&host.recording, 36).last().unwrap();
        assert!((last - 18.75).abs() < 0.01, "after {bad}: {last}");
    }
}

#[test]
fn a_format_1_state_opens_whole_and_saves_again() {
    let mut host = host();
    assert!(host.load_json(STATE_FORMAT_1));
    for (name, text) in [
        ("Output", "Duck"),
        ("Offset", "-12.5 ms"),
        ("Metre", "3"),
        ("Max Tempo", "150 BPM"),
        ("MIDI Clock", "Off"),
    ] {
        assert_eq!(host.text(name), text);
    }
    assert_eq!((host.text("Target Tempo"), host.text("Audio Sync")), ("Off".into(), "Off".into()));
    assert_saves_again(&mut host, STATE_FORMAT_1);
}

#[test]
fn a_format_2_state_opens_whole_and_saves_again() {
    let mut host = host();
    assert!(host.load_json(STATE_FORMAT_2));
    assert_eq!(
        (host.text("Target Tempo"), host.text("Phrase")),
        ("96 BPM".into(), "8 bars".into())
    );
    // It has a setlist, which Program Change used to step through unasked.
    assert_eq!(host.text("Program Change"), "On");
    assert_saves_again(&mut host, STATE_FORMAT_2);
}

#[test]
fn a_format_3_state_opens_whole_and_saves_again() {
    let mut host = host();
    assert!(host.load_json(STATE_FORMAT_3));
    assert_eq!(host.text("When The Bar Moves"), "Restart");
    assert_saves_again(&mut host, STATE_FORMAT_3);
}

#[test]
fn a_format_4_state_opens_whole_and_saves_again() {
    let (mut host, fixture) = (host(), include_str!("../fixtures/state-format-4.json"));
    assert!(host.load_json(fixture));
    assert_saves_again(&mut host, fixture);
}

#[track_caller]
fn assert_saves_again(host: &mut Host, fixture: &str) {
    let mut reopened = Host::new(&bundle());
    assert!(reopened.load(&host.save()));
    let [saved, mut fixture] = [&reopened.save()[8..], fixture.as_bytes()]
        .map(|json| serde_json::from_slice::<serde_json::Value>(json).unwrap());
    fixture["fields"]["format"] = "4".into();
    for section in ["params", "fields"] {
        for (key, value) in fixture[section].as_object().unwrap() {
            assert_eq!(&saved[section][key], value, "{key}");
        }
    }
}

#[test]
fn damaged_and_newer_states_do_no_harm() {
    let mut host = host();
    let good = host.save();
    for damaged in [&good[..good.len() / 2], &[0xFF; 64], &[]] {
        assert!(!host.load(damaged));
    }
    assert!(host.load_json(
        r#"{"version": "9.0.0", "fields": {"format": "7", "routes": "{broken", "later": "1"}, "params": {
            "output": {"i32": 99}, "metre": {"string": "13"}, "channel": {"i32": 0}, "offset": {"f32": 1e30},
            "hold": {"bool": true}, "later": {"f32": 1}, "duck_depth": {"f32": 0.25}}}"#
    ));
    for (name, text) in [
        ("Output", "Thru"),
        ("Metre", "Auto"),
        ("Channel", "16"),
        ("Offset", "0.0 ms"),
        ("Hold", "On"),
        ("Duck Depth", "25 %"),
    ] {
        assert_eq!(host.text(name), text);
    }
    let song = Song::of(ROCK, 120.0, 10.0);
    host.play(&song.samples, 512);
    assert_same_times(&note_times(&host.recording, 36), &analyse(&song, ""), 5e-5);
}

#[test]
fn sixteen_instances_each_follow_their_own_music() {
    let mut instances: Vec<_> = (0..16)
        .map(|index| 92.0 + 3.0 * f64::from(index))
        .map(|bpm| (host(), Song::of(ROCK, bpm, 11.0), bpm))
        .collect();
    for start in (0..10 * SECOND).step_by(1024) {
        instances
            .iter_mut()
            .for_each(|(host, song, _)| host.process(&[&song.samples[start..start + 1024]]));
    }
    for (host, _, bpm) in &mut instances {
        assert!(
            (host.text("Tempo").trim_end_matches(" BPM").parse::<f64>().unwrap() - *bpm).abs()
                < 0.1,
            "{bpm}"
        );
    }
}
