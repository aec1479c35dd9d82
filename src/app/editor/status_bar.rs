//! The state in a word and a shape, both confidences, the host's tempo and the input level.

use egui::{Align2, Color32, Painter, Pos2, Rect, Role, Sense, Stroke, Ui, WidgetInfo, pos2, vec2};

use super::theme;
use crate::app::instance::shared::Snapshot;
use crate::engine::State;
use crate::tracker::units::wrapped;

const METER_FLOOR_DB: f32 = -60.0;

pub fn show(ui: &Ui, rect: Rect, left_width: f32, snapshot: &Snapshot) {
    let (painter, status) = (ui.painter(), &snapshot.status);
    let mut rest = rect;
    let badge = theme::cut_left(&mut rest, left_width);
    let colour = match status.state {
        State::NoSignal => theme::DIM,
        State::Listening => theme::BAR,
        State::Locked => theme::BEAT,
        State::Holding => theme::COOL,
    };
    painter.rect_filled(badge, theme::CORNER, theme::PANEL.lerp_to_gamma(colour, 0.16));
    let size = rect.height() * 0.56;
    let name = status.state.name();
    let words = theme::heavy_text(
        painter,
        badge.center() + vec2(size * 0.6, 0.0),
        Align2::CENTER_CENTER,
        name.to_uppercase(),
        size,
        colour,
    );
    symbol(painter, words.left_center() - vec2(size * 0.8, 0.0), size * 0.36, status.state, colour);
    ui.interact(badge, ui.scope_id().with("state"), Sense::hover())
        .widget_info(|| WidgetInfo::labeled(Role::Label, true, name));

    theme::card(painter, rest);
    let cells = theme::columns(rest.shrink2(vec2(6.0, 0.0)));
    let [beat, bar, level, host] = cells.map(|cell| cell.shrink2(vec2(6.0, 0.0)));
    for (cell, title, chance) in
        [(beat, "BEAT", status.confidence.beat), (bar, "BAR", status.confidence.bar)]
    {
        meter(painter, cell, title, format!("{:.0} % sure", chance * 100.0), chance, colour);
    }
    let level_db = 20.0 * status.peak.log10();
    let reading = if level_db > -99.0 && level_db.is_finite() {
        format!("{level_db:.0} dB")
    } else {
        "–".into()
    };
    let level_colour = if status.peak >= 1.0 { theme::ALERT } else { theme::TEXT };
    let source = if status.is_sidechain { "SIDECHAIN" } else { "INPUT" };
    meter(
        painter,
        level.translate(vec2(8.0, 0.0)),
        source,
        reading,
        1.0 - level_db / METER_FLOOR_DB,
        level_colour,
    );
    let (title, detail) = host_lines(snapshot);
    theme::text(
        painter,
        host.right_center() - vec2(0.0, 1.0),
        Align2::RIGHT_BOTTOM,
        title,
        11.0,
        theme::DIM,
    );
    theme::text(painter, host.right_center(), Align2::RIGHT_TOP, detail, 12.0, theme::TEXT);
}

/// The drift is how far the music is ahead of the host, in tempo and, while it plays, in time.
fn host_lines(snapshot: &Snapshot) -> (String, String) {
    let Some(host) = snapshot.host.tempo else { return ("HOST".into(), "no tempo".into()) };
    let drift = snapshot.status.pulse.map_or("–".into(), |pulse| {
        let ahead =
            |beats| wrapped(pulse.beat_phase.0 - beats, 1.0) * pulse.tempo.beat_seconds() * 1000.0;
        let time =
            snapshot.host.beats.map_or(String::new(), |beats| format!("  {:+.0} ms", ahead(beats)));
        format!("{:+.1} BPM{time}", pulse.tempo.0 - host.0)
    });
    (format!("HOST {:.1}", host.0), drift)
}

fn meter(
    painter: &Painter,
    rect: Rect,
    title: &str,
    reading: String,
    fraction: f32,
    colour: Color32,
) {
    theme::text(painter, rect.left_center(), Align2::LEFT_BOTTOM, title, 11.0, theme::DIM);
    theme::text(painter, rect.right_center(), Align2::RIGHT_BOTTOM, reading, 12.0, theme::TEXT);
    theme::gauge(
        painter,
        Rect::from_min_size(pos2(rect.left(), rect.center().y + 4.0), vec2(rect.width(), 6.0)),
        fraction,
        colour,
    );
}

fn symbol(painter: &Painter, centre: Pos2, radius: f32, state: State, colour: Color32) {
    let line = |from, to, width| {
        _ = painter.line_segment(
            [centre + from * radius, centre + to * radius],
            Stroke::new(width * radius, colour),
        )
    };
    match state {
        State::NoSignal => [1.0, -1.0]
            .into_iter()
            .for_each(|y| line(vec2(-0.8, -0.8 * y), vec2(0.8, 0.8 * y), 0.3)),
        State::Listening => {
            _ = painter.circle_stroke(centre, radius * 0.85, Stroke::new(radius * 0.3, colour))
        }
        State::Locked => _ = painter.circle_filled(centre, radius, colour),
        State::Holding => {
            [-0.5, 0.5].into_iter().for_each(|x| line(vec2(x, -0.9), vec2(x, 0.9), 0.55))
        }
    }
}
