//! The standalone's processor, with what only the standalone feeds it. On the audio thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::demo::Demo;
use crate::engine::Block;
use crate::instance::shared::{HostTime, Shared};
use crate::instance::{DeviceTime, Processor};
use crate::output::{Beat, Event};
use crate::units::Bpm;

/// What a backend needs to make a deck, once it knows its sample rate.
pub struct DeckPlan {
    pub shared: Arc<Shared>,
    pub plays_demo: bool,
    pub hint: Option<Bpm>,
    /// Each with the time at which it came in.
    pub midi_messages: rtrb::Consumer<(Instant, [u8; 3])>,
    /// Each beat with its time in seconds.
    pub beats: rtrb::Producer<(Beat, f64)>,
    pub flags: Arc<Flags>,
}

#[derive(Default)]
pub struct Flags {
    /// Set to end the run. The deck then stops its followers.
    pub should_finish: AtomicBool,
    pub has_played_demo: AtomicBool,
}

impl DeckPlan {
    pub fn build(self, sample_rate_hz: u32) -> anyhow::Result<Deck> {
        let processor = Processor::start(&self.shared, sample_rate_hz)?;
        let demo = self.plays_demo.then(Demo::load).transpose()?;
        Ok(Deck { processor, demo, plan: self, stream_end: Instant::now() })
    }
}

pub struct Deck {
    pub processor: Processor,
    demo: Option<Demo>,
    pub plan: DeckPlan,
    /// When the next frame is played in the room.
    pub stream_end: Instant,
}

impl Deck {
    pub fn process(&mut self, block: Block, time: DeviceTime, mut emit: impl FnMut(usize, Event)) {
        let sample_rate_hz = f64::from(self.processor.sample_rate_hz());
        if let Some(demo) = &mut self.demo {
            demo.fill(block.main, sample_rate_hz);
            self.plan.flags.has_played_demo.store(demo.has_looped(), Ordering::Relaxed);
        }
        if self.plan.flags.should_finish.load(Ordering::Relaxed) {
            self.processor.restart();
        }
        let length = Duration::from_secs_f64(block.frames() as f64 / sample_rate_hz);
        self.stream_end = time.captured + length;
        while let Ok(&(arrived, bytes)) = self.plan.midi_messages.peek()
            && arrived < self.stream_end
        {
            let frame =
                arrived.saturating_duration_since(time.captured).as_secs_f64() * sample_rate_hz;
            self.processor.receive(frame as usize, bytes);
            _ = self.plan.midi_messages.pop();
        }
        self.processor.device_time = Some(time);
        let host = HostTime { tempo: self.plan.hint, ..HostTime::default() };
        self.processor.process(block, host, |frame, event| {
            if let Event::Beat(beat) = event {
                _ = self.plan.beats.push((beat, beat.time.0 as f64 / sample_rate_hz));
            }
            emit(frame, event);
        });
    }
}
