//! The tracked tempo over time, against the host's.

use egui::{Align2, Painter, Shape, Stroke, pos2};

use super::rhythmogram::MARGIN;
use super::theme;
use super::timeline::Timeline;
use crate::tracker::units::Bpm;

/// A steady tempo should look steady, so the scale is never finer than this.
const MIN_SPAN_BPM: f64 = 4.0;

pub fn show(painter: &Painter, timeline: &Timeline, host_tempo: Option<Bpm>) {
    let rect = timeline.rect;
    theme::card(painter, rect.with_max_x(rect.right() + MARGIN));
    timeline.title(painter, "TEMPO");
    let tempi = || timeline.columns().filter_map(|column| column.pulse).map(|(tempo, _)| tempo.0);
    let Some((lowest, highest)) = tempi().reduce(f64::min).zip(tempi().reduce(f64::max)) else {
        return;
    };
    let padding = (MIN_SPAN_BPM - (highest - lowest)).max(0.0) / 2.0;
    let (lowest, highest) = ((lowest - padding).floor(), (highest + padding).ceil());
    let y = |bpm: f64| {
        rect.bottom() - 10.0 - (rect.height() - 20.0) * ((bpm - lowest) / (highest - lowest)) as f32
    };
    for bpm in [lowest, highest] {
        theme::text(
            painter,
            pos2(rect.right() + MARGIN / 2.0, y(bpm)),
            Align2::CENTER_CENTER,
            bpm,
            10.0,
            theme::DIM,
        );
    }
    let painter = painter.with_clip_rect(rect.shrink(2.0));
    if let Some(Bpm(host)) = host_tempo.filter(|host| (lowest..=highest).contains(&host.0)) {
        let ends = [pos2(rect.left(), y(host)), pos2(rect.right(), y(host))];
        painter.extend(Shape::dashed_line(&ends, Stroke::new(1.0, theme::DIM), 4.0, 4.0));
    }
    timeline.trace(&painter, Stroke::new(2.0, theme::BEAT), |column| {
        column.pulse.map(|(tempo, _)| y(tempo.0))
    });
}
