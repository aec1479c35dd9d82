//! Shows a list as it was read, with a menu over each column, before any song is taken from it.

use std::path::PathBuf;

use crate::app::editor::form::{COLUMNS, Form};
use crate::app::editor::{notice, theme};
use crate::app::instance::setlist::Song;
use crate::app::instance::setlist::columns::Column;
use crate::app::instance::setlist::table::Table;
use crate::app::terminal::printable;

const ROW_HEIGHT: f32 = 15.0;
const SHOWN_COLUMNS: usize = 6;
const IGNORED: &str = "Ignore";

pub struct Import {
    table: Table,
    /// `None` for pasted rows, which are added to the list.
    pub source: Option<PathBuf>,
    /// A wide table is shown some columns at a time.
    first_column: usize,
}

pub enum Outcome {
    Taken(Vec<Song>),
    Cancelled,
}

impl Import {
    pub fn new(text: &str, source: Option<PathBuf>) -> Self {
        Self { table: Table::guess(text), source, first_column: 0 }
    }

    pub fn show(&mut self, form: &mut Form) -> Option<Outcome> {
        let (imported, source) =
            (self.table.read(), self.source.as_deref().map_or("The pasted text".into(), printable));
        let mut outcome = None;
        match &imported {
            Ok(imported) => {
                let count = imported.songs.len();
                let verb =
                    if self.source.is_some() { "Replace the list" } else { "Add to the list" };
                let tip = format!("{source} has {count} songs. Check each column's menu first.");
                if form.button(4.0, (verb, &format!("{verb}: {count} songs")), true, &tip) {
                    outcome = Some(Outcome::Taken(imported.songs.clone()));
                }
            }
            Err(reason) => {
                let rect = form.place(COLUMNS, 36.0);
                notice::banner(
                    form.controls.ui,
                    rect,
                    &format!("{source}: {reason}"),
                    theme::ALERT,
                );
            }
        }
        if form.button(2.0, ("Cancel", "Cancel"), false, "Leave the setlist as it is.") {
            outcome = Some(Outcome::Cancelled);
        }
        let width = self.table.columns.len();
        if width > SHOWN_COLUMNS
            && form.button(3.0, ("More columns", "More columns"), false, "Show the next columns.")
        {
            self.first_column =
                Some(self.first_column + SHOWN_COLUMNS).filter(|&next| next < width).unwrap_or(0);
        }
        form.end_row();
        self.show_table(form);
        imported
            .iter()
            .flat_map(|imported| &imported.remarks)
            .for_each(|remark| form.remark(remark));
        outcome
    }

    fn show_table(&mut self, form: &mut Form) {
        let shown =
            self.first_column..self.table.columns.len().min(self.first_column + SHOWN_COLUMNS);
        let width = COLUMNS / shown.len().max(3) as f32;
        for index in shown.clone() {
            let heading = self.table.headings.get(index).map_or("", String::as_str);
            let (name, column) =
                (format!("{}. {heading:.16}", index + 1), &mut self.table.columns[index]);
            let options = [None].into_iter().chain(Column::ALL.map(Some));
            let list = || {
                options
                    .map(|option| (option.map_or(IGNORED, Column::title).into(), option))
                    .collect()
            };
            let words = (column.map_or(IGNORED, Column::title), "What this column holds.");
            *column = form.menu(width, name.trim(), words, list).unwrap_or(*column);
        }
        for row in self.table.rows.iter().take(2 * crate::app::instance::setlist::MAX_SONGS) {
            form.end_row();
            for index in shown.clone() {
                let (rect, cell) = (
                    form.place(width, ROW_HEIGHT),
                    row.cells.get(index).map_or("", String::as_str),
                );
                let colour =
                    if self.table.columns[index].is_some() { theme::TEXT } else { theme::DIM };
                theme::label(form.controls.ui, rect, cell, colour);
            }
        }
        form.end_row();
    }
}
