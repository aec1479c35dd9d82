//! The audio thread's half of a running instance, in a host or standalone: the engine, with its
//! worker, its routes and its view.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Instant;

use super::buttons::Buttons;
use super::continuity::{Continuity, Interruption, NextBlock};
use super::live_panel::{DeviceTime, LivePanel};
use super::midi_input::MidiInput;
use super::pace::Pace;
use super::picture::BeatMark;
use super::published::{HostTime, Snapshot};
use super::shared::Shared;
use super::timeline::Passes;
use super::worker_thread::start_engine;
use crate::app::io::routes::Routes;
use crate::engine::clock::Grid;
use crate::engine::output::Event;
use crate::engine::settings::{Gesture, Id, Pads, Panel};
use crate::engine::worker::WorkerLink;
use crate::engine::{Block, Engine, RoutedOutput, State, Status, Trouble};
use crate::tracker::rhythm::Swing;
use crate::tracker::units::SampleTime;

/// A live input has some noise in it, even in a break.
const DEAD_INPUT_SECONDS: f64 = 3.0;
const MAX_MIDI_MESSAGES: usize = 512;

pub struct Processor {
    shared: Arc<Shared>,
    engine: Engine<WorkerLink>,
    routes: Routes,
    pace: Pace,
    passes: Passes,
    sample_rate_hz: u32,
    /// The host has said that this is a render.
    pub is_offline: bool,
    gestures: rtrb::Consumer<Gesture>,
    buttons: Buttons,
    midi_input: MidiInput,
    /// For the next block, each with its frame.
    midi_messages: Vec<(usize, [u8; 3])>,
    /// The current song as the last two blocks began, the older first.
    recent_songs: [usize; 2],
    continuity: Continuity,
    /// For the next block.
    pub device_time: Option<DeviceTime>,
    silent_seconds: f64,
    snapshot: Snapshot,
    snapshots: triple_buffer::Input<Snapshot>,
}

impl Processor {
    /// Starts the worker and the timing thread. Not on the audio thread.
    pub fn start(shared: &Arc<Shared>, sample_rate_hz: u32) -> anyhow::Result<Self> {
        let params = Arc::clone(&shared.params);
        let song = move || (params.setlist.current_song(), params.setlist.repertoire().songs);
        let routes = Routes::start(Arc::clone(&shared.params.routes.0), sample_rate_hz, song)?;
        Self::with_routes(shared, sample_rate_hz, routes)
    }

    pub(super) fn with_routes(
        shared: &Arc<Shared>,
        sample_rate_hz: u32,
        routes: Routes,
    ) -> anyhow::Result<Self> {
        let engine = start_engine(shared, sample_rate_hz)?;
        Ok(Self {
            shared: Arc::clone(shared),
            engine,
            routes,
            pace: Pace::default(),
            passes: Passes::new(&shared.params.timeline),
            sample_rate_hz,
            is_offline: false,
            gestures: shared.requests.open_gestures(),
            buttons: Buttons::new(shared),
            midi_input: MidiInput::new(),
            midi_messages: Vec::with_capacity(MAX_MIDI_MESSAGES),
            recent_songs: [shared.params.setlist.current(); 2],
            continuity: Continuity::default(),
            device_time: None,
            silent_seconds: 0.0,
            snapshot: Snapshot::default(),
            snapshots: shared.published.open_snapshots(&Snapshot::default()),
        })
    }

    pub fn sample_rate_hz(&self) -> u32 {
        self.sample_rate_hz
    }

    /// Another rate starts the music afresh. The routes stay open, and so does what is patched to
    /// them. Not on the audio thread.
    pub fn set_sample_rate(&mut self, sample_rate_hz: u32) -> anyhow::Result<()> {
        if sample_rate_hz != self.sample_rate_hz {
            let engine = start_engine(&self.shared, sample_rate_hz)?;
            self.restart();
            let old = std::mem::replace(&mut self.engine, engine);
            self.engine.succeed(old);
            self.routes.set_sample_rate(sample_rate_hz);
            self.sample_rate_hz = sample_rate_hz;
            (self.continuity, self.pace) = Default::default();
        }
        Ok(())
    }

    pub fn restart(&mut self) {
        self.engine.restart();
        self.passes.restart();
        self.routes.halt_followers();
        self.snapshot = Snapshot::default();
    }

    /// Whether that starts the music afresh is decided at the next block.
    pub fn interrupt(&mut self, interruption: Interruption) {
        self.continuity.interrupt(interruption);
    }

    /// Takes a MIDI message at a frame of the next block. It is read within `process`, where a
    /// panic is caught.
    pub fn receive(&mut self, frame: usize, bytes: [u8; 3]) {
        if self.midi_messages.len() < MAX_MIDI_MESSAGES {
            self.midi_messages.push((frame, bytes));
        }
    }

    /// The end of the last block, and the clock's grid from then on.
    pub fn grid(&self) -> (SampleTime, Option<(Grid, Swing)>) {
        (self.engine.now(), self.engine.grid())
    }

    #[cfg(test)]
    pub(super) fn wait_for_worker(&self) {
        self.engine.listener.wake.iter().for_each(|wake| wake());
        while !self.engine.listener.is_worker_idle() {
            std::thread::sleep(std::time::Duration::from_micros(50));
        }
    }

    pub fn is_rendering(&self) -> bool {
        self.continuity.was_rendering
    }

    pub fn status(&self) -> &Status {
        &self.snapshot.status
    }

    /// A panic costs the rest of this block's outputs and the lock, and never reaches the caller.
    pub fn process(&mut self, block: Block, host: HostTime, emit: impl FnMut(usize, Event)) {
        self.process_at(Instant::now(), block, host, emit);
    }

