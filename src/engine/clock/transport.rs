//! Decides when the followers start and stop: on a count-in, on the Start button or on a sure
//! downbeat, and when the performer or the end of the music says so.

use super::{Clock, Grid, Ramp, STEERING_SECONDS};
use crate::engine::count_in::Count;
use crate::engine::settings::Settings;
use crate::tracker::Pulse;
use crate::tracker::units::{Bpm, SampleTime, wrapped};

/// A wrong start would have to be put right with a Stop, so a sure downbeat is worth this wait.
const MAX_WAITED_BARS: i64 = 4;
/// Music that is found this soon after a change of song is still the last song.
const LAST_SONG_SECONDS: f64 = 6.0;
/// Tempi this near, as a log ratio, and beats this near belong to the same music.
const SAME_TEMPO: f64 = 0.06;
const SAME_BEAT: f64 = 0.25;
/// From the next steering point to a Start that was pressed in silence.
const START_DELAY_SECONDS: f64 = 0.02;

/// Where a song is in its life, as far as the followers go.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum TransportState {
    /// Waiting for a count-in, or for the music.
    #[default]
    Armed,
    /// Nothing can start the followers.
    Standby,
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

/// What starts the followers in this epoch.
#[derive(Clone, Copy)]
pub enum Start {
    OnSureDownbeat,
    /// The clock follows what it hears, but that may not start anything. It may be house music.
    Withheld,
    Counted(Count),
    Pressed,
    /// The performer has pressed Stop.
    Stopped,
}

/// What the clock knows of the band since the performer started it.
#[derive(Clone, Copy, PartialEq)]
pub enum Band {
    Playing,
    /// Counted in aloud, and not yet heard. It must come in within the first bar.
    Due,
    /// Started by taps or by the button. The clock runs until the band has joined.
    Awaited,
}

impl Clock {
    fn seconds(&self, time: SampleTime) -> f64 {
        time.0 as f64 / self.sample_rate_hz
    }

    pub(super) fn has_started(&self, now: SampleTime) -> bool {
        let grid = self.output_grid().filter(|grid| grid.is_running);
        grid.is_some_and(|grid| grid.has_started_by(grid.ramp.beats_at(now).floor() as i64))
    }

    /// Takes a count as it now stands. Returns whether the clock goes by it.
    pub fn count(&mut self, now: SampleTime, count: Count, settings: &Settings) -> bool {
        let (first_seconds, tempo) = (count.line.seconds_at(0.0), count.tempo());
        let mut beats = count.line.beats_at(self.seconds(now));
        let is_counting_in = settings.count_in_bars > 0 && !settings.standby;
        if !is_counting_in && !count.is_tapped {
            // Clicks at the top of a song still show where its bar is.
            self.sure_until_seconds = count.line.seconds_at(count.entry_beat + 1.0);
            return false;
        }
        let is_same_count = matches!(self.start, Start::Counted(known) if self.target.is_some()
            && (known.line.seconds_at(0.0) - first_seconds).abs() < SAME_BEAT * tempo.beat_seconds()
            && known.tempo().log_distance(tempo) < 2.0 * SAME_TEMPO);
        let is_new_song =
            is_counting_in && beats < count.entry_beat && !self.is_mid_song(now, &count);
        match self.target {
            Some(_) if is_same_count => self.start = Start::Counted(count),
            _ if is_new_song => {
                self.stop();
                self.start = Start::Counted(count);
                self.band = if count.is_tapped { Band::Awaited } else { Band::Due };
            }
            _ if !count.is_tapped => return false,
            // Taps move a running clock to the nearest beat, and leave its bar alone.
            Some(target) => beats += (target.ramp.beats_at(now) - beats).round(),
            None => self.band = Band::Awaited,
        }
        let running = self.target.filter(|_| !is_same_count).map(|target| target.beats_per_bar);
        (self.lost_at_beats, self.nudged_seconds) = (None, 0.0);
        self.aim_at(now, &Pulse::new(tempo, beats, running.unwrap_or(count.beats_per_bar)), true);
        let is_before_entry = is_same_count || is_new_song;
        let heard_from =
            if is_before_entry { count.line.seconds_at(count.entry_beat + 1.0) } else { 0.0 };
        self.deaf_until = SampleTime((now.0 + 1).max((heard_from * self.sample_rate_hz) as u64));
        true
    }

    /// While the followers play, a count starts a new song only after the music has stopped, and
    /// only if it is not simply keeping time through a break.
    fn is_mid_song(&self, now: SampleTime, count: &Count) -> bool {
        let Some(target) = self.target else { return false };
        let first_seconds = count.line.seconds_at(0.0);
        let has_music_stopped = self.last_lost_seconds > first_seconds;
        if count.is_tapped && !has_music_stopped {
            return !matches!(self.start, Start::Withheld | Start::Stopped);
        }
        let slip = target.ramp.beats_at(now) - count.line.beats_at(self.seconds(now));
        let keeps_time = wrapped(slip, target.beats_per_bar.into()).abs() < SAME_BEAT
            && target.tempo.log_distance(count.tempo()) < SAME_TEMPO;
        self.has_started(now) && (keeps_time || !has_music_stopped)
    }

