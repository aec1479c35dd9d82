//! Tempo maps, beat grids and markers, and the corrections that go into them.

use std::fs;

use midly::{MetaMessage, MidiMessage, TrackEventKind};

use crate::music::{FOUR_ON_THE_FLOOR, RATE_HZ, ROCK, Song, Sound};
use crate::program::{Analysis, DEMO, Scratch, analyse, stderr_of};
use crate::room::held_chords;

/// What a DAW makes of a map.
#[derive(Default)]
struct Map {
    tempi: Vec<f64>,
    signatures: Vec<(u8, u8)>,
    /// Each note's time, and whether it is on a bar line.
    notes: Vec<(f64, bool)>,
}

fn map_of(song: &Song, flags: &str) -> (Map, Analysis) {
    let scratch = Scratch::new();
    scratch.wav("song.wav", &[&song.samples]);
    scratch.succeed(&format!("analyze song.wav -o song.mid {flags}"));
    let bytes = fs::read(scratch.path("song.mid")).unwrap();
    let (mut map, mut seconds, mut ticks_into_metre, mut tick) = (Map::default(), 0.0, 0, 0);
    for event in &midly::Smf::parse(&bytes).unwrap().tracks[0] {
        let ticks = event.delta.as_int();
        seconds += f64::from(ticks) / 480.0 * 60.0 / map.tempi.last().unwrap_or(&120.0);
        (ticks_into_metre, tick) = (ticks_into_metre + ticks, tick + ticks);
        let (count, note) = *map.signatures.last().unwrap_or(&(4, 4));
        let is_bar_line = ticks_into_metre % (1920 * u32::from(count) / u32::from(note)) == 0;
        match event.kind {
            TrackEventKind::Meta(MetaMessage::Tempo(micros)) => {
                assert_eq!(tick % 480, 0, "Ardour would move this change");
                map.tempi.push(6e7 / f64::from(micros.as_int()))
            }
            TrackEventKind::Meta(MetaMessage::TimeSignature(count, power, ..)) => {
                assert!(is_bar_line);
                map.signatures.push((count, 1 << power));
                ticks_into_metre = 0;
            }
            TrackEventKind::Midi { message: MidiMessage::NoteOn { vel, .. }, .. } if vel > 0 => {
                map.notes.push((seconds, is_bar_line))
            }
            _ => {}
        }
    }
    assert!(map.tempi.iter().all(|bpm| (30.0..=300.0).contains(bpm)), "{:?}", map.tempi);
    (map, scratch.analyse(&format!("song.wav {flags}")))
}

#[track_caller]
fn assert_on_the_beats((map, analysis): &(Map, Analysis), tolerance_seconds: f64) {
    assert!(map.notes.len() > 10 && map.notes.len() == analysis.beats.len());
    for (&(seconds, is_bar_line), beat) in map.notes.iter().zip(&analysis.beats) {
        assert!((seconds - beat.time).abs() <= tolerance_seconds, "{seconds} for {}", beat.time);
        // The first bar starts at zero, whatever is in it.
        assert!(is_bar_line == (beat.position == 1) || beat == &analysis.beats[0], "at {seconds}");
    }
}

/// The song from `lead_seconds` before the beat with this index.
fn from_beat(mut song: Song, index: usize, lead_seconds: f64) -> Song {
    let frames = |seconds: f64| (seconds * f64::from(RATE_HZ)) as usize;
    let cut = frames(song.beats[index].0 - 0.003);
    song.samples.splice(..cut, vec![0.0; frames(lead_seconds - 0.003)]);
    song
}

#[test]
fn a_map_opens_near_the_songs_tempo_wherever_the_first_beat_is() {
    for lead_seconds in [0.02, 0.065, 0.15, 0.3, 0.7, 4.1] {
        let found = map_of(
            &from_beat(Song::default().band_bars(ROCK, 8, 126.0), 0, lead_seconds),
            "--hindsight",
        );
        assert!((63.0..=252.0).contains(&found.0.tempi[0]), "{lead_seconds}: {:?}", found.0.tempi);
        assert_on_the_beats(&found, 0.001);
    }
}

#[test]
fn a_pickup_is_a_short_bar() {
    let song = from_beat(Song::default().band_bars(ROCK, 9, 110.0), 3, 0.1);
    let found = map_of(&song, "--hindsight --one-at 0.65");
    assert_eq!(found.0.signatures, [(1, 4), (4, 4)]);
    assert_on_the_beats(&found, 0.001);
}

