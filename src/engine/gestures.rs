//! Queues what the performer does, and carries it out at its time. The view, the parameters, the
//! pedals and the command line's flags all come this way.

use std::collections::VecDeque;

use super::count_in::Count;
use super::settings::{Action, Control, Gesture, Panel, Settings};
use super::{Engine, Listen, Trouble};
use crate::tracker::hints::Choice;
use crate::tracker::units::{Bpm, SampleTime};

/// More than can arrive in one block, so that the audio thread never allocates.
const QUEUE_SLOTS: usize = 512;

/// A switch or a pad that fires again this soon has bounced.
const BOUNCE_SECONDS: f64 = 0.035;

pub struct GestureQueue {
    /// In the order of their times.
    waiting: VecDeque<(SampleTime, Gesture)>,
    /// When each control was last pressed or let go.
    moved_at_seconds: [f64; Control::SLOTS],
}

impl GestureQueue {
    pub fn new() -> Self {
        Self {
            waiting: VecDeque::with_capacity(QUEUE_SLOTS),
            moved_at_seconds: [f64::MIN; Control::SLOTS],
        }
    }

    pub fn next_time(&self) -> Option<SampleTime> {
        self.waiting.front().map(|&(time, _)| time)
    }

    /// For a new stream, whose time zero is the old one's `now`.
    #[cfg(feature = "app")]
    pub fn restart(&mut self, now: SampleTime) {
        self.waiting.iter_mut().for_each(|(time, _)| time.0 = time.0.saturating_sub(now.0));
        self.moved_at_seconds.fill(f64::MIN);
    }

    /// A control that acts while it is held simply ends up where its last bounce leaves it.
    fn is_bounce(&mut self, control: Control, seconds: f64) -> bool {
        let last_seconds = std::mem::replace(&mut self.moved_at_seconds[control.slot()], seconds);
        seconds - last_seconds < BOUNCE_SECONDS && control.action() != Action::WhileHeld
    }
}

impl<L: Listen> Engine<L> {
    /// Queues a gesture for so many frames after the start of the next block.
    pub fn queue(&mut self, frame: usize, gesture: Gesture) {
        let (queue, time) = (&mut self.gestures.waiting, SampleTime(self.now.0 + frame as u64));
        if queue.len() < QUEUE_SLOTS {
            queue.insert(queue.partition_point(|&(other, _)| other <= time), (time, gesture));
        }
    }

    /// Returns whether any were due.
    pub(super) fn apply_due_gestures(&mut self, panel: &mut impl Panel) -> bool {
        let (now, waiting) = (self.now, self.gestures.waiting.len());
        while let Some((_, gesture)) = self.gestures.waiting.pop_front_if(|(time, _)| *time <= now)
        {
            self.apply(gesture, panel);
        }
        self.gestures.waiting.len() < waiting
    }

    fn apply(&mut self, gesture: Gesture, panel: &mut impl Panel) {
        let now = self.now;
        match gesture {
            Gesture::Operate { control, is_down } => {
                if !self.gestures.is_bounce(control, self.schedule.seconds(now))
                    && let Some(gesture) = control.operate(panel, is_down)
                {
                    self.apply(gesture, panel);
                }
            }
            Gesture::Hit { key, velocity } => self.input.hit(key, velocity),
            Gesture::GoToSong(number) => {
                if let Some(gesture) = panel.change_song(|_| Some(number)) {
                    self.apply(gesture, panel);
                }
            }
            Gesture::Tap => {
                let settings = panel.settings();
                if let Some(count) = self.counter.tap(self.schedule.seconds(now), &settings) {
                    self.take_count(count, &settings);
                }
            }
            Gesture::Follow(tempo) => self.guidance.choose(tempo, now),
            Gesture::One => self.clock.pin_downbeat(now),
            Gesture::Scale(ratio) => {
                if let Some(tempo) = self.clock.tracked_tempo() {
                    self.guidance.choose(Bpm(tempo.0 * ratio), now);
                }
            }
            Gesture::Reset => {
                self.guidance.reset();
                self.clock.release();
            }
            Gesture::StartStop => self.start_or_stop(&panel.settings()),
            Gesture::Segue if self.clock.transport_state(now, &panel.settings()).is_on() => {
                self.segue(&panel.settings())
            }
            Gesture::NewSong | Gesture::Segue => {
                self.clock.change_song(now);
                self.counter = Default::default();
                self.apply(Gesture::Reset, panel);
            }
        }
    }

    /// The clock goes by the count at once, and the tracker looks for the band there.
    pub(super) fn take_count(&mut self, count: Count, settings: &Settings) {
        if self.clock.count(self.now, count, settings) && (count.is_tapped || count.is_in_tempo) {
            self.map.is_overruled |= count.is_tapped;
            let last_beat = (count.line.beats_at(self.schedule.seconds(self.now)) + 0.25).floor();
            let made_at = SampleTime(
                (count.line.seconds_at(last_beat) * f64::from(self.schedule.sample_rate_hz)) as u64,
            );
            let replaces_range = count.is_tapped || settings.target_tempo.is_none();
            self.guidance.choice =
                Some(Choice { tempo: count.tempo(), made_at, is_on_beat: true, replaces_range });
        }
    }

    fn start_or_stop(&mut self, settings: &Settings) {
        let is_on = self.clock.transport_state(self.now, settings).is_on();
        match settings.target_tempi().next() {
            _ if settings.standby && !is_on => self.report_trouble(Trouble::StartInStandby),
            _ if self.clock.tracked_tempo().is_some() => {
                self.clock.start_or_stop(self.now, settings)
            }
            Some(tempo) => {
                let made_at = self.clock.start_alone(self.now, tempo, settings);
                self.guidance.choice =
                    Some(Choice { tempo, made_at, is_on_beat: true, replaces_range: false });
            }
            None => self.report_trouble(Trouble::StartWithoutTempo),
        }
    }

    /// The tracker keeps the beat, unless the next song is at another tempo.
    fn segue(&mut self, settings: &Settings) {
        self.clock.release();
        let [slowest, fastest] = settings.tempo_range();
        let fits =
            self.clock.tracked_tempo().is_some_and(|tempo| (slowest..=fastest).contains(&tempo));
        if let Some(tempo) = settings.target_tempi().next().filter(|_| !fits) {
            self.clock.segue(self.now, tempo);
            self.guidance.reset();
        }
    }
}
