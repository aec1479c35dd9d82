//! Tactus as a JACK client, on the server's threads. Its name and its ports' names are in users'
//! patchbays and must not change.

#![expect(unsafe_code, reason = "JACK tells of its end as it would a signal handler")]

use std::ffi::c_void;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use anyhow::Context;
use jack::{AudioIn, AudioOut, Client, Control, MidiOut, Port, ProcessScope, RawMidi};

use crate::app::instance::DeviceTime;
use crate::app::io::routes::SCHEDULING_DELAY;
use crate::app::io::routes::wall_clock::WallClock;
use crate::app::standalone::health::Health;
use crate::app::standalone::processor::LiveProcessor;
use crate::engine::Block;
use crate::engine::output::Message;
use crate::engine::output::follower::Follower;

pub const CLIENT_NAME: &str = "tactus";
pub const INPUTS: [&str; 4] = ["in_left", "in_right", "sidechain_left", "sidechain_right"];
pub const OUTPUTS: [&str; 5] = ["out_left", "out_right", "trigger", "beat_ramp", "bar_ramp"];
pub const MIDI_OUTPUT: &str = "midi_out";

/// What the callbacks share with their supervisor. It outlives any one server.
#[derive(Default)]
pub struct CallbackState {
    /// The supervisor locks it only to put the processor in or take it out. The callback never waits for it.
    pub processor: Mutex<Option<LiveProcessor>>,
    pub health: Health,
    /// How old audio is when it gets here.
    pub capture_frames: AtomicU32,
    /// How long MIDI takes from here to the follower.
    pub midi_frames: AtomicU32,
    pub is_input_lost: AtomicBool,
    pub is_freewheeling: AtomicBool,
}

pub type Active = jack::AsyncClient<Watcher, Callback>;

pub fn activate(client: Client, state: &Arc<CallbackState>) -> anyhow::Result<Active> {
    let [in_left, in_right, side_left, side_right] =
        INPUTS.map(|name| client.register_port(name, AudioIn::default()));
    let [left, right, trigger, beat_ramp, bar_ramp] =
        OUTPUTS.map(|name| client.register_port(name, AudioOut::default()));
    let callback = Callback {
        state: Arc::clone(state),
        wall_clock: WallClock::new(Instant::now()),
        inputs: [in_left?, in_right?, side_left?, side_right?],
        outputs: [left?, right?, trigger?, beat_ramp?, bar_ramp?],
        midi: client.register_port(MIDI_OUTPUT, MidiOut::default())?,
        follower: Follower::default(),
    };
    state.is_freewheeling.store(false, Ordering::Relaxed);
    state.health.is_lost.store(false, Ordering::Relaxed);
    let is_lost = (&raw const state.health.is_lost).cast_mut().cast();
    // SAFETY: the callback holds the state, and is dropped after the client.
    unsafe { jack::jack_sys::jack_on_shutdown(client.raw(), Some(mark_lost), is_lost) };
    client
        .activate_async(Watcher(Arc::clone(state)), callback)
        .context("JACK refused to start the client")
}

/// PipeWire 0.3.65 calls only this older kind of handler, which the `jack` crate does not set.
unsafe extern "C" fn mark_lost(is_lost: *mut c_void) {
    // SAFETY: `activate` passes a flag that outlives the client.
    unsafe { &*is_lost.cast::<AtomicBool>() }.store(true, Ordering::Relaxed);
}

pub struct Callback {
    state: Arc<CallbackState>,
    wall_clock: WallClock,
    inputs: [Port<AudioIn>; 4],
    outputs: [Port<AudioOut>; 5],
    midi: Port<MidiOut>,
    follower: Follower,
}

impl Callback {
    fn time_of_block(&mut self, frames: u32, rate_hz: u32) -> DeviceTime {
        let seconds = |frames: u32| f64::from(frames) / f64::from(rate_hz);
        let [capture, to_follower] = [&self.state.capture_frames, &self.state.midi_frames]
            .map(|frames| Duration::from_secs_f64(seconds(frames.load(Ordering::Relaxed))));
        // The routes that bypass JACK wait for its MIDI, so that one lead serves them all.
        let sent = self.wall_clock.block_start(Instant::now(), seconds(frames))
            + to_follower.max(SCHEDULING_DELAY);
        let lead = capture + to_follower;
        let is_input_lost = self.state.is_input_lost.load(Ordering::Relaxed);
        let is_render = self.state.is_freewheeling.load(Ordering::Relaxed);
        DeviceTime { captured: sent - lead, lead, is_input_lost, is_render }
    }
}

impl jack::ProcessHandler for Callback {
    fn process(&mut self, client: &Client, scope: &ProcessScope) -> Control {
        let time = self.time_of_block(scope.n_frames(), client.sample_rate());
        let [in_left, in_right, side_left, side_right] =
            self.inputs.each_ref().map(|port| port.as_slice(scope));
        let [left, right, trigger, beat_ramp, bar_ramp] =
            self.outputs.each_mut().map(|port| port.as_mut_slice(scope));
        left.copy_from_slice(in_left);
        right.copy_from_slice(in_right);
        let mut aux = [trigger, beat_ramp, bar_ramp];
        let mut midi = self.midi.writer(scope);
        let mut send = |frame: usize, message: Message| {
            let (bytes, length) = message.bytes();
            _ = midi.write(&RawMidi { time: frame as u32, bytes: &bytes[..length] });
        };
        let mut held = self.state.processor.try_lock();
        // Only now, or the processor could be back before its absence was seen.
        self.state.health.count_callback();
        let Ok(Some(processor)) = held.as_deref_mut() else {
            // The follower misses ticks meanwhile, and would go on out of step.
            self.follower.halt().for_each(|message| send(0, message));
            aux.iter_mut().for_each(|samples| samples.fill(0.0));
            return Control::Continue;
        };
        let block = Block {
            main: &mut [left, right],
            sidechain: Some([side_left, side_right]),
            aux: aux.map(Some),
            ..Block::default()
        };
        processor.process(block, time, |frame, event| {
            self.follower.take(event).into_iter().for_each(|message| send(frame, message));
        });
        Control::Continue
    }
}

pub struct Watcher(Arc<CallbackState>);

impl jack::NotificationHandler for Watcher {
    unsafe fn shutdown(&mut self, _: jack::ClientStatus, _: &str) {
        self.0.health.is_lost.store(true, Ordering::Relaxed);
    }

    fn freewheel(&mut self, _: &Client, is_on: bool) {
        self.0.is_freewheeling.store(is_on, Ordering::Relaxed);
    }
}