#[test]
fn compound_and_eighth_note_bars_are_written_as_such() {
    let drums = [
        (Sound::Kick, "9.....8....."),
        (Sound::Snare, "...8.....8.."),
        (Sound::Hat, "544544544544"),
    ];
    let found = map_of(&Song::default().compound_bars(&drums, 10, 80.0), "--hindsight --metre 4");
    assert_eq!(found.0.signatures.last(), Some(&(12, 8)));
    assert!((found.0.tempi.last().unwrap() - 120.0).abs() < 0.1);
    assert_on_the_beats(&found, 0.001);
    let seven = map_of(&Song::of(ROCK, 170.0, 15.0), "--hindsight --metre 7 --target 170");
    assert_eq!(seven.0.signatures.last(), Some(&(7, 8)));
}

#[test]
fn fewer_tempo_changes_keep_every_beat_within_the_stated_error() {
    let song =
        Song::default().band_bars_at(ROCK, 16, |seconds| 110.0 + 6.0 * (seconds / 4.0).sin());
    let [beat, bar, fewest] = ["beat", "bar", "fewest --max-error 20"]
        .map(|changes| map_of(&song, &format!("--hindsight --tempo-changes {changes}")));
    assert_on_the_beats(&beat, 0.001);
    let mut bar_lines = bar.0.notes.iter().zip(&bar.1.beats).filter(|(_, beat)| beat.position == 1);
    assert!(
        bar_lines
            .all(|(&(seconds, is_bar_line), beat)| is_bar_line
                && (seconds - beat.time).abs() < 0.001)
    );
    assert_on_the_beats(&fewest, 0.02);
    assert!(bar.0.tempi.len() <= 18 && 3 * fewest.0.tempi.len() < beat.0.tempi.len());
}

#[test]
fn a_one_moves_the_bars_of_the_whole_song_and_a_second_one_those_after_it() {
    let song = Song::default().band_bars(ROCK, 12, 120.0);
    let analysis = analyse(
        &song,
        &format!("--hindsight --one-at 0:{:.2},{}", song.beats[13].0 + 0.05, song.beats[32].0),
    );
    let moved = |(index, &(time, position)): (usize, &(f64, u8))| {
        (time, if index < 32 { (position + 2) % 4 + 1 } else { position })
    };
    analysis.assert_bars_on(
        &song.beats.iter().enumerate().map(moved).collect::<Vec<_>>(),
        0.0,
        0.01,
    );
}

#[test]
fn four_taps_set_the_level_of_their_song_alone() {
    let song = Song::default().band_bars(ROCK, 12, 140.0);
    let first_beats = song.beats.len();
    let song = song.band_bars(ROCK, 10, 100.0);
    let taps = [16, 18, 20, 22].map(|beat| format!("{:.2}", song.beats[beat].0 + 0.03)).join(",");
    let mut analysis = analyse(&song, &format!("--hindsight --tap-at {taps}"));
    analysis.assert_on(&song.beats[first_beats + 2..], 0.0, 0.01);
    analysis.beats.retain(|beat| beat.time < song.beats[first_beats - 3].0);
    let halves: Vec<_> = song.beats[..first_beats - 3].iter().step_by(2).copied().collect();
    analysis.assert_on(&halves, 0.0, 0.02);
}

