//! Reads and writes each part of a song as the text of a cell.

use super::{Song, TempoNote};
use crate::engine::settings::{Id, Metre, typed_number};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Column {
    Name,
    Tempo,
    Metre,
    CountIn,
    KeepRunning,
    Message,
    Segue,
    Notes,
}

const MAX_BPM: f64 = 220.0;
const TEMPO_NOTES: [(TempoNote, &[&str]); 3] = [
    (TempoNote::DottedQuarter, &["dotted quarters", "dotted", "♩."]),
    (TempoNote::Eighth, &["eighths", "eighth", "8th", "quaver", "♪"]),
    (TempoNote::Quarter, &["quarters", "quarter", "crotchet", "♩"]),
];

impl Column {
    pub const ALL: [Self; 8] = [
        Self::Name,
        Self::Tempo,
        Self::Metre,
        Self::CountIn,
        Self::KeepRunning,
        Self::Message,
        Self::Segue,
        Self::Notes,
    ];

    pub fn title(self) -> &'static str {
        ["Name", "Tempo", "Metre", "Count-in", "Keep Running", "Sends", "Segue", "Notes"]
            [self as usize]
    }

    /// The column that a heading names.
    pub(super) fn titled(heading: &str) -> Option<Self> {
        let heading = heading.to_lowercase();
        let words =
            || heading.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
        let is_in = |list: &str, word: &str| list.split(' ').any(|known| known == word);
        let is_made_of =
            |list: &str| words().next().is_some() && words().all(|word| is_in(list, word));
        let lists = [
            (
                Self::Name,
                "name song songs title track tune piece songname songtitle titel lied stück titre morceau título canción titolo brano",
            ),
            (Self::Metre, "metre meter time sig signature timesig takt taktart mesure"),
            (Self::CountIn, "count in off bars countin"),
            (Self::KeepRunning, "keep running"),
            (Self::Message, "sends program change pc"),
            (Self::Segue, "segue"),
            (Self::Notes, "notes note comment comments remarks"),
        ];
        let is_tempo = words().any(|word| is_in("bpm tempo", word))
            && !heading.contains(|c: char| c.is_ascii_digit());
        let named = lists.into_iter().find(|(_, list)| is_made_of(list)).map(|(column, _)| column);
        named.or(is_tempo.then_some(Self::Tempo))
    }

    /// Empty where the song leaves it to the parameter.
    pub fn text(self, song: &Song) -> String {
        let on_or_off = |is_on| if is_on { "On" } else { "Off" }.to_owned();
        match self {
            Self::Name => song.name.clone(),
            Self::Tempo if song.target_bpm > 0.0 => {
                let note = TEMPO_NOTES.iter().find(|(note, _)| Some(*note) == song.tempo_note);
                format!(
                    "{}{}",
                    song.target_bpm,
                    note.map_or(String::new(), |(_, names)| format!(" {}", names[0]))
                )
            }
            Self::Metre if song.is_compound => format!("{}/8", 3 * u32::from(song.beats_per_bar)),
            Self::Metre if song.beats_per_bar > 0 => song.beats_per_bar.to_string(),
            Self::CountIn if song.count_in_bars > 0 => song.count_in_bars.to_string(),
            Self::CountIn if song.is_uncounted => on_or_off(false),
            Self::KeepRunning => song.keep_running.map(on_or_off).unwrap_or_default(),
            Self::Message => song.message.map(String::from).unwrap_or_default(),
            Self::Segue if song.has_segue => on_or_off(true),
            Self::Notes => song.notes.clone(),
            _ => String::new(),
        }
    }

    /// Returns a remark, if the text was taken for something else than it says. Both that and the
    /// error are sentences. An error leaves the song as it was.
    pub fn read(self, text: &str, song: &mut Song) -> Result<Option<String>, String> {
        let (text, lower) = (text.trim(), text.trim().to_lowercase());
        let is_blank = ["", "-", "–", "?", "n/a", "auto", "as set"].contains(&lower.as_str());
        let switch = match lower.as_str() {
            "on" | "yes" | "y" | "true" | "x" | "1" => Ok(true),
            "off" | "no" | "n" | "false" | "none" | "0" => Ok(false),
            _ => Err(format!("{} takes On or Off, not \"{text}\".", self.title())),
        };
        let (is_none, one_line) = (
            is_blank || switch == Ok(false),
            text.split_whitespace().collect::<Vec<_>>().join(" "),
        );
        match self {
            Self::Name => song.name = one_line,
            Self::Notes => song.notes = one_line,
            Self::Tempo if is_none => (song.target_bpm, song.tempo_note) = (0.0, None),
            Self::Tempo => (song.target_bpm, song.tempo_note) = tempo(text, song.is_compound)?,
            Self::Metre if is_none => (song.beats_per_bar, song.is_compound) = (0, false),
            Self::Metre => {
                let (beats, is_compound, bars) = metre(text).ok_or_else(|| {
                    format!("Metre takes 2, 3, 4, 5 or 7 beats, or a signature such as 3/4 or 6/8, not \"{text}\".")
                })?;
                (song.beats_per_bar, song.is_compound) = (beats, is_compound);
                return Ok((bars > 1).then(|| {
                    format!(
                        "{text} is counted as {bars} bars of 3. Type {}/8 if its beat is dotted.",
                        3 * bars
                    )
                }));
            }
            Self::CountIn if is_none => (song.count_in_bars, song.is_uncounted) = (0, !is_blank),
            Self::CountIn => {
                let bars =
                    if switch.is_ok() { 1.0 } else { Id::CountInBars.parameter().parse(text)? };
                (song.count_in_bars, song.is_uncounted) = (bars as u8, bars == 0.0);
            }
            Self::KeepRunning => song.keep_running = (!is_blank).then_some(switch).transpose()?,
            Self::Message => song.message = (!is_blank).then(|| text.parse()).transpose()?,
            Self::Segue => song.has_segue = !is_blank && switch?,
        }
        Ok(None)
    }
}

