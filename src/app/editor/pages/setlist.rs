//! Shows the Setlist page: a table of songs to edit, reorder, paste, import and export.

use std::path::Path;

use egui::{Align2, Event, Key, Modifiers, Role, Sense, WidgetInfo, vec2};
use nice_plug::params::persist::PersistentField;

use super::import::{Import, Outcome};
use crate::app::editor::file_browser::FileBrowser;
use crate::app::editor::form::Form;
use crate::app::editor::{notice, theme};
use crate::app::instance::setlist::columns::Column;
use crate::app::instance::setlist::{self, MAX_SONGS, Song, Songs};
use crate::app::io::whole_file;
use crate::app::terminal::printable;
use crate::app::threads::locked;
use crate::engine::settings::Panel;

const ROW_HEIGHT: f32 = 24.0;
/// The columns of each song's row, and those under it while it is unfolded, with their widths.
const ROW: [(Column, f32); 4] =
    [(Column::Name, 3.75), (Column::Tempo, 1.75), (Column::Metre, 1.25), (Column::CountIn, 1.25)];
const DETAILS: [(Column, f32, &str); 3] = [
    (Column::KeepRunning, 2.25, "as set, On or Off"),
    (Column::Message, 2.75, "nothing, PC 5 or Song 3"),
    (Column::Notes, 5.0, "for the stage view"),
];
const MAX_FILE_BYTES: u64 = 1 << 20;

#[derive(Default)]
pub struct SetlistPage {
    /// The list before each edit, the latest last.
    history: Vec<Vec<Song>>,
    browser: Option<FileBrowser>,
    import: Option<Import>,
    /// The index of the song whose details are shown.
    unfolded: Option<usize>,
}

impl SetlistPage {
    pub fn show(&mut self, form: &mut Form) {
        let shared = form.controls.shared;
        let before = shared.params.setlist.songs();
        let mut list = before.clone();
        self.take_paste(form);
        let outcome = self.take_file(form, &list).and(self.show_import(form, &mut list));
        outcome.unwrap_or_else(|reason| notice::refuse(form.controls.ui.ctx(), reason));
        let is_undone = self.import.is_none() && self.buttons(form, &mut list);
        if self.import.is_none() {
            self.table(form, &mut list);
        }
        if list.songs != before.songs {
            self.history.extend((!is_undone).then_some(before.songs));
            shared.params.setlist.set(list);
            shared.params.mark_changed();
        }
    }

    /// Returns whether the last edit was undone.
    fn buttons(&mut self, form: &mut Form, list: &mut Songs) -> bool {
        let shared = form.controls.shared;
        let mut button = |name, tip| {
            let rect = form.place(2.0, ROW_HEIGHT);
            form.controls.button(rect, (name, name), None, tip).clicked()
        };
        if button("Add", "A new song at the end.") && list.songs.len() < MAX_SONGS {
            list.songs.push(Song { name: "New song".into(), ..Song::default() });
        }
        if button("Import", "Replace the list with one from a CSV or text file.") {
            self.browser = Some(FileBrowser::to_open("Import a setlist", "csv tsv txt"));
        }
        if button("Export", "Save the list as a CSV file.") {
            self.browser =
                Some(FileBrowser::to_save("Export the setlist", Path::new("setlist.csv")));
        }
        let is_clicked = button("Undo", "Take back the last edit. Key: Ctrl-Z");
        let damaged =
            locked(&shared.params.damaged.texts).values().cloned().collect::<Vec<_>>().join("\n");
        if !damaged.trim().is_empty()
            && button("Copy damaged", "Copy the text that could not be read.")
        {
            form.controls.ui.ctx().copy_text(damaged);
        }
        let ui = &form.controls.ui;
        let is_pressed = !ui.ctx().egui_wants_keyboard_input()
            && ui.input_mut(|input| input.consume_key(Modifiers::COMMAND, Key::Z));
        form.end_row();
        self.history.pop_if(|_| is_clicked || is_pressed).map(|songs| list.replace(songs)).is_some()
    }

