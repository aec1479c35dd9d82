//! Chooses the downbeat on which followers start. A wrong one would have to be put right with a
//! Stop, so it is worth waiting for a sure one, though not for long.

use super::Grid;

const MOST_WAITED_BARS: i64 = 4;

/// Called at each steering point. The choice stays open until its downbeat has passed.
pub fn choose(grid: &mut Grid, first_beat: i64) {
    let beats = grid.ramp.beats;
    if grid.has_started_by(beats.floor() as i64) {
        return;
    }
    let bar_beats = i64::from(grid.beats_per_bar);
    let next_downbeat = (beats - grid.beats_since_downbeat(beats)).round() as i64 + bar_beats;
    let is_last_chance = next_downbeat + bar_beats > first_beat + MOST_WAITED_BARS * bar_beats;
    grid.start_beat = (grid.is_bar_sure || is_last_chance).then_some(next_downbeat);
    if !grid.is_bar_pinned {
        grid.downbeat = next_downbeat;
    }
}
