//! Keeps the chosen destinations open. It has a thread of its own, since a driver can take long to
//! list or open a port, and a host name to look up.

use std::sync::atomic::Ordering;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use super::choices::{RouteReport, SharedRoutes};
use super::destination::{CurrentSong, Failure, LearnedSongs, ReadSetlist};
use super::open::{Open, Target};
use super::sender::{Returned, Route, Update};
use crate::app::threads::{RETRY_INTERVAL, locked};

const POLL: Duration = Duration::from_millis(50);

struct Slot {
    report: RouteReport,
    check: Option<Box<dyn Fn() -> Result<(), String> + Send>>,
    /// When to open or check it next. `None` after a mistake.
    due: Option<Instant>,
}

impl Slot {
    fn fail(&mut self, failure: Failure) {
        let kind = self.report.target.kind_name();
        self.report.problem = Some(match failure {
            Failure::Passing(cause) => format!("{kind} problem: {cause}. Retrying."),
            Failure::Mistake(cause) => {
                self.due = None;
                format!("{kind} problem: {cause}.")
            }
        });
        self.close();
    }

    fn close(&mut self) {
        if let Some(state) = self.report.state.take() {
            state.should_close.store(true, Ordering::Relaxed);
        }
    }
}

pub struct Connector {
    shared: Arc<SharedRoutes>,
    open: Open,
    read_setlist: ReadSetlist,
    announced: Option<CurrentSong>,
    learned: LearnedSongs,
    slots: Vec<Slot>,
    to_sender: mpsc::Sender<Update>,
    from_sender: mpsc::Receiver<Returned>,
    /// How many routes the timing thread has been given and has not returned.
    lent: usize,
}

impl Connector {
    pub fn new(
        shared: Arc<SharedRoutes>,
        open: Open,
        read_setlist: ReadSetlist,
        to_sender: mpsc::Sender<Update>,
        from_sender: mpsc::Receiver<Returned>,
    ) -> Self {
        Self {
            shared,
            open,
            read_setlist,
            announced: None,
            learned: LearnedSongs::default(),
            slots: Vec::new(),
            to_sender,
            from_sender,
            lent: 0,
        }
    }

    /// Returns how long to sleep.
    pub fn poll(&mut self, now: Instant) -> Duration {
        self.close_returned();
        let targets = locked(&self.shared.choices).targets();
        self.adopt(&targets, now);
        let (song, learned) = (self.read_setlist)();
        if !Arc::ptr_eq(&learned, &self.learned) {
            self.learned = Arc::clone(&learned);
            _ = self.to_sender.send(Update::Learned(learned));
        }
        if song != self.announced {
            self.announced.clone_from(&song);
            _ = self.to_sender.send(Update::Song(song));
        }
        let earliest_ms = targets.iter().map(|(_, offset_ms)| *offset_ms).fold(0.0, f32::min);
        self.shared.earliest_offset_ms.store(earliest_ms, Ordering::Relaxed);
        for (index, (_, offset_ms)) in targets.iter().enumerate() {
            let delay_seconds = (offset_ms - earliest_ms) / 1000.0;
            self.open_or_check(index, delay_seconds, now);
            let state = self.slots[index].report.state.iter();
            state.for_each(|state| state.delay_seconds.store(delay_seconds, Ordering::Relaxed));
        }
        *locked(&self.shared.reports) = self.slots.iter().map(|slot| slot.report.clone()).collect();
        POLL
    }

    fn close_returned(&mut self) {
        for Returned { route, failure } in self.from_sender.try_iter() {
            self.lent -= 1;
            let is_its = |slot: &&mut Slot| {
                slot.report.state.as_ref().is_some_and(|state| Arc::ptr_eq(state, &route.state))
            };
            if let Some((slot, cause)) = self.slots.iter_mut().find(is_its).zip(failure) {
                slot.fail(cause.into());
            }
        }
    }

    /// Leaves a slot for each of `targets`, in their order.
    fn adopt(&mut self, targets: &[(Target, f32)], now: Instant) {
        let mut old = std::mem::take(&mut self.slots);
        for (target, _) in targets {
            self.slots.push(match old.iter().position(|slot| slot.report.target == *target) {
                Some(index) => old.remove(index),
                None => {
                    let report = RouteReport { target: target.clone(), problem: None, state: None };
                    Slot { report, check: None, due: Some(now) }
                }
            });
        }
        old.iter_mut().for_each(Slot::close);
    }

    fn open_or_check(&mut self, index: usize, delay_seconds: f32, now: Instant) {
        // A route that is closing still holds its claim, which the new one may need.
        let is_closing =
            self.lent > self.slots.iter().filter(|slot| slot.report.state.is_some()).count();
        let slot = &mut self.slots[index];
        if is_closing || slot.due.is_none_or(|due| now < due) {
            return;
        }
        slot.due = Some(now + RETRY_INTERVAL);
        if let Some(check) = slot.check.as_ref().filter(|_| slot.report.state.is_some()) {
            if let Err(cause) = check() {
                slot.fail(cause.into());
                slot.due = Some(now);
            }
            return;
        }
        match (self.open)(&slot.report.target) {
            Ok(opened) => {
                let route = Route::new(opened.destination, delay_seconds);
                (slot.report.state, slot.report.problem) = (Some(Arc::clone(&route.state)), None);
                (slot.check, self.lent) = (Some(opened.check), self.lent + 1);
                _ = self.to_sender.send(Update::Opened(route));
            }
            Err(failure) => slot.fail(failure),
        }
    }
}
