//! Shows the tracker's state, the transport's state, both confidences, the input level and the host's tempo.

use egui::{Align2, Color32, Painter, Rect, Role, Sense, Ui, WidgetInfo, pos2, vec2};

use super::controls::Controls;
use super::{song_status, theme};
use crate::app::instance::published::Snapshot;
use crate::engine::Status;
use crate::tracker::units::wrapped;

const METER_FLOOR_DB: f32 = -60.0;

#[derive(Default)]
pub struct StatusBar {
    /// The count of clipped steps when CLIP was last cleared.
    cleared_clips: u32,
}

fn badge(ui: &Ui, rect: Rect, words: &str, colour: Color32) {
    ui.painter().rect_filled(rect, theme::CORNER, theme::PANEL.lerp_to_gamma(colour, 0.16));
    theme::label(ui, rect.shrink2(vec2(theme::GAP, rect.height() * 0.14)), words, colour);
}

impl StatusBar {
    pub fn show(
        &mut self,
        controls: &Controls,
        mut rest: Rect,
        left_width: f32,
        snapshot: &Snapshot,
    ) {
        let (ui, status) = (&*controls.ui, &snapshot.status);
        let (words, colour) = song_status::transport_words(status, &controls.shared.settings());
        badge(ui, theme::cut_left(&mut rest, left_width), &words, colour);
        let colour = song_status::state_colour(status.state);
        badge(ui, theme::cut_left(&mut rest, left_width * 0.55), status.state.name(), colour);

        theme::card(ui.painter(), rest);
        rest = rest.shrink2(vec2(theme::GAP, 0.0));
        if snapshot.host.tempo.is_some() && controls.shared.devices.get().is_none() {
            let ((title, detail), corner, size) =
                (host_lines(snapshot), rest.right_center(), rest.height() * 0.26);
            theme::text(ui.painter(), corner, Align2::RIGHT_BOTTOM, title, size, theme::DIM);
            theme::text(ui.painter(), corner, Align2::RIGHT_TOP, detail, size, theme::TEXT);
            rest.max.x -= 10.0 * size;
        }
        let [beat, bar, level] = theme::columns(rest).map(|cell| cell.shrink2(vec2(3.0, 0.0)));
        for (cell, title, chance) in
            [(beat, "BEAT", status.confidence.beat), (bar, "BAR", status.confidence.bar)]
        {
            meter(ui.painter(), cell, title, format!("{:.0} %", chance * 100.0), chance, colour);
        }
        self.cleared_clips = self.cleared_clips.min(status.clipped_steps);
        let has_clipped = status.clipped_steps > self.cleared_clips;
        level_meter(ui.painter(), level, status, has_clipped);
        if has_clipped {
            let response = ui.interact(level, ui.scope_id().with("clip"), Sense::CLICK);
            response.widget_info(|| WidgetInfo::labeled(Role::Button, true, "CLIP"));
            if response.on_hover_text("The input has reached full scale. Click to clear.").clicked()
            {
                self.cleared_clips = status.clipped_steps;
            }
        }
    }
}

pub fn level_meter(painter: &Painter, rect: Rect, status: &Status, has_clipped: bool) {
    let level_db = 20.0 * status.peak.log10();
    let (reading, colour) = match level_db {
        _ if has_clipped => ("CLIP".into(), theme::ALERT),
        -99.0..99.0 => (format!("{level_db:.0} dB"), theme::TEXT),
        _ => ("–".into(), theme::TEXT),
    };
    let source = if status.is_sidechain { "SIDECHAIN" } else { "LEVEL" };
    meter(painter, rect, source, reading, 1.0 - level_db / METER_FLOOR_DB, colour);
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
    let (size, ink) =
        (rect.height() * 0.26, if colour == theme::ALERT { colour } else { theme::TEXT });
    theme::text(painter, rect.left_center(), Align2::LEFT_BOTTOM, title, size - 1.0, theme::DIM);
    theme::text(painter, rect.right_center(), Align2::RIGHT_BOTTOM, reading, size, ink);
    let bar = Rect::from_min_size(
        pos2(rect.left(), rect.center().y + 4.0),
        vec2(rect.width(), size / 2.0),
    );
    theme::gauge(painter, bar, fraction, colour);
}
