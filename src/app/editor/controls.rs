//! Draws buttons, switches, choices and sliders that are bound to parameters.

use egui::{
    Align2, Color32, ComboBox, Key, Rect, Response, Role, Sense, Stroke, TextEdit, Ui, UiBuilder,
    WidgetInfo, pos2, vec2,
};
use nice_plug::prelude::ParamSetter;

use super::{fonts, notice, theme};
use crate::app::instance::shared::Shared;
use crate::engine::settings::{Id, Kind, Settings};

const FIELD_HEIGHT: f32 = 24.0;

pub struct Controls<'a> {
    pub ui: &'a mut Ui,
    pub setter: &'a ParamSetter<'a>,
    pub shared: &'a Shared,
    /// How much larger than usual everything is drawn.
    pub scale: f32,
}

impl Controls<'_> {
    pub fn set(&self, id: Id, value: f64) {
        self.shared.params[id].begin_change(self.setter);
        self.shared.params[id].change(self.setter, value);
        self.shared.params[id].end_change(self.setter);
    }

    /// A lit button is filled and its text is dark, so the difference is not one of hue alone.
    pub fn button(
        &self,
        rect: Rect,
        (name, text): (&str, &str),
        lit: Option<Color32>,
        tip: &str,
    ) -> Response {
        let response = self.ui.interact(rect, self.ui.scope_id().with(name), Sense::CLICK);
        response.widget_info(|| WidgetInfo::selected(Role::Button, true, lit.is_some(), name));
        let lit = lit.or(response.is_pointer_button_down_on().then_some(theme::TEXT));
        let fill = lit.unwrap_or(if response.hovered() { theme::HOVERED } else { theme::RAISED });
        self.ui.painter().rect_filled(rect, theme::CORNER.min(rect.height() / 6.0), fill);
        let (painter, size) = (
            self.ui.painter(),
            (rect.height() * 0.38)
                .max(12.0 * self.scale)
                .min(rect.width() * 1.55 / text.chars().count().max(1) as f32)
                .max(9.0),
        );
        if lit.is_some() || rect.height() > (FIELD_HEIGHT + 1.0) * self.scale {
            let colour = if lit.is_some() { theme::BACKGROUND } else { theme::TEXT };
            theme::heavy_text(painter, rect.center(), Align2::CENTER_CENTER, text, size, colour);
        } else {
            theme::text(painter, rect.center(), Align2::CENTER_CENTER, text, size, theme::TEXT);
        }
        response.on_hover_text(tip)
    }

    /// Writes a caption at the top of `cell`, and returns the field under it.
    pub fn caption(&self, cell: Rect, text: &str) -> Rect {
        theme::text(
            self.ui.painter(),
            cell.left_top(),
            Align2::LEFT_TOP,
            text.to_uppercase(),
            10.0 * self.scale,
            theme::DIM,
        );
        cell.with_min_y(cell.bottom() - FIELD_HEIGHT * self.scale)
    }

    /// Returns whether it was clicked.
    pub fn check_box(&self, cell: Rect, name: &str, is_on: bool, tip: &str) -> bool {
        let rect = cell.with_min_y(cell.bottom() - FIELD_HEIGHT * self.scale);
        let response = self.ui.interact(rect, self.ui.scope_id().with(name), Sense::CLICK);
        response.widget_info(|| WidgetInfo::selected(Role::CheckBox, true, is_on, name));
        let painter = self.ui.painter();
        let square = Rect::from_center_size(
            rect.left_center() + vec2(8.0, 0.0) * self.scale,
            vec2(16.0, 16.0) * self.scale,
        );
        painter.rect_filled(square, 4.0, if is_on { theme::BEAT } else { theme::HOVERED });
        if is_on {
            let tick = [vec2(-4.0, 0.0), vec2(-1.0, 3.5), vec2(4.5, -3.5)]
                .map(|offset| square.center() + offset * self.scale);
            painter.line(tick.to_vec(), Stroke::new(2.0, theme::BACKGROUND));
        }
        theme::text(
            painter,
            square.right_center() + vec2(6.0, 0.0),
            Align2::LEFT_CENTER,
            name,
            12.0 * self.scale,
            theme::TEXT,
        );
        response.on_hover_text(tip).clicked()
    }

    /// The control that suits the parameter's kind.
    pub fn parameter(&mut self, cell: Rect, id: Id) {
        let (parameter, is_on) = (id.parameter(), self.shared.params[id].value() > 0.5);
        let by_song = self.shared.params.setlist.overridden(id, self.shared.params.settings());
        if let Some(value) = by_song {
            let (field, words) = (
                self.caption(cell, parameter.name),
                format!("{}, set by the song", parameter.text(value)),
            );
            self.ui.painter().rect_filled(field, 4.0, theme::BACKGROUND);
            return theme::label(self.ui, field.shrink(4.0 * self.scale), &words, theme::BAR);
        }
        match parameter.kind {
            Kind::Choice => self.choice(cell, id),
            Kind::Number { .. } | Kind::Whole { .. } => self.slider(cell, id),
            Kind::Switch | Kind::Button => {
                if self.check_box(cell, parameter.name, is_on, parameter.help) {
                    self.set(id, (!is_on).into());
                }
            }
        }
    }

    fn choice(&self, cell: Rect, id: Id) {
        let (parameter, tip) = (id.parameter(), id.parameter().help);
        let field = self.caption(cell, parameter.name);
        let weight = |name: &&str| name.len() as f32 + 3.0;
        let unit = (field.width() + 2.0) / parameter.option_names.iter().map(weight).sum::<f32>();
        let mut left = field.left();
        for (index, name) in parameter.option_names.iter().enumerate() {
            let rect = field.with_min_x(left).with_max_x(left + weight(name) * unit - 2.0);
            left = rect.right() + 2.0;
            let lit = (self.shared.params[id].value() == index as f64).then_some(theme::BEAT);
            let response =
                self.button(rect, (&format!("{} {name}", parameter.name), name), lit, tip);
            if response.clicked() {
                self.set(id, index as f64);
            }
        }
    }

    /// Returns what was chosen. `list` is called once each time that the menu opens.
    pub fn menu<T: Clone + Send + Sync + 'static>(
        &mut self,
        cell: Rect,
        name: &str,
        current: &str,
        list: impl FnOnce() -> Vec<(String, T)>,
        tip: &str,
    ) -> Option<T> {
        let (field, id) = (self.caption(cell, name), self.ui.scope_id().with((name, "options")));
        let listed = self.ui.data_mut(|data| data.remove_temp::<Vec<(String, T)>>(id));
        let menu = ComboBox::from_id_salt(name).selected_text(current);
        let mut place = self.ui.new_child(UiBuilder::new().max_rect(field));
        let font = egui::FontId::proportional((12.5 * self.scale).round());
        place.style_mut().override_font_id = Some(font.clone());
        place.spacing_mut().interact_size.y = field.height();
        let shown = menu.width(field.width()).truncate().show_ui(&mut place, |ui| {
            ui.style_mut().override_font_id = Some(font);
            let (options, mut chosen) = (listed.unwrap_or_else(list), None);
            for (label, option) in &options {
                if ui.selectable_label(label == current, label).clicked() {
                    chosen = Some(option.clone());
                }
            }
            ui.data_mut(|data| data.insert_temp(id, options));
            chosen
        });
        shown.response.widget_info(|| WidgetInfo::labeled(Role::ComboBox, true, name));
        shown.response.on_hover_text(tip);
        shown.inner.flatten()
    }

    /// Drag the bar, double-click it to reset, or click the figure to type one.
    fn slider(&mut self, cell: Rect, id: Id) {
        let (parameter, param, tip) =
            (id.parameter(), &self.shared.params[id], id.parameter().help);
        let ([min, max], settings) = (parameter.range(), self.shared.params.settings());
        let [lowest, highest] = settings.limits(id);
        let field = self.caption(cell, parameter.name);
        let (bar, figure) = field
            .split_left_right_at_x(field.right() - (field.width() * 0.55).min(64.0 * self.scale));
        let response = self.ui.interact(
            bar,
            self.ui.scope_id().with(parameter.name),
            Sense::CLICK | Sense::DRAG,
        );
        let value = ((param.value() - min) / (max - min)) as f32;
        response.widget_info(|| WidgetInfo::slider(true, value.into(), parameter.name));
        let track =
            Rect::from_center_size(bar.center() - vec2(3.0, 0.0), vec2(bar.width() - 18.0, 4.0));
        // Dragging is relative, so that a stray click on stage changes nothing.
        if response.drag_started() {
            param.begin_change(self.setter);
            self.ui.data_mut(|data| data.insert_temp(response.id, value));
        }
        if response.dragged() {
            let fineness = if self.ui.input(|input| input.modifiers.shift) { 10.0 } else { 1.0 };
            let change = response.drag_delta().x / track.width().max(120.0) / fineness;
            let dragged = self.ui.data_mut(|data| {
                let dragged = data.get_temp_mut_or(response.id, value);
                *dragged = (*dragged + change).clamp(0.0, 1.0);
                *dragged
            });
            param.change(
                self.setter,
                (min + f64::from(dragged) * (max - min)).clamp(lowest, highest),
            );
        }
        if response.drag_stopped() {
            param.end_change(self.setter);
        }
        if response.double_clicked() {
            self.set(id, Settings::default().get(id));
        }
        theme::gauge(self.ui.painter(), track, value, theme::BEAT);
        self.ui.painter().circle_filled(
            pos2(track.left() + track.width() * value, track.center().y),
            6.0 * self.scale,
            theme::TEXT,
        );
        response.on_hover_text(format!("{tip}\nDouble-click to reset. Hold Shift for fine steps."));

        let shown = parameter.text(param.value());
        let typed = self.text_field(figure, &format!("{} value", parameter.name), &shown, "");
        match typed.map(|text| settings.parse(id, &text)) {
            Some(Ok(value)) => self.set(id, value),
            Some(Err(reason)) => notice::refuse(self.ui.ctx(), reason),
            None => {}
        }
    }

    /// Shows `current`, and returns what was typed over it once that is entered.
    pub fn text_field(
        &mut self,
        rect: Rect,
        name: &str,
        current: &str,
        hint: &str,
    ) -> Option<String> {
        let id = self.ui.scope_id().with(name);
        let editing = self.ui.data_mut(|data| data.remove_temp::<String>(id));
        // At rest it is only read, so right-to-left words can be in the order in which they are seen.
        let was_editing = editing.is_some();
        let mut text = editing.unwrap_or_else(|| fonts::in_visual_order(current));
        let field = TextEdit::singleline(&mut text)
            .id(id)
            .hint_text(hint)
            .font(egui::FontId::proportional((12.0 * self.scale).round()));
        let field = field.desired_width(rect.width() - 8.0).min_size(rect.size());
        let mut output = field
            .align(Align2::CENTER_CENTER)
            .show(&mut self.ui.new_child(UiBuilder::new().max_rect(rect)));
        let response = &output.response;
        response.widget_info(|| WidgetInfo::labeled(Role::TextInput, true, name));
        if !was_editing && text == fonts::in_visual_order(current) {
            current.clone_into(&mut text);
        }
        if response.gained_focus() || (response.clicked() && text == current) {
            let ends = [0, text.chars().count()].map(egui::text::CCursor::new);
            output
                .state
                .cursor
                .set_char_range(Some(egui::text::CCursorRange::two(ends[0], ends[1])));
            output.state.store(self.ui.ctx(), id);
        }
        if response.has_focus() {
            self.ui.data_mut(|data| data.insert_temp(id, text.clone()));
        }
        (response.lost_focus()
            && text != current
            && !self.ui.input(|input| input.key_pressed(Key::Escape)))
        .then_some(text)
    }
}
