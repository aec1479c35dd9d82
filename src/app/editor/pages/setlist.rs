//! Shows the Setlist page: a table of songs to edit, reorder, paste, import and export.

use std::path::Path;

use egui::{Align2, Event, Key, Modifiers, Role, Sense, WidgetInfo, vec2};
use nice_plug::params::persist::PersistentField;

use super::import::{Import, Outcome};
use crate::app::editor::file_browser::FileBrowser;
use crate::app::editor::form::Form;
use crate::app::editor::map::{self, Request};
use crate::app::editor::{notice, theme};
use crate::app::instance::setlist::columns::Column;
use crate::app::instance::setlist::{MAX_SONGS, Song, Songs, files};
use crate::app::io::song_files;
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
        let outcome = self.take_file(form, &mut list).and(self.show_import(form, &mut list));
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
        if button(
            "Import",
            "Replace the list with one from a CSV or text file, or add a learned song.",
        ) {
            self.browser = Some(FileBrowser::to_open("Import a setlist", "csv tsv txt tactus"));
        }
        if button(
            "Export",
            "Save the list as a CSV file, with its learned songs in a folder beside it.",
        ) {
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
            (Outcome::Taken(mut songs), Some(path)) => {
                files::add_learned(&path, &mut songs, &list.songs)
                    .map_err(|error| format!("Nothing was imported: {error:#}."))?;
                notice::report(
                    form.controls.ui.ctx(),
                    format!("Read {} songs from {}.", songs.len(), printable(&path)),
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

    fn take_file(&mut self, form: &Form, list: &mut Songs) -> Result<(), String> {
        let is_export = self.browser.as_ref().is_some_and(FileBrowser::is_saving);
        let Some(path) = FileBrowser::show(&mut self.browser, form.controls.ui.ctx()) else {
            return Ok(());
        };
        let name = printable(&path);
        if is_export {
            files::export(&path, &list.songs)
                .map_err(|error| format!("Nothing was exported: {error:#}."))?;
            notice::report(
                form.controls.ui.ctx(),
                format!("Wrote {} songs to {name}.", list.songs.len()),
            );
        } else if song_files::is_song(&path) {
            song_files::read_all(&[path])
                .map_err(|error| format!("Nothing was imported: {error:#}."))?
                .into_iter()
                .for_each(|song| list.add_learned(song));
        } else {
            let text = files::read_text(&path)
                .map_err(|reason| format!("{name} was not imported. {reason:#}."))?;
            self.import = Some(Import::new(&text, Some(path)));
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
            let (name, tip) =
                (format!("More of song {number}"), "Learn the song, and set what else it carries.");
            if form
                .controls
                .button(
                    rect,
                    (&name, if song.learned.is_some() { "Learned" } else { "More" }),
                    is_unfolded.then_some(theme::BEAT),
                    tip,
                )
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

fn learn_buttons(form: &mut Form, index: usize, song: &mut Song) {
    let (rehearsal, context) =
        (&form.controls.shared.requests.rehearsal, form.controls.ui.ctx().clone());
    let words = ("Learn from a recording", "Learn from a recording…");
    if form.button(3.5, words, false, "Choose a take of this song.") {
        map::request(&context, Request::LearnFromRecording(index));
    }
    let is_listening = rehearsal.song() == Some(index);
    let words = (
        "Learn by listening",
        if is_listening { "Listening: click at the end" } else { "Learn by listening" },
    );
    if form.button(3.5, words, is_listening, "Click, play the song once, and click again.") {
        match is_listening {
            true => map::request(&context, Request::LearnFromRehearsal(index)),
            false => rehearsal.begin(index).unwrap_or_else(|error| {
                notice::refuse(&context, format!("It cannot listen: {error:#}."))
            }),
        }
    }
    if song.learned.is_some()
        && form.button(2.0, ("Forget the song", "Forget"), false, "Drop what was learned of it.")
    {
        song.learned = None;
    }
    form.end_row();
}

fn details(form: &mut Form, number: usize, song: &mut Song) {
    learn_buttons(form, number - 1, song);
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