    /// Places the first downbeat of an epoch that the performer began.
    pub(super) fn begin_epoch(&mut self, grid: &mut Grid, settings: &Settings) {
        self.first_beat = grid.ramp.beats.floor() as i64;
        let beats_ahead = match self.start {
            Start::Counted(count) => {
                count.entry_beat - count.line.beats_at(self.seconds(grid.ramp.from))
            }
            Start::Pressed => {
                f64::from(grid.beats_per_bar)
                    - self.target.map_or(0.0, |target| target.ramp.beats_at(grid.ramp.from))
            }
            _ => return,
        };
        grid.downbeat = (grid.ramp.beats + beats_ahead * settings.speed.factor()).round() as i64;
        (grid.is_bar_pinned, grid.start_beat) = (true, Some(grid.downbeat));
        self.is_bar_assumed = true;
    }

    /// Called at each steering point. The choice stays open until its downbeat has passed.
    pub(super) fn choose_start(&mut self, grid: &mut Grid, settings: &Settings) {
        let beat = grid.ramp.beats.floor() as i64;
        if grid.has_started_by(beat) || matches!(self.start, Start::Stopped) {
            return;
        }
        let is_last_song = grid.ramp.from < self.last_song_until;
        let needs_count = settings.count_in_bars > 0 && (settings.waits_for_count || is_last_song);
        self.start = match self.start {
            _ if settings.standby => Start::Withheld,
            Start::Counted(_) | Start::Pressed => return,
            _ if needs_count => Start::Withheld,
            _ => Start::OnSureDownbeat,
        };
        if matches!(self.start, Start::Withheld) {
            // The last song stays the last song for as long as it plays.
            if is_last_song {
                self.last_song_until =
                    self.last_song_until.max(self.later(grid.ramp.from, 2.0 * STEERING_SECONDS));
            }
            (grid.start_beat, self.first_beat, self.band) = (None, beat, Band::Playing);
            return;
        }
        let (bar_beats, next_downbeat) =
            (i64::from(grid.beats_per_bar), grid.next_downbeat(grid.ramp.beats));
        let is_last_chance =
            next_downbeat + bar_beats > self.first_beat + MAX_WAITED_BARS * bar_beats;
        grid.start_beat = (grid.is_bar_sure || is_last_chance).then_some(next_downbeat);
        if !grid.is_bar_pinned {
            grid.downbeat = next_downbeat;
        }
    }

    fn later(&self, time: SampleTime, seconds: f64) -> SampleTime {
        SampleTime(time.0 + (seconds * self.sample_rate_hz) as u64)
    }

    /// Takes the tracker's pulse, before the clock is aimed at it.
    pub(super) fn hear_band(&mut self, time: SampleTime, pulse: &Pulse) {
        // The tracker may have locked to the count itself, so a band that is due must be heard.
        if self.band == Band::Awaited {
            self.band = Band::Playing;
        }
        let Some(target) = self.target else { return };
        let is_other_tempo = target.tempo.log_distance(pulse.tempo) > SAME_TEMPO;
        let slip = wrapped(pulse.beat_phase.0 - target.ramp.beats_at(time), 1.0);
        let is_off_tempo = matches!(self.start, Start::Counted(count) if !count.is_in_tempo);
        if self.is_bar_assumed && (is_off_tempo || is_other_tempo || slip.abs() > SAME_BEAT) {
            // The band is not where it was counted in, so the count says nothing of its bar.
            self.release();
        }
        // Music that comes back at another tempo is not the song that was stopped.
        if matches!(self.start, Start::Stopped) && self.lost_at_beats.is_some() && is_other_tempo {
            self.stop();
        }
    }

    /// Something was heard at this time, which may be a band that is due.
    pub fn hear_sound(&mut self, seconds: f64) {
        if let (Band::Due, Start::Counted(count)) = (self.band, self.start)
            && count.line.beats_at(seconds) > count.entry_beat - SAME_BEAT
        {
            self.band = Band::Playing;
        }
    }

    pub(super) fn stop(&mut self) {
        let beats_per_sample = self.grid.map(|grid| self.beats_per_sample(grid.tempo));
        if let Some((grid, beats_per_sample)) = self.grid.as_mut().zip(beats_per_sample) {
            grid.is_running = false;
            grid.ramp.beats_per_sample = beats_per_sample;
        }
        (self.target, self.lost_at_beats, self.nudged_seconds) = (None, None, 0.0);
        (self.start, self.band, self.is_bar_assumed) =
            (Start::OnSureDownbeat, Band::Playing, false);
    }

