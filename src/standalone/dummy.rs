//! A backend with no device: silence in and nothing out, at the pace of the wall clock.

use std::time::{Duration, Instant};

use super::Running;
use super::deck::DeckPlan;
use crate::engine::Block;
use crate::threads::BackgroundThread;

const SAMPLE_RATE_HZ: u32 = 48_000;
const BLOCK_FRAMES: usize = 480;
const BLOCK_TIME: Duration = Duration::from_millis(10);

pub fn start(plan: DeckPlan) -> anyhow::Result<Running> {
    let mut deck = plan.build(SAMPLE_RATE_HZ)?;
    let mut due = Instant::now();
    let thread = BackgroundThread::spawn("tactus-audio", move || {
        deck.process(
            Block { main: &mut [&mut [0.0; BLOCK_FRAMES]], ..Block::default() },
            |_, _| {},
        );
        due += BLOCK_TIME;
        due.saturating_duration_since(Instant::now())
    })?;
    Ok(Running {
        description: "no audio device (the dummy backend)".into(),
        _streams: Box::new(thread),
    })
}
