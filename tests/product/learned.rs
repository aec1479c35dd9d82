//! A song is learned from one take, and another take of it is followed.

use std::fs;

use serde_json::{Value, json};

use crate::clap_host::{SONG_POSITION, START, STOP};
use crate::gig::{assert_near, host_with_songs, times_of};
use crate::music::{FOUR_ON_THE_FLOOR, METRONOME, Pattern, RATE_HZ, ROCK, SYNCOPATED, Song, Sound};
use crate::program::{Analysis, Scratch, stderr_of};

const VERSE: [u8; 8] = [33, 33, 38, 40, 33, 36, 31, 40];
const CHORUS: [u8; 8] = [29, 31, 36, 34, 29, 31, 32, 35];
const BRIDGE: [u8; 8] = [30, 37, 39, 32, 30, 35, 37, 28];
const FIXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/song-version-1.tactus");
const TWO_FOUR: Pattern =
    &[(Sound::Kick, "9......."), (Sound::Snare, "....8.8."), (Sound::Hat, "4.3.4.3.")];

/// Plays parts by their letters: verse, chorus, bridge, a bar of two, and the last hit.
fn take(mut song: Song, form: &str, bpm: f64, semitones: u8) -> Song {
    for part in form.chars() {
        let (drums, roots): (Pattern, &[u8]) = match part {
            'V' => (ROCK, &VERSE),
            'C' => (FOUR_ON_THE_FLOOR, &CHORUS),
            'B' => (SYNCOPATED, &BRIDGE),
            '2' => (TWO_FOUR, &[42]),
            _ => {
                song = song.bars(
                    &[
                        (Sound::Crash, "9..."),
                        (Sound::Kick, "9..."),
                        (Sound::Note(45 + semitones), "9..."),
                    ],
                    1,
                    |_| bpm,
                );
                song.samples.resize(song.samples.len() + 10 * RATE_HZ as usize, 0.0);
                continue;
            }
        };
        song =
            roots.iter().fold(song, |song, root| song.band_bar(drums, root + semitones, |_| bpm));
    }
    song
}

fn learn(scratch: &Scratch, name: &str, song: &Song) {
    scratch.wav("take.wav", &[&song.samples]);
    let lines: String = song
        .beats
        .iter()
        .map(|(seconds, position)| format!("{seconds:.4}\t{position}\n"))
        .collect();
    fs::write(scratch.path("take.beats"), lines).unwrap();
    scratch.succeed(&format!("learn take.wav --beats take.beats -o {name}.tactus"));
}

fn follow(scratch: &Scratch, song: &Song, flags: &str) -> Analysis {
    scratch.wav("gig.wav", &[&song.samples]);
    scratch.analyse(&format!("gig.wav {flags}"))
}

fn bar_at(analysis: &Analysis, seconds: f64) -> Option<u16> {
    analysis.beats_from(seconds - 0.05).next().unwrap().bar
}

fn other_kit() -> Song {
    let mut song = Song::default();
    song.kit = 1.15;
    song
}

#[test]
fn a_song_is_named_and_followed_in_another_key_through_a_skip_and_a_short_bar() {
    let scratch = Scratch::new();
    learn(&scratch, "opener", &take(Song::default(), "VCB2VE", 120.0, 0));
    learn(&scratch, "other", &Song::default().band_bars(ROCK, 16, 124.0));
    let gig = take(other_kit(), "VB2V", 131.0, 2);
    let analysis = follow(&scratch, &gig, "--song .");
    analysis.assert_bars_on(&gig.beats, 10.0, 0.03);
    assert!(
        analysis.beats.iter().all(|beat| beat.song.as_ref().is_none_or(|name| name == "opener"))
    );
    assert_eq!(
        [24, 48, 64, 70].map(|beat| bar_at(&analysis, gig.beats[beat].0)),
        [7, 21, 25, 27].map(Some)
    );
}

