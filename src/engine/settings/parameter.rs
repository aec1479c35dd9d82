//! Describes one parameter: what a row of the table holds.

use super::control::{Action, PedalTarget};
use crate::tracker::units::Bpm;

/// The bottom of a tempo's range, where that stands for "Off".
pub const NO_TEMPO_BPM: f64 = 49.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    Switch,
    /// A switch that acts once, when it goes from off to on.
    Button,
    Number {
        min: f64,
        max: f64,
        step: f64,
    },
    Whole {
        min: u8,
        max: u8,
    },
    /// One of its type's options, as an index.
    Choice,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Unit {
    None,
    Bpm,
    /// The bottom of the range is "Off".
    BpmOrOff,
    /// Kept as a share, from 0 to 1.
    Percent,
    Milliseconds,
    Decibels,
    Bars,
    /// 0 is "Off".
    BarsOrOff,
    /// 0 is "Any".
    ChannelOrAny,
}

/// Where the view and `--help` put a parameter.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Section {
    Perform,
    Tempo,
    Song,
    /// These act only on songs that have been learned.
    Learned,
    /// These mean nothing in the standalone.
    Host,
    MidiInput,
    Clock,
    Notes,
    Audio,
}

/// A parameter's twin on the command line.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Flag {
    /// Takes the value as it is kept.
    Takes(&'static str),
    TakesPercent(&'static str),
    TurnsOn(&'static str),
    /// Several switches may share one.
    TurnsOff(&'static str),
}

impl Flag {
    pub fn name(self) -> &'static str {
        let (Self::Takes(name)
        | Self::TakesPercent(name)
        | Self::TurnsOn(name)
        | Self::TurnsOff(name)) = self;
        name
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Parameter {
    /// Projects store this, so it must not change. Nor may the range or the step.
    pub id: &'static str,
    pub name: &'static str,
    pub help: &'static str,
    pub kind: Kind,
    pub unit: Unit,
    pub section: Section,
    pub flag: Option<Flag>,
    pub pedal_targets: [Option<PedalTarget>; 2],
    /// A choice's options.
    pub option_ids: &'static [&'static str],
    pub option_names: &'static [&'static str],
}

impl Parameter {
    pub const fn new(id: &'static str, name: &'static str, section: Section, kind: Kind) -> Self {
        Self {
            id,
            name,
            help: "",
            kind,
            unit: Unit::None,
            section,
            flag: None,
            pedal_targets: [None; 2],
            option_ids: &[],
            option_names: &[],
        }
    }

    pub const fn unit(self, unit: Unit) -> Self {
        Self { unit, ..self }
    }

    pub const fn flag(self, flag: Flag) -> Self {
        Self { flag: Some(flag), ..self }
    }

    /// Projects store `id`, so it must not change.
    pub const fn pedal(mut self, id: &'static str, action: Action) -> Self {
        let index = self.pedal_targets[0].is_some() as usize;
        self.pedal_targets[index] = Some(PedalTarget { id, action });
        self
    }

    /// The lowest value and the highest, as numbers.
    pub fn range(&self) -> [f64; 2] {
        match self.kind {
            Kind::Switch | Kind::Button => [0.0, 1.0],
            Kind::Number { min, max, .. } => [min, max],
            Kind::Whole { min, max } => [min.into(), max.into()],
            Kind::Choice => [0.0, (self.option_ids.len() - 1) as f64],
        }
    }
}

/// A type that a setting can have. Hosts, flags and the view all pass it around as a number.
pub trait Value: Copy + PartialEq + Send + Sync + 'static {
    /// A choice's options.
    const IDS: &[&str] = &[];
    const NAMES: &[&str] = &[];

    fn to_number(self) -> f64;
    fn from_number(number: f64) -> Self;
}

/// Code that needs the type of a parameter's value.
pub trait ValueVisitor {
    type Output;

    fn visit<T: Value>(self) -> Self::Output;
}

macro_rules! values {
    ($($type:ty: $to_number:expr, $from_number:expr;)*) => {$(
        impl Value for $type {
            fn to_number(self) -> f64 {
                let convert: fn(Self) -> f64 = $to_number;
                convert(self)
            }

            fn from_number(number: f64) -> Self {
                let convert: fn(f64) -> Self = $from_number;
                convert(number)
            }
        }
    )*};
}

values! {
    bool: f64::from, |number| number >= 0.5;
    u8: f64::from, |number| number.round() as u8;
    i32: f64::from, |number| number.round() as i32;
    f32: f64::from, |number| number as f32;
    Bpm: |tempo| tempo.0, Bpm;
    Option<Bpm>: |tempo| tempo.map_or(NO_TEMPO_BPM, |tempo| tempo.0), |bpm| (bpm > NO_TEMPO_BPM).then_some(Bpm(bpm));
}
