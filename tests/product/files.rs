//! Files as people have them.

use std::fs;

use crate::program::{Analysis, Scratch, stderr_of, stdout_of};

fn with_clean_file() -> (Scratch, Vec<(f64, u8)>) {
    let scratch = Scratch::new();
    scratch.ffmpeg("-i DEMO -t 14 -ar 44100 -ac 2 clean.wav");
    let beats = scratch.analyse("clean.wav").as_truth();
    (scratch, beats)
}

#[test]
fn every_format_gives_the_beats_of_the_clean_file() {
    let (scratch, clean) = with_clean_file();
    scratch.ffmpeg("-f lavfi -i color=red:size=64x64 -frames:v 1 cover.png");
    let with_cover = "-i cover.png -map 0 -map 1 -c:v copy -disposition:v attached_pic";
    for (options, name) in [
        ("-c:a pcm_u8", "8.wav"),
        ("-c:a pcm_s24le", "24.wav"),
        ("-c:a pcm_s32le", "32.wav"),
        ("-c:a pcm_f32le", "float.wav"),
        ("-c:a pcm_f64le", "double.wav"),
        ("-rf64 always", "rf64.wav"),
        ("-af pan=5.1|FC=c0|LFE=0.1*c0", "six.wav"),
        ("-ac 6", "six.flac"),
        ("", "a.aiff"),
        ("", "a.caf"),
        ("", "a.ogg"),
        ("-af asetpts=PTS+50*gt(T\\,7) -c:a flac", "unevenly-stamped.oga"),
        ("", "a.mp3"),
        ("", "aac.m4a"),
        ("-movflags faststart", "streamable.m4a"),
        ("-c:a alac", "alac.m4a"),
        ("-c:a alac", "alac.caf"),
        (with_cover, "cover.mp3"),
        (with_cover, "cover.flac"),
        (with_cover, "cover.m4a"),
        ("-f flac", "really-flac.mp3"),
        ("-f mp3", "really-mp3.wav"),
        ("-f wav", "LOUD.WAV"),
        ("-f flac", "no-extension"),
        ("-q:a 5 -write_xing 0", "no-header.mp3"),
        ("-c:a pcm_s24be", "big-24.mov"),
        ("-c:a pcm_s32be", "big-32.mov"),
        ("-c:a pcm_f32be", "big-float.mov"),
        ("-c:a pcm_s24le", "little-24.mov"),
        ("", "a.opus"),
        ("-c:a libopus", "a.webm"),
        ("-c:a libmp3lame", "mp3.mp4"),
        ("-filter_complex asplit=11,amerge=11", "22.wav"),
        ("-filter_complex asplit=16,amerge=16 -c:a pcm_s24le", "32-channels.wav"),
        ("", "Déjà-vu-日本語.flac"),
    ] {
        scratch.ffmpeg(&format!("-i clean.wav {options} {name}"));
        let output = scratch.tactus(&format!("analyze --format json {name}"));
        assert_eq!(stderr_of(&output), "", "{name}");
        let analysis: Analysis = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!(analysis.file, name);
        assert!((analysis.duration - 14.0).abs() < 0.05, "{name}: {}", analysis.duration);
        // Only the missing header could have told of the encoder's delay.
        analysis.assert_bars_on(&clean, 5.0, if name == "no-header.mp3" { 0.03 } else { 0.003 });
    }
}

#[test]
fn joined_mp3s_and_those_with_a_loud_start_and_no_header_are_read_to_the_end() {
    let (scratch, _) = with_clean_file();
    scratch.ffmpeg("-i clean.wav a.mp3 -af apad=whole_dur=60 -q:a 5 -write_xing 0 quiet-end.mp3");
    fs::write(scratch.path("joined.mp3"), fs::read(scratch.path("a.mp3")).unwrap().repeat(2))
        .unwrap();
    for (name, seconds) in [("joined.mp3", 28.0), ("quiet-end.mp3", 60.0)] {
        let duration = scratch.analyse(name).duration;
        assert!((duration - seconds).abs() < 0.15, "{name}: {duration}");
    }
}

