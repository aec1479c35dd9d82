//! Queues what the performer does, and carries it out at its time. The view, the parameters, the
//! pedals and the command line's flags all come this way.

use std::collections::VecDeque;

use super::settings::{Gesture, Panel};
use super::{Engine, Listen};
use crate::tracker::units::{Bpm, SampleTime};

/// More than can arrive in one block, so that the audio thread never allocates.
const QUEUE_SLOTS: usize = 512;

/// In the order of their times.
pub struct GestureQueue(VecDeque<(SampleTime, Gesture)>);

impl GestureQueue {
    pub fn new() -> Self {
        Self(VecDeque::with_capacity(QUEUE_SLOTS))
    }

    pub fn next_time(&self) -> Option<SampleTime> {
        self.0.front().map(|&(time, _)| time)
    }

    /// For a new stream, whose time zero is the old one's `now`.
    pub fn restart(&mut self, now: SampleTime) {
        self.0.iter_mut().for_each(|(time, _)| time.0 = time.0.saturating_sub(now.0));
    }
}

impl<L: Listen> Engine<L> {
    /// Queues a gesture for so many frames after the start of the next block.
    pub fn queue(&mut self, frame: usize, gesture: Gesture) {
        let (queue, time) = (&mut self.gestures.0, SampleTime(self.now.0 + frame as u64));
        if queue.len() < QUEUE_SLOTS {
            queue.insert(queue.partition_point(|&(other, _)| other <= time), (time, gesture));
        }
    }

    /// Returns whether any were due.
    pub(super) fn apply_due_gestures(&mut self, panel: &mut impl Panel) -> bool {
        let (now, waiting) = (self.now, self.gestures.0.len());
        while let Some((_, gesture)) = self.gestures.0.pop_front_if(|(time, _)| *time <= now) {
            self.apply(gesture, panel);
        }
        self.gestures.0.len() < waiting
    }

    fn apply(&mut self, gesture: Gesture, panel: &mut impl Panel) {
        let now = self.now;
        match gesture {
            Gesture::Operate { control, is_down } => {
                if let Some(gesture) = control.operate(panel, is_down) {
                    self.apply(gesture, panel);
                }
            }
            Gesture::Hit { key, velocity } => self.input.hit(key, velocity),
            Gesture::GoToSong(number) => {
                if panel.change_song(|_| Some(number)) {
                    self.apply(Gesture::NewSong, panel);
                }
            }
            Gesture::Tap => {
                if let Some(tempo) = self.taps.tap(self.schedule.seconds(now)) {
                    self.clock.tap(now, tempo, self.taps.count, &panel.settings());
                    self.guidance.choose(tempo, now, true);
                }
            }
            Gesture::Follow(tempo) => self.guidance.choose(tempo, now, false),
            Gesture::One => self.clock.pin_downbeat(now),
            Gesture::Scale(ratio) => {
                if let Some(tempo) = self.clock.tracked_tempo() {
                    self.guidance.choose(Bpm(tempo.0 * ratio), now, false);
                }
            }
            Gesture::Reset => {
                self.guidance.reset();
                self.clock.release();
            }
            Gesture::StartStop => self.clock.start_or_stop(now),
            Gesture::NewSong => {
                self.clock.change_song(now);
                self.taps = Default::default();
                self.apply(Gesture::Reset, panel);
            }
        }
    }
}