#[test]
fn the_songs_tempo_level_is_taken_and_its_change_of_tempo_is_expected() {
    let scratch = Scratch::new();
    let slow = take(Song::default(), "VC", 132.0, 0);
    let mut halved = take(Song::default(), "VC", 132.0, 0);
    halved.beats = slow
        .beats
        .iter()
        .step_by(2)
        .zip([1, 2, 3, 4].repeat(8))
        .map(|(beat, position)| (beat.0, position))
        .collect();
    learn(&scratch, "halved", &halved);
    follow(&scratch, &slow, "--song halved.tactus").assert_bars_on(&halved.beats, 22.0, 0.03);
    let two_speeds =
        |speed: f64| take(take(Song::default(), "VC", 104.0 * speed, 0), "B", 128.0 * speed, 0);
    learn(&scratch, "faster", &two_speeds(1.0));
    follow(&scratch, &two_speeds(1.04), "--song faster.tactus").assert_bars_on(
        &two_speeds(1.04).beats,
        15.0,
        0.07,
    );
}

#[test]
fn the_song_gives_the_beat_where_the_tracker_alone_takes_the_off_beat() {
    let pushed = |song: Song, bpm: f64| {
        [VERSE, CHORUS].concat().iter().fold(song, |song, &root| {
            let notes = [0, 19, 24].map(|above| (Sound::Note(root + above), "..8...8...8...8."));
            song.bars(&[&notes[..], &[(Sound::Kick, "..9...9...9...9.")]].concat(), 1, |_| bpm)
        })
    };
    let (scratch, gig) = (Scratch::new(), pushed(other_kit(), 127.0));
    learn(&scratch, "pushed", &pushed(Song::default(), 120.0));
    assert!(!follow(&scratch, &gig, "").follows(&gig.beats));
    follow(&scratch, &gig, "--song pushed.tactus").assert_bars_on(&gig.beats, 8.0, 0.05);
}

#[test]
fn another_song_is_not_named() {
    let analysis = follow(
        &Scratch::new(),
        &[30, 36, 35, 29, 28, 34, 33, 39]
            .repeat(2)
            .iter()
            .fold(Song::default(), |song, &root| song.band_bar(SYNCOPATED, root, |_| 120.0)),
        &format!("--song {FIXTURE}"),
    );
    assert!(
        analysis.beats.len() > 50
            && analysis.beats.iter().all(|beat| beat.song.is_none() && beat.bar.is_none())
    );
}

#[test]
fn version_1_opens_whole_in_the_library_too() {
    let song = tactus::LearnedSong::from_bytes(&fs::read(FIXTURE).unwrap()).unwrap();
    let (mut clock, mut last) = (tactus::BeatClock::new(RATE_HZ).unwrap(), None);
    clock.set_songs(&[song]);
    clock.push_mono(
        &take(Song::default(), "V", 126.0, 0).samples[..14 * RATE_HZ as usize],
        |beat| last = Some(beat),
    );
    assert_eq!(last.map(|beat| (beat.song, beat.bar)), Some((Some(0), Some(8))));
}

#[test]
fn it_finds_the_beats_and_the_sections_by_itself_and_the_file_is_small() {
    let scratch = Scratch::new();
    scratch.wav("take.wav", &[&take(Song::default(), "VCVCBC", 120.0, 0).samples]);
    scratch.succeed("learn take.wav -o song.tactus");
    let text = fs::read_to_string(scratch.path("song.tactus")).unwrap();
    let file: Value = serde_json::from_str(&text).unwrap();
    let named = |section: &Value| {
        format!(
            "{}{}",
            section["name"].as_str().unwrap().trim_start_matches("Part "),
            section["bar"]
        )
    };
    assert_eq!(
        file["sections"].as_array().unwrap().iter().map(named).collect::<Vec<_>>(),
        ["A1", "B9", "A17", "B25", "C33", "B41"]
    );
    // These are 192 beats, and a song of seven and a half minutes at this tempo has 900.
    assert!(text.len() * 900 / 192 < 100_000, "{} bytes", text.len());
}