#[test]
fn a_grid_and_markers_hold_the_beats_and_keep_a_name_as_text() {
    let (scratch, name) = (
        Scratch::new(),
        "R&B<\"Ü\">#1.wav".replace(if cfg!(windows) { &['<', '>', '"'][..] } else { &[] }, ""),
    );
    scratch.wav(&name, &[&Song::default().band_bars(ROCK, 8, 126.0).samples]);
    let first = scratch.analyse(&format!("--hindsight {name}")).beats[0].time;
    let grid = scratch.succeed(&format!("analyze --hindsight {name} --format rekordbox"));
    let mark = format!(r#"<TEMPO Inizio="{first:.3}" Bpm="126.00" Metro="4/4" Battito="1"/>"#);
    assert!(grid.contains(&mark) && grid.matches("<TEMPO").count() == 1, "{grid}");
    assert!(
        grid.contains("Name=\"R&#38;B") && grid.contains("%C3%9C") && grid.contains("%231.wav"),
        "{grid}"
    );
    let markers =
        scratch.succeed(&format!("analyze --hindsight {name} --format markers --frame-rate 29.97"));
    let frame = ((first + 240.0 / 126.0) * 29.97).round();
    assert!(markers.contains(&format!("<name>2.1</name><comment/><in>{frame}</in>")), "{markers}");
    assert!(markers.contains("<timebase>30</timebase><ntsc>TRUE</ntsc>"));
}

#[test]
fn it_says_what_it_wrote_and_warns_of_a_depth_with_no_ducking() {
    let scratch = Scratch::new();
    // The second time it replaces the file, as a script expects.
    for _ in 0..2 {
        let said = stderr_of(&scratch.tactus("render DEMO -o out.wav --depth 0.5"));
        assert!(
            said.contains("wrote out.wav (120.0 BPM") && said.contains("--output duck"),
            "{said}"
        );
    }
    assert!(stderr_of(&scratch.tactus("analyze DEMO -o beats.what")).contains("add --format"));
}

#[cfg(target_os = "linux")]
#[test]
fn at_a_terminal_it_asks_before_it_replaces_a_file() {
    let scratch = Scratch::new();
    let command = format!(
        "{} render {} bass.wav --output duck",
        env!("CARGO_BIN_EXE_tactus"),
        crate::program::DEMO
    );
    for (answer, is_kept) in [("\n", true), ("y\n", false)] {
        fs::write(scratch.path("bass.wav"), "RIFF, the only take").unwrap();
        fs::write(scratch.path("answer"), answer).unwrap();
        let keys = fs::File::open(scratch.path("answer")).unwrap();
        let output = scratch
            .command("script")
            .args(["-qec", &command, "/dev/null"])
            .stdin(keys)
            .output()
            .unwrap();
        assert!(String::from_utf8_lossy(&output.stdout).contains("replace bass.wav? [y/N]"));
        assert_eq!(fs::read(scratch.path("bass.wav")).unwrap() == b"RIFF, the only take", is_kept);
    }
}

fn marks_in(grid: &str) -> Vec<Vec<&str>> {
    let marks = grid.lines().filter(|line| line.contains("<TEMPO"));
    marks.map(|line| line.split('"').skip(1).step_by(2).collect()).collect()
}

#[test]
fn a_record_with_a_soft_opening_and_a_breakdown_has_one_mark_at_its_top_and_beats_throughout() {
    let (scratch, bar_seconds) = (Scratch::new(), 240.0 / 128.0);
    let song = Song::default().bars(&[], 2, |_| 128.0).band_bars(FOUR_ON_THE_FLOOR, 16, 128.0);
    let (breakdown, first) = (song.seconds(), song.beats[8].0);
    let song = song
        .bars(&[], 16, |_| 128.0)
        .band_bars(FOUR_ON_THE_FLOOR, 16, 128.0)
        .with(&held_chords(16.0 * bar_seconds), breakdown);
    scratch.wav("club.wav", &[&song.samples]);
    let grid = scratch.succeed("analyze --hindsight club.wav --format rekordbox");
    assert_eq!(marks_in(&grid), [["0.250", "128.00", "4/4", "1"]]);
    scratch.analyse("--hindsight club.wav").assert_on(&song.beats, first - 0.1, 0.005);
}

#[test]
fn a_folder_is_one_library_whose_grids_allow_for_the_encoders_delay() {
    let scratch = Scratch::new();
    fs::create_dir(scratch.path("crate")).unwrap();
    scratch.wav("crate/c.wav", &[&Song::default().band_bars(ROCK, 8, 126.0).samples]);
    ["a.mp3", "b.m4a"]
        .iter()
        .for_each(|name| scratch.ffmpeg(&format!("-i crate/c.wav -ac 2 crate/{name}")));
    scratch.succeed("analyze --hindsight crate/../crate -o all.rekordbox.xml");
    let library = fs::read_to_string(scratch.path("all.rekordbox.xml")).unwrap();
    assert!(library.contains("<COLLECTION Entries=\"3\">") && !library.contains(".."), "{library}");
    let starts: Vec<f64> = marks_in(&library).iter().map(|mark| mark[0].parse().unwrap()).collect();
    crate::gig::assert_near(&starts, &[0.275, 0.273, 0.25], 0.0025);
}

#[test]
fn a_films_markers_take_its_frame_rate_and_state_a_format() {
    let scratch = Scratch::new();
    for (name, rate, timebase, ntsc) in
        [("a.mp4", "30000/1001", 30, "TRUE"), ("b.mkv", "24", 24, "FALSE")]
    {
        scratch.ffmpeg(&format!(
            "-f lavfi -i color=s=16x16:r={rate} -i {DEMO} -t 8 -c:v mpeg4 -c:a aac {name}"
        ));
        let markers = scratch.succeed(&format!("analyze {name} --format markers"));
        let stated = format!("<timebase>{timebase}</timebase><ntsc>{ntsc}</ntsc>");
        assert!(markers.matches(&stated).count() == 2 && markers.contains("<format>"), "{markers}");
    }
}
