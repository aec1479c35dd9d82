//! Gives the engine's worker a thread of its own, and shows what it hears to the view, to the
//! timeline and to a rehearsal.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::shared::Shared;
use super::timeline::{Checker, Learner};
use crate::Error;
use crate::app::threads::{BackgroundThread, locked};
use crate::engine::worker::{Worker, WorkerLink};
use crate::engine::{Analyse, Analyser, Engine, Report};
use crate::tracker::hints::Hints;
use crate::tracker::units::{Frame, SampleTime};
use crate::tracker::{Step, Tracker};

const POLL: Duration = Duration::from_millis(10);

struct Listeners<O> {
    shared: Arc<Shared>,
    analyser: Analyser<O>,
    /// The analyser's observer has it too.
    checker: Arc<Mutex<Checker>>,
    learner: Learner,
    now: SampleTime,
}

impl<O: FnMut(&Step)> Analyse for Listeners<O> {
    fn analyse(
        &mut self,
        frames: &[Frame],
        hints: Hints,
        publish: &mut dyn FnMut(Report),
    ) -> Result<(), Error> {
        self.analyser.analyse(frames, hints, publish)?;
        let schedule = self.analyser.tracker.schedule();
        self.now.0 += frames.len() as u64;
        self.shared.requests.rehearsal.record(frames, schedule.sample_rate_hz);
        self.learner.hear(frames, schedule.seconds(self.now), &hints, &mut locked(&self.checker))
    }

    fn restart_at(&mut self, time: SampleTime, hints: Hints) {
        self.analyser.restart_at(time, hints);
        self.learner.end_pass(&mut locked(&self.checker));
        self.now = time;
    }
}

/// The thread ends with the engine.
pub fn start_engine(
    shared: &Arc<Shared>,
    sample_rate_hz: u32,
) -> anyhow::Result<Engine<WorkerLink>> {
    let (tracker, checker) = (Tracker::new(sample_rate_hz)?, Arc::<Mutex<Checker>>::default());
    let (schedule, watched, checking) =
        (tracker.schedule(), Arc::clone(shared), Arc::clone(&checker));
    let observer = move |step: &Step| {
        locked(&checking).step(&watched.params.timeline, step);
        // A column is skipped rather than wait for a view that is drawing.
        if watched.requests.is_watched()
            && let Ok(mut picture) = watched.published.picture.try_lock()
        {
            picture.add(step, watched.settings().speed.factor());
            picture.forget_old();
        }
    };
    let listeners = Listeners {
        shared: Arc::clone(shared),
        analyser: Analyser::new(tracker, observer),
        checker,
        learner: Learner::new(Arc::clone(&shared.params), sample_rate_hz)?,
        now: SampleTime(0),
    };
    let (link, worker) = WorkerLink::new(schedule, listeners);
    let link = on_thread(link, worker, |worker| {
        let Listeners { shared, analyser, learner, .. } = &mut worker.analyser;
        analyser.tracker.repertoire = shared.params.setlist.repertoire();
        let transport = learner.transport();
        worker.poll();
        worker.analyser.learner.settle(transport, &mut locked(&worker.analyser.checker));
    })?;
    Ok(Engine::new(link, schedule))
}

/// Calls `poll` again and again, until the returned link is dropped.
pub(super) fn on_thread<A: Send + 'static>(
    mut link: WorkerLink,
    mut worker: Worker<A>,
    poll: fn(&mut Worker<A>),
) -> std::io::Result<WorkerLink> {
    let thread = BackgroundThread::spawn("tactus-worker", move || {
        poll(&mut worker);
        POLL
    })?;
    link.wake = Some(Box::new(move || thread.wake()));
    Ok(link)
}
