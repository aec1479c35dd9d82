//! What was released must stay: the fixtures here are only ever added to. JACK's port names are
//! held by `tests/hosts/test_jack.py`, which has a server.

use std::ops::RangeInclusive;

use clack_extensions::audio_ports::{AudioPortInfoBuffer, PluginAudioPorts};
use clack_extensions::params::ParamInfoFlags;
use serde_json::Value;
use tactus::{BeatPhase, Bpm, Error, Estimate, Pulse, SampleTime, Tracker};

use crate::clap_host::{Host, bundle};
use crate::program::Scratch;

#[test]
fn every_released_flag_and_choice_is_still_offered() {
    for line in include_str!("../fixtures/released-flags.txt").lines() {
        let (command, words) = line.split_once(": ").unwrap();
        let help = Scratch::new().succeed(&format!("{command} --help"));
        let offered: Vec<&str> = help.split(|c: char| !c.is_alphanumeric() && c != '-').collect();
        for word in words.split(' ') {
            assert!(offered.contains(&word), "tactus {command} has lost {word}");
        }
    }
    for backend in ["alsa", "core-audio", "wasapi"] {
        Scratch::new().succeed(&format!("live --backend {backend} --help"));
    }
}

#[test]
fn every_released_json_field_and_csv_column_is_still_there() {
    let scratch = Scratch::new();
    let beat = "time position bpm confidence";
    let description = "bpm beats_per_bar measure_seconds swing swing_eighths swing_sixteenths \
        clarity complexity";
    for (command, object, numbers, texts) in [
        ("analyze DEMO", "", "duration bpm beats_per_bar", "file"),
        ("analyze DEMO", "/beats/0", beat, ""),
        ("describe DEMO", "", description, "file style"),
        ("match DEMO DEMO", "/0", "similarity speed_ratio", "file"),
        ("live --backend dummy --demo --no-window --seconds 5", "", beat, ""),
    ] {
        let printed = scratch.succeed(&format!("{command} --format json"));
        let json: Value = serde_json::from_str(printed.lines().next().unwrap()).unwrap();
        let object = json.pointer(object).unwrap();
        assert!(numbers.split_whitespace().all(|name| object[name].is_number()), "{object}");
        assert!(texts.split_whitespace().all(|name| object[name].is_string()), "{object}");
    }
    let csv = scratch.succeed("analyze DEMO --format csv");
    assert!(csv.starts_with("file,time,position,bpm,confidence\n"));
    assert!(csv.lines().all(|row| row.split(',').count() == 5));
}

/// Hosts store automation as a share of the range, so each share must keep its meaning.
#[test]
fn every_released_parameter_keeps_its_id_range_and_steps() {
    let mut host = Host::new(&bundle());
    let mut described = Vec::new();
    for parameter in host.parameters() {
        let is_stepped = parameter.flags.contains(ParamInfoFlags::IS_STEPPED);
        let parts = if is_stepped && parameter.max < 8.0 { parameter.max as u8 } else { 7 };
        let texts: Vec<String> = (0..=parts)
            .map(|part| {
                host.text_at(parameter.id, parameter.max * f64::from(part) / f64::from(parts))
            })
            .collect();
        let (id, name, max) = (parameter.id.get(), parameter.name, parameter.max);
        described.push(format!("{id} {name}, to {max}: {}", texts.join(" | ")));
    }
    for line in include_str!("../fixtures/released-parameters.txt").lines() {
        assert!(described.iter().any(|now| now == line), "{line}\n{}", described.join("\n"));
    }
}

#[test]
fn every_released_layout_keeps_its_ports() {
    let with_aux = "Input, Sidechain, Output, Trigger, Beat Ramp, Bar Ramp";
    let [with_sidechain, plain] = ["Input, Sidechain, Output", "Input, Output"];
    for (layout, expected) in
        (0..).zip([with_sidechain, with_sidechain, plain, plain, with_aux, with_aux])
    {
        let channels = 2 - layout % 2;
        let mut host = Host::new(&bundle()).with_layout(layout, channels as usize, 1);
        let plugin = host.instance.plugin_handle();
        let (ports, mut names) = (plugin.get_extension::<PluginAudioPorts>().unwrap(), Vec::new());
        for is_input in [true, false] {
            for index in 0..ports.count(&plugin, is_input) {
                let mut buffer = AudioPortInfoBuffer::new();
                let port = ports.get(&plugin, index, is_input, &mut buffer).unwrap();
                assert_eq!(port.channel_count, channels);
                names.push(String::from_utf8_lossy(port.name).into_owned());
            }
        }
        assert_eq!(names.join(", "), expected);
    }
}

#[test]
fn a_released_models_folder_is_still_read() {
    for version in ["0.1", "0.2"] {
        let folder = format!("{}/tests/fixtures/model-{version}", env!("CARGO_MANIFEST_DIR"));
        for mode in ["", "--hindsight"] {
            Scratch::new()
                .analyse(&format!("DEMO --model {folder} {mode}"))
                .assert_tempo(120.0, 0.05);
        }
    }
}

/// Most of this is checked by compiling.
#[test]
fn the_released_rust_items_keep_their_types() -> Result<(), Error> {
    fn is_plain<T: std::fmt::Debug + Copy + PartialEq + Send + Sync>(_: T) {}
    fn is_error<T: std::error::Error + Clone + Send + Sync>(_: T) {}
    fn is_send<T: Send>(_: &T) {}

    let rates: RangeInclusive<u32> = Tracker::SAMPLE_RATES_HZ;
    assert_eq!(rates, 8_000..=384_000);
    let mut tracker = Tracker::new(crate::music::RATE_HZ)?;
    is_send(&tracker);
    let mut last: Option<Estimate> = None;
    tracker.push_stereo(&[[0f32; 2]], |_: Estimate| {})?;
    let song = crate::music::Song::of(crate::music::ROCK, 120.0, 6.0);
    tracker.push_mono(&song.samples, |estimate| last = Some(estimate))?;
    let estimate @ Estimate { time: SampleTime(time), pulse, confidence, .. } = last.unwrap();
    let pulse @ Pulse { tempo, beat_phase: BeatPhase(phase), beat_in_bar, beats_per_bar, .. } =
        pulse.unwrap();
    let _: (u64, f32, Bpm, u8, u8) = (time, confidence, tempo, beat_in_bar, beats_per_bar);
    let _: [f64; 4] = [phase, tempo.0, pulse.downbeat_phase(), pulse.measure_seconds()];
    assert!(
        Bpm(120.0).beat_seconds() == 0.5 && Bpm(1.0) < tempo && BeatPhase(0.0) < BeatPhase(1.0)
    );
    assert_eq!(SampleTime::default().max(SampleTime(1)), SampleTime(1));
    is_plain((estimate, pulse, tempo, pulse.beat_phase, estimate.time));
    is_error(Error::SampleRate(0u32));
    is_error(Error::Model(String::new()));
    Ok(())
}