#[test]
fn a_damaged_or_newer_file_and_bad_beats_are_refused_by_name() {
    let (scratch, good) = (Scratch::new(), fs::read_to_string(FIXTURE).unwrap());
    let newer = good.replacen("\"tactus_song\": 1", "\"tactus_song\": 2", 1);
    for (text, reason) in [
        (&good[..900], "damaged"),
        ("", "damaged"),
        (&good.replace(" 1 4 ", " 9 4 "), "damaged"),
        (&newer, "newer"),
    ] {
        fs::write(scratch.path("bad.tactus"), text).unwrap();
        let said = stderr_of(&scratch.tactus("analyze DEMO --song bad.tactus"));
        assert!(said.contains("bad.tactus") && said.contains(reason), "{said}");
    }
    for (text, reason) in
        [("0.5\t1\n0.4\t2\n", "line 2"), ("# take\n#N/A\t1\n", "line 2"), ("", "it has no beats")]
    {
        fs::write(scratch.path("bad.beats"), text).unwrap();
        let said = stderr_of(&scratch.tactus("learn DEMO --beats bad.beats -o a.tactus"));
        assert!(said.contains(&format!("bad.beats: {reason}")), "{said}");
    }
}

#[test]
fn in_a_host_it_cues_the_chorus_moves_the_sequencer_and_stops_with_the_band() {
    let scratch = Scratch::new();
    learn(&scratch, "song", &take(Song::default(), "VBCE", 120.0, 0));
    let mut learned: Value =
        serde_json::from_slice(&fs::read(scratch.path("song.tactus")).unwrap()).unwrap();
    learned["sections"] = json!([{"name": "Verse", "bar": 1}, {"name": "Bridge", "bar": 9}, {"name": "Chorus", "bar": 17, "sends": "PC 9 ch 2"}]);
    // The band goes round the verse again.
    let gig = take(other_kit().bars(METRONOME, 1, |_| 124.0), "VVBCE", 124.0, 0);
    let [entry, again, chorus, last] = [4, 36, 100, 132].map(|beat| gig.beats[beat].0);
    for is_on in [true, false] {
        let mut host =
            host_with_songs(json!([{"target_bpm": 120, "count_in_bars": 1, "learned": learned}]));
        for name in
            ["Section Cues", "Follow The Form", "Stop With The Song"].iter().filter(|_| !is_on)
        {
            host.set(name, "Off");
        }
        host.play(&gig.samples, 512);
        let moves: Vec<_> =
            host.recording.midi.iter().filter(|(_, bytes)| bytes[0] == SONG_POSITION).collect();
        let stop = *times_of(&host, STOP).last().unwrap();
        assert_near(&times_of(&host, START), &[entry], 0.03);
        if !is_on {
            assert!(moves.is_empty() && times_of(&host, 0xC1).is_empty() && stop > last + 4.0);
            continue;
        }
        assert_near(&times_of(&host, 0xC1), &[chorus], 0.02);
        assert_near(&[stop], &[last + 0.4], 0.25);
        let [&(frame, [_, sixteenths, 0])] = moves[..] else { panic!("{moves:?}") };
        assert_near(
            &[frame as f64 / f64::from(RATE_HZ)],
            &[again + (f64::from(sixteenths) - 1.0) * 15.0 / 124.0],
            0.02,
        );
    }
}

#[test]
fn the_song_that_is_heard_can_select_itself() {
    let learned: Value = serde_json::from_slice(&fs::read(FIXTURE).unwrap()).unwrap();
    let mut host =
        host_with_songs(json!([{"target_bpm": 80}, {"learned": learned, "message": "Song 2"}]));
    host.set("Select The Song", "On");
    host.set("Follow The Form", "Off");
    host.play(&take(Song::default(), "VC", 126.0, 0).samples, 512);
    assert_eq!((times_of(&host, 0xF3).len(), times_of(&host, STOP)), (1, vec![]));
}
