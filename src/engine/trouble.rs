//! Names what can go wrong while the engine runs.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Trouble {
    TrackerFailed,
    TrackerLate,
    InvalidSamples,
    Overloaded,
    #[cfg(feature = "app")]
    CannotStart,
    #[cfg(feature = "app")]
    EngineFailed,
    StartWithoutTempo,
    StartInStandby,
}

impl Trouble {
    #[cfg(feature = "app")]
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
            Self::StartWithoutTempo => "Start needs a tempo. Set Target Tempo, tap, or play.",
            Self::StartInStandby => "Nothing starts in Standby. Turn Standby off first.",
            Self::EngineFailed => {
                "An internal error restarted the clock. Audio is passing through."
            }
        }
    }
}
