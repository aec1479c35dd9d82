//! No command loses a file, and none fails badly on a short, empty or cut one.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::Stdio;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::music::{RATE_HZ, ROCK, Song};
use crate::program::{Scratch, stderr_of};

const TACTUS: &str = env!("CARGO_BIN_EXE_tactus");

fn with_takes() -> (Scratch, Vec<u8>) {
    let (scratch, song) = (Scratch::new(), Song::of(ROCK, 120.0, 4.0));
    ["a.wav", "b.wav", "b.dat"].iter().for_each(|name| scratch.wav(name, &[&song.samples]));
    let bytes = fs::read(scratch.path("a.wav")).unwrap();
    (scratch, bytes)
}

#[test]
fn an_input_or_a_file_of_another_kind_is_never_replaced() {
    let (scratch, bytes) = with_takes();
    let mut redirected = scratch.command(TACTUS);
    redirected.args(["render", "-", "a.wav"]).stdin(File::open(scratch.path("a.wav")).unwrap());
    assert!(stderr_of(&redirected.output().unwrap()).contains("a.wav is an input"));
    for (command, reason) in [
        ("analyze --plot a.wav b.wav", "a.wav is not a PNG"),
        ("analyze a.wav --format json -o b.dat", "b.dat is not text"),
        ("analyze a.wav --format midi -o new.flac", "is a name for audio"),
        ("analyze missing.wav -o nowhere/a.json", "its folder does not exist"),
    ] {
        let output = scratch.tactus(command);
        assert!(!output.status.success() && stderr_of(&output).contains(reason), "{output:?}");
    }
    assert!(["a.wav", "b.dat"].iter().all(|name| fs::read(scratch.path(name)).unwrap() == bytes));
}

#[test]
fn a_file_keeps_its_mode_and_its_link_and_a_read_only_one_is_refused() {
    let ((scratch, _), mode) = (with_takes(), Permissions::from_mode);
    fs::write(scratch.path("real.json"), "old").unwrap();
    symlink("real.json", scratch.path("link.json")).unwrap();
    fs::set_permissions(scratch.path("real.json"), mode(0o444)).unwrap();
    assert!(stderr_of(&scratch.tactus("analyze a.wav -o link.json")).contains("read-only"));
    fs::set_permissions(scratch.path("real.json"), mode(0o600)).unwrap();
    scratch.succeed("analyze a.wav -o link.json");
    assert!(
        scratch.path("link.json").is_symlink()
            && fs::read_to_string(scratch.path("real.json")).unwrap().contains("beats")
    );
    assert_eq!(scratch.path("real.json").metadata().unwrap().permissions().mode() & 0o777, 0o600);
}

#[test]
fn a_killed_run_leaves_nothing_behind() {
    let scratch = Scratch::new();
    scratch.wav("long.wav", &[&Song::of(ROCK, 120.0, 8.0).samples.repeat(80)]);
    let mut child = scratch
        .command(TACTUS)
        .args(["render", "long.wav", "out.wav"])
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    std::thread::sleep(std::time::Duration::from_millis(700));
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success());
    assert_eq!(fs::read_dir(scratch.path("")).unwrap().count(), 1);
}

#[test]
fn a_render_holds_only_numbers() {
    let scratch = Scratch::new();
    scratch.wav("bad.wav", &[&[f32::NAN, 0.5, f32::INFINITY]]);
    scratch.succeed("render bad.wav out.wav --output click");
    assert_eq!(scratch.read_wav("out.wav"), [0.0, 0.5, 0.0]);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 10, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 0, ..ProptestConfig::default() })]

    #[test]
    fn every_command_takes_a_short_empty_or_cut_file(frames in prop_oneof![0usize..3, 3usize..5000, 5000usize..150_000], is_ogg: bool, cut in 0.0..1.5f64) {
        let scratch = Scratch::new();
        let mut samples = Song::from_sample_zero().lasting(ROCK, 120.0, f64::from(150_000 / RATE_HZ + 1)).samples;
        samples.truncate(frames);
        scratch.wav("take", &[&samples]);
        let bytes = fs::read(if is_ogg { crate::program::DEMO.into() } else { scratch.path("take") }).unwrap();
        let length = if is_ogg { frames / 8 } else { (cut * bytes.len() as f64) as usize };
        fs::write(scratch.path("take"), &bytes[..length.min(bytes.len())]).unwrap();
        let formats = ["json", "midi", "rekordbox", "markers"].map(|format| format!("analyze take --hindsight --format {format}"));
        let others = ["analyze take --plot a.png", "render take a.wav --output duck", "render take a.wav --hindsight --output click", "describe take --hindsight", "match take take", "learn take -o a.tactus"];
        for command in formats.iter().map(String::as_str).chain(others) {
            let output = scratch.tactus(command);
            let said = stderr_of(&output);
            prop_assert!(!said.contains("panicked") && !said.contains("unexpectedly"), "{command}: {said}");
            prop_assert!(output.status.success() || said.contains("take"), "{command}: {said}");
        }
    }
}
