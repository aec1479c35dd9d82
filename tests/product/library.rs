//! The Rust library, as a lighting program or a game would use it.

use tactus::{
    Beat, BeatClock, Bpm, Error, Event, Options, RealTimeClock, SampleTime, State, Tracker,
    hindsight, hindsight_stereo,
};

use crate::music::{RATE_HZ, ROCK, Song};
use crate::program::{analyse, assert_same_times};

fn seconds(beats: &[Beat]) -> Vec<f64> {
    beats.iter().map(|beat| beat.time.0 as f64 / f64::from(RATE_HZ)).collect()
}

#[test]
fn both_clocks_and_hindsight_give_the_programs_beats() -> Result<(), Error> {
    let song = Song::default().band_bars(ROCK, 8, 112.0);
    let (mut inline, mut split) = (Vec::new(), Vec::new());
    BeatClock::new(RATE_HZ)?.push_mono(&song.samples, |beat| inline.push(beat));
    let (mut clock, mut worker) = RealTimeClock::with_worker(RATE_HZ)?;
    for block in song.samples.chunks(441) {
        clock.push_mono(block, |beat| split.push(beat));
        assert!(worker.poll());
    }
    drop(clock);
    assert!(!worker.poll());
    assert_eq!(inline, split);
    assert_same_times(&seconds(&inline), &analyse(&song, ""), 1e-4);
    let found = hindsight(&song.samples, RATE_HZ, &Options::default())?;
    assert_same_times(&seconds(&found), &analyse(&song, "--hindsight"), 1e-4);
    Ok(())
}

#[test]
fn the_next_beat_is_known_ahead_of_time() -> Result<(), Error> {
    let song = Song::of(ROCK, 120.0, 12.0);
    let (mut clock, (heard, coming)) = (BeatClock::new(RATE_HZ)?, song.samples.split_at(436_590));
    assert_eq!(clock.next_beat(), None);
    clock.push_mono(heard, |_| {});
    let (expected, mut beats) = (clock.next_beat().unwrap(), Vec::new());
    clock.push_mono(coming, |beat| beats.push(beat));
    assert!(expected.time.0 > 436_590 + 13_000 && expected.time.0.abs_diff(beats[0].time.0) < 44);
    assert_eq!(expected.beat_in_bar, beats[0].beat_in_bar);
    Ok(())
}

#[test]
fn options_taps_and_reset_steer_the_clock() -> Result<(), Error> {
    let (mut clock, mut options) = (BeatClock::new(RATE_HZ)?, Options::default());
    (options.target, options.beats_per_bar) = (Some(Bpm(70.0)), Some(2));
    clock.set_options(&options)?;
    clock.push_mono(&Song::of(ROCK, 140.0, 12.0).samples, |_| {});
    let pulse = clock.pulse().unwrap();
    assert!((pulse.tempo.0 - 70.0).abs() < 0.1 && pulse.beats_per_bar == 2);
    clock.reset();
    for _ in 0..4 {
        clock.tap();
        clock.push_stereo(&[[0.0; 2]; 26_460], |_| {});
    }
    assert!((clock.pulse().unwrap().tempo.0 - 100.0).abs() < 0.1);
    options.beats_per_bar = Some(6);
    assert!(matches!(clock.set_options(&options), Err(Error::Options(_))));
    Ok(())
}

fn on_the_right(samples: &[f32]) -> Vec<[f32; 2]> {
    samples.iter().map(|&sample| [0.0, sample]).collect()
}

#[test]
fn a_looper_gets_ticks_the_state_and_the_beat_at_any_time() -> Result<(), Error> {
    let (song, mut clock) = (Song::default().band_bars(ROCK, 6, 120.0), BeatClock::new(RATE_HZ)?);
    assert_eq!((clock.state(), clock.beat_at_time(SampleTime(0))), (State::Searching, None));
    let mut events = Vec::new();
    clock.push_stereo_events(&on_the_right(&song.samples[..454_000]), |event| events.push(event));
    assert_eq!(events.iter().filter(|event| matches!(event, Event::Start(_))).count(), 1);
    let one_beat = events.rsplit(|event| matches!(event, Event::Beat(_))).nth(1).unwrap();
    assert!(one_beat.len() == 24 && clock.state() == State::Locked);

    let later = clock.time_at_beat(clock.beat_at_time(clock.now()).unwrap().floor() + 5.0).unwrap();
    assert!((later.0 as f64 / f64::from(RATE_HZ) - 12.75).abs() < 0.005, "{later:?}");
    assert_eq!(clock.pulse_at_time(SampleTime(later.0 + 10)).unwrap().beat_in_bar, 2);

    clock.set_hold(true);
    clock.push_mono(&Song::of(ROCK, 100.0, 10.0).samples, |_| {});
    clock.this_is_the_one();
    clock.push_mono(&[0.0], |_| {});
    let pulse = clock.pulse().unwrap();
    assert!(clock.state() == State::Coasting && (pulse.tempo.0 - 120.0).abs() < 0.1);
    assert!((pulse.downbeat_phase() - 0.5).abs() > 0.37 && clock.take_error().is_none());
    assert!(format!("{clock:?}").starts_with("BeatClock"));
    Ok(())
}

#[test]
fn the_tracker_takes_options_and_hindsight_takes_stereo() -> Result<(), Error> {
    let (frames, mut options) =
        (on_the_right(&Song::of(ROCK, 140.0, 12.0).samples), Options::default());
    options.target = Some(Bpm(70.0));
    let (mut tracker, mut pulse) = (Tracker::new(RATE_HZ)?, None);
    tracker.set_options(&options)?;
    tracker.push_stereo(&frames, |estimate| pulse = estimate.pulse)?;
    for tempo in [pulse.unwrap().tempo, hindsight_stereo(&frames, RATE_HZ, &options)?[4].tempo] {
        assert!((tempo.0 - 70.0).abs() < 0.2, "{tempo:?}");
    }
    Ok(())
}
