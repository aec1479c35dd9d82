//! Recognises a count-in among the recent attacks.

use super::onsets::Onsets;

const SEARCH_SECONDS: f64 = 0.06;
/// Against the strongest click: weaker than this is no click, and is allowed between clicks.
const MIN_SHARE: f32 = 0.2;
const CLICK_GAPS_SECONDS: std::ops::Range<f64> = 0.25..1.35;
const BARE_CLICKS: usize = 3;
const MAX_BEATS_BACK: usize = 12;

/// The time of the first click, if the beat began with clicks that have nothing between them.
/// `beat_at_seconds` is a recent beat.
pub fn first_click_seconds(
    onsets: &Onsets,
    beat_at_seconds: f64,
    beat_seconds: f64,
) -> Option<f64> {
    let strongest = |from_seconds: f64, to_seconds: f64| {
        onsets.strongest(from_seconds, to_seconds).map_or(0.0, |(_, strength)| strength)
    };
    let on = |seconds: f64| strongest(seconds - SEARCH_SECONDS, seconds + SEARCH_SECONDS);
    let after = |seconds: f64| {
        strongest(seconds + 2.0 * SEARCH_SECONDS, seconds + beat_seconds - SEARCH_SECONDS)
    };

    let starts_clicks = |&first_seconds: &f64| {
        let times: [f64; BARE_CLICKS] =
            std::array::from_fn(|click| first_seconds + click as f64 * beat_seconds);
        let least = MIN_SHARE * times.map(on).into_iter().fold(0.0, f32::max);
        let is_quiet_before =
            strongest(first_seconds - 2.2 * beat_seconds, first_seconds - SEARCH_SECONDS) < least;
        is_quiet_before
            && first_seconds > -SEARCH_SECONDS
            && times.iter().all(|&seconds| on(seconds) > least && after(seconds) < least)
    };
    (0..MAX_BEATS_BACK).map(|back| beat_at_seconds - back as f64 * beat_seconds).find(starts_clicks)
}

/// Counts the clicks of a count-in as they come, before there is any beat to check them against.
#[derive(Default)]
pub struct ClickCounter {
    pub count: u32,
    last_seconds: f64,
    gap_seconds: f64,
    /// Of the recent attacks. It halves in about a second.
    strongest: f32,
}

impl ClickCounter {
    pub fn step(&mut self, onsets: &Onsets, seconds: f64, step_seconds: f64) {
        // The newest attacks are not yet known.
        let end = seconds - 0.005;
        let (time, strength) = onsets.strongest(end - step_seconds, end).unwrap_or((end, 0.0));
        let (gap, before) = (time - self.last_seconds, self.strongest);
        self.strongest = (0.93 * before).max(strength);
        if gap > CLICK_GAPS_SECONDS.end {
            self.count = 0;
        }
        if strength <= 2.0 * MIN_SHARE * before || (self.count > 0 && gap < 2.0 * SEARCH_SECONDS) {
            return;
        }
        let keeps_time = CLICK_GAPS_SECONDS.contains(&gap)
            && (self.count == 1 || (gap / self.gap_seconds - 1.0).abs() < 0.2);
        self.count = match self.count {
            0 => (before < MIN_SHARE * strength).into(),
            count => {
                if keeps_time {
                    count + 1
                } else {
                    0
                }
            }
        };
        (self.last_seconds, self.gap_seconds) = (time, gap);
    }
}
