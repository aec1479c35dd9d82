//! Lays the learned song that is being followed on the grid, and stops with its last hit.

use super::Clock;
use super::grid::SongOnGrid;
use super::transport::Start;
use crate::engine::Report;
use crate::engine::settings::{Settings, Speed};
use crate::tracker::units::SampleTime;

/// The clock is on the tracker's beat if it is this near.
const SAME_BEAT: f64 = 0.2;

impl Clock {
    /// Called after each steering, with the newest report.
    pub fn follow_song(&mut self, now: SampleTime, report: Option<&Report>, settings: &Settings) {
        let (has_started, deaf_until) = (self.has_started(now), self.deaf_until);
        let Some(grid) = self.grid.as_mut().filter(|grid| grid.is_running) else { return };
        let on_grid = |&Report { estimate, cue, .. }: &Report| {
            let (location, pulse) = (estimate.location?, estimate.pulse.or(estimate.remembered)?);
            let beat = grid.ramp.beats_at(estimate.time) - pulse.beat_phase.0;
            let is_on_beat =
                settings.speed == Speed::Normal && (beat - beat.round()).abs() < SAME_BEAT;
            (is_on_beat && estimate.time >= deaf_until).then_some(SongOnGrid {
                location,
                first_beat: beat.round() as i64,
                cue,
            })
        };
        let had_ended = grid.song.is_some_and(|song| song.location.has_ended);
        grid.song = report.and_then(on_grid);
        let Some(SongOnGrid { location, .. }) = grid.song else { return };
        if location.is_confirmed {
            // A break that the take had too is no ending.
            self.lost_at_beats = None;
        }
        if self.is_bar_assumed {
            (grid.is_bar_pinned, self.is_bar_assumed) = (false, false);
        }
        if location.has_ended && !had_ended && has_started && settings.stops_with_song {
            self.start = Start::Stopped;
        }
    }
}
