//! Defines everything that a performer can set and do.
//!
//! [`table`] has one row for each parameter. [`Settings`], the plugin's parameters, the command
//! line's flags, the pedal targets and the view's pages all come from those rows.

mod choices;
mod control;
mod parameter;
mod table;
mod text;

pub use choices::*;
pub use control::{Action, Control, Panel};
pub use parameter::Value;
#[cfg(feature = "app")]
pub use parameter::{Flag, Kind, Section, Unit, ValueVisitor};
pub use table::{Id, Settings};
#[cfg(feature = "app")]
pub use text::typed_number;

use crate::tracker::units::Bpm;

impl Settings {
    /// The parameter's range, narrowed so that Min Tempo cannot pass Max Tempo.
    pub fn limits(&self, id: Id) -> [f64; 2] {
        let [min, max] = id.parameter().range();
        match id {
            Id::MinTempo => [min, self.max_tempo.0],
            Id::MaxTempo => [self.min_tempo.0, max],
            _ => [min, max],
        }
    }

    /// Reads a typed value. The error is a sentence for the view.
    pub fn parse(&self, id: Id, text: &str) -> Result<f64, String> {
        let (value, [lowest, highest]) = (id.parameter().parse(text)?, self.limits(id));
        let is_in_order = (lowest..=highest).contains(&value);
        is_in_order.then_some(value).ok_or_else(|| "Min Tempo cannot be above Max Tempo.".into())
    }

    /// The tempi of the beat that Target Tempo may stand for, the likeliest first.
    pub fn target_tempi(&self) -> impl Iterator<Item = Bpm> + Clone + use<> {
        let (listed, note) = (self.target_tempo, self.target_note);
        listed.into_iter().flat_map(move |listed| note.beat_tempi(listed))
    }

    /// The slowest and the fastest tempo to look for.
    pub fn tempo_range(&self) -> [Bpm; 2] {
        let (range, tempi) =
            (f64::from(self.target_range), self.target_tempi().map(|tempo| tempo.0));
        let ends = tempi.clone().reduce(f64::min).zip(tempi.reduce(f64::max));
        let around =
            |(slowest, fastest)| [Bpm((1.0 - range) * slowest), Bpm((1.0 + range) * fastest)];
        ends.map_or([self.min_tempo, self.max_tempo], around)
    }
}

/// Something that the performer does at one moment.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Gesture {
    /// Presses a control, or lets go of it.
    Operate {
        control: Control,
        is_down: bool,
    },
    /// Hits a drum pad.
    Hit {
        key: u8,
        velocity: u8,
    },
    /// Chooses the song with this number, counted from 1.
    GoToSong(usize),
    Tap,
    /// The nearest beat is the downbeat.
    One,
    Reset,
    /// Look for the beat near this tempo.
    Follow(Bpm),
    /// Look for the beat at this many times the tempo being followed.
    Scale(f64),
    /// The song has changed: stop the followers, and wait for other music.
    NewSong,
    /// The same, but followers that are playing go on.
    Segue,
    StartStop,
}

#[cfg(test)]
mod tests {
    use super::*;

    fn documented_row(id: Id) -> String {
        let (parameter, default) = (id.parameter(), Settings::default().get(id));
        let [min, max] = parameter.range().map(|end| parameter.text(end));
        let (values, default) = match parameter.kind {
            Kind::Button => ("a button".into(), String::new()),
            Kind::Switch => ("Off, On".into(), parameter.text(default)),
            Kind::Choice => (parameter.option_names.join(", "), parameter.text(default)),
            _ => (format!("{min} to {max}"), parameter.text(default)),
        };
        let flag = parameter.flag.map_or(String::new(), |flag| format!("`--{}`", flag.name()));
        let (name, id, help) = (parameter.name, parameter.id, parameter.help);
        format!("| {name} | {help} | {values} | {default} | `{id}` | {flag} |")
    }

    #[test]
    fn the_manual_has_each_parameter_as_the_table_does() {
        let page = include_str!("../../../docs/parameters.md");
        let rows = Id::ALL.iter().map(|&id| documented_row(id));
        let missing: Vec<String> = rows.filter(|row| !page.contains(row)).collect();
        assert!(missing.is_empty(), "docs/parameters.md lacks:\n{}", missing.join("\n"));
    }
}
