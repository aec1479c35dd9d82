//! Plays the beats of a map that lies along the host's timeline, to the sample. Runs on the audio thread.

use super::output::{Confidence, Event, Sink};
use super::settings::Settings;
use super::{Engine, Listen};
use crate::tracker::Pulse;
use crate::tracker::hindsight::map::MapBeat;
use crate::tracker::hints::Pass;
use crate::tracker::units::SampleTime;

/// A beat runs on to the next if that comes no later than this after its end.
const JOIN_SECONDS: f64 = 0.001;
/// A recording is still heard for about this long after its last beat, or after a stop.
const RING_SECONDS: f64 = 3.0;

/// Where the host's transport is, while it rolls.
#[derive(Clone, Copy)]
pub struct Timeline<'a> {
    /// Counts each start and each jump of the transport.
    pub pass: u32,
    /// At the start of the block.
    pub seconds: f64,
    /// In order. Empty while the map is not to be trusted.
    pub beats: &'a [MapBeat],
}

/// The last moment at which the transport rolled.
#[derive(Clone, Copy)]
struct Played {
    pass: u32,
    at: SampleTime,
    host_seconds: f64,
    was_on_map: bool,
}

impl Played {
    /// A first pass is mapped only after it has ended.
    fn was_recording(&self, beats: &[MapBeat]) -> bool {
        let before = beats.partition_point(|beat| beat.seconds <= self.host_seconds);
        self.was_on_map
            || beats[..before]
                .last()
                .is_some_and(|beat| self.host_seconds < beat.end_seconds() + RING_SECONDS)
    }
}

#[derive(Default)]
pub struct MapPlayer {
    pub pass: Option<Pass>,
    /// The beat of the map that is being played.
    pub beat: Option<MapBeat>,
    last: Option<Played>,
    /// The performer has tapped another beat, which holds for the rest of the pass.
    pub is_overruled: bool,
}

impl MapPlayer {
    pub fn confidence(&self) -> Option<Confidence> {
        self.beat.map(|beat| Confidence { beat: beat.confidence, bar: beat.bar_confidence })
    }
}

impl<L: Listen> Engine<L> {
    /// Steers the clock if the transport has jumped or the map has reached another beat. Returns
    /// when that is next due.
    pub(super) fn play_map(
        &mut self,
        timeline: Option<Timeline>,
        settings: &Settings,
        sink: &mut Sink<impl FnMut(usize, Event)>,
    ) -> Option<SampleTime> {
        let Some(Timeline { pass, seconds, beats }) = timeline else {
            (self.map.pass, self.map.beat, self.clock.is_on_map) = (None, None, false);
            // Music that goes on after a stop is live.
            let is_long_ago = |last: &mut Played| {
                self.schedule.seconds(self.now) - self.schedule.seconds(last.at) > RING_SECONDS
            };
            self.map.last.take_if(|last| is_long_ago(last) && !self.clock.is_coasting());
            return None;
        };
        let offset_seconds = seconds - self.schedule.seconds(sink.block_start);
        let (now_seconds, rate_hz) = (
            offset_seconds + self.schedule.seconds(self.now),
            f64::from(self.schedule.sample_rate_hz),
        );
        let is_located = self.map.last.is_none_or(|last| last.pass != pass);
        self.map.is_overruled &= !is_located;
        let beats = if settings.hold || self.map.is_overruled { &[] } else { beats };
        let (past, coming) = beats
            .split_at(beats.partition_point(|beat| beat.seconds <= now_seconds + 0.5 / rate_hz));
        let beat =
            past.last().copied().filter(|beat| now_seconds < beat.end_seconds() + JOIN_SECONDS);
        if is_located && self.map.last.is_some_and(|last| last.was_recording(beats)) {
            // It was a recording, so what was heard before the jump says nothing of what follows.
            self.guidance.reset();
            if beat.is_none() {
                self.clock.forget(self.now);
            }
        }
        let last_beat = std::mem::replace(&mut self.map.beat, beat);
        self.map.pass = Some(Pass { id: pass, offset_seconds });
        self.clock.is_on_map = beat.is_some();
        self.map.last = Some(Played {
            pass,
            at: self.now,
            host_seconds: now_seconds,
            was_on_map: beat.is_some(),
        });
        if let Some(beat) = beat.filter(|_| is_located || beat != last_beat) {
            let beats_in = (now_seconds - beat.seconds) / beat.tempo.beat_seconds();
            let pulse =
                Pulse::new(beat.tempo, f64::from(beat.position - 1) + beats_in, beat.beats_per_bar);
            let begins_passage = last_beat.is_none() && now_seconds - beat.seconds < JOIN_SECONDS;
            let may_jump = is_located
                || (begins_passage && self.clock.is_coasting() && !settings.keep_running);
            self.clock.play_map(self.now, &pulse, may_jump, settings);
            self.clock
                .grid()
                .into_iter()
                .for_each(|grid| self.outputs.steer(self.now, grid, settings, sink));
        }
        let ends = beat
            .map(|beat| beat.end_seconds() + JOIN_SECONDS)
            .into_iter()
            .chain(coming.first().map(|next| next.seconds));
        ends.reduce(f64::min).map(|due| {
            SampleTime(self.now.0 + (((due - now_seconds) * rate_hz).round() as u64).max(1))
        })
    }
}
