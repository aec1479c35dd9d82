//! Runs the processor and its routes by a clock that the test drives, so that timing is exact
//! however busy the machine is.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Processor;
use super::published::HostTime;
use super::shared::Shared;
use crate::app::io::routes::tests::DrivenRoutes;
use crate::app::threads::locked;
use crate::engine::Block;
use crate::engine::output::{Event, Message};
use crate::engine::settings::Settings;
use crate::music::{RATE_HZ, ROCK, Song};

const BLOCK_FRAMES: usize = 1024;

/// Milliseconds from the first block, for each tick at the port and then each at the host.
/// `slice_frames` gets a block's index, and so does `is_early`, for a block that comes with the last.
fn ticks_ms(
    shared: Shared,
    slice_frames: fn(usize) -> usize,
    is_early: fn(usize) -> bool,
) -> [Vec<f64>; 2] {
    let shared = Arc::new(shared);
    let (routes, mut driven) = DrivenRoutes::new(&shared.params.routes.0, RATE_HZ);
    let mut processor = Processor::with_routes(&shared, RATE_HZ, routes).unwrap();
    let (start, mut ticks) = (driven.now, [Vec::new(), Vec::new()]);
    let ms = |frames: usize| frames as f64 * 1e3 / f64::from(RATE_HZ);
    let mut frames = 0;
    for (index, block) in Song::of(ROCK, 120.0, 12.0).samples.chunks_mut(BLOCK_FRAMES).enumerate() {
        // Blocks arrive up to half a millisecond late.
        let due =
            start + Duration::from_secs_f64(ms(frames) / 1e3 + (index * 7919 % 500) as f64 / 1e6);
        if !is_early(index) {
            let sent = driven.run_for(due.saturating_duration_since(driven.now));
            let time_of = |(time, status): (Instant, u8)| {
                (status == 0xF8).then(|| (time - start).as_secs_f64() * 1e3)
            };
            ticks[0].extend(sent.into_iter().filter_map(time_of));
        }
        for slice in block.chunks_mut(slice_frames(index)) {
            let length = slice.len();
            let block = Block { main: &mut [slice], ..Block::default() };
            processor.process_at(driven.now, block, HostTime::default(), |frame, event| {
                ticks[1].extend((event == Event::Midi(Message::Tick)).then(|| ms(frames + frame)));
            });
            processor.wait_for_worker();
            frames += length;
        }
    }
    ticks
}

fn plain() -> Shared {
    Shared::new(&Settings::default())
}

#[track_caller]
fn assert_same_late_ticks(ticks: &[f64], expected: &[f64], later_ms: f64, tolerance_ms: f64) {
    let late = |ticks: &[f64], shift_ms: f64| -> Vec<f64> {
        ticks
            .iter()
            .map(|tick| tick - shift_ms)
            .filter(|tick| (6010.0..11_010.0).contains(tick))
            .collect()
    };
    let (ticks, expected) = (late(ticks, later_ms), late(expected, 0.0));
    assert_eq!((ticks.len(), expected.len()), (240, 240));
    let worst_ms = ticks.iter().zip(expected).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
    assert!(worst_ms < tolerance_ms, "{worst_ms} ms");
}

#[test]
fn the_ports_ticks_are_even_and_stay_put_when_blocks_are_sliced() {
    let [whole, at_host] = ticks_ms(plain(), |_| BLOCK_FRAMES, |_| false);
    assert_same_late_ticks(&whole, &at_host, 3.25, 0.1);
    let [sliced, _] = ticks_ms(plain(), |index| 32 + index * 613 % 700, |_| false);
    assert_same_late_ticks(&sliced, &whole, 0.0, 0.1);
}

#[test]
fn a_destinations_own_offset_moves_it_alone() {
    let [port, host] = ticks_ms(plain(), |_| BLOCK_FRAMES, |_| false);
    for offset_ms in [-37.0, 55.0] {
        let shared = plain();
        locked(&shared.params.routes.0.choices).midi_offset_ms = offset_ms;
        let [moved, unmoved] = ticks_ms(shared, |_| BLOCK_FRAMES, |_| false);
        assert_same_late_ticks(&moved, &port, offset_ms.into(), 0.3);
        assert_eq!(unmoved, host);
    }
}

#[test]
fn a_live_host_that_runs_ahead_keeps_its_followers_going_once_renders_are_not_detected() {
    let count = |detect_renders| {
        let shared = Shared::new(&Settings { detect_renders, ..Settings::default() });
        ticks_ms(shared, |_| BLOCK_FRAMES, |index| (300..335).contains(&index))[0].len()
    };
    let steady = ticks_ms(plain(), |_| BLOCK_FRAMES, |_| false)[0].len();
    assert!(count(true) + 10 < steady && count(false).abs_diff(steady) <= 1);
}
