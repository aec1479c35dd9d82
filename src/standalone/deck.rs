//! The standalone's audio callback, which every backend calls.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::demo::Demo;
use crate::engine::Block;
use crate::instance::Processor;
use crate::instance::shared::{HostTime, Shared};
use crate::output::{Beat, Event, Message};
use crate::settings::Gesture;
use crate::units::Bpm;

/// What a backend needs to make a deck, once it knows its sample rate.
pub struct DeckPlan {
    pub shared: Arc<Shared>,
    pub plays_demo: bool,
    pub hint: Option<Bpm>,
    pub first_gesture: Option<Gesture>,
    /// Each beat with its time in seconds.
    pub beats: rtrb::Producer<(Beat, f64)>,
    pub flags: Arc<Flags>,
}

#[derive(Default)]
pub struct Flags {
    /// Set to end the run. The deck then stops its followers.
    pub should_finish: AtomicBool,
    pub has_lost_device: AtomicBool,
}

impl DeckPlan {
    pub fn build(self, sample_rate_hz: u32) -> anyhow::Result<Deck> {
        let processor = Processor::start(&self.shared, sample_rate_hz)?;
        self.first_gesture.into_iter().for_each(|gesture| self.shared.perform(gesture));
        let demo = self.plays_demo.then(|| Demo::load(sample_rate_hz)).transpose()?;
        Ok(Deck { processor, demo, plan: self })
    }
}

pub struct Deck {
    processor: Processor,
    demo: Option<Demo>,
    plan: DeckPlan,
}

impl Deck {
    pub fn process(&mut self, block: Block, mut send_midi: impl FnMut(usize, Message)) {
        if let Some(demo) = &mut self.demo {
            demo.fill(block.main);
        }
        if self.plan.flags.should_finish.load(Ordering::Relaxed) {
            self.processor.restart();
        }
        let sample_rate_hz = f64::from(self.processor.sample_rate_hz());
        self.processor.process(
            block,
            HostTime { tempo: self.plan.hint, beats: None },
            |frame, event| match event {
                Event::Midi(message) => send_midi(frame, message),
                Event::Beat(beat) => {
                    _ = self.plan.beats.push((beat, beat.time.0 as f64 / sample_rate_hz))
                }
                Event::GearBeat(_) | Event::BarAhead => {}
            },
        );
    }
}
