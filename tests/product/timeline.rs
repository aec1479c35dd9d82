//! A host plays a recorded track: it locates, loops and bounces, and the clip is changed under it.

use serde_json::{Value, json};

use crate::any_host::{AnyHost, SECOND};
use crate::clap_host::Host;
use crate::in_both_formats;
use crate::music::{FOUR_ON_THE_FLOOR, RATE_HZ, ROCK, Song};
use crate::program::trigger_times;
use crate::room::boomy;

fn host<H: AnyHost>() -> H {
    let mut host = H::create();
    host.load_state(&json!({"version": "0.1.0", "params": {"output": {"string": "trigger"}}, "fields": {"format": "4"}}).to_string());
    host.activate_offline(RATE_HZ);
    host
}

/// A player, who drifts.
fn band() -> Song {
    Song::default().band_bars_at(ROCK, 20, |seconds| 118.0 + 3.0 * (seconds / 5.0).sin())
}

/// Rolls over part of a track, and returns the triggers in the host's time.
fn play(
    host: &mut impl AnyHost,
    track: &[f32],
    rate_hz: u32,
    seconds: std::ops::Range<f64>,
) -> Vec<f64> {
    let [first, end] =
        [seconds.start, seconds.end].map(|time| (time * f64::from(rate_hz)).round() as i64);
    let mut output = vec![0.0];
    for start in (first..end).step_by(700) {
        let block: Vec<f32> = (start..end.min(start + 700))
            .map(|frame| track.get(frame as usize).copied().unwrap_or(0.0))
            .collect();
        host.set_transport(Some((start, rate_hz, 90.0 + (start % 7) as f64)));
        output.extend(host.block(&block));
    }
    trigger_times(&output, rate_hz)
        .into_iter()
        .map(|time| time + (first - 1) as f64 / f64::from(rate_hz))
        .collect()
}

#[track_caller]
fn assert_on(found: &[f64], beats: &[f64], seconds: std::ops::Range<f64>, tolerance_seconds: f64) {
    let within = |times: &[f64]| {
        times.iter().copied().filter(|time| seconds.contains(time)).collect::<Vec<_>>()
    };
    let (found, beats) = (within(found), within(beats));
    let is_near =
        found.iter().zip(&beats).all(|(found, beat)| (found - beat).abs() < tolerance_seconds);
    assert!(
        !beats.is_empty() && found.len() == beats.len() && is_near,
        "{found:.4?} for {beats:.4?}"
    );
}

fn times(song: &Song) -> Vec<f64> {
    song.beats.iter().map(|beat| beat.0).collect()
}

/// A host that has played the song once, and the triggers of its second pass.
fn having_heard<H: AnyHost>(song: &Song) -> (H, Vec<f64>) {
    let mut host = host::<H>();
    let passes = [(); 2].map(|()| play(&mut host, &song.samples, RATE_HZ, -1.5..song.seconds()));
    assert!(passes[0][0] > 1.0, "the first pass is live");
    assert_on(&passes[1], &times(song), 0.0..song.seconds() - 0.1, 0.02);
    (host, passes[1].clone())
}

fn locates_loops_and_scrubs<H: AnyHost>() {
    let song = band();
    let (mut host, map) = having_heard::<H>(&song);
    for start in [17.3, map[12], 3.1, map[40] + 0.004] {
        let found = play(&mut host, &song.samples, RATE_HZ, start..start + 4.0);
        assert_on(&found, &map, start + 0.01..start + 3.9, 0.001);
        assert!(found[0] - start < 0.52);
    }
    (0..40).for_each(|step| {
        _ = play(
            &mut host,
            &song.samples,
            RATE_HZ,
            30.0 - 0.3 * f64::from(step)..30.05 - 0.3 * f64::from(step),
        )
    });
    for _ in 0..3 {
        let seconds = map[16] - 0.1..map[24] - 0.07;
        assert_on(&play(&mut host, &song.samples, RATE_HZ, seconds.clone()), &map, seconds, 0.001);
    }
    host.reset();
    assert_on(&play(&mut host, &song.samples, RATE_HZ, 0.0..40.0), &map, 0.0..40.0, 0.001);
}

#[test]
fn once_heard_it_is_right_from_the_first_beat_and_the_same_on_every_pass() {
    in_both_formats!(locates_loops_and_scrubs());
}

fn follows_a_change<H: AnyHost>() {
    let song = Song::default().band_bars(ROCK, 16, 120.0);
    let moved = |seconds: f64| {
        let mut clip = Song::default().band_bars(ROCK, 16, 120.0);
        clip.samples.splice(..0, vec![0.0; (seconds * SECOND as f64) as usize]);
        clip.beats.iter_mut().for_each(|beat| beat.0 += seconds);
        clip
    };
    for changed in [
        moved(0.2),
        moved(0.03),
        Song::default().band_bars(ROCK, 17, 126.0),
        Song::default().band_bars(FOUR_ON_THE_FLOOR, 14, 97.0),
    ] {
        let (mut host, _) = having_heard::<H>(&song);
        let two_bars_on = 10.0 + 8.0 * (changed.beats[1].0 - changed.beats[0].0);
        assert_on(
            &play(&mut host, &changed.samples, RATE_HZ, 10.0..30.0),
            &times(&changed),
            two_bars_on..29.9,
            0.02,
        );
        assert_on(
            &play(&mut host, &changed.samples, RATE_HZ, 14.1..28.0),
            &times(&changed),
            14.12..27.9,
            0.005,
        );
    }
}

