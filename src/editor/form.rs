//! Lays out a tab of the settings panel, so that a control costs one line.

use egui::Rect;
use nice_plug::prelude::{BoolParam, Enum, EnumParam, Param};

use super::controls::Controls;
use super::theme;

const ROW_HEIGHT: f32 = 40.0;

/// One control, and its share of its row's width.
pub struct Item<'a> {
    share: f32,
    show: Box<dyn FnOnce(&mut Controls, Rect) + 'a>,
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

pub fn switch<'a>(param: &'a BoolParam, tip: &'a str) -> Item<'a> {
    custom(move |controls, cell| controls.switch(cell, param, tip))
}

pub fn slider<'a>(param: &'a impl Param, tip: &'a str) -> Item<'a> {
    custom(move |controls, cell| controls.slider(cell, param, tip))
}

pub fn choice<'a, T: Enum + PartialEq + 'static>(
    param: &'a EnumParam<T>,
    tip: &'a str,
) -> Item<'a> {
    custom(move |controls, cell| controls.choice(cell, param, tip))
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
