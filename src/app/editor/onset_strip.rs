//! The last seconds of attacks, under the clock's beat grid.

use egui::{Align2, Painter, Stroke, pos2};

use super::theme;
use super::timeline::Timeline;
use crate::app::instance::picture::{BeatMark, ONSETS_PER_COLUMN};

pub fn show(painter: &Painter, timeline: &Timeline, beats: &[BeatMark]) {
    let rect = timeline.rect;
    theme::card(painter, rect);
    let painter = painter.with_clip_rect(rect.shrink(2.0));
    let (top, bottom) = (rect.top() + 20.0, rect.bottom() - 4.0);

    let beats: Vec<_> =
        beats.iter().filter(|beat| timeline.seconds.contains(&beat.seconds)).collect();
    let room = rect.width() / beats.len().max(1) as f32;
    for beat in beats {
        let (x, is_downbeat) = (timeline.x(beat.seconds), beat.position == 1);
        let (colour, width) = if is_downbeat { (theme::BAR, 2.0) } else { (theme::BEAT, 1.0) };
        if room > if is_downbeat { 1.5 } else { 6.0 } {
            painter.line_segment(
                [pos2(x, top), pos2(x, bottom)],
                Stroke::new(width, colour.gamma_multiply(0.8)),
            );
        }
        if room > 14.0 && x > rect.left() + 64.0 {
            theme::text(
                &painter,
                pos2(x, top - 2.0),
                Align2::CENTER_BOTTOM,
                beat.position,
                11.0,
                colour,
            );
        }
    }

    let loudest = timeline.columns().flat_map(|column| column.onsets).fold(1e-6, f32::max);
    let spacing_seconds = timeline.picture.step_seconds / ONSETS_PER_COLUMN as f64;
    for column in timeline.columns() {
        for (age, strength) in column
            .onsets
            .iter()
            .rev()
            .enumerate()
            .filter(|&(_, &strength)| strength > 0.03 * loudest)
        {
            let x = timeline.x(column.seconds - (age + 1) as f64 * spacing_seconds);
            let height = (strength / loudest).powf(0.7) * (bottom - top) * 0.85;
            painter.line_segment(
                [pos2(x, bottom), pos2(x, bottom - height)],
                Stroke::new(1.5, theme::TEXT.gamma_multiply(0.8)),
            );
        }
    }
    timeline.title(&painter, "ONSETS");
}