    /// Rows that are pasted go at the end of the list, wherever the cursor is.
    fn take_paste(&mut self, form: &Form) {
        let is_typing = form.controls.ui.ctx().egui_wants_keyboard_input();
        let mut pasted = None;
        form.controls.ui.input_mut(|input| {
            input.events.retain(|event| match event {
                Event::Text(text) | Event::Paste(text)
                    if text.trim().contains(['\n', '\r', '\t'])
                        || (!is_typing && text.chars().count() > 2) =>
                {
                    pasted = Some(text.clone());
                    false
                }
                _ => true,
            })
        });
        pasted.into_iter().for_each(|text| self.import = Some(Import::new(&text, None)));
    }

    fn show_import(&mut self, form: &mut Form, list: &mut Songs) -> Result<(), String> {
        let Some(outcome) = self.import.as_mut().and_then(|import| import.show(form)) else {
            return Ok(());
        };
        match (outcome, self.import.take().and_then(|import| import.source)) {
            (Outcome::Cancelled, _) => {}
            (Outcome::Taken(songs), Some(name)) => {
                notice::report(
                    form.controls.ui.ctx(),
                    format!("Read {} songs from {name}.", songs.len()),
                );
                list.replace(songs);
            }
            (Outcome::Taken(songs), None) if list.songs.len() + songs.len() > MAX_SONGS => {
                return Err(format!("Nothing was pasted. A setlist holds {MAX_SONGS} songs."));
            }
            (Outcome::Taken(songs), None) => list.songs.extend(songs),
        }
        Ok(())
    }

    fn take_file(&mut self, form: &Form, list: &Songs) -> Result<(), String> {
        let is_export = self.browser.as_ref().is_some_and(FileBrowser::is_saving);
        let Some(path) = FileBrowser::show(&mut self.browser, form.controls.ui.ctx()) else {
            return Ok(());
        };
        let name = printable(&path);
        if is_export {
            let written =
                setlist::to_csv(&list.songs).and_then(|csv| whole_file::write_bytes(&path, &csv));
            written.map_err(|error| format!("Nothing was exported: {error:#}."))?;
            notice::report(
                form.controls.ui.ctx(),
                format!("Wrote {} songs to {name}.", list.songs.len()),
            );
        } else {
            let text =
                read_file(&path).map_err(|reason| format!("{name} was not imported. {reason}"))?;
            self.import = Some(Import::new(&text, Some(name)));
        }
        Ok(())
    }

