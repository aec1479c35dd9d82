//! Lays out a tab of the settings panel, so that a control costs one line.

use egui::Rect;

use super::controls::Controls;
use super::theme;
use crate::engine::settings::Id;

const ROW_HEIGHT: f32 = 40.0;

type Show<'a> = Box<dyn FnOnce(&mut Controls, Rect) + 'a>;

/// One control, and its share of its row's width.
pub struct Item<'a> {
    share: f32,
    show: Show<'a>,
}

/// The top and the bottom row of a tab.
pub type Rows<'a> = [Vec<Item<'a>>; 2];

impl Item<'_> {
    pub fn wide(self, share: f32) -> Self {
        Self { share, ..self }
    }
}

pub fn custom<'a>(show: impl FnOnce(&mut Controls, Rect) + 'a) -> Item<'a> {
    Item { share: 1.0, show: Box::new(show) }
}

pub fn gap() -> Item<'static> {
    custom(|_, _| {})
}

pub fn parameter(id: Id) -> Item<'static> {
    custom(move |controls, cell| controls.parameter(cell, id))
}

/// `on_click` is called when it is clicked.
pub fn button<'a>(
    name: &'a str,
    is_lit: bool,
    tip: &'a str,
    on_click: impl FnOnce() + 'a,
) -> Item<'a> {
    custom(move |controls, cell| {
        let field = controls.caption(cell, "");
        if controls.button(field, (name, name), is_lit.then_some(theme::BEAT), tip).clicked() {
            on_click();
        }
    })
}

pub fn check_box<'a>(
    name: &'a str,
    is_on: bool,
    tip: &'a str,
    set: impl FnOnce(bool) + 'a,
) -> Item<'a> {
    custom(move |controls, cell| {
        if controls.check_box(cell, name, is_on, tip) {
            set(!is_on);
        }
    })
}

/// `hint` is shown while it is empty, and `set` is called with what was entered.
pub fn text<'a>(
    name: &'a str,
    current: String,
    hint: &'a str,
    set: impl FnOnce(String) + 'a,
) -> Item<'a> {
    custom(move |controls, cell| {
        let field = controls.caption(cell, name);
        if let Some(typed) =
            controls.text_field(field, name, &current, hint).filter(|typed| *typed != current)
        {
            set(typed);
        }
    })
}

/// Each option has a label. `list` is called once each time that the menu opens.
pub fn menu<'a, T: Clone + Send + Sync + 'static>(
    name: &'a str,
    current: impl ToString + 'a,
    list: impl FnOnce() -> Vec<(String, T)> + 'a,
    tip: &'a str,
    set: impl FnOnce(T) + 'a,
) -> Item<'a> {
    custom(move |controls, cell| {
        if let Some(chosen) = controls.menu(cell, name, &current.to_string(), list, tip) {
            set(chosen);
        }
    })
}

/// Options that are labelled as they print.
pub fn labelled<T: ToString>(options: impl IntoIterator<Item = T>) -> Vec<(String, T)> {
    options.into_iter().map(|option| (option.to_string(), option)).collect()
}

pub fn show(controls: &mut Controls, rect: Rect, rows: Rows) {
    let places =
        [rect.with_max_y(rect.top() + ROW_HEIGHT), rect.with_min_y(rect.bottom() - ROW_HEIGHT)];
    for (mut rest, items) in places.into_iter().zip(rows) {
        let shares: f32 = items.iter().map(|item| item.share).sum();
        let share_width = (rest.width() - theme::GAP * (items.len() as f32 - 1.0)) / shares;
        for item in items {
            (item.show)(controls, theme::cut_left(&mut rest, item.share * share_width));
        }
    }
}
