//! A performer's whole evening in a host, and the controls that start and stop the followers.

use serde_json::json;

use crate::any_host::SECOND;
use crate::clap_host::{CONTINUE, Host, SONG_POSITION, START, STOP, TICK, bundle};
use crate::music::{FOUR_ON_THE_FLOOR, METRONOME, RATE_HZ, ROCK, Song};
use crate::program::{Scratch, analyse, trigger_times};

pub const SUSTAIN: [u8; 3] = [0xB0, 64, 127];
pub const SOFT: [u8; 3] = [0xB0, 67, 127];

fn host() -> Host {
    Host::new(&bundle()).offline().activated(RATE_HZ)
}

/// At the first of the songs, with Start/Stop on the sustain pedal and Next Song on the soft one.
pub fn host_with_songs(songs: serde_json::Value) -> Host {
    let state = json!({"version": "0.1.0", "params": {}, "fields": {
        "format": "4",
        "pedals": json!({"start-stop": "cc64", "next-song": "cc67"}).to_string(),
        "setlist": json!({"songs": songs, "current": 1}).to_string(),
    }});
    let mut host = host();
    assert!(host.load_json(&state.to_string()));
    host
}

pub type Action<'a> = &'a dyn Fn(&mut Host);

/// Plays the song, and calls each action at its time.
pub fn perform(host: &mut Host, song: &Song, actions: &[(f64, Action)]) {
    let mut played = 0;
    for (seconds, action) in actions {
        let frame = (seconds * SECOND as f64) as usize;
        host.play(&song.samples[played..frame], 512);
        action(host);
        played = frame;
    }
    host.play(&song.samples[played..], 512);
}

pub fn press(pedal: [u8; 3]) -> impl Fn(&mut Host) {
    move |host| {
        host.send_midi(0, pedal);
        host.send_midi(100, [pedal[0], pedal[1], 0]);
    }
}

pub fn times_of(host: &Host, status: u8) -> Vec<f64> {
    host.recording.frames_of(status).into_iter().map(|frame| frame as f64 / SECOND as f64).collect()
}

#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64], tolerance_seconds: f64) {
    let is_near = found
        .iter()
        .zip(expected)
        .all(|(found, expected)| (found - expected).abs() < tolerance_seconds);
    assert!(found.len() == expected.len() && is_near, "{found:.2?} for {expected:.2?}");
}

#[test]
fn a_gig_of_three_songs_is_run_from_two_pedals() {
    let (mut song, mut entries, mut ends) = (Song::default(), Vec::new(), Vec::new());
    for (drums, bpm, count_in_bars) in
        [(ROCK, 120.0, 1), (FOUR_ON_THE_FLOOR, 96.0, 1), (ROCK, 140.0, 1)]
    {
        song = song.bars(METRONOME, count_in_bars, |_| bpm);
        entries.push(song.seconds());
        song = song.band_bars(drums, 12, bpm);
        ends.push(song.seconds());
        song = song.bars(&[], 2, |_| 60.0);
    }
    let songs = [120, 96, 140].map(
        |bpm| json!({"name": "Song", "target_bpm": bpm, "beats_per_bar": 4, "count_in_bars": 1}),
    );
    let mut host = host_with_songs(json!(songs));
    let (start_stop, next_song, bar_seconds) = (press(SUSTAIN), press(SOFT), 240.0 / 96.0);
    // The first song is stopped on its last note. The second has a break with no machines, and
    // the third is chosen while its last bar rings.
    let stops = [ends[0] - 0.2, entries[1] + 4.2 * bar_seconds, ends[1] - 1.0, ends[2] - 0.1];
    perform(
        &mut host,
        &song,
        &[
            (stops[0], &start_stop),
            (ends[0] + 3.0, &next_song),
            (stops[1], &start_stop),
            (entries[1] + 7.5 * bar_seconds, &start_stop),
            (stops[2], &next_song),
            (stops[3], &start_stop),
        ],
    );
    assert_near(
        &times_of(&host, START),
        &[entries[0], entries[1], entries[1] + 8.0 * bar_seconds, entries[2]],
        0.03,
    );
    assert_near(&times_of(&host, STOP), &stops, 0.05);
    assert!(times_of(&host, CONTINUE).is_empty());
}

