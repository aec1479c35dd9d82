//! The Rust library, as a lighting program or a game would use it.

use tactus::{Beat, BeatClock, Bpm, Error, Options, RealTimeClock, hindsight};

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
