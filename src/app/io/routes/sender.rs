//! Sends each event to each open destination when it is due. This is all that the timing thread does.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use atomic_float::AtomicF32;

use super::destination::{CurrentSong, Destination, LearnedSongs};
use crate::engine::output::midi::{MAX_OFFSET_SLEW, test_bar};
use crate::engine::output::{Event, Message};
use crate::engine::settings::Settings;

const BUSY_POLL: Duration = Duration::from_millis(2);
const IDLE_POLL: Duration = Duration::from_millis(100);
/// With no block for this long, the host has bypassed, suspended or deactivated the plugin.
const CEASED_AFTER: Duration = Duration::from_millis(400);

/// From the audio thread to the timing thread.
#[derive(Debug, Clone, Copy)]
pub enum Command {
    Send(Event),
    /// Stop the followers and end their notes.
    Halt,
    /// Blocks are still coming, whether or not they bring events.
    KeepGoing,
}

/// What the other threads see of an open route, and ask of it.
#[derive(Default)]
pub struct RouteState {
    beats_sent: AtomicU32,
    /// The channel and the key for a test, with a channel of 0 for no test.
    wanted_test: AtomicU32,
    pub(super) delay_seconds: AtomicF32,
    pub(super) should_close: AtomicBool,
}

impl RouteState {
    pub fn beats_sent(&self) -> u32 {
        self.beats_sent.load(Ordering::Relaxed)
    }

    /// Plays one bar to this destination alone, unless its follower is playing already.
    pub fn send_test(&self, settings: &Settings) {
        let bytes = [settings.channel, settings.beat_key, 0, 0];
        self.wanted_test.store(u32::from_le_bytes(bytes), Ordering::Relaxed);
    }
}

pub struct Route {
    pub state: Arc<RouteState>,
    destination: Box<dyn Destination>,
    /// With their times before the delay.
    waiting: VecDeque<(Instant, Command)>,
    /// It moves slowly toward the state's, so that the ticks never jump.
    delay_seconds: f64,
    is_playing: bool,
    /// `waiting` holds a test bar, and the clock's own ticks are left out meanwhile.
    is_testing: bool,
}

impl Route {
    pub fn new(destination: Box<dyn Destination>, delay_seconds: f32) -> Self {
        Self {
            state: Arc::new(RouteState {
                delay_seconds: delay_seconds.into(),
                ..RouteState::default()
            }),
            destination,
            waiting: VecDeque::with_capacity(256),
            delay_seconds: delay_seconds.into(),
            is_playing: false,
            is_testing: false,
        }
    }

    fn take(&mut self, due: Instant, command: Command) {
        let starts =
            matches!(command, Command::Send(Event::Playing(true) | Event::Midi(Message::Start)));
        if self.is_testing && starts {
            (self.waiting, self.is_testing) = ([(due, Command::Halt)].into(), false);
        }
        if !self.is_testing {
            self.waiting.push_back((due, command));
        }
    }

    fn next_due(&self) -> Option<Instant> {
        self.waiting.front().map(|(due, _)| *due + Duration::from_secs_f64(self.delay_seconds))
    }

    fn poll(
        &mut self,
        now: Instant,
        elapsed: Duration,
        songs: &LearnedSongs,
    ) -> Result<(), String> {
        let wanted_seconds = f64::from(self.state.delay_seconds.load(Ordering::Relaxed));
        let reach_seconds = MAX_OFFSET_SLEW * elapsed.as_secs_f64();
        self.delay_seconds +=
            (wanted_seconds - self.delay_seconds).clamp(-reach_seconds, reach_seconds);
        let [channel, key, ..] = self.state.wanted_test.swap(0, Ordering::Relaxed).to_le_bytes();
        if channel > 0 && !self.is_playing {
            let events = test_bar(channel - 1, key)
                .map(|(after, event)| (now + after, Command::Send(event)));
            (self.waiting, self.is_testing) =
                ([(now, Command::Halt)].into_iter().chain(events).collect(), true);
        }
        while self.next_due().is_some_and(|due| due <= now) {
            match self.waiting.pop_front() {
                Some((_, Command::Send(Event::Section { song, section }))) => {
                    let song = songs.get(usize::from(song)).and_then(Option::as_ref);
                    let section =
                        song.and_then(|song| song.0.file.sections.get(usize::from(section)));
                    section.map_or(Ok(()), |section| self.destination.cue(section))?;
                }
                Some((_, Command::Send(event))) => self.send(event)?,
                Some((_, Command::Halt)) => {
                    self.is_playing = false;
                    self.destination.halt()?;
                }
                Some((_, Command::KeepGoing)) | None => {}
            }
        }
        self.is_testing &= !self.waiting.is_empty();
        Ok(())
    }

