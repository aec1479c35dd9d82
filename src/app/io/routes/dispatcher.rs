//! The timing thread: keeps the chosen routes open, and sends each event when it is due.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::follower::Follower;
use super::osc::OscSender;
use super::osc_target::{self, OscTarget};
use super::port::{PortChoice, Sink};
use super::{Order, RouteChoices, SharedRoutes};
use crate::app::threads::{RETRY_INTERVAL, locked};
use crate::engine::output::Event;

const BUSY_POLL: Duration = Duration::from_millis(2);
const IDLE_POLL: Duration = Duration::from_millis(100);
/// With no block for this long, the host has bypassed, suspended or deactivated the plugin.
pub const CEASED_AFTER: Duration = Duration::from_millis(400);

pub type Open = Box<dyn FnMut(&PortChoice) -> Result<Option<Box<dyn Sink>>, String> + Send>;

pub struct Dispatcher {
    board: Arc<SharedRoutes>,
    orders: rtrb::Consumer<(Instant, Order)>,
    open: Open,
    choices: RouteChoices,
    next_check: Option<Instant>,
    /// When the last order was due, while the follower has not been halted since.
    last_due: Option<Instant>,
    follower: Result<Option<Follower>, String>,
    osc: Vec<(OscTarget, Result<OscSender, String>)>,
    /// Why an OSC message did not go, since the last check.
    failed_send: Option<String>,
    #[cfg(feature = "link")]
    link: Result<Option<super::link::LinkLeader>, String>,
}

impl Dispatcher {
    pub fn new(
        board: Arc<SharedRoutes>,
        orders: rtrb::Consumer<(Instant, Order)>,
        open: Open,
    ) -> Self {
        Self {
            board,
            orders,
            open,
            choices: RouteChoices::default(),
            next_check: None,
            last_due: None,
            follower: Ok(None),
            osc: Vec::new(),
            failed_send: None,
            #[cfg(feature = "link")]
            link: Ok(None),
        }
    }

    /// Sends what is due at `now`, and returns how long to sleep.
    pub fn poll(&mut self, now: Instant) -> Duration {
        let mut has_sent = false;
        while let Ok(&(due, order)) = self.orders.peek()
            && due <= now
        {
            _ = self.orders.pop();
            self.last_due = Some(due);
            self.carry_out(order);
            has_sent |= matches!(order, Order::Send(_));
        }
        let has_ceased = self.last_due.is_some_and(|due| now > due + CEASED_AFTER);
        if has_ceased && self.orders.is_empty() {
            self.last_due = None;
            self.carry_out(Order::Halt);
        }
        // Opening and checking ports takes time, which there is most of just after a tick.
        self.adopt_choices();
        let is_overdue = self.next_check.is_none_or(|check| now >= check + IDLE_POLL);
        if is_overdue || (has_sent && self.next_check.is_none_or(|check| now >= check)) {
            self.reconnect();
            self.next_check = Some(now + RETRY_INTERVAL);
        }
        if self.choices == RouteChoices::default() {
            return IDLE_POLL;
        }
        let until_next = self.orders.peek().map(|(due, _)| due.saturating_duration_since(now));
        until_next.map_or(BUSY_POLL, |wait| wait.min(10 * BUSY_POLL))
    }

    fn adopt_choices(&mut self) {
        let choices = match self.board.choices.try_lock() {
            Ok(choices) if *choices != self.choices => choices.clone(),
            _ => return,
        };
        if choices.midi_port != self.choices.midi_port {
            self.follower = Ok(None);
        }
        let targets = osc_target::parse_all(&choices.osc_address).into_iter();
        self.osc = targets.map(|target| (target, Err(String::new()))).collect();
        (self.choices, self.next_check) = (choices, None);
    }

    fn reconnect(&mut self) {
        if let Ok(Some(follower)) = &self.follower
            && let Err(problem) = follower.sink.check()
        {
            self.follower = Err(problem);
        }
        if !matches!(self.follower, Ok(Some(_))) {
            self.follower =
                (self.open)(&self.choices.midi_port).map(|sink| sink.map(Follower::new));
        }
        let mut problem = self.follower.as_ref().err().cloned().or(self.failed_send.take());
        for (target, sender) in &mut self.osc {
            if sender.is_err() {
                *sender = OscSender::open(target);
            }
            problem = problem.or(sender.as_ref().err().cloned());
        }
        #[cfg(feature = "link")]
        {
            if matches!(self.link, Ok(Some(_))) != self.choices.link || self.link.is_err() {
                self.link = self.choices.link.then(super::link::LinkLeader::join).transpose();
            }
            problem = problem.or(self.link.as_ref().err().cloned());
        }
        *locked(&self.board.problem) = problem;
    }

    fn carry_out(&mut self, order: Order) {
        if let Ok(Some(follower)) = &mut self.follower {
            let sent = match order {
                Order::Send(event) => follower.take(event),
                Order::Halt => follower.halt(),
                Order::KeepGoing => Ok(()),
            };
            if let Err(problem) = sent {
                self.follower = Err(problem);
            }
        }
        let Order::Send(Event::GearBeat(beat)) = order else { return };
        for sender in self.osc.iter().filter_map(|(_, sender)| sender.as_ref().ok()) {
            if let Err(problem) = sender.send(&beat) {
                self.failed_send = Some(problem);
            }
        }
        #[cfg(feature = "link")]
        if let Ok(Some(link)) = &mut self.link {
            link.lead(&beat);
        }
    }
}
