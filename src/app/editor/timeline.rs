//! What the three plots share: the history, and a stretch of it laid across a rectangle.

use std::ops::Range;

use egui::{Align2, Painter, Rect, vec2};

use super::theme;
use crate::app::instance::picture::{Column, Picture};

pub struct Timeline<'a> {
    pub picture: &'a Picture,
    pub seconds: Range<f64>,
    pub rect: Rect,
}

impl Timeline<'_> {
    pub fn span_seconds(&self) -> f64 {
        (self.seconds.end - self.seconds.start).max(1e-3)
    }

    pub fn x(&self, seconds: f64) -> f32 {
        self.rect.left()
            + self.rect.width() * ((seconds - self.seconds.start) / self.span_seconds()) as f32
    }

    pub fn columns(&self) -> impl Iterator<Item = &Column> {
        let margin = self.picture.step_seconds;
        (self.picture.columns.iter()).filter(move |column| {
            (self.seconds.start - margin..self.seconds.end + margin).contains(&column.seconds)
        })
    }

    /// Draws `height_of` through each unbroken run of columns that have one.
    pub fn trace(
        &self,
        painter: &Painter,
        stroke: egui::Stroke,
        height_of: impl Fn(&Column) -> Option<f32>,
    ) {
        let points: Vec<_> = self
            .columns()
            .map(|column| height_of(column).map(|y| egui::pos2(self.x(column.seconds), y)))
            .collect();
        for run in points.split(Option::is_none).filter(|run| run.len() > 1) {
            painter.line(run.iter().flatten().copied().collect(), stroke);
        }
    }

    pub fn title(&self, painter: &Painter, title: &str) {
        let backing = painter.add(egui::Shape::Noop);
        let words = theme::text(
            painter,
            self.rect.left_top() + vec2(8.0, 5.0),
            Align2::LEFT_TOP,
            title,
            11.0,
            theme::DIM,
        );
        painter.set(
            backing,
            egui::Shape::rect_filled(words.expand2(vec2(6.0, 3.0)), 4.0, theme::PANEL),
        );
    }
}
