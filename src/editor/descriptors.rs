//! Swing, clarity, complexity and style.

use egui::{Align2, Painter, Rect, vec2};

use super::theme;
use crate::rhythm::Description;

pub fn show(
    painter: &Painter,
    rect: Rect,
    description: Option<Description>,
    style_names: &[String],
) {
    let values = description.map(|description| {
        let [swing, clarity, complexity] =
            [description.swing.ratio(), description.clarity, description.complexity]
                .map(|value| format!("{value:.2}"));
        [swing, clarity, complexity, description.style_name(style_names).to_owned()]
    });
    let size = (rect.width() / 30.0).clamp(9.0, 15.0);
    for (index, (cell, title)) in theme::columns::<4>(rect)
        .into_iter()
        .zip(["SWING", "CLARITY", "COMPLEXITY", "STYLE"])
        .enumerate()
    {
        theme::text(
            painter,
            cell.center() - vec2(0.0, 3.0),
            Align2::CENTER_BOTTOM,
            title,
            size,
            theme::DIM,
        );
        let value = values.as_ref().map_or("–", |values| &values[index]);
        theme::text(
            painter,
            cell.center() - vec2(0.0, 2.0),
            Align2::CENTER_TOP,
            value,
            size * 1.5,
            theme::TEXT,
        );
    }
}
