//! The outputs of `analyze`, and `live` without a device.

use std::fs;
use std::path::MAIN_SEPARATOR;

use midly::{MetaMessage, MidiMessage, TrackEventKind};

use crate::program::{Beat, DEMO, Scratch, assert_same_times, stderr_of, stdout_of};

#[test]
fn the_text_formats_agree_with_json() {
    let scratch = Scratch::new();
    let analysis = scratch.analyse("DEMO");
    assert_eq!((analysis.beats_per_bar, analysis.duration), (Some(4), 24.0));
    assert!(analysis.beats_from(5.0).all(|beat| (0.5..=1.0).contains(&beat.confidence)));
    assert!(scratch.succeed("analyze DEMO").contains("120.00 BPM, 4 beats a bar"));
    for (format, separator, header_lines, [time, position]) in
        [("beats", '\t', 0, [0, 1]), ("audacity", '\t', 0, [1, 2]), ("csv", ',', 1, [1, 2])]
    {
        let text = scratch.succeed(&format!("analyze DEMO --format {format}"));
        let rows: Vec<Vec<&str>> =
            text.lines().skip(header_lines).map(|line| line.split(separator).collect()).collect();
        assert_same_times(
            &rows.iter().map(|row| row[time].parse().unwrap()).collect::<Vec<_>>(),
            &analysis,
            1e-4,
        );
        assert!(
            rows.iter()
                .zip(&analysis.beats)
                .all(|(row, beat)| row[position] == beat.position.to_string())
        );
    }
}

#[test]
fn the_tempo_map_puts_beats_on_quarter_notes_and_downbeats_on_bar_lines() {
    let scratch = Scratch::new();
    scratch.succeed("analyze DEMO --format midi --out-dir .");
    let bytes = fs::read(scratch.path("demo.mid")).unwrap();
    let (mut seconds, mut tick, mut quarter_seconds, mut bar, mut times) =
        (0.0, 0, 0.5, (0, 4), Vec::new());
    for event in &midly::Smf::parse(&bytes).unwrap().tracks[0] {
        tick += event.delta.as_int();
        seconds += f64::from(event.delta.as_int()) / 480.0 * quarter_seconds;
        match event.kind {
            TrackEventKind::Meta(MetaMessage::Tempo(micros)) => {
                quarter_seconds = f64::from(micros.as_int()) / 1e6
            }
            TrackEventKind::Meta(MetaMessage::TimeSignature(beats, ..)) => {
                bar = (tick, u32::from(beats))
            }
            TrackEventKind::Midi { message: MidiMessage::NoteOn { key, vel }, .. } if vel > 0 => {
                assert_eq!((tick % 480, (tick - bar.0) / 480 % bar.1 == 0), (0, key == 76));
                times.push(seconds);
            }
            _ => {}
        }
    }
    assert_same_times(&times, &scratch.analyse("DEMO"), 1e-4);
}

#[test]
fn the_plot_shows_the_beat_and_bar_lines() {
    let scratch = Scratch::new();
    scratch.succeed("analyze DEMO --plot plot.png");
    let mut reader = png::Decoder::new(std::io::BufReader::new(
        fs::File::open(scratch.path("plot.png")).unwrap(),
    ))
    .read_info()
    .unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut pixels).unwrap();
    for colour in [[62, 224, 197], [255, 190, 84]] {
        assert!(pixels.chunks(3).filter(|pixel| *pixel == colour).count() > 2000);
    }
}

#[test]
fn inputs_with_one_stem_get_an_output_each() {
    let scratch = Scratch::new();
    fs::create_dir(scratch.path("other")).unwrap();
    scratch.ffmpeg("-i DEMO -t 6 a.wav -t 8 other/a.wav -t 10 A.flac -t 12 a-2.wav");
    let output =
        scratch.tactus("analyze --format json --out-dir out a.wav other/a.wav A.flac a-2.wav");
    assert!(stderr_of(&output).contains("a-3.json"));
    for (name, source) in
        [("a", "a.wav"), ("a-3", "other/a.wav"), ("A-4", "A.flac"), ("a-2", "a-2.wav")]
    {
        assert!(
            fs::read_to_string(scratch.path(format!("out/{name}.json")))
                .unwrap()
                .contains(&format!("\"{source}\""))
        );
    }
    assert_eq!(fs::read_dir(scratch.path("out")).unwrap().count(), 4);
}

#[test]
fn a_file_name_stays_text() {
    let scratch = Scratch::new();
    let name = "=SUM(1,2) \"x\"\n\u{1b}[2J.ogg";
    fs::copy(DEMO, scratch.path(name)).unwrap();
    let printed = |format| stdout_of(scratch.tactus_with(["analyze", "--format", format, name]));
    let csv = printed("csv");
    assert_eq!(
        &csv::Reader::from_reader(csv.as_bytes()).records().next().unwrap().unwrap()[0],
        format!("./{name}")
    );
    assert_eq!(serde_json::from_str::<serde_json::Value>(&printed("json")).unwrap()["file"], name);
    assert_eq!(printed("summary").matches(char::is_control).count(), 1);
}

#[test]
fn wrong_flags_are_refused_with_the_reason() {
    let scratch = Scratch::new();
    for (arguments, reason) in [
        ("analyze DEMO --min-bpm 150 --max-bpm 100", "above --max-bpm"),
        ("analyze DEMO --response nan", "from 0 to 1"),
        ("analyze DEMO DEMO --plot a.png", "one file"),
        ("analyze DEMO DEMO --format midi", "--out-dir"),
        ("analyze DEMO --plot missing/a.png", "cannot write missing/a.png"),
        ("analyze DEMO --model missing", &format!("missing{MAIN_SEPARATOR}activations.onnx")),
        ("render DEMO out.mp3", ".wav"),
        ("live --backend dummy --osc lights", "IP address and port"),
    ] {
        let output = scratch.tactus(arguments);
        assert!(
            !output.status.success() && stderr_of(&output).contains(reason),
            "{arguments}: {}",
            stderr_of(&output)
        );
    }
}

#[test]
fn a_model_with_other_layers_is_refused() {
    let (scratch, models) = (Scratch::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/models"));
    for name in ["activations.onnx", "cnn.onnx"] {
        std::fs::copy(format!("{models}/cnn.onnx"), scratch.path(name)).unwrap();
    }
    let said = stderr_of(&scratch.tactus("analyze DEMO --model ."));
    assert!(said.contains("activations.onnx has other layers"), "{said}");
}

#[test]
fn completions_name_the_flags() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(Scratch::new().succeed(&format!("completions {shell}")).contains("out-dir"));
    }
}

#[test]
fn live_prints_the_demos_beats_and_survives_a_missing_port() {
    let output = Scratch::new().tactus(
        "live --backend dummy --demo --no-window --format json --seconds 7 --midi-port nowhere",
    );
    assert!(stderr_of(&output).contains("Retrying"), "{}", stderr_of(&output));
    let beats: Vec<Beat> =
        stdout_of(output).lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(beats.len() >= 7, "{beats:?}");
    assert!(
        beats.iter().all(|beat| (beat.time - (beat.time * 2.0).round() / 2.0).abs() < 0.03),
        "{beats:?}"
    );
}

#[test]
#[cfg(windows)]
fn wildcards_are_expanded_where_the_shell_does_not() {
    let scratch = Scratch::new();
    for name in ["a.ogg", "b.ogg"] {
        fs::copy(crate::program::DEMO, scratch.path(name)).unwrap();
    }
    assert_eq!(scratch.succeed("analyze *.ogg").lines().count(), 2);
}
