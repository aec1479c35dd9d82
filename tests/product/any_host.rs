//! What a host of either format can do to the plugin, and playing to it as in a show.

use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::music::RATE_HZ;

pub const MAX_BLOCK_FRAMES: usize = 4096;
pub const SECOND: usize = RATE_HZ as usize;

pub trait AnyHost: Sized {
    fn create() -> Self;
    fn activate(&mut self, rate_hz: u32);
    fn activate_offline(&mut self, rate_hz: u32);
    /// Rolling, at this frame and sample rate, and at this tempo.
    fn set_transport(&mut self, rolling: Option<(i64, u32, f64)>);
    fn deactivate(&mut self);
    fn stop_and_start(&mut self);
    fn reset(&mut self);
    fn load_state(&mut self, json: &str);
    fn has_endless_tail(&mut self) -> bool;
    /// Returns the main output.
    fn block(&mut self, samples: &[f32]) -> Vec<f32>;

    fn with_state(params: Value, routes: Value) -> Self {
        let mut host = Self::create();
        host.load_state(&state(params, routes));
        host.activate(RATE_HZ);
        host
    }
}

pub fn state(params: Value, routes: Value) -> String {
    let fields = json!({"format": "2", "routes": routes.to_string()});
    json!({"version": "0.1.0", "params": params, "fields": fields}).to_string()
}

/// Hands over each block of 1024 frames when a sound card would.
pub fn in_real_time(samples: &[f32], mut play: impl FnMut(usize, &[f32])) {
    let start = Instant::now();
    for (index, block) in samples.chunks(1024).enumerate() {
        let due = start + Duration::from_secs_f64((index * 1024) as f64 / f64::from(RATE_HZ));
        std::thread::sleep(due.saturating_duration_since(Instant::now()));
        play(index, block);
    }
}

/// Runs a generic test in CLAP and in VST3, side by side, since they mostly wait.
#[macro_export]
macro_rules! in_both_formats {
    ($test:ident($($argument:expr),*)) => {
        std::thread::scope(|scope| {
            scope.spawn(|| $test::<$crate::clap_host::Host>($($argument),*));
            scope.spawn(|| $test::<$crate::vst3_host::Vst3Host>($($argument),*));
        })
    };
}
