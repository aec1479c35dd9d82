//! Finds the beats of a whole recording that is in memory.

use super::{Beat, Options};
use crate::tracker::hindsight::Hindsight;
use crate::tracker::hindsight::map::Corrections;
use crate::tracker::network::model::Model;
use crate::tracker::units::Frame;
use crate::{Error, SampleTime, Tracker};

/// Finds every beat of a whole mono recording. It hears the end before it decides the start, so it
/// is more accurate than a [`BeatClock`](crate::BeatClock), and no use live.
///
/// # Errors
///
/// As for [`Tracker::new`] and [`Tracker::set_options`], or the model failed.
pub fn hindsight(
    samples: &[f32],
    sample_rate_hz: u32,
    options: &Options,
) -> Result<Vec<Beat>, Error> {
    find_beats(samples, |&sample| [sample; 2], sample_rate_hz, options)
}

/// The same as [`hindsight`], for `[left, right]` frames.
///
/// # Errors
///
/// As for [`hindsight`].
pub fn hindsight_stereo(
    frames: &[[f32; 2]],
    sample_rate_hz: u32,
    options: &Options,
) -> Result<Vec<Beat>, Error> {
    find_beats(frames, |&frame| frame, sample_rate_hz, options)
}

fn find_beats<T>(
    items: &[T],
    frame_of: fn(&T) -> Frame,
    sample_rate_hz: u32,
    options: &Options,
) -> Result<Vec<Beat>, Error> {
    let (model, mut tracker) = (Model::embedded()?, Tracker::new(sample_rate_hz)?);
    tracker.set_options(options)?;
    let (mut hindsight, rate_hz) = (Hindsight::new(&model), f64::from(sample_rate_hz));
    for chunk in items.chunks(8192) {
        let frames: Vec<Frame> = chunk.iter().map(frame_of).collect();
        tracker.push(&frames, |step| hindsight.add(step))?;
    }
    let corrections =
        Corrections { beats_per_bar: options.beats_per_bar, ..Corrections::default() };
    let map = hindsight.map(&model, &corrections, items.len() as f64 / rate_hz, |_| {})?;
    let beats = map.passages().flatten().map(|beat| Beat {
        time: SampleTime((beat.seconds * rate_hz).round() as u64),
        tempo: beat.tempo,
        beat_in_bar: beat.position,
        beats_per_bar: beat.beats_per_bar,
        confidence: beat.confidence,
        song: None,
        bar: None,
    });
    Ok(beats.collect())
}
