//! The quantities that cross module boundaries, each with its unit in its type.

/// A tempo in beats a minute.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub struct Bpm(pub f64);

impl Bpm {
    /// The time from one beat to the next.
    pub fn beat_seconds(self) -> f64 {
        60.0 / self.0
    }

    /// How far apart two tempi are: about 0.01 for each percent, whichever is the faster.
    pub(crate) fn log_distance(self, other: Self) -> f64 {
        (self.0 / other.0).ln().abs()
    }
}

/// How far through a beat the music is: 0 on the beat, rising toward 1.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub struct BeatPhase(pub f64);

/// A moment in a stream, as the number of sample frames before it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct SampleTime(pub u64);

/// Left and right. Mono has the same sample in both.
pub(crate) type Frame = [f32; 2];

/// `value` moved by whole periods to within half a period of zero.
pub(crate) fn wrapped(value: f64, period: f64) -> f64 {
    value - (value / period).round() * period
}

/// On plain x86-64 `f64::floor` is a call, which would cost more than the rest of a sample.
pub(crate) fn floor(value: f64) -> f64 {
    let whole = value as i64 as f64;
    if whole > value { whole - 1.0 } else { whole }
}
