//! A plain snapshot of the engine, for the view, the terminal and the host.

use crate::output::Confidence;
use crate::rhythm::Description;
use crate::tracker::Pulse;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum State {
    #[default]
    NoSignal,
    Listening,
    Locked,
    /// The clock is coasting: by the performer's wish, or through a break.
    Holding,
}

impl State {
    pub fn name(self) -> &'static str {
        match self {
            Self::NoSignal => "No signal",
            Self::Listening => "Listening",
            Self::Locked => "Locked",
            Self::Holding => "Holding",
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Trouble {
    TrackerFailed,
    TrackerLate,
    InvalidSamples,
    Overloaded,
    CannotStart,
    EngineFailed,
}

impl Trouble {
    pub fn message(self) -> &'static str {
        match self {
            Self::TrackerFailed => {
                "The tracker failed and has restarted. The clock coasts until it relocks."
            }
            Self::TrackerLate => "The tracker is short of CPU time. The clock is coasting.",
            Self::InvalidSamples => {
                "The input has NaN or infinite samples. They are heard as silence."
            }
            Self::Overloaded => "The input is more than 12 dB over full scale.",
            Self::CannotStart => {
                "Tracking could not start. It needs a sample rate from 8 to 384 kHz."
            }
            Self::EngineFailed => {
                "An internal error restarted the clock. Audio is passing through."
            }
        }
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Status {
    /// The length of the stream so far.
    pub seconds: f64,
    pub state: State,
    /// The clock's beat, while it runs.
    pub pulse: Option<Pulse>,
    pub confidence: Confidence,
    /// 1 in the first bar of a phrase, if phrases are being counted.
    pub bar_in_phrase: Option<u8>,
    pub peak: f32,
    pub is_sidechain: bool,
    pub description: Option<Description>,
    pub trouble: Option<Trouble>,
}
