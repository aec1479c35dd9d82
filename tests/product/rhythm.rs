//! `tactus describe` and `tactus match`.

use std::fs;

use serde_json::Value;

use crate::music::{METRONOME, Pattern, ROCK, SYNCOPATED, Song, Sound};
use crate::program::Scratch;

fn describe(song: &Song) -> Value {
    let scratch = Scratch::new();
    scratch.wav("a.wav", &[&song.samples]);
    serde_json::from_str(&scratch.succeed("describe a.wav --format json")).unwrap()
}

#[test]
fn swing_is_measured_within_three_hundredths() {
    let sixteenths: Pattern = &[ROCK[0], ROCK[1], (Sound::Hat, "4333433343334333")];
    let mut worst: f64 = 0.0;
    for (level, pattern, tempi) in
        [(0, ROCK, &[75.0, 100.0, 130.0, 170.0][..]), (1, sixteenths, &[80.0, 100.0, 120.0])]
    {
        for &bpm in tempi {
            for ratio in [0.5, 0.55, 0.6, 0.67, 0.72] {
                let mut song = Song::default();
                song.swing[level] = ratio;
                let found = describe(&song.lasting(pattern, bpm, 16.0));
                let error = (found["swing"].as_f64().unwrap() - ratio).abs();
                assert!(error <= 0.03, "{ratio} at {bpm} BPM: {found}");
                worst = worst.max(error);
            }
        }
    }
    println!("worst swing error {worst:.3}");
}

#[test]
fn complexity_rises_from_a_click_to_rock_to_syncopation() {
    for bpm in [85.0, 100.0, 125.0] {
        let [click, rock, syncopated] = [METRONOME, ROCK, SYNCOPATED]
            .map(|pattern| describe(&Song::of(pattern, bpm, 20.0))["complexity"].as_f64().unwrap());
        println!("complexity at {bpm} BPM: {click}, {rock}, {syncopated}");
        assert!(click + 0.05 < rock && rock + 0.05 < syncopated && syncopated <= 1.0);
    }
}

#[test]
fn a_loop_is_described_and_silence_is_all_null() {
    let rock = describe(&Song::of(ROCK, 120.0, 20.0));
    assert_eq!(rock["beats_per_bar"], 4);
    assert!((rock["measure_seconds"].as_f64().unwrap() - 2.0).abs() < 0.002);
    assert!(rock["clarity"].as_f64().unwrap() > 0.7 && rock["style"].is_string(), "{rock}");
    let silence = describe(&Song::default().bars(&[], 3, |_| 120.0));
    for field in
        ["bpm", "beats_per_bar", "measure_seconds", "swing", "clarity", "complexity", "style"]
    {
        assert_eq!(silence.get(field), Some(&Value::Null), "{field}");
    }
}

const GROOVES: [Pattern; 6] = [
    ROCK,
    SYNCOPATED,
    &[(Sound::Kick, "9...9...9...9..."), ROCK[1], (Sound::Hat, "..5...5...5...5.")],
    &[(Sound::Kick, "9..9..9.9..9..9."), ROCK[1], ROCK[2]],
    &[(Sound::Kick, "9......8..8....."), ROCK[1], (Sound::Hat, "4333433343334333")],
    &[(Sound::Kick, "9..........."), (Sound::Snare, "....6...6..."), (Sound::Hat, "4.3.4.3.4.3.")],
];

fn library() -> Scratch {
    let scratch = Scratch::new();
    fs::create_dir_all(scratch.path("library/deeper")).unwrap();
    for (index, groove) in GROOVES.into_iter().enumerate() {
        scratch.wav(&format!("library/{index}.wav"), &[&Song::of(groove, 104.0, 20.0).samples]);
    }
    scratch.ffmpeg("-i DEMO library/deeper/demo.FLAC");
    scratch.wav("library/silence.wav", &[&[0.0; 200_000]]);
    fs::write(scratch.path("library/notes.txt"), "not audio").unwrap();
    scratch
}

fn best_match(scratch: &Scratch) -> (String, f64) {
    let matches: Vec<Value> =
        serde_json::from_str(&scratch.succeed("match query.wav library --format json")).unwrap();
    assert_eq!(matches.len(), GROOVES.len() + 2);
    assert!(matches.is_sorted_by(|a, b| a["similarity"].as_f64() >= b["similarity"].as_f64()));
    (matches[0]["file"].as_str().unwrap().to_owned(), matches[0]["speed_ratio"].as_f64().unwrap())
}

#[test]
fn a_recording_is_found_at_another_speed_and_start() {
    let scratch = library();
    for (filter, speed) in
        [("asetrate=18742", 0.85), ("asetrate=26019", 1.18), ("atempo=1.18", 1.18)]
    {
        scratch.ffmpeg(&format!("-ss 5 -i DEMO -af {filter},aresample=44100 query.wav"));
        let (file, ratio) = best_match(&scratch);
        assert!(
            file == "library/deeper/demo.FLAC" && (ratio / speed - 1.0).abs() < 0.02,
            "{filter}: {file} at {ratio}"
        );
    }
}

#[test]
fn a_groove_is_found_on_another_kit_at_another_tempo() {
    let scratch = library();
    for (index, groove) in GROOVES.into_iter().enumerate() {
        for (kit, bpm) in [(1.35, 125.0), (0.75, 88.0)] {
            let mut song = Song::default();
            song.kit = kit;
            scratch.wav("query.wav", &[&song.lasting(groove, bpm, 20.0).samples]);
            assert_eq!(best_match(&scratch).0, format!("library/{index}.wav"), "at {bpm} BPM");
        }
    }
}
