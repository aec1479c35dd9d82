//! Builds flags from the table of parameters. A flag that is left out leaves its setting as it was:
//! at its default, or as the standalone saved it.

use std::marker::PhantomData;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches};

use super::values::{number_in, seconds};
use crate::engine::settings::{Action, Control, Flag, Id, Kind, Section, Settings, Unit};

/// Which of the table's sections a command takes flags for.
pub trait Group {
    const HEADING: &str;
    const SECTIONS: &[Section];
}

pub enum Tracking {}
pub enum Audio {}
pub enum Midi {}

impl Group for Tracking {
    const HEADING: &str = "Tracking";
    const SECTIONS: &[Section] =
        &[Section::Tempo, Section::Song, Section::Learned, Section::Perform];
}

impl Group for Audio {
    const HEADING: &str = "Audio output";
    const SECTIONS: &[Section] = &[Section::Audio];
}

impl Group for Midi {
    const HEADING: &str = "MIDI and network";
    const SECTIONS: &[Section] = &[Section::Clock, Section::Notes, Section::MidiInput];
}

pub struct ParameterFlags<G> {
    given: Vec<(Id, f64)>,
    group: PhantomData<G>,
}

impl<G: Group> ParameterFlags<G> {
    fn all() -> impl Iterator<Item = (Id, Flag)> {
        let ids = Id::ALL.iter().filter(|id| G::SECTIONS.contains(&id.parameter().section));
        ids.filter_map(|&id| Some((id, id.parameter().flag?)))
    }

    pub fn given(&self, id: Id) -> Option<f64> {
        self.given.iter().find(|given| given.0 == id).map(|given| given.1)
    }

    pub fn apply(&self, settings: &mut Settings) {
        self.given.iter().for_each(|&(id, value)| settings.set(id, value));
    }
}

/// `scale` is the flag's number over the setting's.
fn with_value(argument: Arg, id: Id, scale: f64) -> Arg {
    let (parameter, default) = (id.parameter(), Settings::default().get(id));
    let help = parameter.help;
    if parameter.kind == Kind::Choice {
        let ids = parameter.option_ids;
        let index = move |text: String| ids.iter().take_while(|&&id| id != text).count() as f64;
        let argument = argument.help(format!("{help} [default: {}]", ids[default as usize]));
        return argument
            .value_name("CHOICE")
            .value_parser(PossibleValuesParser::new(ids).map(index));
    }
    let [mut min, max] = parameter.range().map(|end| end * scale);
    let mut default = ((default * scale) as f32).to_string();
    if parameter.unit == Unit::BpmOrOff {
        (min, default) = (min + 1.0, "off".into());
    }
    let argument = argument
        .help(format!("{help} [{min} to {max}, default: {default}]"))
        .allow_negative_numbers(min < 0.0)
        .value_name(match parameter.unit {
            Unit::Bpm | Unit::BpmOrOff => "BPM",
            Unit::Bars | Unit::BarsOrOff => "BARS",
            Unit::Milliseconds => "MS",
            Unit::Decibels => "DB",
            Unit::Percent if scale > 1.0 => "PERCENT",
            _ => "NUMBER",
        });
    match parameter.kind {
        Kind::Whole { min, max } => argument.value_parser(number_in(min..=max).map(f64::from)),
        _ => argument.value_parser(number_in(min..=max).map(move |number| number / scale)),
    }
}

impl<G: Group> Args for ParameterFlags<G> {
    fn augment_args(mut command: Command) -> Command {
        for (id, flag) in Self::all() {
            let name = flag.name();
            let sharing: Vec<_> =
                Self::all().filter(|other| other.1 == flag).map(|other| other.0).collect();
            let argument = Arg::new(name).long(name).help_heading(G::HEADING);
            let argument = if id == Id::Metre { argument.visible_alias("meter") } else { argument };
            command = match flag {
                _ if sharing[0] != id => command,
                Flag::Takes(_) => command.arg(with_value(argument, id, 1.0)),
                Flag::TakesPercent(_) => command.arg(with_value(argument, id, 100.0)),
                Flag::TurnsOn(_) => {
                    command.arg(argument.action(ArgAction::SetTrue).help(id.parameter().help))
                }
                Flag::TurnsOff(_) => {
                    let names: Vec<_> = sharing.iter().map(|id| id.parameter().name).collect();
                    let help = format!("Turns off {}.", names.join(", "));
                    command.arg(argument.action(ArgAction::SetTrue).help(help))
                }
            };
        }
        command
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<G: Group> FromArgMatches for ParameterFlags<G> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let value = |flag| match flag {
            Flag::Takes(name) | Flag::TakesPercent(name) => matches.get_one(name).copied(),
            Flag::TurnsOn(name) => matches.get_flag(name).then_some(1.0),
            Flag::TurnsOff(name) => matches.get_flag(name).then_some(0.0),
        };
        let given = Self::all().filter_map(|(id, flag)| Some((id, value(flag)?))).collect();
        Ok(Self { given, group: PhantomData })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|new| self.given.extend(new.given))
    }
}

/// `--tap-at` and its kin: each control with a time at which it is worked.
pub struct TimedFlags(pub Vec<(f64, Control)>);

impl TimedFlags {
    /// A file has no setlist to step through.
    fn all() -> impl Iterator<Item = (Control, String)> {
        let controls =
            Control::all().filter(|control| !matches!(control.action(), Action::StepSong(_)));
        controls.map(|control| (control, format!("{}-at", control.id())))
    }
}

impl Args for TimedFlags {
    fn augment_args(command: Command) -> Command {
        command.args(Self::all().map(|(control, name)| {
            let help = control.parameter.parameter().help;
            let again = if matches!(control.action(), Action::Perform(_)) {
                ""
            } else {
                " A second time lets go."
            };
            Arg::new(&name)
                .long(name)
                .help(format!("{help}{again}"))
                .help_heading(
                    "Gestures, at times such as 72.5 or 1:12.5 (several are separated by commas)",
                )
                .value_name("TIME")
                .value_delimiter(',')
                .action(ArgAction::Append)
                .value_parser(seconds)
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for TimedFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let times = |(control, name): (Control, String)| {
            matches.get_many::<f64>(&name).into_iter().flatten().map(move |&time| (time, control))
        };
        Ok(Self(Self::all().flat_map(times).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|new| self.0.extend(new.0))
    }
}
