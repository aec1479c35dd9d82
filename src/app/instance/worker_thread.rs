//! Gives the engine's worker a thread of its own.

use std::time::Duration;

use crate::app::threads::BackgroundThread;
use crate::engine::worker::WorkerLink;
use crate::engine::{Analyser, Engine};
use crate::tracker::{Step, Tracker};

const POLL: Duration = Duration::from_millis(10);

/// The thread ends with the engine. `observer` sees every step, on that thread.
pub fn start_engine(
    sample_rate_hz: u32,
    observer: impl FnMut(&Step) + Send + 'static,
) -> anyhow::Result<Engine<WorkerLink>> {
    let tracker = Tracker::new(sample_rate_hz)?;
    let schedule = tracker.schedule();
    let (mut link, mut worker) = WorkerLink::new(schedule, Analyser::new(tracker, observer));
    let thread = BackgroundThread::spawn("tactus-worker", move || {
        worker.poll();
        POLL
    })?;
    link.wake = Some(Box::new(move || thread.wake()));
    Ok(Engine::new(link, schedule))
}
