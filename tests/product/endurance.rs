//! Tests that watch the whole process, so each runs in a process of its own.

use std::fs;
use std::process::Command;

use crate::clap_host::{HELD_BYTES, Host, Recording, bundle};
use crate::music::{RATE_HZ, ROCK, Song};
use crate::program::stdout_of;

/// Runs `test` in a new copy of this program, where no other test has threads or memory.
fn alone(test: fn()) {
    const ALONE: &str = "TACTUS_TEST_ALONE";
    if std::env::var_os(ALONE).is_some() {
        return test();
    }
    let name = std::thread::current().name().unwrap().to_owned();
    let output = Command::new(std::env::current_exe().unwrap())
        .args([&name, "--exact", "--include-ignored", "--nocapture"])
        .env(ALONE, "1")
        .output();
    let output = output.unwrap();
    eprint!("{}", String::from_utf8_lossy(&output.stderr));
    assert!(stdout_of(output).contains("1 passed"));
}

fn status(field: &str) -> u64 {
    let text = fs::read_to_string("/proc/self/status").unwrap();
    text.lines()
        .find_map(|line| line.strip_prefix(field)?.split_whitespace().next()?.parse().ok())
        .unwrap()
}

#[test]
fn a_thousand_lifetimes_leave_no_thread_behind() {
    alone(|| {
        let (entry, song) = (bundle(), Song::of(ROCK, 120.0, 1.0));
        let threads_before = status("Threads:");
        // It keeps the model loaded, as in a project with other instances.
        let resident = Host::new(&entry).activated(RATE_HZ);
        assert!(status("Threads:") > threads_before);
        let mut kilobytes = Vec::new();
        for _ in 0..1000 {
            Host::new(&entry).activated(RATE_HZ).play(&song.samples[11_000..20_000], 1024);
            kilobytes.push(status("VmRSS:"));
        }
        drop(resident);
        // A joined thread can stay in the kernel's count for a moment.
        std::thread::sleep(std::time::Duration::from_millis(200));
        assert_eq!(status("Threads:"), threads_before);
        assert!(
            kilobytes[999] < kilobytes[99] + 8_000,
            "{} kB, then {} kB",
            kilobytes[99],
            kilobytes[999]
        );
    });
}

#[test]
fn tracking_leaks_nothing() {
    alone(|| {
        let song = Song::of(ROCK, 120.0, 60.0);
        let mut tracker = tactus::Tracker::new(RATE_HZ).unwrap();
        let [_, earlier_bytes, later_bytes] = [(); 3].map(|()| {
            tracker.push_mono(&song.samples, |_| {}).unwrap();
            HELD_BYTES.get()
        });
        assert_eq!(later_bytes, earlier_bytes);
    });
}

#[test]
#[ignore = "takes a minute or two; `cargo xtask test --long` runs it"]
fn four_hours_bring_no_drift_and_no_growth() {
    alone(|| {
        let song = Song::of(ROCK, 120.0, 64.0);
        let minute = &song.samples[RATE_HZ as usize / 4..][..60 * RATE_HZ as usize];
        let mut host = Host::new(&bundle()).activated(RATE_HZ);
        let mut kilobytes = Vec::new();
        for count in 0..240 {
            host.recording = Recording::default();
            host.play(minute, 4096);
            let beats = host.recording.midi.iter().filter(|(_, bytes)| bytes[..2] == [0x90, 36]);
            let worst_frames =
                beats.map(|(frame, _)| ((frame + 11_025) % 22_050).abs_diff(11_025)).max().unwrap();
            assert!(count == 0 || worst_frames < 88, "{worst_frames} frames off in minute {count}");
            assert!(count == 0 || host.recording.frames_of(0xF8).len().abs_diff(2880) <= 1);
            host.recording = Recording::default();
            kilobytes.push(status("VmRSS:"));
        }
        eprintln!("{} kB after 10 minutes, {} kB after 240", kilobytes[9], kilobytes[239]);
        assert!(kilobytes[239] < kilobytes[9] + 2_000);
    });
}
