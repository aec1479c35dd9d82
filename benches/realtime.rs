//! What the audio thread and the worker cost, with their worst cases.

#[path = "support/demo.rs"]
mod demo;

use std::sync::Arc;
use std::time::{Duration, Instant};

use tactus::Tracker;
use tactus::internal::*;

/// The median, the 99.9th percentile and the worst, in microseconds.
fn spread(times: &mut [Duration]) -> String {
    times.sort();
    let [median, high, worst] = [0.5, 0.999, 1.0]
        .map(|part| times[((times.len() - 1) as f64 * part) as usize].as_secs_f64() * 1e6);
    format!("median {median:.2} us, 99.9th percentile {high:.1} us, worst {worst:.1} us")
}

/// What the thread does between blocks. After a sleep, most of the cost is cold caches.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Wait {
    Busy,
    Asleep,
}

/// Plays the piece in stereo at the pace of the wall clock.
fn audio_thread(output: Output, block_frames: usize, wait: Wait) {
    let shared = Arc::new(Shared::new(&Settings { output, ..Settings::default() }));
    let mut processor = Processor::start(&shared, demo::RATE_HZ).unwrap();
    let (samples, start, mut times) = (demo::samples(), Instant::now(), Vec::new());
    for (index, block) in samples.chunks(block_frames).enumerate() {
        let due = start
            + Duration::from_secs_f64((index * block_frames) as f64 / f64::from(demo::RATE_HZ));
        while wait == Wait::Busy && Instant::now() < due {
            std::hint::spin_loop();
        }
        std::thread::sleep(due.saturating_duration_since(Instant::now()));
        let (mut left, mut right) = (block.to_vec(), block.to_vec());
        let block = Block { main: &mut [&mut left, &mut right], ..Block::default() };
        let before = Instant::now();
        processor.process(block, HostTime::default(), |_, _| {});
        times.push(before.elapsed());
    }
    assert!(processor.status().pulse.is_some());
    let share =
        100.0 * times.iter().sum::<Duration>().as_secs_f64() / start.elapsed().as_secs_f64();
    println!(
        "audio thread, {output:?}, {block_frames} frames, {wait:?}: {share:.3} % of a core; a block's {}",
        spread(&mut times)
    );
}

fn worker() {
    let (samples, mut tracker, mut times) =
        (demo::samples(), Tracker::new(demo::RATE_HZ).unwrap(), Vec::new());
    for step in samples.chunks(demo::RATE_HZ as usize / 10).cycle().take(20_000) {
        let frames: Vec<[f32; 2]> = step.iter().map(|&sample| [sample, 0.5 * sample]).collect();
        let before = Instant::now();
        tracker.push_stereo(&frames, |_| {}).unwrap();
        times.push(before.elapsed());
    }
    println!(
        "worker step: {}; the hand-off is {:.0} us",
        spread(&mut times),
        HAND_OFF_SECONDS * 1e6
    );
}

fn main() {
    worker();
    println!("timing thread: {}", jitter::of_timing_thread(Duration::from_secs(20)).unwrap());
    for wait in [Wait::Busy, Wait::Asleep] {
        for (output, block_frames) in [(Output::Thru, 32), (Output::Duck, 32), (Output::Thru, 256)]
        {
            audio_thread(output, block_frames, wait);
        }
    }
}
