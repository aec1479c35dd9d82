//! Begins and ends a run of the clock: the count-in, the downbeat that gear starts on, and the stop.

use super::{Clock, Grid, STEERING_SECONDS};
use crate::engine::settings::Settings;
use crate::tracker::units::{Bpm, SampleTime};

/// A wrong start would have to be put right with a Stop, so a sure downbeat is worth this wait.
const MAX_WAITED_BARS: i64 = 4;

/// Music that is found this soon after a change of song is still the last song.
const LAST_SONG_SECONDS: f64 = 6.0;
const SAME_SONG_LOG_RATIO: f64 = 0.06;

/// Where a song is in its life, as far as the gear goes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum TransportState {
    /// Waiting for a count-in, or for the music.
    #[default]
    Armed,
    /// At this beat of the count.
    CountIn(u8),
    /// There is a beat, and Start waits for a sure downbeat.
    FindingTheOne,
    /// The performer has pressed Start, which falls on the next downbeat.
    Starting,
    Running,
    /// By the performer, until the music ends, the song changes or they press Start.
    Stopped,
}

impl TransportState {
    /// Whether Start/Stop would now stop.
    pub fn is_on(self) -> bool {
        matches!(self, Self::CountIn(_) | Self::Starting | Self::Running)
    }
}

/// What this run's gear starts on.
#[derive(Clone, Copy, PartialEq)]
pub enum Cue {
    SureDownbeat,
    CountIn,
    Pressed,
    /// Nothing: this is the end of the last song, and the new one will be counted in.
    NextSong,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Gate {
    Open,
    Closed,
    /// The song was changed while the last one was still playing.
    Changing {
        until: SampleTime,
    },
}

/// Called at each steering point. The choice stays open until its downbeat has passed.
pub fn choose_start(grid: &mut Grid, first_beat: i64) {
    let beats = grid.ramp.beats;
    if grid.has_started_by(beats.floor() as i64) {
        return;
    }
    let bar_beats = i64::from(grid.beats_per_bar);
    let next_downbeat = grid.next_downbeat(beats);
    let is_last_chance = next_downbeat + bar_beats > first_beat + MAX_WAITED_BARS * bar_beats;
    grid.start_beat = (grid.is_bar_sure || is_last_chance).then_some(next_downbeat);
    if !grid.is_bar_pinned {
        grid.downbeat = next_downbeat;
    }
}

impl Clock {
    /// A count-in starts a new run, even if the last song's is still coasting.
    pub(super) fn count_in(&mut self, first_click_seconds: f64, tempo: Bpm) {
        let is_known =
            |known: f64| (known - first_click_seconds).abs() < 2.5 * tempo.beat_seconds();
        if !self.counted_in_seconds.is_some_and(is_known) {
            self.stop();
            self.counted_in_seconds = Some(first_click_seconds);
        }
    }

    pub(super) fn begin_run(&mut self, grid: &mut Grid, settings: &Settings) {
        self.first_beat = grid.ramp.beats.floor() as i64;
        let is_last_song = matches!(self.gate, Gate::Changing { until } if grid.ramp.from < until);
        (self.cue, self.gate) = match is_last_song && settings.count_in_bars > 0 {
            true => (Cue::NextSong, Gate::Closed),
            false => (Cue::SureDownbeat, Gate::Open),
        };
        let Some(first_click_seconds) = self.counted_in_seconds else { return };
        let age_seconds = grid.ramp.from.0 as f64 / self.sample_rate_hz - first_click_seconds;
        let first_click =
            (grid.ramp.beats - age_seconds / grid.tempo.beat_seconds()).round() as i64;
        // Bare clicks say nothing of the metre.
        grid.beats_per_bar = settings.metre.beats_per_bar().unwrap_or(4);
        let counted_beats =
            f64::from(settings.count_in_bars * grid.beats_per_bar) * settings.speed.factor();
        grid.downbeat = first_click + counted_beats as i64;
        (grid.is_bar_pinned, grid.start_beat) = (true, Some(grid.downbeat));
        self.cue = Cue::CountIn;
    }

