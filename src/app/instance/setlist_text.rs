//! Reads a setlist as people keep it in a spreadsheet or a text file, and writes one as CSV.

use super::setlist::{MAX_SONGS, Song};
use crate::engine::settings::{Id, Metre, typed_number};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Column {
    Name,
    Tempo,
    Metre,
    CountIn,
}

impl Column {
    pub const ALL: [Self; 4] = [Self::Name, Self::Tempo, Self::Metre, Self::CountIn];

    pub fn title(self) -> &'static str {
        ["Name", "Tempo", "Metre", "Count-in"][self as usize]
    }

    fn titled(title: &str) -> Option<Self> {
        let word: String = title.to_lowercase().chars().filter(|c| c.is_alphabetic()).collect();
        match word.as_str() {
            "name" | "song" | "title" | "songname" | "songtitle" | "track" => Some(Self::Name),
            "tempo" | "bpm" | "tempobpm" | "targetbpm" => Some(Self::Tempo),
            "metre" | "meter" | "time" | "timesig" | "timesignature" | "signature" => {
                Some(Self::Metre)
            }
            "countin" | "countinbars" | "count" | "countoff" => Some(Self::CountIn),
            _ => None,
        }
    }

    /// Empty where the song leaves it to the parameter.
    pub fn text(self, song: &Song) -> String {
        match self {
            Self::Name => song.name.clone(),
            Self::Tempo if song.target_bpm > 0.0 => song.target_bpm.to_string(),
            Self::Metre if song.is_compound => format!("{}/8", 3 * u32::from(song.beats_per_bar)),
            Self::Metre if song.beats_per_bar > 0 => song.beats_per_bar.to_string(),
            Self::CountIn if song.count_in_bars > 0 => song.count_in_bars.to_string(),
            _ => String::new(),
        }
    }

    /// The error is a sentence, and leaves the song as it was.
    pub fn read(self, text: &str, song: &mut Song) -> Result<(), String> {
        let text = text.trim();
        let is_blank = ["", "-", "–", "?", "n/a", "auto", "no", "none"]
            .contains(&text.to_lowercase().as_str());
        match self {
            Self::Name => song.name = text.split_whitespace().collect::<Vec<_>>().join(" "),
            Self::Tempo => {
                let bpm = Id::TargetTempo.parameter().parse(if is_blank { "" } else { text })?;
                song.target_bpm = if bpm < 50.0 { 0.0 } else { (bpm * 10.0).round() / 10.0 };
            }
            Self::Metre if is_blank => (song.beats_per_bar, song.is_compound) = (0, false),
            Self::Metre => (song.beats_per_bar, song.is_compound) = metre(text).ok_or_else(|| {
                format!("Metre takes 2, 3, 4, 5 or 7 beats, or a signature such as 3/4 or 6/8, not \"{text}\".")
            })?,
            Self::CountIn if text.eq_ignore_ascii_case("yes") => song.count_in_bars = 1,
            Self::CountIn => {
                song.count_in_bars = Id::CountInBars.parameter().parse(if is_blank { "" } else { text })? as u8
            }
        }
        Ok(())
    }
}

/// The beats in a bar, and whether they are dotted.
fn metre(text: &str) -> Option<(u8, bool)> {
    let (top, bottom) = text.split_once('/').unwrap_or((text, "4"));
    let (top, bottom) = (typed_number(top, &["beats"])?, typed_number(bottom, &[])?);
    let is_compound = [6.0, 9.0, 12.0].contains(&top);
    let beats = if is_compound { top / 3.0 } else { top };
    let is_valid = [2.0, 4.0, 8.0, 16.0].contains(&bottom) && beats.fract() == 0.0;
    Metre::of(beats as u8).filter(|_| is_valid).map(|_| (beats as u8, is_compound))
}

/// A file marks UTF-16, or is valid UTF-8. Any other code page could only be guessed at.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    let utf16 = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        String::from_utf16(&rest.as_chunks().0.iter().map(|&pair| unit(pair)).collect::<Vec<_>>())
            .ok()
    };
    let text = match bytes {
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        _ => String::from_utf8(bytes.into()).ok(),
    };
    let hint = "It is not UTF-8 or UTF-16 text. Save it as \"CSV UTF-8\", or copy its rows and paste them.";
    text.filter(|text| !text.contains('\0')).ok_or_else(|| hint.into())
}

/// Each row that is more than a blank or a ruled line, with its line number.
fn rows(text: &str, delimiter: u8) -> Vec<(u64, Vec<String>)> {
    let mut builder = csv::ReaderBuilder::new();
    let mut reader =
        builder.delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let row = |record: csv::StringRecord| {
        let cells = record.iter().map(|cell| unguarded(cell.trim()).to_owned());
        (record.position().map_or(0, csv::Position::line), cells.collect::<Vec<_>>())
    };
    reader
        .records()
        .flatten()
        .map(row)
        .filter(|(_, cells)| {
            cells.iter().any(|cell| !cell.trim_matches(['-', '=', ':', '`']).is_empty())
        })
        .collect()
}

