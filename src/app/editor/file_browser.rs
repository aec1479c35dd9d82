//! Lets the user pick a file to open or to write. It is drawn in the view, since a system's own
//! dialog would block a host's window and is not there on every Linux desktop.

use std::path::{Path, PathBuf};

use egui::{Context, Key, Modal, Role, ScrollArea, TextEdit, WidgetInfo};

use super::theme;

const SIZE: egui::Vec2 = egui::vec2(520.0, 260.0);

pub struct FileBrowser {
    title: &'static str,
    /// Of the files that are listed, with spaces between them. Empty when saving.
    extensions: &'static str,
    folder: PathBuf,
    /// Each name, and whether it is a folder.
    entries: Vec<(PathBuf, bool)>,
    /// A name in `folder`, or a whole path.
    typed: String,
    /// The user has been asked about replacing this file.
    to_replace: Option<PathBuf>,
}

impl FileBrowser {
    pub fn to_open(title: &'static str, extensions: &'static str) -> Self {
        let mut browser = Self {
            title,
            extensions,
            folder: PathBuf::new(),
            entries: Vec::new(),
            typed: String::new(),
            to_replace: None,
        };
        browser.enter(dirs::home_dir().unwrap_or_default());
        browser
    }

    pub fn to_save(title: &'static str, suggested: &Path) -> Self {
        let mut browser = Self::to_open(title, "");
        suggested
            .parent()
            .filter(|folder| folder.is_dir())
            .into_iter()
            .for_each(|folder| browser.enter(folder.into()));
        browser.typed = suggested.file_name().unwrap_or_default().to_string_lossy().into();
        browser
    }

    pub fn is_saving(&self) -> bool {
        self.extensions.is_empty()
    }

    fn enter(&mut self, folder: PathBuf) {
        let is_wanted = |path: &Path| {
            path.extension().is_some_and(|has| {
                self.extensions.split_whitespace().any(|wanted| has.eq_ignore_ascii_case(wanted))
            })
        };
        let entries = std::fs::read_dir(&folder).into_iter().flatten().flatten();
        let entries =
            entries.map(|entry| (PathBuf::from(entry.file_name()), entry.path().is_dir()));
        let mut entries: Vec<_> = entries
            .filter(|(name, is_folder)| {
                !name.to_string_lossy().starts_with('.') && (*is_folder || is_wanted(name))
            })
            .collect();
        entries
            .sort_by_key(|(name, is_folder)| (!is_folder, name.to_string_lossy().to_lowercase()));
        (self.folder, self.entries) = (folder, entries);
    }

    /// Shows the browser if there is one, and closes it once a file is chosen, which is returned.
    pub fn show(slot: &mut Option<Self>, context: &Context) -> Option<PathBuf> {
        let browser = slot.as_mut()?;
        let modal = Modal::new(egui::Id::unique("file browser"))
            .frame(
                egui::Frame::popup(&context.global_style())
                    .fill(theme::PANEL)
                    .inner_margin(theme::GAP),
            )
            .show(context, |ui| browser.contents(ui));
        let is_dismissed = modal.should_close();
        let chosen = modal.inner.and_then(|path| browser.choose(path));
        slot.take_if(|_| chosen.is_some() || is_dismissed);
        chosen
    }

    fn choose(&mut self, path: PathBuf) -> Option<PathBuf> {
        if path.is_dir() {
            self.enter(path);
            self.typed.retain(|_| self.extensions.is_empty());
            return None;
        }
        let must_ask = self.is_saving() && path.exists() && self.to_replace.as_ref() != Some(&path);
        self.to_replace = Some(path.clone());
        (!must_ask).then_some(path)
    }

    fn contents(&mut self, ui: &mut egui::Ui) -> Option<PathBuf> {
        let mut chosen = None;
        ui.set_width(SIZE.x);
        ui.heading(self.title);
        ui.horizontal(|ui| {
            if ui.button("Up").clicked() {
                chosen = self.folder.parent().map(PathBuf::from);
            }
            ui.add(egui::Label::new(self.folder.to_string_lossy()).truncate());
        });
        ScrollArea::vertical().max_height(SIZE.y).auto_shrink(false).show_rows(
            ui,
            24.0,
            self.entries.len(),
            |ui, rows| {
                for (name, is_folder) in &self.entries[rows] {
                    let text = format!("{}{}", name.display(), if *is_folder { "/" } else { "" });
                    if ui.selectable_label(false, text).clicked() {
                        chosen = Some(self.folder.join(name));
                    }
                }
            },
        );
        let field = ui.add(
            TextEdit::singleline(&mut self.typed)
                .hint_text("a name, or a whole path")
                .desired_width(SIZE.x),
        );
        field.widget_info(|| WidgetInfo::labeled(Role::TextInput, true, "File name"));
        let typed = self.folder.join(self.typed.trim().trim_matches('"'));
        let is_replacing = self.to_replace.as_ref() == Some(&typed);
        ui.horizontal(|ui| {
            let verb = if is_replacing {
                "Replace"
            } else if self.is_saving() {
                "Save"
            } else {
                "Open"
            };
            let is_entered = field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter));
            if ui.button(verb).clicked() || is_entered {
                chosen = Some(typed);
            }
            if ui.button("Cancel").clicked() {
                ui.close();
            }
            if is_replacing {
                ui.colored_label(theme::BAR, "That file exists.");
            }
        });
        chosen
    }
}
