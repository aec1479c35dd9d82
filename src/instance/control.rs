//! The controls that a performer works during a song. A parameter, the view and a pedal all come
//! down to one of these.

use clap::ValueEnum;
use nice_plug::prelude::BoolParam;

use super::params::TactusParams;

/// The names are stored in projects and must not change.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum Control {
    #[default]
    Tap,
    One,
    Reset,
    Hold,
    OffBeat,
    Half,
    Double,
    ThreeHalves,
    TwoThirds,
    NudgeEarlier,
    NudgeLater,
    NextSong,
    PreviousSong,
}

impl Control {
    pub const COUNT: usize = Self::PreviousSong as usize + 1;

    pub fn all() -> impl Iterator<Item = Self> {
        Self::value_variants().iter().copied()
    }

    /// The parameter of a control that acts once, when it goes from off to on.
    pub fn button(self, params: &TactusParams) -> Option<&BoolParam> {
        match self {
            Self::Tap => Some(&params.tap),
            Self::One => Some(&params.one),
            Self::Reset => Some(&params.reset),
            Self::ThreeHalves => Some(&params.three_halves),
            Self::TwoThirds => Some(&params.two_thirds),
            Self::NextSong => Some(&params.next_song),
            Self::PreviousSong => Some(&params.previous_song),
            Self::Hold | Self::OffBeat | Self::Half | Self::Double => None,
            Self::NudgeEarlier | Self::NudgeLater => None,
        }
    }
}

impl std::fmt::Display for Control {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::Tap => "Tap",
            Self::One => "One",
            Self::Reset => "Reset",
            Self::Hold => "Hold",
            Self::OffBeat => "Off-beat",
            Self::Half => "Half",
            Self::Double => "Double",
            Self::ThreeHalves => "Times 3/2",
            Self::TwoThirds => "Times 2/3",
            Self::NudgeEarlier => "Nudge Earlier",
            Self::NudgeLater => "Nudge Later",
            Self::NextSong => "Next Song",
            Self::PreviousSong => "Previous Song",
        })
    }
}
