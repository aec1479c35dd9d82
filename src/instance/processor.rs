//! The audio thread's half of a running instance, in a host or standalone: the engine, with its
//! worker, its routes and its view.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Instant;

use super::picture::BeatMark;
use super::shared::{HostTime, Shared, Snapshot};
use crate::engine::{Analyser, Block, Engine, Status, Trouble};
use crate::output::Event;
use crate::realtime::{Pace, Worker};
use crate::routes::Routes;
use crate::settings::{Gesture, Settings};
use crate::threads::locked;
use crate::tracker::{Step, Tracker};

const GESTURE_SLOTS: usize = 32;

pub struct Processor {
    shared: Arc<Shared>,
    engine: Engine<Worker>,
    routes: Routes,
    pace: Pace,
    sample_rate_hz: u32,
    /// The host has said that this is a render.
    pub is_offline: bool,
    gestures: rtrb::Consumer<Gesture>,
    were_buttons_down: [bool; 3],
    snapshot: Snapshot,
    snapshots: triple_buffer::Input<Snapshot>,
}

impl Processor {
    /// Starts the worker and the timing thread. Not on the audio thread.
    pub fn start(shared: &Arc<Shared>, sample_rate_hz: u32) -> anyhow::Result<Self> {
        let tracker = Tracker::new(sample_rate_hz)?;
        let (schedule, watched) = (tracker.schedule(), Arc::clone(shared));
        let analyser = Analyser::new(tracker, move |step: &Step| {
            // A column is skipped rather than wait for a view that is drawing.
            if watched.is_watched()
                && let Ok(mut picture) = watched.picture.try_lock()
            {
                picture.add(step);
                picture.forget_old();
            }
        });
        let (gesture_queue, gestures) = rtrb::RingBuffer::new(GESTURE_SLOTS);
        *locked(&shared.gestures) = Some(gesture_queue);
        Ok(Self {
            shared: Arc::clone(shared),
            engine: Engine::new(Worker::start(schedule, analyser)?, schedule),
            routes: Routes::start(Arc::clone(&shared.params.routes.0), sample_rate_hz)?,
            pace: Pace::default(),
            sample_rate_hz,
            is_offline: false,
            gestures,
            were_buttons_down: [false; 3],
            snapshot: Snapshot::default(),
            snapshots: shared.open_snapshots(&Snapshot::default()),
        })
    }

    pub fn sample_rate_hz(&self) -> u32 {
        self.sample_rate_hz
    }

    /// Takes over from a processor at another sample rate, whose followers are yet to be stopped.
    pub fn succeed(&mut self, old: Self) {
        self.engine.succeed(old.engine);
    }

    pub fn restart(&mut self) {
        self.engine.restart();
        self.routes.stop_followers();
        self.pace = Pace::default();
        self.snapshot = Snapshot::default();
    }

    pub fn status(&self) -> &Status {
        &self.snapshot.status
    }

    /// A panic costs the rest of this block's outputs and the lock, and never reaches the caller.
    pub fn process(&mut self, block: Block, host: HostTime, emit: impl FnMut(usize, Event)) {
        if catch_unwind(AssertUnwindSafe(|| self.run(block, host, emit))).is_err() {
            self.restart();
            self.engine.report_trouble(Trouble::EngineFailed);
        }
    }

    fn run(&mut self, mut block: Block, mut host: HostTime, mut emit: impl FnMut(usize, Event)) {
        let frames = block.frames();
        let (now, sample_rate_hz) = (Instant::now(), f64::from(self.sample_rate_hz));
        let block_seconds = frames as f64 / sample_rate_hz;
        let is_rendering = self.pace.is_rendering(now, block_seconds) || self.is_offline;
        self.engine.listener.set_rendering(is_rendering);
        self.routes.begin_block(now, frames, is_rendering);

        let settings = self.shared.params.settings();
        self.take_gestures(&settings);
        block.host_tempo = host.tempo;
        self.engine.process(block, &settings, |frame, event| {
            if let Event::Beat(beat) = event {
                self.snapshot.beats.copy_within(1.., 0);
                self.snapshot.beats[self.snapshot.beats.len() - 1] =
                    Some(BeatMark::of(&beat, sample_rate_hz));
            }
            self.routes.send(frame, event);
            emit(frame, event);
        });

        self.snapshot.status = self.engine.status(&settings);
        if self.shared.is_watched() {
            host.beats = host
                .beats
                .zip(host.tempo)
                .map(|(beats, tempo)| beats + block_seconds / tempo.beat_seconds());
            self.snapshot.host = host;
            self.snapshots.write(self.snapshot);
        }
    }

    fn take_gestures(&mut self, settings: &Settings) {
        let params = &self.shared.params;
        let buttons = [
            (&params.tap, Gesture::Tap),
            (&params.one, Gesture::One),
            (&params.reset, Gesture::Reset),
        ];
        for ((button, gesture), was_down) in buttons.into_iter().zip(&mut self.were_buttons_down) {
            let is_press = button.value() && !*was_down;
            *was_down = button.value();
            if is_press {
                self.engine.perform(gesture, settings);
            }
        }
        while let Ok(gesture) = self.gestures.pop() {
            self.engine.perform(gesture, settings);
        }
    }
}