    pub(super) fn stop(&mut self) {
        let beats_per_sample = self.grid.map(|grid| self.beats_per_sample(grid.tempo));
        if let Some((grid, beats_per_sample)) = self.grid.as_mut().zip(beats_per_sample) {
            grid.is_running = false;
            grid.ramp.beats_per_sample = beats_per_sample;
        }
        (self.target, self.counted_in_seconds, self.nudged_seconds) = (None, None, 0.0);
        self.gate = Gate::Open;
    }

    /// Music that comes back at another tempo is not the song that was stopped.
    pub(super) fn end_if_another_song(&mut self, tempo: Bpm) {
        let is_other =
            self.tracked_tempo().is_some_and(|old| old.log_distance(tempo) > SAME_SONG_LOG_RATIO);
        if self.gate == Gate::Closed && self.lost_at_beats.is_some() && is_other {
            self.stop();
        }
    }

    pub fn change_song(&mut self, now: SampleTime) {
        let is_last_playing = self.target.is_some() && self.lost_at_beats.is_none();
        let until = SampleTime(now.0 + (LAST_SONG_SECONDS * self.sample_rate_hz) as u64);
        let is_still_changing = matches!(self.gate, Gate::Changing { until } if now < until);
        self.stop();
        self.deaf_until = SampleTime(now.0 + 1);
        if is_last_playing || is_still_changing {
            self.gate = Gate::Changing { until };
        }
    }

    /// Stops gear that is playing or about to, and otherwise starts it on the next downbeat.
    pub fn start_or_stop(&mut self, now: SampleTime) {
        let stops = self.transport_state(now).is_on();
        self.gate = if stops { Gate::Closed } else { Gate::Open };
        if let Some(grid) = self.grid.as_mut().filter(|grid| grid.is_running && !stops) {
            grid.downbeat = grid.next_downbeat(grid.ramp.beats_at(now));
            (grid.start_beat, self.cue) = (Some(grid.downbeat), Cue::Pressed);
        }
    }

    pub fn transport_state(&self, now: SampleTime) -> TransportState {
        let Some(grid) = self.grid.filter(|grid| grid.is_running) else {
            return TransportState::Armed;
        };
        let beat = grid.ramp.beats_at(now).floor() as i64;
        match (self.gate, self.cue) {
            (Gate::Closed, Cue::NextSong) => TransportState::Armed,
            (Gate::Closed, _) => TransportState::Stopped,
            _ if grid.has_started_by(beat) => TransportState::Running,
            (_, Cue::CountIn) => TransportState::CountIn(grid.position_of(beat)),
            (_, Cue::Pressed) => TransportState::Starting,
            _ => TransportState::FindingTheOne,
        }
    }

    /// The grid that the outputs play. It stands still for them while the gear is stopped.
    pub fn output_grid(&self) -> Option<Grid> {
        self.grid
            .map(|grid| Grid { is_running: grid.is_running && self.gate != Gate::Closed, ..grid })
    }

    /// True just before the bar line that ends the last bar allowed without a pulse.
    pub(super) fn has_coasted_enough(&self, grid: &Grid, settings: &Settings) -> bool {
        let Some(lost_at_beats) =
            self.lost_at_beats.filter(|_| !settings.keep_running || self.gate == Gate::Closed)
        else {
            return false;
        };
        let bar_beats = f64::from(grid.beats_per_bar);
        let coasted_bars = (grid.ramp.beats - lost_at_beats) / bar_beats;
        let beats_to_bar_line = bar_beats - grid.beats_since_downbeat(grid.ramp.beats);
        let step_beats = grid.ramp.beats_per_sample * self.sample_rate_hz * STEERING_SECONDS;
        // A follower that is clocked ahead must be stopped that much sooner, or it plays the downbeat.
        let lead_beats = self.lead_seconds / grid.tempo.beat_seconds();
        coasted_bars > f64::from(settings.stop_after_bars) - 1.0
            && beats_to_bar_line <= 1.01 * step_beats + lead_beats
    }
}