    /// While stopped, the ticks go at the song's tempo, so that delays are right on its first note.
    pub(super) fn idle(&mut self, now: SampleTime, settings: &Settings) {
        let Some(target) = settings.target_tempi().next() else { return };
        let tempo = Bpm(target.0 * settings.speed.factor());
        let beats = self.grid.map_or(0.0, |grid| grid.ramp.beats_at(now));
        let ramp = Ramp { from: now, beats, beats_per_sample: self.beats_per_sample(tempo) };
        let beats_per_bar = settings.metre.beats_per_bar().unwrap_or(4);
        let epoch = self.grid.map_or(0, |grid| grid.epoch);
        self.grid =
            Some(Grid { is_running: false, ..Grid::new(ramp, tempo, beats_per_bar, epoch) });
    }

    pub fn change_song(&mut self, now: SampleTime) {
        let is_last_playing = self.target.is_some() && self.lost_at_beats.is_none();
        if is_last_playing || now < self.last_song_until {
            self.last_song_until = self.later(now, LAST_SONG_SECONDS);
        }
        self.forget(now);
    }

    /// Goes on at another tempo without stopping.
    pub fn segue(&mut self, now: SampleTime, tempo: Bpm) {
        let Some(target) = self.target else { return };
        self.aim_at(
            now,
            &Pulse::new(tempo, target.ramp.beats_at(now), target.beats_per_bar),
            false,
        );
        self.deaf_until = SampleTime(now.0 + 1);
    }

    /// Stops followers that are playing or about to, and otherwise starts them on the next downbeat.
    pub fn start_or_stop(&mut self, now: SampleTime, settings: &Settings) {
        let stops = self.transport_state(now, settings).is_on();
        match self.grid.as_mut().filter(|grid| grid.is_running) {
            _ if stops => (self.start, self.band) = (Start::Stopped, Band::Playing),
            Some(grid) if !settings.standby => {
                grid.downbeat = grid.next_downbeat(grid.ramp.beats_at(now));
                (grid.start_beat, self.start) = (Some(grid.downbeat), Start::Pressed);
                self.band =
                    if self.lost_at_beats.is_some() { Band::Awaited } else { Band::Playing };
            }
            _ => {}
        }
    }

    /// Starts at once, with no music to follow. Returns the time of the first downbeat.
    pub fn start_alone(&mut self, now: SampleTime, tempo: Bpm, settings: &Settings) -> SampleTime {
        let wait_seconds = STEERING_SECONDS + START_DELAY_SECONDS + self.lead_seconds;
        let beats_per_bar = settings.metre.beats_per_bar().unwrap_or(4);
        self.stop();
        self.aim_at(
            now,
            &Pulse::new(tempo, -wait_seconds / tempo.beat_seconds(), beats_per_bar),
            true,
        );
        (self.start, self.band) = (Start::Pressed, Band::Awaited);
        self.deaf_until = self.later(now, wait_seconds);
        self.deaf_until
    }

    pub fn transport_state(&self, now: SampleTime, settings: &Settings) -> TransportState {
        let grid = self.grid.filter(|grid| grid.is_running);
        match (self.start, grid) {
            _ if self.has_started(now) => TransportState::Running,
            _ if settings.standby => TransportState::Standby,
            (Start::Pressed, _) => TransportState::Starting,
            (_, None) | (Start::Withheld, _) => TransportState::Armed,
            (Start::Stopped, _) => TransportState::Stopped,
            (Start::Counted(_), Some(grid)) => {
                TransportState::CountIn(grid.position_of(grid.ramp.beats_at(now).floor() as i64))
            }
            (Start::OnSureDownbeat, _) => TransportState::FindingTheOne,
        }
    }

    /// The grid that the outputs play. It stands still for them while the followers may not start.
    pub fn output_grid(&self) -> Option<Grid> {
        let is_silenced = matches!(self.start, Start::Withheld | Start::Stopped);
        self.grid.map(|grid| Grid { is_running: grid.is_running && !is_silenced, ..grid })
    }

    /// True just before the bar line that ends the last bar allowed without the band.
    pub(super) fn should_stop(&self, grid: &Grid, settings: &Settings) -> bool {
        let is_silenced = matches!(self.start, Start::Withheld | Start::Stopped);
        let (since_beats, bars) = match (self.band, self.lost_at_beats, grid.start_beat) {
            (Band::Due, _, Some(start_beat)) => (start_beat as f64, 1),
            (Band::Playing, Some(beats), _) if is_silenced || !settings.keep_running => {
                (beats, settings.stop_after_bars)
            }
            _ => return false,
        };
        let bar_beats = f64::from(grid.beats_per_bar);
        let passed_bars = (grid.ramp.beats - since_beats) / bar_beats;
        let beats_to_bar_line = bar_beats - grid.beats_since_downbeat(grid.ramp.beats);
        let step_beats = grid.ramp.beats_per_sample * self.sample_rate_hz * STEERING_SECONDS;
        // A follower that is clocked ahead must be stopped that much sooner, or it plays the downbeat.
        let lead_beats = self.lead_seconds / grid.tempo.beat_seconds();
        passed_bars > f64::from(bars) - 1.0 && beats_to_bar_line <= 1.01 * step_beats + lead_beats
    }
}
