//! Wraps the instance's processor with what only the standalone feeds it. Runs on the audio thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::demo::Demo;
use crate::app::instance::published::HostTime;
use crate::app::instance::shared::Shared;
use crate::app::instance::{DeviceTime, Processor};
use crate::engine::Block;
use crate::engine::output::{Beat, Event};
use crate::tracker::units::Bpm;

/// What a backend needs to make a processor, once it knows its sample rate.
pub struct ProcessorConfig {
    pub shared: Arc<Shared>,
    /// It may be played in this run.
    pub loads_demo: bool,
    pub hint: Option<Bpm>,
    /// Each with the time at which it came in.
    pub midi_messages: rtrb::Consumer<(Instant, [u8; 3])>,
    /// Each beat with its time in seconds.
    pub beats: rtrb::Producer<(Beat, f64)>,
    pub flags: Arc<RunFlags>,
}

#[derive(Default)]
pub struct RunFlags {
    /// Set to end the run. The processor then stops its followers.
    pub should_finish: AtomicBool,
    /// They have been stopped.
    pub has_finished: AtomicBool,
    pub has_played_demo: AtomicBool,
}

impl ProcessorConfig {
    pub fn build(self, sample_rate_hz: u32) -> anyhow::Result<LiveProcessor> {
        let instance = Processor::start(&self.shared, sample_rate_hz)?;
        let demo = self.loads_demo.then(Demo::load).transpose()?;
        Ok(LiveProcessor { instance, demo, config: self, stream_end: Instant::now() })
    }
}

pub struct LiveProcessor {
    pub instance: Processor,
    demo: Option<Demo>,
    pub config: ProcessorConfig,
    /// When the next frame is played in the room.
    pub stream_end: Instant,
}

impl LiveProcessor {
    pub fn process(&mut self, block: Block, time: DeviceTime, mut emit: impl FnMut(usize, Event)) {
        let sample_rate_hz = f64::from(self.instance.sample_rate_hz());
        let plays_demo =
            self.config.shared.devices.get().is_some_and(|devices| devices.plays_demo());
        if let Some(demo) = self.demo.as_mut().filter(|_| plays_demo) {
            demo.fill(block.main, sample_rate_hz);
            self.config.flags.has_played_demo.store(demo.has_looped(), Ordering::Relaxed);
        }
        if self.config.flags.should_finish.load(Ordering::Relaxed) {
            self.instance.restart();
        }
        let length = Duration::from_secs_f64(block.frames() as f64 / sample_rate_hz);
        self.stream_end = time.captured + length;
        while let Ok(&(arrived, bytes)) = self.config.midi_messages.peek()
            && arrived < self.stream_end
        {
            let frame =
                arrived.saturating_duration_since(time.captured).as_secs_f64() * sample_rate_hz;
            self.instance.receive(frame as usize, bytes);
            _ = self.config.midi_messages.pop();
        }
        self.instance.device_time = Some(time);
        let host = HostTime { tempo: self.config.hint, ..HostTime::default() };
        self.instance.process(block, host, |frame, event| {
            if let Event::Beat(beat) = event {
                _ = self.config.beats.push((beat, beat.time.0 as f64 / sample_rate_hz));
            }
            emit(frame, event);
        });
    }
}
