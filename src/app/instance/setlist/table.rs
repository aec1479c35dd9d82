//! Reads a setlist as people keep it, as a table with a guess at what each column holds. The user
//! sees the table and can change the guesses before any song is taken from it.

use super::columns::{Column, metre, tempo};
use super::text::{Row, delimited_rows, plain_rows};
use super::{MAX_SONGS, Song};
use crate::engine::settings::typed_number;

#[derive(Debug, Clone, PartialEq)]
pub struct Table {
    /// Empty if it has none.
    pub headings: Vec<String>,
    pub rows: Vec<Row>,
    /// `None` for a column that is ignored. The second Name starts a second set, with the second
    /// of each other kind.
    pub columns: Vec<Option<Column>>,
    /// Rows above the headings, such as the list's title.
    left_out: Vec<Row>,
}

/// The songs of a table, with a sentence on each thing that the user should know of them.
pub struct Imported {
    pub songs: Vec<Song>,
    pub remarks: Vec<String>,
}

/// A number that could be a tempo, with at most a few words around it.
fn is_tempo(cell: &str) -> bool {
    let bare = cell.trim_start_matches(['~', '≈', '♩', '♪', '=', ' ']).to_lowercase();
    let number = bare.split_once("bpm").map_or(&bare[..], |(number, _)| number);
    typed_number(number, &[]).is_some() && tempo(cell, true).is_ok()
}

fn is_heading_row(cells: &[String]) -> bool {
    let titled: Vec<Column> = cells.iter().filter_map(|cell| Column::titled(cell)).collect();
    (titled.contains(&Column::Name) || titled.contains(&Column::Tempo))
        && !cells.iter().any(|cell| is_tempo(cell))
}

impl Table {
    /// Tries each separator and a plain list, and keeps the way that finds the most.
    pub fn guess(text: &str) -> Self {
        let text = text.trim_start_matches('\u{FEFF}').replace("\r\n", "\n").replace('\r', "\n");
        let delimited = [b'|', b',', b';', b'\t']
            .map(|delimiter| (Self::of(delimited_rows(&text, delimiter)), delimiter));
        let mut plain = Self::of(plain_rows(&text));
        plain.columns =
            [Column::Name, Column::Tempo, Column::Metre, Column::Notes].map(Some).into();
        let candidates = delimited.into_iter().map(|(table, delimiter)| {
            let has_headings = table.headings.iter().filter(|cell| !cell.is_empty()).count() > 1;
            // Only a tab is sure to part cells. Any of the others may be in a name or a number.
            let is_tabbed = delimiter == b'\t' && table.rows.iter().all(|row| row.cells.len() > 1);
            ((has_headings, table.values_found(), 2 * u8::from(is_tabbed)), table)
        });
        let best = candidates.max_by_key(|(merit, _)| *merit);
        best.filter(|(merit, _)| *merit > (false, plain.values_found(), 1))
            .map_or(plain, |(_, table)| table)
    }

    fn of(mut rows: Vec<Row>) -> Self {
        // Headings come before the first tempo. A lone word that looks like one may be a song.
        let before_songs =
            rows.iter().take_while(|row| !row.cells.iter().any(|cell| is_tempo(cell)));
        let titled = |row: &Row| row.cells.iter().filter_map(|cell| Column::titled(cell)).count();
        let candidates = before_songs
            .enumerate()
            .filter(|(index, row)| is_heading_row(&row.cells) && (*index == 0 || titled(row) > 1));
        let first =
            candidates.min_by_key(|(_, row)| titled(row) < 2).map_or(0, |(index, _)| index + 1);
        let mut left_out: Vec<Row> = rows.drain(..first).collect();
        let headings = left_out.pop().map(|row| row.cells).unwrap_or_default();
        rows.retain(|row| row.cells != headings);
        let mut table = Self { headings, rows, columns: Vec::new(), left_out };
        table.guess_columns();
        table
    }

    fn values(&self, index: usize) -> impl Iterator<Item = &str> + Clone {
        self.rows
            .iter()
            .filter_map(move |row| row.cells.get(index))
            .map(String::as_str)
            .filter(|cell| !cell.is_empty())
    }

    fn is_mostly(&self, index: usize, test: impl Fn(&str) -> bool) -> bool {
        2 * self.values(index).filter(|cell| test(cell)).count() > self.values(index).count()
    }

    fn values_found(&self) -> usize {
        let found = |(index, column): (usize, &Option<Column>)| match column {
            Some(Column::Tempo) => self.values(index).filter(|cell| is_tempo(cell)).count(),
            Some(Column::Metre) => self.values(index).filter(|cell| metre(cell).is_some()).count(),
            _ => 0,
        };
        self.columns.iter().enumerate().map(found).sum()
    }

