//! Sends Start, Stop, Continue and Song Position, which keep a follower's bar on the music's.
//!
//! Ticks are never added or dropped to move a bar line. The follower is stopped for a sixteenth,
//! told a new position, and continued on the downbeat. Or it is simply started again there.

use super::{Event, Message};
use crate::engine::clock::Grid;
use crate::engine::settings::{Realign, Settings};

const TICKS_PER_SIXTEENTH: i64 = 6;
const SONG_POSITIONS: i64 = 1 << 14;

#[derive(Default, Clone, Copy, PartialEq)]
pub enum Transport {
    #[default]
    Stopped,
    /// `bar_tick` is a tick at which one of the follower's bars began. `slip_ticks` is how far its bar
    /// was off at the last downbeat.
    Playing {
        first_tick: i64,
        bar_tick: i64,
        slip_ticks: i64,
    },
    Cued {
        first_tick: i64,
        resume_tick: i64,
    },
}

impl Transport {
    /// Called a moment before each tick. A follower starts on the first tick after Start.
    pub fn before_tick(
        &mut self,
        tick: i64,
        grid: &Grid,
        ticks_per_beat: i64,
        settings: &Settings,
        emit: &mut impl FnMut(Event),
    ) {
        let bar_ticks = ticks_per_beat * i64::from(grid.beats_per_bar);
        let is_downbeat = |tick: i64| (tick - grid.downbeat * ticks_per_beat) % bar_ticks == 0;
        let resume_tick = tick + TICKS_PER_SIXTEENTH;
        // Where a learned song has the coming downbeat, in ticks from its first.
        let in_song = grid
            .song_beat(resume_tick / ticks_per_beat)
            .count
            .map(|count| i64::from(count) * ticks_per_beat);
        let is_followed = |ticks: &i64| {
            settings.follows_form
                && settings.realign == Realign::SongPosition
                && is_downbeat(resume_tick)
                && ticks / TICKS_PER_SIXTEENTH < SONG_POSITIONS
        };
        match (*self, in_song.filter(is_followed)) {
            (Self::Stopped, Some(ticks @ 1..))
                if grid.has_started_by(resume_tick / ticks_per_beat) =>
            {
                self.locate(resume_tick, ticks, emit)
            }
            (Self::Playing { first_tick, .. }, Some(ticks))
                if resume_tick - first_tick != ticks =>
            {
                self.locate(resume_tick, ticks, emit)
            }
            // The song may have had a short bar, and the sequencer's arrangement has it too.
            (Self::Playing { first_tick, .. }, Some(_)) => {
                *self = Self::Playing { first_tick, bar_tick: resume_tick, slip_ticks: 0 }
            }
            _ => {}
        }
        match *self {
            Self::Stopped if is_downbeat(tick) && grid.has_started_by(tick / ticks_per_beat) => {
                emit(Event::Midi(Message::Start));
                *self = Self::Playing { first_tick: tick, bar_tick: tick, slip_ticks: 0 };
            }
            Self::Cued { first_tick, resume_tick } if tick == resume_tick => {
                emit(Event::Midi(Message::Continue));
                *self = Self::Playing { first_tick, bar_tick: tick, slip_ticks: 0 };
            }
            Self::Playing { .. } if is_downbeat(tick) => emit(Event::BarAhead),
            Self::Playing { first_tick, bar_tick, slip_ticks } if is_downbeat(resume_tick) => {
                let slip_now = (resume_tick - bar_tick) % bar_ticks;
                *self = Self::Playing { first_tick, bar_tick, slip_ticks: slip_now };
                // The tracker's bar line must last a bar, and be sure, before a follower is moved to it.
                let has_lasted = slip_now == slip_ticks || grid.is_bar_pinned;
                let moves = slip_now != 0 && has_lasted && grid.is_bar_sure;
                if moves && settings.realign == Realign::Restart {
                    self.stop(emit);
                } else if moves {
                    let bar_sixteenths = bar_ticks / TICKS_PER_SIXTEENTH;
                    let nearest_bar = (resume_tick - first_tick + bar_ticks / 2) / bar_ticks;
                    let sixteenths =
                        nearest_bar % (SONG_POSITIONS / bar_sixteenths) * bar_sixteenths;
                    self.locate(resume_tick, sixteenths * TICKS_PER_SIXTEENTH, emit);
                }
            }
            _ => {}
        }
    }

    /// Has the follower go on at `resume_tick`, from so many ticks into its song.
    fn locate(&mut self, resume_tick: i64, song_ticks: i64, emit: &mut impl FnMut(Event)) {
        self.stop(emit);
        emit(Event::Midi(Message::SongPosition {
            sixteenths: (song_ticks / TICKS_PER_SIXTEENTH) as u16,
        }));
        *self = Self::Cued { first_tick: resume_tick - song_ticks, resume_tick };
    }

    pub fn stop(&mut self, emit: &mut impl FnMut(Event)) {
        if matches!(std::mem::take(self), Self::Playing { .. }) {
            emit(Event::Midi(Message::Stop));
        }
    }
}
