//! Writes a parameter's value as text, and reads one as people type it.

use super::parameter::{Kind, NO_TEMPO_BPM, Parameter, Unit};

/// The number that `text` holds, with a decimal point or comma, and maybe one of `units` after it.
pub fn typed_number(text: &str, units: &[&str]) -> Option<f64> {
    // A Japanese or Chinese keyboard types full-width forms.
    let narrow = |c: char| {
        if ('！'..='～').contains(&c) { char::from((u32::from(c) - 0xFEE0) as u8) } else { c }
    };
    let text: String = text.chars().map(narrow).collect();
    let text = text.trim().to_lowercase().replace(',', ".").replace(['−', '–'], "-");
    let number = units.iter().find_map(|unit| text.strip_suffix(unit)).unwrap_or(&text);
    number.trim().parse().ok().filter(|number: &f64| number.is_finite())
}

impl Parameter {
    /// With its unit.
    pub fn text(&self, value: f64) -> String {
        match (self.kind, self.unit) {
            (Kind::Switch | Kind::Button, _) => if value < 0.5 { "Off" } else { "On" }.into(),
            (Kind::Choice, _) => self.option_names[value as usize].into(),
            (_, Unit::BpmOrOff) if value <= NO_TEMPO_BPM => "Off".into(),
            (_, Unit::BarsOrOff) if value == 0.0 => "Off".into(),
            (_, Unit::Bars | Unit::BarsOrOff) if value == 1.0 => "1 bar".into(),
            (_, Unit::Bars | Unit::BarsOrOff) => format!("{value:.0} bars"),
            (_, Unit::Bpm | Unit::BpmOrOff) => format!("{value:.0} BPM"),
            (_, Unit::Percent) => format!("{:.0} %", 100.0 * value),
            (_, Unit::Milliseconds) => format!("{value:.1} ms"),
            (_, Unit::Decibels) => format!("{value:.1} dB"),
            (_, Unit::ChannelOrAny) if value == 0.0 => "Any".into(),
            (_, Unit::None | Unit::ChannelOrAny) => format!("{value:.0}"),
        }
    }

    /// Reads a number. The error is a sentence for the view.
    pub fn parse(&self, text: &str) -> Result<f64, String> {
        let [min, max] = self.range();
        let (units, scale): (&[&str], f64) = match self.unit {
            Unit::Bpm | Unit::BpmOrOff => (&["bpm"], 1.0),
            Unit::Percent => (&["%"], 0.01),
            Unit::Milliseconds => (&["ms"], 1.0),
            Unit::Decibels => (&["db"], 1.0),
            Unit::Bars | Unit::BarsOrOff => (&["bars", "bar"], 1.0),
            Unit::None | Unit::ChannelOrAny => (&[], 1.0),
        };
        let value = typed_number(text, units).map(|number| number * scale);
        let can_be_off = matches!(self.unit, Unit::BpmOrOff | Unit::BarsOrOff);
        let is_lowest = text.trim().eq_ignore_ascii_case(&self.text(min))
            || (can_be_off && (text.trim().is_empty() || value == Some(0.0)));
        let is_whole =
            |value: f64| !matches!(self.kind, Kind::Whole { .. }) || value.fract() == 0.0;
        match value {
            _ if is_lowest => Ok(min),
            Some(value) if (min..=max).contains(&value) && is_whole(value) => Ok(value),
            _ => {
                let (or, from) = if can_be_off { ("Off, or ", min + 1.0) } else { ("", min) };
                let (from, to) = (self.text(from), self.text(max));
                Err(format!("{} takes {or}{from} to {to}, not \"{}\".", self.name, text.trim()))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::engine::settings::{Id, Kind, Settings};

    #[test]
    fn values_are_read_as_people_type_them() {
        for (id, text, value) in [
            (Id::TargetTempo, "126 bpm", 126.0),
            (Id::TargetTempo, " 92,5", 92.5),
            (Id::TargetTempo, "off", 49.0),
            (Id::OffsetMs, "−12,5ms", -12.5),
            (Id::Response, "50%", 0.5),
            (Id::CountInBars, "1 Bar", 1.0),
        ] {
            assert_eq!(id.parameter().parse(text), Ok(value), "{text}");
        }
    }

    #[test]
    fn other_text_is_refused_with_the_range() {
        for text in ["fast", "240", "NaN", "12x6"] {
            let reason = Id::TargetTempo.parameter().parse(text).unwrap_err();
            assert!(reason.contains("Off, or 50 BPM to 220 BPM") && reason.contains(text));
        }
        assert!(Id::Channel.parameter().parse("2.5").is_err());
    }

    #[test]
    fn every_number_reads_back_from_its_own_text() {
        for &id in Id::ALL {
            let (parameter, value) = (id.parameter(), Settings::default().get(id));
            if matches!(parameter.kind, Kind::Number { .. } | Kind::Whole { .. }) {
                assert!((parameter.parse(&parameter.text(value)).unwrap() - value).abs() < 1e-6);
            }
        }
    }
}