    /// For a block that arrived at `now`.
    pub(super) fn process_at(
        &mut self,
        now: Instant,
        block: Block,
        host: HostTime,
        emit: impl FnMut(usize, Event),
    ) {
        if catch_unwind(AssertUnwindSafe(|| self.run(now, block, host, emit))).is_err() {
            self.restart();
            self.engine.report_trouble(Trouble::EngineFailed);
        }
        self.midi_messages.clear();
    }

    fn run(
        &mut self,
        now: Instant,
        block: Block,
        mut host: HostTime,
        mut emit: impl FnMut(usize, Event),
    ) {
        let sample_rate_hz = f64::from(self.sample_rate_hz);
        let block_seconds = block.frames() as f64 / sample_rate_hz;
        self.begin_block(now, block.frames(), &host);

        self.send_song_message(&mut emit);
        let settings = self.buttons.read(&self.shared, |gesture| self.engine.queue(0, gesture));
        while let Ok(gesture) = self.gestures.pop() {
            self.engine.queue(0, gesture);
        }
        for &(frame, bytes) in &self.midi_messages {
            if let Some(gesture) = self.midi_input.take(&self.shared, bytes) {
                self.engine.queue(frame, gesture);
            }
        }
        let mut panel = LivePanel { shared: &self.shared, settings, device_time: self.device_time };
        let Block { main, sidechain, aux, .. } = block;
        let aux = aux.map(|bus| bus.map(|samples| &mut samples[..]));
        let extra_offset_ms = self.routes.extra_offset_ms();
        let routed = Some(RoutedOutput {
            extra_offset_ms,
            emit: &mut |frame, event| self.routes.send(frame, event),
        });
        let host_seconds = host.position.map(|position| position as f64 / sample_rate_hz);
        let rolling = host_seconds.filter(|_| host.is_playing && settings.remembers_timeline);
        let timeline = self.passes.next_block(
            &self.shared.params.timeline,
            rolling,
            block_seconds,
            self.continuity.was_rendering,
        );
        let block = Block { main, sidechain, aux, host_tempo: host.tempo, timeline, routed };
        self.engine.process(block, &mut panel, |frame, event| {
            if let Event::Beat(beat) = event {
                self.snapshot.beats.copy_within(1.., 0);
                self.snapshot.beats[self.snapshot.beats.len() - 1] =
                    Some(BeatMark::of(&beat, sample_rate_hz));
            }
            emit(frame, event);
        });

        self.snapshot.status = self.engine.status(&panel.settings());
        self.select_song(settings.selects_song);
        if let Some(device) = self.device_time.filter(|_| settings.pads == Pads::Off) {
            let is_silent = self.snapshot.status.peak == 0.0;
            self.silent_seconds = if is_silent { self.silent_seconds + block_seconds } else { 0.0 };
            if device.is_input_lost || self.silent_seconds > DEAD_INPUT_SECONDS {
                self.snapshot.status.state = State::NoInput;
            }
        }
        if self.shared.requests.is_watched() {
            host.beats = host
                .beats
                .zip(host.tempo)
                .map(|(beats, tempo)| beats + block_seconds / tempo.beat_seconds());
            (self.snapshot.host, self.snapshot.host_seconds) = (host, host_seconds);
            self.snapshots.write(self.snapshot);
        }
    }

    /// Not while the followers are stopped, since the performer may have gone on to the next song.
    fn select_song(&self, is_wanted: bool) {
        let Status { location, transport, .. } = self.snapshot.status;
        if let Some((location, _)) = location.filter(|_| is_wanted && transport.is_on())
            && self.shared.params.setlist.go_to(usize::from(location.song) + 1)
        {
            self.shared.params.mark_changed();
        }
    }

    /// It goes a block after the song was chosen, so that the followers have been stopped by then.
    fn send_song_message(&mut self, emit: &mut impl FnMut(usize, Event)) {
        let (setlist, [older, last]) = (&self.shared.params.setlist, self.recent_songs);
        self.recent_songs = [last, setlist.current()];
        let due = setlist.message().filter(|_| older != last && last == setlist.current());
        for message in due.into_iter().flat_map(|due| due.messages(&self.shared.settings())) {
            self.routes.send(0, Event::Midi(message));
            emit(0, Event::Midi(message));
        }
    }

    fn begin_block(&mut self, now: Instant, frames: usize, host: &HostTime) {
        let is_declared_render = self.device_time.map_or(self.is_offline, |time| time.is_render);
        let next = NextBlock {
            gap_seconds: self.pace.gap_seconds(now),
            position: host.position,
            is_declared_render,
            has_clock: self.engine.grid().is_some_and(|(grid, _)| grid.epoch > 0),
        };
        let is_stall = self.continuity.is_unannounced();
        if self.continuity.is_broken_by(&next) {
            self.restart();
            self.pace.restart(is_stall);
        }
        let is_fast = self.pace.is_rendering(now, frames as f64 / f64::from(self.sample_rate_hz));
        let is_guessed =
            self.device_time.is_none() && self.shared.params[Id::DetectRenders].value() > 0.5;
        let is_rendering = is_declared_render || (is_fast && is_guessed);
        self.engine.listener.set_rendering(is_rendering);
        match self.device_time.filter(|_| !is_rendering) {
            Some(device) => self.routes.begin_block_at(device.captured + device.lead),
            // The backlog's events are late already, and must not hold up those that follow.
            None if self.pace.is_catching_up() && !is_rendering => {
                self.routes.begin_late_block(now)
            }
            None => self.routes.begin_block(now, frames, is_rendering),
        }
        self.continuity.end_block(is_rendering, host.position);
    }
}