#[test]
fn joined_mp3s_of_different_rates_and_channels_are_both_heard() {
    let (scratch, _) = with_clean_file();
    scratch.ffmpeg("-i clean.wav a.mp3 -ar 48000 -ac 1 b.mp3");
    let parts = ["a.mp3", "b.mp3"].map(|name| fs::read(scratch.path(name)).unwrap());
    fs::write(scratch.path("joined.mp3"), parts.concat()).unwrap();
    let analysis = scratch.analyse("joined.mp3 --hindsight");
    assert!((analysis.duration - 28.0).abs() < 0.15, "{}", analysis.duration);
    assert!(analysis.beats_from(18.0).count() >= 19);
    assert!(analysis.beats_from(18.0).all(|beat| (beat.bpm - 120.0).abs() < 0.2));
}

#[test]
fn a_codecs_delay_is_taken_off_in_fragmented_mp4_and_in_matroska() {
    let (scratch, clean) = with_clean_file();
    scratch.ffmpeg("-i clean.wav -c:a libopus -movflags frag_keyframe+empty_moov opus.mp4");
    scratch.analyse("opus.mp4").assert_on(&clean, 5.0, 0.005);
    // Older versions of ffmpeg state no delay for AAC, so the right answer is what ffmpeg reads.
    scratch.ffmpeg("-i clean.wav -c:a aac aac.mkv");
    scratch.ffmpeg("-i aac.mkv aac.wav");
    scratch.analyse("aac.mkv").assert_on(&scratch.analyse("aac.wav").as_truth(), 5.0, 0.005);
}

#[test]
fn a_hole_in_the_timestamps_leaves_the_later_beats_in_place() {
    let (scratch, _) = with_clean_file();
    let clean = scratch.analyse("clean.wav --hindsight").as_truth();
    for (codec, name) in [("aac", "hole.mp4"), ("flac", "hole.mkv"), ("libopus", "hole.webm")] {
        scratch.ffmpeg(&format!("-i clean.wav -c:a {codec} whole-{name}"));
        scratch.ffmpeg(&format!(
            "-i whole-{name} -c copy -bsf:a noise=drop=between(pts*tb\\,6\\,6.3) {name}"
        ));
        scratch.analyse(&format!("{name} --hindsight")).assert_on(&clean, 7.0, 0.005);
        assert!(
            stderr_of(&scratch.tactus(&format!("analyze {name}")))
                .contains("holes in its timestamps")
        );
    }
}

#[test]
fn sound_that_starts_after_its_picture_is_on_the_films_timeline() {
    let (scratch, clean) = with_clean_file();
    let late: Vec<_> = clean.iter().map(|&(time, position)| (time + 0.3, position)).collect();
    for (codec, name) in [("aac", "film.mp4"), ("pcm_s16le", "film.mov"), ("flac", "film.mkv")] {
        let inputs = "-f lavfi -i color=size=32x32:duration=15 -itsoffset 0.3 -i clean.wav";
        scratch.ffmpeg(&format!("{inputs} -c:v mpeg4 -c:a {codec} {name}"));
        scratch.analyse(name).assert_on(&late, 5.0, 0.005);
    }
}

#[test]
fn a_recording_whose_sizes_were_never_written_is_read_whole_with_a_warning() {
    let (scratch, clean) = with_clean_file();
    let mut bytes = fs::read(scratch.path("clean.wav")).unwrap();
    let data = bytes.windows(4).position(|name| name == b"data").unwrap();
    for size in [4, data + 4] {
        bytes[size..size + 4].fill(0);
    }
    fs::write(scratch.path("died.wav"), bytes).unwrap();
    scratch.ffmpeg("-i clean.wav -seekable 0 streamed.caf");
    for name in ["died.wav", "streamed.caf"] {
        let output = scratch.tactus(&format!("analyze --format json {name}"));
        assert!(stderr_of(&output).contains("never finished"), "{name}: {}", stderr_of(&output));
        serde_json::from_slice::<Analysis>(&output.stdout)
            .unwrap()
            .assert_bars_on(&clean, 0.0, 1e-9);
    }
}

#[test]
fn a_folder_and_standard_input_are_read() {
    let (scratch, clean) = with_clean_file();
    fs::create_dir_all(scratch.path("album/disc 2")).unwrap();
    for name in ["album/1.wav", "album/disc 2/2.WAV", "album/cover.jpg", "album/._1.wav"] {
        fs::copy(scratch.path("clean.wav"), scratch.path(name)).unwrap();
    }
    let output = scratch.tactus("analyze album");
    assert_eq!((stderr_of(&output).as_str(), stdout_of(output).lines().count()), ("", 2));

    let mut command = scratch.command(env!("CARGO_BIN_EXE_tactus"));
    command.args(["analyze", "--format", "json", "-"]);
    let output =
        command.stdin(fs::File::open(scratch.path("clean.wav")).unwrap()).output().unwrap();
    assert_eq!(serde_json::from_str::<Analysis>(&stdout_of(output)).unwrap().as_truth(), clean);
}