/// Reads `120`, `ca. 92,5 bpm swing` or `180 eighths`. Only a compound song's can be over 220.
pub(super) fn tempo(text: &str, is_compound: bool) -> Result<(f64, Option<TempoNote>), String> {
    let figures = text
        .split(|c: char| !c.is_numeric() && !".,".contains(c))
        .map(|figures| figures.trim_matches(['.', ',']));
    let bpm =
        figures.filter_map(|figures| typed_number(figures, &[])).find(|&number| number > 16.0);
    let lower = text.to_lowercase();
    let note = TEMPO_NOTES.iter().find(|(_, names)| names.iter().any(|name| lower.contains(name)));
    let most_bpm = if is_compound { 3.0 * MAX_BPM } else { MAX_BPM };
    let bpm = bpm.filter(|bpm| (50.0..=most_bpm).contains(bpm) && !text.contains(':'));
    let refusal =
        || format!("Target Tempo takes Off, or 50 BPM to {most_bpm} BPM, not \"{text}\".");
    Ok(((bpm.ok_or_else(refusal)? * 10.0).round() / 10.0, note.map(|(note, _)| *note)))
}

/// The beats in a bar, whether they are dotted, and how many such bars the signature makes.
pub(super) fn metre(text: &str) -> Option<(u8, bool, u8)> {
    let (top, bottom) = text.split_once('/').unwrap_or((text, "8"));
    let (top, bottom) = (typed_number(top, &["beats"])?, typed_number(bottom, &[])?);
    let (beats, is_compound, bars) = match [6.0, 9.0, 12.0].contains(&top) {
        true if bottom >= 8.0 => (top / 3.0, true, 1.0),
        true => (3.0, false, top / 3.0),
        false => (top, false, 1.0),
    };
    let is_valid = [2.0, 4.0, 8.0, 16.0].contains(&bottom) && beats.fract() == 0.0;
    Metre::of(beats as u8).filter(|_| is_valid).map(|_| (beats as u8, is_compound, bars as u8))
}
