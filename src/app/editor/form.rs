//! Lays out a page of controls in rows that wrap, so that a control costs one line.

use egui::{Align2, Rect, ScrollArea, UiBuilder, pos2, vec2};

use super::controls::Controls;
use super::{notice, theme};
use crate::engine::settings::{Id, Kind, Section};

/// A row has this many columns, and a control spans some of them.
pub const COLUMNS: f32 = 12.0;
const ROW_HEIGHT: f32 = 40.0;

pub struct Form<'a> {
    pub controls: Controls<'a>,
    /// The top of the present row, across the page.
    row: Rect,
    used_columns: f32,
}

/// Shows a form in `rect`, with a scroll bar if it does not fit.
pub fn show(controls: &mut Controls, rect: Rect, name: &str, fill: impl FnOnce(&mut Form)) {
    let Controls { setter, shared, scale, .. } = *controls;
    let mut place = controls.ui.new_child(UiBuilder::new().max_rect(rect));
    ScrollArea::vertical().id_salt(name).auto_shrink(false).show(&mut place, |ui| {
        let page = ui.available_rect_before_wrap();
        let row = page.with_max_x(page.right() - theme::GAP).with_max_y(page.top());
        let mut form =
            Form { controls: Controls { ui, setter, shared, scale }, row, used_columns: 0.0 };
        fill(&mut form);
        form.end_row();
        form.controls
            .ui
            .allocate_space(vec2(row.width(), form.row.top() - page.top() - theme::GAP));
    });
}

impl Form<'_> {
    pub fn end_row(&mut self) {
        if self.used_columns > 0.0 {
            let top = self.row.bottom() + 0.7 * theme::GAP * self.controls.scale;
            (self.row, self.used_columns) = (self.row.with_min_y(top).with_max_y(top), 0.0);
        }
    }

    /// The next `columns`, with a height in unscaled points.
    pub fn place(&mut self, columns: f32, height: f32) -> Rect {
        if self.used_columns + columns > COLUMNS + 0.01 {
            self.end_row();
        }
        let pitch = (self.row.width() + theme::GAP) / COLUMNS;
        let corner = pos2(self.row.left() + pitch * self.used_columns, self.row.top());
        let rect = Rect::from_min_size(
            corner,
            vec2(pitch * columns - theme::GAP, height * self.controls.scale),
        );
        self.used_columns += columns;
        self.row.max.y = self.row.bottom().max(rect.bottom());
        rect
    }

    /// Room for a caption, with a field under it.
    pub fn cell(&mut self, columns: f32) -> Rect {
        self.place(columns, ROW_HEIGHT)
    }

    pub fn heading(&mut self, text: &str) {
        let (rect, size) = (self.place(COLUMNS, 18.0), 13.0 * self.controls.scale);
        let painter = self.controls.ui.painter();
        let words = theme::heavy_text(
            painter,
            rect.left_bottom(),
            Align2::LEFT_BOTTOM,
            text,
            size,
            theme::TEXT,
        );
        painter.hline(
            words.right() + theme::GAP..=rect.right(),
            words.center().y,
            (1.0, theme::RAISED),
        );
    }

    pub fn remark(&mut self, text: &str) {
        let (painter, scale) = (self.controls.ui.painter().clone(), self.controls.scale);
        let words = painter.layout(
            text.into(),
            egui::FontId::proportional((12.0 * scale).round()),
            theme::DIM,
            self.row.width(),
        );
        painter.galley(self.place(COLUMNS, words.size().y / scale).min, words, theme::DIM);
    }

    pub fn parameter(&mut self, id: Id) {
        let parameter = id.parameter();
        let letters: usize = parameter.option_names.iter().map(|name| name.len() + 3).sum();
        let is_wide = parameter.kind == Kind::Choice && letters > 27;
        let cell = self.cell(if is_wide { 8.0 } else { 4.0 });
        self.controls.parameter(cell, id);
    }

    /// Every parameter that the table puts in `section`, unless it is hidden.
    pub fn section(&mut self, section: Section, is_hidden: impl Fn(Id) -> bool) {
        let ids = Id::ALL.iter().filter(|&&id| id.parameter().section == section && !is_hidden(id));
        ids.for_each(|&id| self.parameter(id));
    }

    /// Returns whether it was clicked. `name` tells it from others with the same text.
    pub fn button(
        &mut self,
        columns: f32,
        (name, text): (&str, &str),
        is_lit: bool,
        tip: &str,
    ) -> bool {
        let cell = self.cell(columns);
        let field = self.controls.caption(cell, "");
        self.controls.button(field, (name, text), is_lit.then_some(theme::BEAT), tip).clicked()
    }

    /// Returns whether it was clicked.
    pub fn check_box(&mut self, columns: f32, name: &str, is_on: bool, tip: &str) -> bool {
        let cell = self.cell(columns);
        self.controls.check_box(cell, name, is_on, tip)
    }

    /// Returns what `read` makes of a new entry. If that is an error, it is shown.
    pub fn text<T>(
        &mut self,
        columns: f32,
        (name, caption): (&str, &str),
        (current, hint): (&str, &str),
        read: impl FnOnce(&str) -> Result<T, String>,
    ) -> Option<T> {
        let cell = self.cell(columns);
        let field = self.controls.caption(cell, caption);
        let typed = self.controls.text_field(field, name, current, hint)?;
        read(typed.trim()).map_err(|reason| notice::refuse(self.controls.ui.ctx(), reason)).ok()
    }

    /// Returns what was chosen. `list` gives each option with its label, each time that the menu opens.
    pub fn menu<T: Clone + Send + Sync + 'static>(
        &mut self,
        columns: f32,
        name: &str,
        (current, tip): (&str, &str),
        list: impl FnOnce() -> Vec<(String, T)>,
    ) -> Option<T> {
        let cell = self.cell(columns);
        self.controls.menu(cell, name, current, list, tip)
    }
}
