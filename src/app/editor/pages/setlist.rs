//! Shows the Setlist page: a table of songs to edit, reorder, paste, import and export.

use std::path::Path;

use egui::{Align2, Event, Key, Modifiers, Role, Sense, WidgetInfo, vec2};
use nice_plug::params::persist::PersistentField;

use crate::app::editor::file_browser::FileBrowser;
use crate::app::editor::form::Form;
use crate::app::editor::{notice, theme};
use crate::app::instance::setlist::{MAX_SONGS, Song, Songs};
use crate::app::instance::setlist_text::{self, Column};
use crate::app::io::whole_file;
use crate::app::terminal::printable;
use crate::engine::settings::{Gesture, Panel};

const ROW_HEIGHT: f32 = 24.0;
const COLUMN_WIDTHS: [f32; 4] = [4.75, 1.75, 1.5, 1.5];
const MAX_FILE_BYTES: u64 = 1 << 20;

#[derive(Default)]
pub struct SetlistPage {
    /// The list before each edit, the latest last.
    history: Vec<Vec<Song>>,
    browser: Option<FileBrowser>,
}

impl SetlistPage {
    pub fn show(&mut self, form: &mut Form) {
        let shared = form.controls.shared;
        let before = shared.params.setlist.songs();
        let mut list = before.clone();
        let outcome = self.take_paste(form, &mut list).and(self.take_file(form, &mut list));
        outcome.unwrap_or_else(|reason| notice::refuse(form.controls.ui.ctx(), reason));
        let is_undone = self.buttons(form, &mut list);
        table(form, &mut list);
        if list.songs != before.songs {
            self.history.extend((!is_undone).then_some(before.songs));
            shared.params.setlist.set(list);
            shared.params.mark_changed();
        }
    }

    /// Returns whether the last edit was undone.
    fn buttons(&mut self, form: &mut Form, list: &mut Songs) -> bool {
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
        let ui = &form.controls.ui;
        let is_pressed = !ui.ctx().egui_wants_keyboard_input()
            && ui.input_mut(|input| input.consume_key(Modifiers::COMMAND, Key::Z));
        form.end_row();
        self.history.pop_if(|_| is_clicked || is_pressed).map(|songs| list.replace(songs)).is_some()
    }

    /// Rows that are pasted go at the end of the list, wherever the cursor is.
    fn take_paste(&self, form: &Form, list: &mut Songs) -> Result<(), String> {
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
        let Some(text) = pasted else { return Ok(()) };
        let songs =
            setlist_text::parse(&text).map_err(|reason| format!("Nothing was pasted. {reason}"))?;
        if list.songs.len() + songs.len() > MAX_SONGS {
            return Err(format!("Nothing was pasted. A setlist holds {MAX_SONGS} songs."));
        }
        list.songs.extend(songs);
        Ok(())
    }

    fn take_file(&mut self, form: &Form, list: &mut Songs) -> Result<(), String> {
        let is_export = self.browser.as_ref().is_some_and(FileBrowser::is_saving);
        let Some(path) = FileBrowser::show(&mut self.browser, form.controls.ui.ctx()) else {
            return Ok(());
        };
        let name = printable(&path);
        let done = if is_export {
            let written = setlist_text::to_csv(&list.songs)
                .and_then(|csv| whole_file::write_bytes(&path, &csv));
            written.map_err(|error| format!("Nothing was exported: {error:#}."))?;
            format!("Wrote {} songs to {name}.", list.songs.len())
        } else {
            list.replace(
                read_file(&path).map_err(|reason| format!("{name} was not imported. {reason}"))?,
            );
            format!("Read {} songs from {name}.", list.songs.len())
        };
        notice::report(form.controls.ui.ctx(), done);
        Ok(())
    }
}

fn read_file(path: &Path) -> Result<Vec<Song>, String> {
    let failed = |cause: std::io::Error| format!("It cannot be read: {cause}.");
    if path.metadata().map_err(failed)?.len() > MAX_FILE_BYTES {
        return Err("It is too large to be a setlist.".into());
    }
    setlist_text::parse(&setlist_text::decode(&std::fs::read(path).map_err(failed)?)?)
}

fn table(form: &mut Form, list: &mut Songs) {
    if list.songs.is_empty() {
        return form.remark(
            "Add a song, import a file, or copy rows from a spreadsheet and press Ctrl-V here.",
        );
    }
    form.place(1.75, 12.0);
    for (column, width) in Column::ALL.into_iter().zip(COLUMN_WIDTHS) {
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
            if shared.change_song(|_| Some(number)) {
                shared.requests.perform(Gesture::NewSong);
            }
        }
        for (column, width) in Column::ALL.into_iter().zip(COLUMN_WIDTHS) {
            let (rect, name) =
                (form.place(width, ROW_HEIGHT), format!("{} {number}", column.title()));
            let hint = if column == Column::Name { "" } else { "as set" };
            let typed = form.controls.text_field(rect, &name, &column.text(song), hint);
            if let Some(Err(reason)) = typed.map(|typed| column.read(&typed, song)) {
                notice::refuse(form.controls.ui.ctx(), reason);
            }
        }
        let rect = form.place(0.75, ROW_HEIGHT);
        let remove = form.controls.button(
            rect,
            (&format!("Remove song {number}"), "×"),
            None,
            "Take it off the list.",
        );
        removed = removed.or(remove.clicked().then_some(index));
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