    fn guess_columns(&mut self) {
        let width =
            self.rows.iter().map(|row| row.cells.len()).fold(self.headings.len(), usize::max);
        let heading = |index: usize| {
            self.headings.get(index).map_or(String::new(), |cell| cell.to_lowercase())
        };
        let is_words = |&index: &usize| {
            self.is_mostly(index, |cell| {
                typed_number(cell.trim_end_matches('.'), &["bpm"]).is_none()
            })
        };
        // "Name" may be the singer's and "Track" a number, so the other headings for a song come first.
        let rank = |&index: &usize| match Column::titled(&heading(index)) {
            Some(Column::Name) => {
                2 * u8::from(!is_words(&index))
                    + u8::from(["name", "track"].contains(&&*heading(index)))
            }
            None if is_words(&index) => 4,
            _ => 5,
        };
        let first_name = (0..width).min_by_key(rank).unwrap_or(0);
        let mut columns: Vec<Option<Column>> = Vec::new();
        for index in 0..width {
            let (heading, last) = (heading(index), columns.last().copied().flatten());
            let is_repeat = |first: usize| {
                self.headings.get(first).is_some_and(|first| first.to_lowercase() == heading)
            };
            let is_signature = |cell: &str| cell.contains('/') && metre(cell).is_some();
            let count = |kind| columns.iter().filter(|&&column| column == Some(kind)).count();
            let column = match Column::titled(&heading) {
                _ if index == first_name => Some(Column::Name),
                Some(Column::Name) => is_repeat(first_name).then_some(Column::Name),
                // "Time" is as often the song's length.
                Some(Column::Metre) if heading == "time" => {
                    self.is_mostly(index, is_signature).then_some(Column::Metre)
                }
                Some(column) => Some(column),
                None if self.is_mostly(index, is_signature) => Some(Column::Metre),
                None if !heading.is_empty() => None,
                None if self.is_mostly(index, is_tempo)
                    && count(Column::Tempo) < count(Column::Name).max(1) =>
                {
                    Some(Column::Tempo)
                }
                // A spreadsheet may have turned 6/8 into "06-Aug", which must not pass unnoticed.
                None if last == Some(Column::Tempo)
                    && self.is_mostly(index, |cell| metre(cell).is_some() || is_date(cell)) =>
                {
                    Some(Column::Metre)
                }
                None if last == Some(Column::Metre)
                    && self.is_mostly(index, |cell| {
                        Column::CountIn.read(cell, &mut Song::default()).is_ok()
                    }) =>
                {
                    Some(Column::CountIn)
                }
                None if count(Column::Tempo) > 0
                    && is_words(&index)
                    && self.is_mostly(index + 1, is_tempo) =>
                {
                    Some(Column::Name)
                }
                None => None,
            };
            columns.push(column);
        }
        self.columns = columns;
    }

    /// The error is a sentence that names the line.
    pub fn read(&self) -> Result<Imported, String> {
        let nth = |kind: Column, set: usize| {
            (0..self.columns.len()).filter(|&index| self.columns[index] == Some(kind)).nth(set)
        };
        let describe =
            |row: &Row| format!("Line {} is left out: {}", row.line, row.cells.join(" ").trim());
        let mut imported =
            Imported { songs: Vec::new(), remarks: self.left_out.iter().map(describe).collect() };
        for set in (0..).take_while(|&set| nth(Column::Name, set).is_some()) {
            for row in &self.rows {
                let mut song = Song::default();
                // The metre goes first, since it decides what the tempo may be.
                for column in [Column::Metre]
                    .into_iter()
                    .chain(Column::ALL.into_iter().filter(|&column| column != Column::Metre))
                {
                    let Some(cell) = nth(column, set).and_then(|index| row.cells.get(index)) else {
                        continue;
                    };
                    let on_line = |sentence| format!("Line {}: {sentence}", row.line);
                    imported
                        .remarks
                        .extend(column.read(cell, &mut song).map_err(on_line)?.map(on_line));
                }
                imported.remarks.extend(
                    song.tempo_reading().map(|sentence| format!("{}: {sentence}", song.name)),
                );
                imported.songs.extend((song != Song::default()).then_some(song));
            }
        }
        match imported.songs.len() {
            0 if !self.rows.is_empty() => Err("No column is chosen as the songs' Name.".into()),
            0 => Err("It has no songs.".into()),
            1..=MAX_SONGS => Ok(imported),
            count => Err(format!("It has {count} songs, and a setlist holds {MAX_SONGS}.")),
        }
    }
}

fn is_date(cell: &str) -> bool {
    cell.split_once('-').is_some_and(|(day, month)| day.parse::<u8>().is_ok() && month.len() == 3)
}
