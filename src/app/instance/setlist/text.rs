//! Cuts a text into rows of cells, and writes a setlist as CSV.

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

use super::Song;
use super::columns::{Column, metre, tempo};

#[derive(Debug, Clone, PartialEq)]
pub struct Row {
    /// Counts from 1.
    pub line: u64,
    pub cells: Vec<String>,
}

/// A file that neither marks its encoding nor is UTF-8 is taken for what Excel writes in the West.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    let unmarked = if str::from_utf8(bytes).is_ok() { UTF_8 } else { WINDOWS_1252 };
    let encoding = Encoding::for_bom(bytes).map_or(unmarked, |(encoding, _)| encoding);
    let (text, is_broken) = encoding.decode_with_bom_removal(bytes);
    let hint = "It is not text. Save it as \"CSV UTF-8\", or copy its rows and paste them";
    (!is_broken && !text.contains('\0')).then(|| text.into_owned()).ok_or_else(|| hint.into())
}

fn is_blank_or_ruled(text: &str) -> bool {
    text.trim_matches(|c: char| c.is_whitespace() || "-=:`".contains(c)).is_empty()
}

/// Drops each quote that opens a cell and is never closed, which would swallow the rows below.
fn without_stray_quotes(text: &str, delimiter: char) -> String {
    let is_edge = |c: Option<char>| c.is_none_or(|c| c == delimiter || c == '\n');
    let (mut kept, mut rest) = (String::new(), text);
    while let Some((before, after)) = rest.split_once('"') {
        kept += before;
        let opens_cell = is_edge(kept.chars().next_back());
        // Within a cell, a quote is written twice.
        let end = after
            .replace("\"\"", "  ")
            .find('"')
            .filter(|&end| is_edge(after[end + 1..].chars().next()));
        rest = match end.filter(|_| opens_cell) {
            Some(end) => {
                kept.extend(["\"", &after[..=end]]);
                &after[end + 1..]
            }
            None => {
                kept.extend((!opens_cell).then_some('"'));
                after
            }
        };
    }
    kept + rest
}

/// Each row that is more than a blank or a ruled line.
pub fn delimited_rows(text: &str, delimiter: u8) -> Vec<Row> {
    let (text, mut builder) =
        (without_stray_quotes(text, delimiter.into()), csv::ReaderBuilder::new());
    let mut reader =
        builder.delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let row = |record: csv::StringRecord| {
        // The reader dates a record from the blank lines before it.
        let start = record.position().map_or(0, csv::Position::byte) as usize;
        let start = text.len() - text[start..].trim_start_matches('\n').len();
        let cells = record.iter().map(|cell| unguarded(cell.trim()).to_owned()).collect();
        Row { line: text[..start].matches('\n').count() as u64 + 1, cells }
    };
    let rows = reader.records().flatten().map(row);
    rows.filter(|row| !row.cells.iter().all(|cell| is_blank_or_ruled(cell))).collect()
}

/// A song a line, such as `3. Superstition - 100 bpm 4/4`, as a name, a tempo, a metre and notes.
pub fn plain_rows(text: &str) -> Vec<Row> {
    let is_song = |(_, line): &(u64, &str)| !is_blank_or_ruled(line) && !line.starts_with("# ");
    let lines = (1..).zip(text.lines().map(str::trim)).filter(is_song);
    lines.map(|(line, text)| Row { line, cells: plain_cells(text).into() }).collect()
}

fn plain_cells(line: &str) -> [String; 4] {
    let is_mark = |c: char| c.is_whitespace() || "-–—,;:|@()[]".contains(c);
    let after_count = line.trim_start_matches(|c: char| c.is_ascii_digit());
    let marked = [". ", ") "].iter().find_map(|mark| after_count.strip_prefix(mark));
    let listed = ["- ", "* ", "• "].iter().find_map(|mark| line.strip_prefix(mark));
    let (mut rest, mut bpm, mut signature, mut notes) =
        (marked.or(listed).unwrap_or(line), "", "", Vec::new());
    let lower = rest.to_ascii_lowercase();
    let is_unit = |&at: &usize| lower[..at].trim_end().ends_with(|c: char| c.is_ascii_digit());
    let unit = lower.rfind("bpm").filter(is_unit);
    if let Some(at) = unit {
        for word in rest[at + "bpm".len()..].split(is_mark).filter(|word| !word.is_empty()) {
            if word.contains('/') && metre(word).is_some() {
                signature = word
            } else {
                notes.push(word)
            }
        }
        rest = &rest[..at];
    }
    loop {
        let figures = rest.trim_end_matches(is_mark);
        let before = figures.trim_end_matches(|c: char| c.is_ascii_digit() || "/.,".contains(c));
        let value = figures[before.len()..].trim_start_matches(',');
        let name = before.trim_end_matches(|c| is_mark(c) && !")]".contains(c));
        // "Route 66" has no tempo, but "Route 66 - 140" and "Route 66 140 bpm" have.
        let is_set_apart = before.len() > name.len() + 1 || before.ends_with('\t');
        match value.contains('/') {
            _ if name.is_empty() || value.is_empty() => break,
            true if signature.is_empty() && metre(value).is_some() => signature = value,
            false
                if bpm.is_empty()
                    && (unit.is_some() || (is_set_apart && tempo(value, false).is_ok())) =>
            {
                bpm = value
            }
            _ => break,
        }
        rest = name;
    }
    [rest.trim().into(), bpm.into(), signature.into(), notes.join(" ")]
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

/// With a byte-order mark, without which Excel does not read UTF-8. After the first four, a column
/// that no song uses is left out.
pub fn to_csv(songs: &[Song]) -> anyhow::Result<Vec<u8>> {
    let is_used = |&column: &Column| {
        (column as usize) < 4 || songs.iter().any(|song| !column.text(song).is_empty())
    };
    let columns: Vec<Column> = Column::ALL.into_iter().filter(is_used).collect();
    let mut writer = csv::Writer::from_writer("\u{FEFF}".as_bytes().to_vec());
    writer.write_record(columns.iter().map(|column| column.title()))?;
    for song in songs {
        let guarded = |cell: String| if needs_guard(&cell) { format!("'{cell}") } else { cell };
        writer.write_record(columns.iter().map(|column| guarded(column.text(song))))?;
    }
    Ok(writer.into_inner()?)
}