    fn table(&mut self, form: &mut Form, list: &mut Songs) {
        if list.songs.is_empty() {
            return form.remark(
                "Add a song, import a file, or copy rows from a spreadsheet and press Ctrl-V here.",
            );
        }
        form.place(1.75, 12.0);
        for (column, width) in ROW {
            let cell = form.place(width, 12.0);
            form.controls.caption(cell, column.title());
        }
        form.end_row();
        let (mut middles, mut dragged, mut removed) = (Vec::new(), None, None);
        for (index, song) in list.songs.iter_mut().enumerate() {
            let number = index + 1;
            let handle = grip(form, number);
            middles.push(handle.rect.center().y);
            dragged =
                dragged.or((handle.dragged() || handle.drag_stopped()).then_some((index, handle)));
            let (rect, lit) =
                (form.place(1.0, ROW_HEIGHT), (list.current == number).then_some(theme::BEAT));
            let words = (&format!("Go to song {number}")[..], &number.to_string()[..]);
            if form.controls.button(rect, words, lit, "Make this the live song.").clicked() {
                let mut shared = form.controls.shared;
                if let Some(gesture) = shared.change_song(|_| Some(number)) {
                    shared.requests.perform(gesture);
                }
            }
            for (column, width) in ROW {
                let rect = form.place(width, ROW_HEIGHT);
                cell(
                    form,
                    rect,
                    (column, number),
                    song,
                    if column == Column::Name { "" } else { "as set" },
                );
            }
            let (rect, is_unfolded) = (form.place(1.5, ROW_HEIGHT), self.unfolded == Some(index));
            let (name, tip) = (format!("More of song {number}"), "What else the song carries.");
            if form
                .controls
                .button(rect, (&name, "More"), is_unfolded.then_some(theme::BEAT), tip)
                .clicked()
            {
                self.unfolded = (!is_unfolded).then_some(index);
            }
            let rect = form.place(0.75, ROW_HEIGHT);
            let remove = form.controls.button(
                rect,
                (&format!("Remove song {number}"), "×"),
                None,
                "Take it off the list.",
            );
            removed = removed.or(remove.clicked().then_some(index));
            if is_unfolded {
                details(form, number, song);
            }
        }
        removed.into_iter().for_each(|index| list.remove(index));
        if let Some((from, handle)) = dragged
            && let Some(pointer) = handle.interact_pointer_pos()
        {
            let distance = |&index: &usize| (middles[index] - pointer.y).abs() as u32;
            let to = (0..middles.len()).min_by_key(distance).unwrap_or(from);
            let (ui, half_row) = (&form.controls.ui, 0.62 * ROW_HEIGHT * form.controls.scale);
            let y = middles[to] + if to > from { half_row } else { -half_row };
            ui.painter().hline(ui.max_rect().x_range(), y, (2.0, theme::BAR));
            ui.scroll_to_rect(egui::Rect::from_center_size(pointer, vec2(1.0, half_row)), None);
            if handle.drag_stopped() {
                list.move_song(from, to);
            }
        }
    }
}

fn read_file(path: &Path) -> Result<String, String> {
    let failed = |cause: std::io::Error| format!("It cannot be read: {cause}.");
    if path.metadata().map_err(failed)?.len() > MAX_FILE_BYTES {
        return Err("It is too large to be a setlist.".into());
    }
    setlist::decode(&std::fs::read(path).map_err(failed)?)
}

fn cell(
    form: &mut Form,
    rect: egui::Rect,
    (column, number): (Column, usize),
    song: &mut Song,
    hint: &str,
) {
    let name = format!("{} {number}", column.title());
    let Some(typed) = form.controls.text_field(rect, &name, &column.text(song), hint) else {
        return;
    };
    let (context, is_timing) =
        (form.controls.ui.ctx(), matches!(column, Column::Tempo | Column::Metre));
    match column
        .read(&typed, song)
        .map(|remark| remark.or(song.tempo_reading().filter(|_| is_timing)))
    {
        Ok(Some(remark)) => notice::report(context, remark),
        Ok(None) => {}
        Err(reason) => notice::refuse(context, reason),
    }
}

fn details(form: &mut Form, number: usize, song: &mut Song) {
    for (column, width, hint) in DETAILS {
        let place = form.cell(width);
        let rect = form.controls.caption(place, column.title());
        cell(form, rect, (column, number), song, hint);
    }
    song.has_segue ^= form.check_box(
        2.0,
        "Segue",
        song.has_segue,
        "Next Song goes on from this one without stopping.",
    );
    song.tempo_reading().into_iter().for_each(|reading| {
        form.remark(&format!(
            "{reading} Type \"quarters\", \"eighths\" or \"dotted\" after the tempo to settle it."
        ))
    });
    form.end_row();
}

fn grip(form: &mut Form, number: usize) -> egui::Response {
    let rect = form.place(0.75, ROW_HEIGHT);
    let ui = &form.controls.ui;
    let response = ui.interact(rect, ui.scope_id().with(("grip", number)), Sense::DRAG);
    response.widget_info(|| WidgetInfo::labeled(Role::Button, true, format!("Move song {number}")));
    let colour = if response.hovered() || response.dragged() { theme::TEXT } else { theme::DIM };
    theme::heavy_text(
        ui.painter(),
        rect.center(),
        Align2::CENTER_CENTER,
        "=",
        rect.height() * 0.9,
        colour,
    );
    response.on_hover_text("Drag to reorder.")
}
