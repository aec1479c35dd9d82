//! No way into the audio thread allocates. The CLAP's own case is in `clap_plugin.rs`.

use std::sync::Arc;

use tactus::internal::{Block, HostTime, Processor, Settings, Shared};
use tactus::{Options, RealTimeClock};

use crate::any_host::AnyHost;
use crate::clap_host::heap_calls_in;
use crate::music::{RATE_HZ, ROCK, Song};
use crate::vst3_host::Vst3Host;

#[test]
fn not_in_vst3() {
    let mut host = Vst3Host::linked();
    host.activate(RATE_HZ);
    Song::of(ROCK, 120.0, 8.0).samples.chunks(512).for_each(|block| _ = host.block(block));
    assert_eq!(host.heap_calls, 0);
}

#[test]
fn not_with_the_view_open() {
    let shared = Arc::new(Shared::new(&Settings::default()));
    shared.requests.watch();
    let (mut processor, mut song) =
        (Processor::start(&shared, RATE_HZ).unwrap(), Song::of(ROCK, 120.0, 8.0));
    let play = |block| {
        processor.process(
            Block { main: &mut [block], ..Block::default() },
            HostTime::default(),
            |_, _| {},
        )
    };
    assert_eq!(heap_calls_in(|| song.samples.chunks_mut(512).for_each(play)), 0);
    assert!(shared.published.snapshot().status.pulse.is_some());
}

#[test]
fn not_in_a_real_time_clock() {
    let (mut clock, mut worker) = RealTimeClock::with_worker(RATE_HZ).unwrap();
    for (index, block) in Song::of(ROCK, 120.0, 8.0).samples.chunks(512).enumerate() {
        let calls = heap_calls_in(|| {
            clock.push_mono(block, |_| {});
            _ = (clock.next_beat(), clock.pulse(), clock.state(), clock.time_at_beat(0.0));
            if index % 43 == 0 && index > 400 {
                clock.tap();
                clock.this_is_the_one();
                clock.set_options(&Options::default()).unwrap();
                clock.reset();
            }
        });
        assert!(calls == 0 && worker.poll());
    }
    assert!(clock.pulse().is_some());
}
