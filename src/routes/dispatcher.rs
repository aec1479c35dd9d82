//! The timing thread: keeps the chosen routes open, and sends each event when it is due.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{RouteBoard, RouteChoices};
use crate::output::{Event, Message};
use crate::routes::osc::OscSender;
use crate::routes::port::{PortChoice, Sink};
use crate::threads::locked;

pub const RETRY_INTERVAL: Duration = Duration::from_secs(1);
const BUSY_POLL: Duration = Duration::from_millis(2);
const IDLE_POLL: Duration = Duration::from_millis(100);

pub type Open = Box<dyn FnMut(&PortChoice) -> Result<Option<Box<dyn Sink>>, String> + Send>;

/// An open port, and what its follower has been told.
struct Follower {
    sink: Box<dyn Sink>,
    is_playing: bool,
    /// A follower that was plugged in mid-song has no position to continue from.
    has_position: bool,
    owed_note_offs: Vec<Message>,
}

impl Follower {
    fn send(&mut self, message: Message) -> Result<(), String> {
        match message {
            Message::Continue if !self.has_position => return Ok(()),
            Message::Stop if !self.is_playing => return Ok(()),
            Message::Start | Message::Continue => {
                (self.is_playing, self.has_position) = (true, true)
            }
            Message::SongPosition { .. } => self.has_position = true,
            Message::Stop => self.is_playing = false,
            Message::NoteOn { channel, key, .. } => {
                self.owed_note_offs.push(Message::NoteOff { channel, key })
            }
            Message::NoteOff { .. } => self.owed_note_offs.retain(|&owed| owed != message),
            Message::Tick | Message::Control { .. } => {}
        }
        let (bytes, length) = message.bytes();
        self.sink.send(&bytes[..length])?;
        if message == Message::Stop { self.end_notes() } else { Ok(()) }
    }

    fn end_notes(&mut self) -> Result<(), String> {
        std::mem::take(&mut self.owed_note_offs).into_iter().try_for_each(|off| self.send(off))
    }
}

impl Drop for Follower {
    fn drop(&mut self) {
        _ = self.send(Message::Stop).and_then(|()| self.end_notes());
    }
}

pub struct Dispatcher {
    board: Arc<RouteBoard>,
    events: rtrb::Consumer<(Instant, Event)>,
    open: Open,
    choices: RouteChoices,
    next_check: Option<Instant>,
    follower: Result<Option<Follower>, String>,
    osc: Result<Option<OscSender>, String>,
    #[cfg(feature = "link")]
    link: Option<crate::routes::link::LinkLeader>,
}

impl Dispatcher {
    pub fn new(
        board: Arc<RouteBoard>,
        events: rtrb::Consumer<(Instant, Event)>,
        open: Open,
    ) -> Self {
        Self {
            board,
            events,
            open,
            choices: RouteChoices::default(),
            next_check: None,
            follower: Ok(None),
            osc: Ok(None),
            #[cfg(feature = "link")]
            link: None,
        }
    }

    /// Sends what is due at `now`, and returns how long to sleep.
    pub fn poll(&mut self, now: Instant) -> Duration {
        let mut has_sent = false;
        while let Some(&(_, event)) = self.events.peek().ok().filter(|(due, _)| *due <= now) {
            _ = self.events.pop();
            self.dispatch(event);
            has_sent = true;
        }
        // Opening and checking ports takes time, which there is most of just after a tick.
        let is_overdue = self.next_check.is_none_or(|check| now >= check + IDLE_POLL);
        self.adopt_choices();
        if is_overdue || (has_sent && self.next_check.is_none_or(|check| now >= check)) {
            self.reconnect();
            self.next_check = Some(now + RETRY_INTERVAL);
        }
        if self.choices == RouteChoices::default() {
            return IDLE_POLL;
        }
        let until_next = self.events.peek().map(|(due, _)| due.saturating_duration_since(now));
        until_next.map_or(BUSY_POLL, |wait| wait.min(IDLE_POLL))
    }

    fn adopt_choices(&mut self) {
        let Some(choices) =
            self.board.choices.try_lock().ok().filter(|choices| **choices != self.choices)
        else {
            return;
        };
        let old = std::mem::replace(&mut self.choices, choices.clone());
        drop(choices);
        if old.midi_port != self.choices.midi_port {
            self.follower = Ok(None);
        }
        self.osc = Ok(None);
        self.next_check = None;
        #[cfg(feature = "link")]
        if old.link != self.choices.link {
            self.link = self.choices.link.then(crate::routes::link::LinkLeader::join);
        }
    }

    fn reconnect(&mut self) {
        if let Ok(Some(follower)) = &self.follower {
            if let Err(problem) = follower.sink.check() {
                self.follower = Err(problem);
            }
        } else {
            let follow = |sink| Follower {
                sink,
                is_playing: false,
                has_position: false,
                owed_note_offs: Vec::new(),
            };
            self.follower = (self.open)(&self.choices.midi_port).map(|sink| sink.map(follow));
        }
        // Taken before the retry, so that a failed send is seen.
        let osc_problem = self.osc.as_ref().err().cloned();
        if !matches!(self.osc, Ok(Some(_))) {
            self.osc = OscSender::open(&self.choices.osc_address);
        }
        let problem = self.follower.as_ref().err().or(self.osc.as_ref().err()).cloned();
        *locked(&self.board.problem) = problem.or(osc_problem);
    }

    fn dispatch(&mut self, event: Event) {
        if let Ok(Some(follower)) = &mut self.follower {
            let sent = match event {
                Event::Midi(message) => follower.send(message),
                Event::BarAhead if !follower.is_playing => follower.send(Message::Start),
                _ => Ok(()),
            };
            if let Err(problem) = sent {
                self.follower = Err(problem);
            }
        }
        let Event::GearBeat(beat) = event else { return };
        if let Ok(Some(osc)) = &self.osc
            && let Err(problem) = osc.send(&beat)
        {
            self.osc = Err(problem);
        }
        #[cfg(feature = "link")]
        if let Some(link) = &mut self.link {
            link.lead(&beat);
        }
    }
}