fn header(cells: &[String]) -> Option<Vec<Option<Column>>> {
    let columns: Vec<_> = cells.iter().map(|cell| Column::titled(cell)).collect();
    let is_header = columns.contains(&Some(Column::Name))
        && columns.iter().flatten().count() >= cells.len().min(2);
    is_header.then_some(columns)
}

/// The error names the line.
pub fn parse(text: &str) -> Result<Vec<Song>, String> {
    let text = text.trim_start_matches('\u{FEFF}').replace("\r\n", "\n").replace('\r', "\n");
    let is_number = |cell: &String| typed_number(cell, &["bpm"]).is_some();
    let tables = [b'\t', b';', b',', b'|'].map(|delimiter| rows(&text, delimiter));
    let has_header = |rows: &&Vec<(u64, Vec<String>)>| {
        rows.iter().any(|(_, cells)| cells.len() > 1 && header(cells).is_some())
    };
    // Only a tab is sure to part cells. Any of the others may be in a name or a number.
    let has_cells = |rows: &&Vec<(u64, Vec<String>)>| {
        let is_parted =
            |cells: &[String]| !cells[0].ends_with(|c: char| c.is_ascii_digit()) || cells.len() > 2;
        text.contains('\t')
            || rows.iter().any(|(_, cells)| {
                cells[1..]
                    .iter()
                    .any(|cell| is_number(cell) && (is_parted(cells) || cell.len() > 1))
            })
    };
    let songs = match tables.iter().find(has_header).or(tables.iter().find(has_cells)) {
        Some(rows) => from_table(rows)?,
        None => from_lines(&text)?,
    };
    match songs.len() {
        0 => Err("It has no songs.".into()),
        1..=MAX_SONGS => Ok(songs),
        count => Err(format!("It has {count} songs, and a setlist holds {MAX_SONGS}.")),
    }
}

fn from_table(rows: &[(u64, Vec<String>)]) -> Result<Vec<Song>, String> {
    let titled =
        rows.iter().enumerate().find_map(|(index, (_, cells))| Some((index + 1, header(cells)?)));
    let (first, columns) = titled.unwrap_or_else(|| {
        let is_count =
            |cell: &String| cell.trim_end_matches('.').parse::<u8>().is_ok() || cell.is_empty();
        let is_named = |cell: &String| typed_number(cell, &["bpm"]).is_none();
        let is_numbered = rows.iter().all(|(_, cells)| is_count(&cells[0]))
            && rows.iter().any(|(_, cells)| cells.get(1).is_some_and(is_named));
        (0, is_numbered.then_some(None).into_iter().chain(Column::ALL.map(Some)).collect())
    });
    let song = |(line, cells): &(u64, Vec<String>)| {
        let mut song = Song::default();
        for (column, cell) in columns.iter().zip(cells) {
            // A column headed "Time" often holds the song's length.
            let column = column.filter(|&column| column != Column::Metre || !cell.contains(':'));
            column
                .map(|column| column.read(cell, &mut song))
                .transpose()
                .map_err(|why| format!("Line {line}: {why}"))?;
        }
        Ok(song)
    };
    rows[first..]
        .iter()
        .filter(|(_, cells)| header(cells).as_ref() != Some(&columns))
        .map(song)
        .collect()
}

/// A song a line, such as `3. Superstition - 100 bpm 4/4`.
fn from_lines(text: &str) -> Result<Vec<Song>, String> {
    let is_mark = |c: char| c.is_whitespace() || "-–—,;:|@()[]".contains(c);
    let song = |(number, line): (usize, &str)| {
        let after_count = line.trim_start_matches(|c: char| c.is_ascii_digit());
        let marked = [". ", ") "].iter().find_map(|mark| after_count.strip_prefix(mark));
        let mut rest = marked
            .or(["- ", "* ", "• "].iter().find_map(|mark| line.strip_prefix(mark)))
            .unwrap_or(line);
        let mut song = Song::default();
        loop {
            let bare = rest.trim_end_matches(is_mark);
            let without_unit =
                ["bpm", "BPM", "Bpm"].iter().find_map(|unit| bare.strip_suffix(unit));
            let figures = without_unit.unwrap_or(bare).trim_end();
            let before =
                figures.trim_end_matches(|c: char| c.is_ascii_digit() || "/.,".contains(c));
            let value = figures[before.len()..].trim_start_matches(',');
            let name = before.trim_end_matches(|c| is_mark(c) && !")]".contains(c));
            // "Route 66" has no tempo, but "Route 66 - 140" and "Route 66 140 bpm" have.
            let is_set_apart = before.len() > name.len() + 1 || without_unit.is_some();
            let column = match value.contains('/') {
                _ if name.is_empty() || value.is_empty() => break,
                true if song.beats_per_bar == 0 && metre(value).is_some() => Column::Metre,
                false if song.target_bpm == 0.0 && without_unit.is_some() => Column::Tempo,
                false
                    if song.target_bpm == 0.0
                        && is_set_apart
                        && Column::Tempo.read(value, &mut Song::default()).is_ok() =>
                {
                    Column::Tempo
                }
                _ => break,
            };
            column.read(value, &mut song).map_err(|why| format!("Line {}: {why}", number + 1))?;
            rest = name;
        }
        Column::Name.read(rest, &mut song).map(|()| song)
    };
    let is_song = |(_, line): &(usize, &str)| {
        !line.is_empty() && !line.starts_with("# ") && header(&[line.to_string()]).is_none()
    };
    text.lines().map(str::trim).enumerate().filter(is_song).map(song).collect()
}

