//! Keeps a virtual machine's cores awake, for tests that go by the wall clock.
//!
//! A virtual core that idles is handed back to its host, which may take milliseconds to return it.
//! The tests would then time the host, and not Tactus.

use std::fs;
use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::Result;

use crate::shell::{output_of, run};

pub fn run_awake(command: &mut Command) -> Result<()> {
    let is_virtual =
        fs::read_to_string("/proc/cpuinfo").is_ok_and(|info| info.contains(" hypervisor"));
    let core_count = if is_virtual { std::thread::available_parallelism()?.get() } else { 0 };
    let is_done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        for _ in 0..core_count {
            scope.spawn(|| {
                if give_way_to_all().is_some() {
                    // With no `spin_loop` hint, on which a host takes the core away too.
                    while !std::hint::black_box(&is_done).load(Ordering::Relaxed) {}
                }
            });
        }
        let outcome = run(command);
        is_done.store(true, Ordering::Relaxed);
        outcome
    })
}

/// The calling thread then runs only when nothing else wants to.
fn give_way_to_all() -> Option<()> {
    let thread = fs::read_link("/proc/thread-self").ok()?;
    output_of(Command::new("chrt").args(["--idle", "--pid", "0"]).arg(thread.file_name()?))
        .map(drop)
}
