//! The ducker's gain over one division, with a playhead.

use egui::{Painter, Rect, Stroke, pos2};

use super::theme;
use crate::engine::output::{duck, signals};
use crate::engine::settings::{Output, Settings};
use crate::tracker::Pulse;
use crate::tracker::rhythm::Swing;

pub fn show(
    painter: &Painter,
    rect: Rect,
    settings: &Settings,
    pulse: Option<Pulse>,
    swing: Option<Swing>,
) {
    painter.rect_filled(rect, theme::CORNER, theme::BACKGROUND);
    let inner = rect.shrink(8.0);
    let point = |phase: f32| {
        let gain = duck::gain(phase, 0.02, settings.duck_depth, settings.duck_shape);
        pos2(inner.left() + inner.width() * phase, inner.bottom() - inner.height() * gain)
    };
    let colour = if settings.output == Output::Duck { theme::BEAT } else { theme::DIM };
    painter
        .line((0..=100).map(|step| point(step as f32 / 100.0)).collect(), Stroke::new(2.0, colour));
    if let Some(pulse) = pulse {
        let swing = swing.filter(|_| settings.follow_swing).unwrap_or(Swing::STRAIGHT);
        let divisions = signals::divisions(
            pulse.beats_since_downbeat(),
            pulse.beats_per_bar,
            settings.division,
            swing,
        );
        let head = point(divisions.fract() as f32);
        painter.vline(head.x, inner.y_range(), Stroke::new(1.0, theme::DIM));
        painter.circle_filled(head, 4.0, theme::TEXT);
    }
}