/// A spreadsheet would run a cell that starts like a formula, and take `6/8` for a date.
fn needs_guard(cell: &str) -> bool {
    let bare = cell.trim_start_matches('\'');
    bare.starts_with(['=', '+', '-', '@'])
        || (bare.contains('/') && bare.starts_with(|c: char| c.is_ascii_digit()))
}

fn unguarded(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| needs_guard(rest)).unwrap_or(cell)
}

/// With a byte-order mark, without which Excel does not read UTF-8.
pub fn to_csv(songs: &[Song]) -> anyhow::Result<Vec<u8>> {
    let mut writer = csv::Writer::from_writer("\u{FEFF}".as_bytes().to_vec());
    writer.write_record(Column::ALL.map(Column::title))?;
    for song in songs {
        let guarded = |cell: String| if needs_guard(&cell) { format!("'{cell}") } else { cell };
        writer.write_record(Column::ALL.map(|column| guarded(column.text(song))))?;
    }
    Ok(writer.into_inner()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ruled_lines_are_skipped_and_full_width_digits_are_read() {
        let songs = parse("```\nSong,BPM\n---,---\n夜,１３０\n```").unwrap();
        assert_eq!(songs, [Song { name: "夜".into(), target_bpm: 130.0, ..Song::default() }]);
    }

    fn read(text: &str) -> Vec<String> {
        let cells = |song: &Song| Column::ALL.map(|column| column.text(song)).join("|");
        parse(text).unwrap().iter().map(cells).collect()
    }

    #[test]
    fn a_list_is_read_however_it_was_kept() {
        for text in [
            "Route 66\t92.5\t6/8\nHello, Goodbye\t126\n",
            "1\tRoute 66\t92,5\t6/8\r\n2\tHello, Goodbye\t126 bpm\r\n\t\t\r\n",
            "\u{FEFF}Friday at the Crown\n\nNo.;BPM;Song;Key;Time sig.\n1;92,5;Route 66;G;6/8\n2;126;Hello, Goodbye;C;\n",
            "sep=,\nTitle,Tempo,Meter,Time\nRoute 66,\"92,5\",6/8,3:10\n\"Hello, Goodbye\",126,,\n",
            "Route 66,92.5,6/8\n\"Hello, Goodbye\",126\n",
            "1. Route 66 - 92,5 - 6/8\n2. Hello, Goodbye (126 BPM)\n",
            "- Route 66 92.5bpm 6/8\r- Hello, Goodbye  126",
        ] {
            assert_eq!(read(text), ["Route 66|92.5|6/8|", "Hello, Goodbye|126||"], "{text}");
        }
        assert_eq!(
            read("Route 66\n1999\nSong 2 (Live)\n"),
            ["Route 66|||", "1999|||", "Song 2 (Live)|||"]
        );
    }

    #[test]
    fn a_value_that_cannot_be_read_is_refused_with_its_line() {
        for (text, reason) in [
            ("Name,Tempo\nA,120\nB,fast\n", "Line 3: Target Tempo takes"),
            ("A\t120\t06-Aug\n", "Line 1: Metre takes"),
            ("A\nB 300 bpm\n", "Line 2: Target Tempo takes"),
            ("\n\n", "no songs"),
        ] {
            assert!(parse(text).unwrap_err().contains(reason), "{text}");
        }
        assert!(decode(b"D\xE9j\xE0").unwrap_err().contains("UTF-8"));
        assert_eq!(decode(b"\xFF\xFED\0\xE9\0").unwrap(), "Dé");
    }

    #[test]
    fn an_exported_list_reads_back_and_its_names_stay_text() {
        let songs =
            parse("=1+1\t92.5\t12/8\t2\n'=x\nDéjà \"Vu\"; B♭\t\t7\n夜に駆ける\t130\n").unwrap();
        let text = decode(&to_csv(&songs).unwrap()).unwrap();
        assert!(text.contains("\n'=1+1,92.5,'12/8,2\n"), "{text}");
        assert_eq!(parse(&text).unwrap(), songs);
    }
}