#[test]
fn a_truncated_file_gives_the_beats_up_to_the_cut_and_a_warning() {
    let (scratch, clean) = with_clean_file();
    for (options, name) in [
        ("", "a.wav"),
        ("-rf64 always", "b.wav"),
        ("", "a.aiff"),
        ("", "a.caf"),
        ("", "a.flac"),
        ("", "a.mp3"),
        ("", "a.ogg"),
        ("-movflags faststart", "a.m4a"),
    ] {
        scratch.ffmpeg(&format!("-i clean.wav {options} {name}"));
        let bytes = fs::read(scratch.path(name)).unwrap();
        fs::write(scratch.path(name), &bytes[..bytes.len() * 3 / 4 + 1]).unwrap();
        let output = scratch.tactus(&format!("analyze --format json {name}"));
        let warning = stderr_of(&output);
        assert!(
            output.status.success() && warning.contains(name) && warning.contains("truncated"),
            "{name}: {warning}"
        );
        let analysis: Analysis = serde_json::from_slice(&output.stdout).unwrap();
        assert!((9.0..11.0).contains(&analysis.duration), "{name}: {}", analysis.duration);
        let before_cut: Vec<_> =
            clean.iter().copied().filter(|(time, _)| *time < analysis.duration - 0.01).collect();
        analysis.assert_on(&before_cut, 5.0, 0.003);
    }
}

#[test]
fn a_bad_file_is_named_with_its_cause_and_the_others_are_still_done() {
    let (scratch, _) = with_clean_file();
    fs::write(scratch.path("empty.wav"), "").unwrap();
    fs::write(scratch.path("notes.wav"), "These are notes, not audio.\n".repeat(99)).unwrap();
    fs::create_dir(scratch.path("folder")).unwrap();
    scratch.ffmpeg("-i clean.wav -t 1 old.avi -t 1 -ar 44100 web.flv -t 1 tv.ts -t 1 -c:a ac3 film.mp4 -t 1 -ar 4000 slow.wav -t 1 -ar 768000 fast.wav");
    scratch.ffmpeg("-i clean.wav -t 1 old.wma -t 1 packed.wv -t 1 -ac 6 surround.m4a -t 1 -c:a libmp3lame mpeg.wav");
    scratch.wav("wide.wav", &[&[0.0; 100][..]; 40]);
    for (name, cause) in [
        ("missing.wav", "No such file"),
        ("empty.wav", "empty"),
        ("notes.wav", "not"),
        ("folder", "folder"),
        ("old.avi", "AVI"),
        ("web.flv", "FLV"),
        ("tv.ts", "MPEG-TS"),
        ("film.mp4", "AC-3"),
        ("old.wma", "WMA"),
        ("packed.wv", "WavPack"),
        ("surround.m4a", "surround AAC"),
        ("mpeg.wav", "MPEG audio in WAV"),
        ("slow.wav", "4000 Hz"),
        ("fast.wav", "768000 Hz"),
        ("wide.wav", "channel"),
    ] {
        let output = scratch.tactus(&format!("analyze {name} clean.wav"));
        let message = stderr_of(&output);
        assert_eq!(output.status.code(), Some(1));
        assert!(
            message
                .strip_prefix(&format!("tactus: {name}: "))
                .is_some_and(|rest| rest.contains(cause)),
            "{message}"
        );
        assert!(String::from_utf8_lossy(&output.stdout).starts_with("clean.wav: 1"));
    }
}

#[test]
fn damage_in_the_middle_leaves_the_later_beats_in_place() {
    let (scratch, clean) = with_clean_file();
    scratch.ffmpeg("-i clean.wav a.flac");
    let mut bytes = fs::read(scratch.path("a.flac")).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle..middle + 200].fill(0x55);
    fs::write(scratch.path("a.flac"), bytes).unwrap();
    let output = scratch.tactus("analyze --format json a.flac");
    assert!(stderr_of(&output).contains("damaged"), "{}", stderr_of(&output));
    serde_json::from_slice::<Analysis>(&output.stdout).unwrap().assert_on(&clean, 5.0, 0.01);
}