    fn send(&mut self, event: Event) -> Result<(), String> {
        match event {
            Event::FollowerBeat(_) => _ = self.state.beats_sent.fetch_add(1, Ordering::Relaxed),
            Event::Playing(is_playing) => self.is_playing = is_playing,
            Event::BarAhead => self.is_playing = true,
            _ => {}
        }
        self.destination.send(event)
    }
}

/// From the connector.
pub enum Update {
    Opened(Route),
    Song(Option<CurrentSong>),
    Learned(LearnedSongs),
}

/// A route goes back to the connector to be closed, since that can take long too.
pub struct Returned {
    pub route: Route,
    pub failure: Option<String>,
}

pub struct Sender {
    commands: rtrb::Consumer<(Instant, Command)>,
    updates: mpsc::Receiver<Update>,
    returns: mpsc::Sender<Returned>,
    routes: Vec<Route>,
    song: Option<CurrentSong>,
    learned: LearnedSongs,
    last_poll: Option<Instant>,
    /// When the last command was due, unless the followers have been halted since.
    last_due: Option<Instant>,
}

impl Sender {
    pub(super) fn new(
        commands: rtrb::Consumer<(Instant, Command)>,
        updates: mpsc::Receiver<Update>,
        returns: mpsc::Sender<Returned>,
    ) -> Self {
        Self {
            commands,
            updates,
            returns,
            routes: Vec::new(),
            song: None,
            learned: LearnedSongs::default(),
            last_poll: None,
            last_due: None,
        }
    }

    /// Sends what is due at `now`, and returns how long to sleep.
    pub fn poll(&mut self, now: Instant) -> Duration {
        self.take_updates();
        while let Ok((due, command)) = self.commands.pop() {
            self.last_due = Some(due);
            self.routes.iter_mut().for_each(|route| route.take(due, command));
        }
        if self.last_due.take_if(|due| now > *due + CEASED_AFTER).is_some() {
            self.routes.iter_mut().for_each(|route| route.take(now, Command::Halt));
        }
        let elapsed = now - self.last_poll.replace(now).unwrap_or(now);
        for index in (0..self.routes.len()).rev() {
            let failure = self.routes[index].poll(now, elapsed, &self.learned).err();
            if failure.is_some() || self.routes[index].state.should_close.load(Ordering::Relaxed) {
                let mut route = self.routes.remove(index);
                _ = route.destination.halt();
                _ = self.returns.send(Returned { route, failure });
            }
        }
        let next_due = self.routes.iter().filter_map(Route::next_due).min();
        let until_next = next_due.map_or(BUSY_POLL, |due| due.saturating_duration_since(now));
        if self.routes.is_empty() { IDLE_POLL } else { until_next.min(BUSY_POLL) }
    }

    fn take_updates(&mut self) {
        for update in self.updates.try_iter() {
            let first_untold = match update {
                Update::Opened(route) => {
                    self.routes.push(route);
                    self.routes.len() - 1
                }
                Update::Learned(songs) => {
                    self.learned = songs;
                    continue;
                }
                Update::Song(song) => {
                    self.song = song;
                    0
                }
            };
            if let Some(song) = &self.song {
                // A destination that has failed says so again at its next beat.
                self.routes[first_untold..]
                    .iter_mut()
                    .for_each(|route| _ = route.destination.announce(song));
            }
        }
    }
}

impl Drop for Sender {
    fn drop(&mut self) {
        self.routes.iter_mut().for_each(|route| _ = route.destination.halt());
    }
}
