//! Where the beats fall until the clock is next steered.

use crate::engine::output::UserMessage;
use crate::tracker::Pulse;
use crate::tracker::memory::location::{Location, SongBeat};
use crate::tracker::units::{Bpm, SampleTime};

/// A count of beats that rises at a constant rate.
#[derive(Debug, Clone, Copy)]
pub struct Ramp {
    pub from: SampleTime,
    pub beats: f64,
    pub beats_per_sample: f64,
}

impl Ramp {
    pub fn beats_at(&self, time: SampleTime) -> f64 {
        self.beats + time.0.wrapping_sub(self.from.0) as i64 as f64 * self.beats_per_sample
    }

    /// The first sample at which the count has reached `beats`, and never before `from`.
    pub fn time_of(&self, beats: f64) -> SampleTime {
        SampleTime(self.from.0 + ((beats - self.beats) / self.beats_per_sample).ceil() as u64)
    }
}

/// Where a learned song lies on the grid.
#[derive(Debug, Clone, Copy)]
pub struct SongOnGrid {
    pub location: Location,
    /// The count of the first of the location's beats.
    pub first_beat: i64,
    /// What the section that starts on one of those beats sends.
    pub cue: Option<UserMessage>,
}

#[derive(Debug, Clone, Copy)]
pub struct Grid {
    pub ramp: Ramp,
    /// The music's tempo. The ramp runs a little off it while it corrects its phase.
    pub tempo: Bpm,
    /// The count of the downbeat that bars and phrases are counted from.
    pub downbeat: i64,
    pub beats_per_bar: u8,
    /// The performer placed the downbeat.
    pub is_bar_pinned: bool,
    /// The tracker is sure of the bar line, or the performer gave it.
    pub is_bar_sure: bool,
    /// The count of the downbeat on which followers start. `None` while that is still open.
    pub start_beat: Option<i64>,
    /// While a learned song is being followed.
    pub song: Option<SongOnGrid>,
    /// 0 for none.
    pub phrase_bars: u8,
    /// A stopped grid keeps its tempo, so that MIDI clock can go on ticking.
    pub is_running: bool,
    /// This epoch began with a jump of the host's transport, so the ticks jump too.
    pub is_located: bool,
    /// Counts the times that the clock has begun afresh. Only then does the ramp jump. 0 until
    /// it has run.
    pub epoch: u32,
}

impl Grid {
    /// Running, with a downbeat at count zero and no start chosen.
    pub fn new(ramp: Ramp, tempo: Bpm, beats_per_bar: u8, epoch: u32) -> Self {
        Self {
            ramp,
            tempo,
            downbeat: 0,
            beats_per_bar,
            is_bar_pinned: false,
            is_bar_sure: false,
            start_beat: None,
            song: None,
            phrase_bars: 0,
            is_running: true,
            is_located: false,
            epoch,
        }
    }

    /// Running in four, with a downbeat at sample zero.
    #[cfg(feature = "app")]
    pub fn steady(tempo: Bpm, sample_rate_hz: f64) -> Self {
        let beats_per_sample = 1.0 / (tempo.beat_seconds() * sample_rate_hz);
        let ramp = Ramp { from: SampleTime(0), beats: 0.0, beats_per_sample };
        Self {
            is_bar_pinned: true,
            is_bar_sure: true,
            start_beat: Some(0),
            ..Self::new(ramp, tempo, 4, 1)
        }
    }

    /// From `now` on at the music's tempo, without the brief correction that the ramp may be making.
    pub fn ramp_at_tempo(&self, now: SampleTime, sample_rate_hz: u32) -> Ramp {
        let beats_per_sample = 1.0 / (self.tempo.beat_seconds() * f64::from(sample_rate_hz));
        Ramp { from: now, beats: self.ramp.beats_at(now), beats_per_sample }
    }

    pub fn pulse(&self, beats: f64) -> Pulse {
        Pulse::new(self.tempo, beats - self.downbeat as f64, self.beats_per_bar)
    }

    pub fn song_beat(&self, beat: i64) -> SongBeat {
        let known = self.song.and_then(|song| {
            song.location.beats.get(usize::try_from(beat - song.first_beat).ok()?).copied()
        });
        known.unwrap_or_default()
    }

    /// 1 for a downbeat.
    pub fn position_of(&self, beat: i64) -> u8 {
        (beat - self.downbeat).rem_euclid(self.beats_per_bar.into()) as u8 + 1
    }

    pub fn has_started_by(&self, beat: i64) -> bool {
        self.start_beat.is_some_and(|start| beat >= start)
    }

    /// 1 in the first bar of a phrase. `None` if no phrases are being counted.
    pub fn bar_in_phrase(&self, beat: i64) -> Option<u8> {
        let bar = (beat - self.downbeat).div_euclid(self.beats_per_bar.into());
        let is_counting = self.phrase_bars > 0 && self.has_started_by(beat);
        is_counting.then(|| bar.rem_euclid(self.phrase_bars.into()) as u8 + 1)
    }

    /// Moves the bar lines to fall on `downbeat`. At `beats`, as many bars have passed as before.
    pub fn move_bar_line(&mut self, beats: f64, downbeat: i64, beats_per_bar: u8) {
        let bars = (beats - self.downbeat as f64) / f64::from(self.beats_per_bar);
        let new_bars = (beats - downbeat as f64) / f64::from(beats_per_bar);
        self.downbeat = downbeat + (new_bars - bars).round() as i64 * i64::from(beats_per_bar);
        self.beats_per_bar = beats_per_bar;
    }

    pub fn next_downbeat(&self, beats: f64) -> i64 {
        (beats - self.beats_since_downbeat(beats)).round() as i64 + i64::from(self.beats_per_bar)
    }

    pub fn beats_since_downbeat(&self, beats: f64) -> f64 {
        (beats - self.downbeat as f64).rem_euclid(self.beats_per_bar.into())
    }
}