#[test]
fn stop_holds_while_the_band_plays_on_and_the_next_song_starts_by_itself() {
    let song = Song::default().band_bars(ROCK, 16, 120.0).bars(&[], 3, |_| 60.0);
    let second = song.seconds();
    let analysis = analyse(&song.band_bars(ROCK, 8, 100.0), "--start-stop-at 16");
    let messages: Vec<_> = analysis.transport.iter().map(|(_, message)| message.as_str()).collect();
    assert_eq!(messages, ["Start", "Stop", "Start"]);
    assert!((analysis.transport[1].0 - 16.0).abs() < 0.05 && analysis.transport[2].0 > second);
}

#[test]
fn a_follower_that_ignores_song_position_is_started_again_on_a_new_one() {
    let (song, mut host) = (Song::default().band_bars(ROCK, 14, 120.0), host());
    host.set("When The Bar Moves", "Restart");
    perform(&mut host, &song, &[(song.beats[33].0, &|host| host.set("This Is The One", "On"))]);
    assert_near(&times_of(&host, START)[1..], &[song.beats[37].0], 0.02);
    assert!(times_of(&host, SONG_POSITION).is_empty() && times_of(&host, STOP).len() == 1);
}

#[test]
fn a_dotted_beat_can_have_36_ticks() {
    let (song, mut host) = (Song::of(ROCK, 120.0, 14.0), host());
    host.set("Ticks A Beat", "36");
    host.play(&song.samples, 512);
    let span = song.beats[16].0 + 0.007..song.beats[24].0 + 0.007;
    assert_eq!(times_of(&host, TICK).iter().filter(|time| span.contains(time)).count(), 8 * 36);
}

#[test]
fn the_run_gate_leads_the_first_pulse_by_over_9_ms_at_any_tempo() {
    for bpm in [60.0, 168.0, 215.0] {
        let (scratch, song) = (Scratch::new(), Song::of(ROCK, bpm, 24.0));
        scratch.wav("song.wav", &[&song.samples, &song.samples]);
        scratch.succeed(&format!("render song.wav sync.wav --sync 24 --target {bpm}"));
        let samples = scratch.read_wav("sync.wav");
        let [pulse, gate] = [0, 1].map(|side| {
            trigger_times(&samples[side..].iter().step_by(2).copied().collect::<Vec<_>>(), RATE_HZ)
                [0]
        });
        assert!((0.009..0.02).contains(&(pulse - gate)), "{bpm} BPM: {}", pulse - gate);
    }
}

#[test]
fn program_change_chooses_a_song_only_when_it_is_turned_on_and_on_its_channel() {
    let songs = [100, 140].map(|bpm| json!({"name": "Song", "target_bpm": bpm}));
    let fields =
        json!({"format": "3", "setlist": json!({"songs": songs, "current": 1}).to_string()});
    for (is_on, channel, expected) in [(false, 0, 1), (true, 3, 1), (true, 2, 2), (true, 0, 2)] {
        let params =
            json!({"program_change": {"bool": is_on}, "program_channel": {"i32": channel}});
        let mut host = host();
        assert!(host.load_json(
            &json!({"version": "0.1.0", "params": params, "fields": fields}).to_string()
        ));
        host.send_midi(0, [0xC1, 1, 0]);
        host.play(&[0.0; 2048], 512);
        let saved = String::from_utf8_lossy(&host.save()).into_owned();
        assert!(saved.contains(&format!(r#"\"current\":{expected}"#)), "{is_on} {channel}");
    }
}

#[test]
fn a_follower_that_is_clocked_ahead_is_stopped_before_the_downbeat() {
    for bpm in [84.0, 100.0, 117.0, 133.0, 150.0] {
        let mut host = host();
        host.set("Offset", "-100");
        host.play(&Song::default().band_bars(ROCK, 6, bpm).bars(&[], 6, |_| bpm).samples, 512);
        let playing = times_of(&host, START)[0]..times_of(&host, STOP)[0];
        let ticks = times_of(&host, TICK).into_iter().filter(|time| playing.contains(time)).count();
        assert!((1..=24).contains(&(96 - (ticks - 1) % 96)), "{bpm} BPM: {ticks} ticks");
    }
}
