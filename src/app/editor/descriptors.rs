//! Swing, clarity and complexity. Style is too often wrong to be shown.

use egui::{Align2, Painter, Rect, vec2};

use super::theme;
use crate::tracker::rhythm::Description;

const TITLES: [&str; 3] = ["SWING", "CLARITY", "COMPLEXITY"];

pub fn show(painter: &Painter, rect: Rect, description: Option<Description>) {
    let values = description.map(|Description { swing, clarity, complexity, .. }| {
        [swing.ratio(), clarity, complexity].map(|value| format!("{value:.2}"))
    });
    let size = (rect.width() / 30.0).clamp(9.0, 15.0);
    for (index, cell) in theme::columns::<3>(rect).into_iter().enumerate() {
        let middle = cell.center() - vec2(0.0, 2.5);
        theme::text(painter, middle, Align2::CENTER_BOTTOM, TITLES[index], size, theme::DIM);
        let value = values.as_ref().map_or("–", |values| &values[index]);
        theme::text(painter, middle, Align2::CENTER_TOP, value, size * 1.5, theme::TEXT);
    }
}
