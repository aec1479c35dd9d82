//! Notices each start and each jump of the host's transport, and gives the engine the map to play.
//! Runs on the audio thread.

use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use super::SharedTimeline;
use crate::engine::timeline::Timeline;
use crate::tracker::hindsight::map::MapBeat;

/// Hosts round their position. One that is further than this from where it was heading has jumped.
const JUMP_SECONDS: f64 = 0.0005;
const RENDER_TIMEOUT: Duration = Duration::from_secs(10);

pub struct Passes {
    /// Where the next block should start, while the transport rolls.
    expected_seconds: Option<f64>,
    played: triple_buffer::Output<Vec<MapBeat>>,
}

impl Passes {
    pub fn new(shared: &SharedTimeline) -> Self {
        Self { expected_seconds: None, played: shared.open_played() }
    }

    /// The stream has been broken, so the next block starts a pass wherever it is.
    pub fn restart(&mut self) {
        self.expected_seconds = None;
    }

    /// `seconds` is `None` unless the transport rolls and is to be remembered. A render waits at the
    /// start of a pass until the last has been learned, so that it is the same every time.
    pub fn next_block(
        &mut self,
        shared: &SharedTimeline,
        seconds: Option<f64>,
        block_seconds: f64,
        is_rendering: bool,
    ) -> Option<Timeline<'_>> {
        let expected = std::mem::replace(
            &mut self.expected_seconds,
            seconds.map(|start| start + block_seconds),
        );
        shared.is_rolling.store(seconds.is_some(), SeqCst);
        let (seconds, mut pass) = (seconds?, shared.pass.load(SeqCst));
        if expected.is_none_or(|expected| (seconds - expected).abs() > JUMP_SECONDS) {
            pass = pass.wrapping_add(1).max(1);
            shared
                .refuted_pass
                .store(if shared.is_doubtful.load(SeqCst) { pass } else { 0 }, SeqCst);
            shared.pass.store(pass, SeqCst);
            let started = Instant::now();
            while is_rendering
                && shared.settled_pass.load(SeqCst) != pass
                && started.elapsed() < RENDER_TIMEOUT
            {
                std::thread::sleep(Duration::from_millis(1));
            }
        }
        let is_trusted = shared.refuted_pass.load(SeqCst) != pass;
        Some(Timeline { pass, seconds, beats: if is_trusted { self.played.read() } else { &[] } })
    }
}
