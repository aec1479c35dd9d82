//! Songs as a microphone hears them, the applause between them, and what marks the beat and the one.

use crate::music::{FOUR_ON_THE_FLOOR, Noise, ROCK, SYNCOPATED, Song, Sound};
use crate::program::{analyse, analyse_channels};
use crate::room::{
    applause, at_rms, boomy, clipped, crowd, in_hall, mixed, recorded_applause, rms,
};

fn songs() -> impl Iterator<Item = Song> {
    let drums = [ROCK, FOUR_ON_THE_FLOOR, SYNCOPATED].into_iter().cycle();
    let tempi = [84.0, 118.0, 92.0, 104.0, 124.0, 100.0, 122.0, 132.0, 108.0, 146.0];
    drums.zip(tempi).map(|(drums, bpm)| Song::default().band_bars(drums, bpm as usize / 10, bpm))
}

/// Of the ten songs.
fn count_followed(mut spoil: impl FnMut(&[f32]) -> Vec<f32>) -> usize {
    songs()
        .filter(|song| analyse_channels(&[&spoil(&song.samples)], "").follows(&song.beats))
        .count()
}

fn in_full_hall() -> impl FnMut(&[f32]) -> Vec<f32> {
    let (talk, mut noise) = (crowd(), Noise(5));
    move |song| in_hall(&mixed(song, &at_rms(&talk, 0.3 * rms(song))), 2.0, &mut noise)
}

#[test]
fn applause_has_no_beats() {
    for seed in 1..=4 {
        for (kind, claps) in
            [("made", applause(20.0, seed)), ("recorded", recorded_applause(20.0, seed))]
        {
            assert_eq!(analyse_channels(&[&claps], "").beats, [], "{kind} {seed}");
        }
    }
}

#[test]
fn applause_after_a_song_stops_the_clock_at_the_songs_tempo() {
    for (seed, song) in (1..=4).zip(songs()) {
        let (end_seconds, beat_seconds) = (song.seconds(), song.beats[1].0 - song.beats[0].0);
        let claps =
            if seed % 2 == 0 { applause(40.0, seed) } else { recorded_applause(40.0, seed) };
        let analysis = analyse(&song.with(&claps, end_seconds), "");
        let bars_after = (analysis.beats.last().unwrap().time - end_seconds) / beat_seconds / 4.0;
        // It takes up to a bar to tell that the song is over.
        assert!((3.0..5.0).contains(&bars_after), "{seed}: {bars_after} bars");
        assert!(analysis.stray(60.0 / beat_seconds, end_seconds..f64::MAX) < 0.01, "{seed}");
    }
}

#[test]
fn songs_are_followed_in_a_hall_with_a_talking_crowd() {
    let followed = count_followed(in_full_hall());
    assert!(followed >= 9, "{followed}");
}

#[test]
fn half_of_them_are_followed_when_that_booms_and_clips() {
    let mut hall = in_full_hall();
    let followed = count_followed(|song| clipped(&boomy(&hall(song)), 20.0));
    assert!(followed >= 5, "{followed}");
}

#[test]
fn songs_are_followed_when_clipped_by_30_db() {
    let followed = count_followed(|song| clipped(song, 30.0));
    assert!(followed >= 9, "{followed}");
}

#[test]
fn slow_six_eight_is_counted_in_dotted_beats() {
    for (index, bpm) in [52.0, 56.0, 60.0, 64.0, 68.0, 72.0, 76.0, 80.0].into_iter().enumerate() {
        let kick = (Sound::Kick, ["9.....", "9....6"][index % 2]);
        let drums = [kick, (Sound::Snare, "...8.."), (Sound::Hat, "433433")];
        let song = Song::default().compound_bars(&drums, bpm as usize / 4, bpm);
        analyse(&song, "").assert_tempo(bpm, 0.5);
    }
}

#[test]
fn a_kick_alone_is_followed() {
    let mut missed = Vec::new();
    for kick in ["9...9...9...9...", "9.......8.7.....", "9.....7.8.......", "9...8...9...8.7."] {
        for bpm in [92.0, 108.0, 120.0, 132.0] {
            let song = Song::of(&[(Sound::Kick, kick)], bpm, 24.0);
            let analysis = analyse(&song, "");
            if !analysis.follows(&song.beats) {
                missed.push((kick, bpm, analysis.bpm));
            }
        }
    }
    assert_eq!(missed, []);
}

#[test]
fn the_bass_marks_the_one_when_the_drums_do_not() {
    let drums = [(Sound::Kick, "9.......9......."), ROCK[1], ROCK[2]];
    for (index, bpm) in [88.0, 96.0, 104.0, 112.0, 120.0, 132.0].into_iter().enumerate() {
        let roots = [33, 38, 36, 31].into_iter().cycle().take(12);
        let mut song = roots.fold(Song::default(), |song, root| {
            let bass = [(Sound::Note(root + index as u8), "7.6.7.6.7.6.7.6.")];
            song.bars(&[&drums[..], &bass].concat(), 1, |_| bpm)
        });
        // Every other song is joined on its third beat, so that the first sound is no clue.
        let joined_seconds = song.beats[2 * (index % 2)].0 - 0.01;
        song.samples[..(joined_seconds * 44_100.0) as usize].fill(0.0);
        analyse(&song, "").assert_bars_on(
            &song.beats,
            song.beats[12 + 4 * (index % 2)].0 - 0.1,
            0.03,
        );
    }
}