#[test]
fn a_clip_that_was_moved_stretched_or_replaced_is_followed_within_two_bars_and_learned_anew() {
    in_both_formats!(follows_a_change());
}

fn saved_field(host: &mut Host, name: &str) -> String {
    serde_json::from_slice::<Value>(&host.save()[8..]).unwrap()["fields"][name]
        .as_str()
        .unwrap()
        .into()
}

#[test]
fn an_equaliser_a_fader_and_a_mute_change_nothing() {
    let song = band();
    let (mut host, map) = having_heard::<Host>(&song);
    let before = saved_field(&mut host, "timeline");
    let quiet: Vec<f32> = song.samples.iter().map(|sample| 0.05 * sample).collect();
    let thin: Vec<f32> = song.samples.windows(2).map(|pair| pair[1] - 0.9 * pair[0]).collect();
    play(&mut host, &[], RATE_HZ, 0.0..20.0);
    for track in [quiet, boomy(&song.samples), thin] {
        assert_on(&play(&mut host, &track, RATE_HZ, 5.0..38.0), &map, 5.02..37.9, 0.001);
    }
    play(&mut host, &[], RATE_HZ, 0.0..0.1);
    assert!(saved_field(&mut host, "timeline") == before && host.recording.heap_calls == 0);
}

#[test]
fn a_band_that_plays_over_a_loop_is_soon_followed_live_throughout() {
    let (mut host, song) = (host::<Host>(), Song::default().band_bars(ROCK, 40, 113.0));
    let mut found = Vec::new();
    for pass in 0..7 {
        let heard = &song.samples[pass * 11 * SECOND..];
        found.extend(
            play(&mut host, heard, RATE_HZ, 0.0..11.0).iter().map(|time| time + 11.0 * pass as f64),
        );
    }
    assert_on(&found, &times(&song), 44.0..76.9, 0.02);
}

#[test]
fn a_duplicate_has_the_map_at_another_sample_rate_and_the_state_is_small() {
    let song = band();
    let (mut first, map) = having_heard::<Host>(&song);
    assert!((saved_field(&mut first, "timeline").len() as f64) < 20_000.0 * song.seconds() / 60.0);
    let mut duplicate = Host::create();
    assert!(duplicate.load(&first.save()));
    duplicate.activate_offline(2 * RATE_HZ);
    let doubled: Vec<f32> =
        song.samples.windows(2).flat_map(|pair| [pair[0], (pair[0] + pair[1]) / 2.0]).collect();
    assert_on(&play(&mut duplicate, &doubled, 2 * RATE_HZ, 9.0..20.0), &map, 9.02..19.9, 0.001);
}

#[test]
fn an_older_project_has_it_off_and_a_damaged_map_or_setlist_costs_nothing_else() {
    let mut host = Host::create();
    assert_eq!(host.text("Remember Timeline"), "On");
    host.load_state(include_str!("../fixtures/state-format-3.json"));
    assert_eq!(host.text("Remember Timeline"), "Off");
    let fields = json!({"format": "4", "timeline": r#"{"passages": [["0.5 1"]]}"#, "setlist": r#"{"songs": [{"name": "Opener""#});
    host.load_state(
        &json!({"version": "0.1.0", "params": {"channel": {"i32": 3}}, "fields": fields})
            .to_string(),
    );
    let damaged = saved_field(&mut host, "damaged");
    assert!(
        host.text("Channel") == "3"
            && damaged.contains("map of the timeline")
            && damaged.contains("Opener")
    );
}

#[test]
#[ignore = "an hour of audio"]
fn an_hour_is_learned_in_bounded_memory() {
    let (mut host, song) = (host::<Host>(), Song::default().band_bars(ROCK, 30, 120.0));
    let megabytes = || {
        let status = std::fs::read_to_string("/proc/self/status").unwrap();
        status
            .lines()
            .find_map(|line| {
                line.strip_prefix("VmHWM:")?.trim_end_matches("kB").trim().parse::<f64>().ok()
            })
            .unwrap()
            / 1024.0
    };
    for (index, block) in
        song.samples[..60 * SECOND].chunks(2100).cycle().take(3600 * 21).enumerate()
    {
        host.set_transport(Some((2100 * index as i64, RATE_HZ, 120.0)));
        host.block(block);
        host.recording = Default::default();
    }
    play(&mut host, &[], RATE_HZ, 0.0..0.1);
    let (started, bytes) = (std::time::Instant::now(), host.save().len());
    println!("{bytes} bytes, saved in {:?}; {} MB at most", started.elapsed(), megabytes());
    assert!((400_000..60 * 20_000).contains(&bytes));
}

#[test]
fn vst3_sends_its_readouts_as_read_only_parameters() {
    let mut host = host::<crate::vst3_host::Vst3Host>();
    play(&mut host, &Song::of(ROCK, 120.0, 8.0).samples, RATE_HZ, 0.0..7.5);
    let readouts = host.readouts();
    assert_eq!(
        readouts.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>(),
        ["Tempo", "Beat Phase", "Bar Phase", "Confidence"]
    );
    assert!(
        (readouts[0].1 - 120.0).abs() < 0.1 && (readouts[1].1 - 0.5).abs() < 0.05,
        "{readouts:?}"
    );
}
