//! Lists the options of each parameter that is a choice.
//!
//! A host stores automation as a share of the range, so a released choice can never gain an option.

use super::Value;
use crate::tracker::units::Bpm;

/// Each option has the ID that projects store and flags take, and the name that people see.
macro_rules! choices {
    ($($(#[$doc:meta])* $choice:ident { $($(#[$about:meta])* $option:ident = $id:literal $name:literal,)* })*) => {$(
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum $choice {
            $($(#[$about])* $option,)*
        }

        impl Value for $choice {
            const IDS: &[&str] = &[$($id),*];
            const NAMES: &[&str] = &[$($name),*];

            fn to_number(self) -> f64 {
                f64::from(self as u8)
            }

            fn from_number(number: f64) -> Self {
                [$(Self::$option),*][(number as usize).min(Self::IDS.len() - 1)]
            }
        }
    )*};
}

choices! {
    /// What is heard of the notes on the MIDI input.
    Pads {
        Off = "off" "Off",
        WithAudio = "with-audio" "With Audio",
        Alone = "alone" "Alone",
    }
    /// Sync pulses a beat.
    SyncRate {
        Off = "off" "Off",
        One = "1" "1",
        Two = "2" "2",
        Four = "4" "4",
        TwentyFour = "24" "24",
        FortyEight = "48" "48",
    }
    ListenTo {
        /// The sidechain once it has carried sound, and until then the main input.
        Auto = "auto" "Auto",
        Main = "main" "Main",
        Sidechain = "sidechain" "Sidechain",
    }
    Metre {
        Auto = "auto" "Auto",
        Two = "2" "2",
        Three = "3" "3",
        Four = "4" "4",
        Five = "5" "5",
        Seven = "7" "7",
    }
    Speed {
        Half = "half" "Half",
        Normal = "normal" "Normal",
        Double = "double" "Double",
    }
    Output {
        Thru = "thru" "Thru",
        Duck = "duck" "Duck",
        Click = "click" "Click",
        Trigger = "trigger" "Trigger",
        BeatRamp = "beat-ramp" "Beat Ramp",
        BarRamp = "bar-ramp" "Bar Ramp",
    }
    Realign {
        SongPosition = "song-position" "Song Position",
        Restart = "restart" "Restart",
    }
    Ticks {
        TwentyFour = "24" "24",
        /// 36 in the setlist's songs that are in 6/8, 9/8 or 12/8.
        BySong = "by-song" "By Song",
        ThirtySix = "36" "36",
    }
    /// The note that a tempo counts, in a song whose beat is a dotted quarter.
    TargetNote {
        Beat = "beat" "Beat",
        Quarter = "quarter" "Quarter",
        Eighth = "eighth" "Eighth",
        /// Whichever of the three the music has.
        ByEar = "by-ear" "By Ear",
    }
    /// Which side of a stereo input is tracked.
    InputSide {
        Both = "both" "Both",
        Left = "left" "Left",
        Right = "right" "Right",
    }
    /// How often the ducker and the trigger fire.
    Division {
        Bar = "bar" "Bar",
        Beat = "beat" "Beat",
        Eighth = "eighth" "Eighth",
        Triplet = "triplet" "Triplet",
        Sixteenth = "sixteenth" "Sixteenth",
    }
}

impl TargetNote {
    /// The tempi that a dotted beat is likely to have.
    const DOTTED_BPM: std::ops::RangeInclusive<f64> = 46.0..=165.0;
    /// A number from here up is more often eighths than dotted quarters.
    const EIGHTHS_FROM_BPM: f64 = 150.0;

    pub fn notes_per_beat(self) -> f64 {
        [1.0, 1.5, 3.0, 1.0][self as usize]
    }

    /// The tempi of the beat that a `listed` tempo may stand for, the likeliest first.
    pub fn beat_tempi(self, listed: Bpm) -> impl Iterator<Item = Bpm> + Clone {
        let notes = match self {
            Self::ByEar if listed.0 < Self::EIGHTHS_FROM_BPM => {
                [Self::Beat, Self::Quarter, Self::Eighth]
            }
            Self::ByEar => [Self::Eighth, Self::Quarter, Self::Beat],
            note => [note; 3],
        };
        let [likeliest, others @ ..] = notes.map(|note| Bpm(listed.0 / note.notes_per_beat()));
        let is_likely =
            move |tempo: &Bpm| self == Self::ByEar && Self::DOTTED_BPM.contains(&tempo.0);
        [likeliest].into_iter().chain(others.into_iter().filter(is_likely))
    }
}

impl SyncRate {
    pub fn pulses_per_beat(self) -> Option<u8> {
        [None, Some(1), Some(2), Some(4), Some(24), Some(48)][self as usize]
    }
}

impl Metre {
    const BEATS_PER_BAR: [Option<u8>; 6] = [None, Some(2), Some(3), Some(4), Some(5), Some(7)];

    pub fn of(beats_per_bar: u8) -> Option<Self> {
        let index = Self::BEATS_PER_BAR.iter().position(|&beats| beats == Some(beats_per_bar))?;
        Some(Self::from_number(index as f64))
    }

    pub fn beats_per_bar(self) -> Option<u8> {
        Self::BEATS_PER_BAR[self as usize]
    }
}

impl Ticks {
    pub fn per_beat(self) -> i64 {
        if self == Self::ThirtySix { 36 } else { 24 }
    }
}

impl Speed {
    pub fn factor(self) -> f64 {
        match self {
            Self::Half => 0.5,
            Self::Normal => 1.0,
            Self::Double => 2.0,
        }
    }
}
