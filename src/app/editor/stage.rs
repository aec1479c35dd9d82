//! The beat alone, as large as the window, for a drummer some metres away.

use egui::{Align2, Painter, Rect, Role, Sense, Ui, WidgetInfo, vec2};

use super::theme;
use crate::app::instance::setlist::Songs;
use crate::engine::{State, Status};

/// Returns whether it was clicked, which leaves it.
pub fn show(ui: &Ui, mut rect: Rect, status: &Status, songs: &Songs, phrase_bars: u8) -> bool {
    let response = ui.interact(rect, ui.scope_id().with("stage"), Sense::CLICK);
    let label = || format!("{}. Leave the stage view", songs.title(songs.current));
    response.widget_info(|| WidgetInfo::labeled(Role::Button, true, label()));
    let (painter, height) = (ui.painter(), rect.height());
    let heading = theme::cut_top(&mut rect, height * 0.16);
    if songs.current > 0 {
        theme::fitted_text(painter, heading, &songs.title(songs.current), theme::TEXT);
    }
    let footer = theme::cut_bottom(&mut rect, height * 0.24);
    let [tempo, phrase] =
        theme::columns(footer).map(|cell| cell.shrink2(vec2(cell.width() * 0.06, 0.0)));
    let Some(pulse) = status.pulse else {
        theme::fitted_text(
            painter,
            rect.shrink2(vec2(0.0, height * 0.17)),
            status.state.name(),
            theme::DIM,
        );
        return response.clicked();
    };
    let width = (rect.width() + theme::GAP) / f32::from(pulse.beats_per_bar) - theme::GAP;
    for beat in 1..=pulse.beats_per_bar {
        let colour = match (status.state, beat) {
            (State::Holding, _) => theme::COOL,
            (_, 1) => theme::BAR,
            _ => theme::BEAT,
        };
        let glow = (beat == pulse.beat_in_bar).then_some(1.0 - 0.55 * pulse.beat_phase.0 as f32);
        lamp(
            painter,
            theme::cut_left(&mut rect, width),
            beat,
            glow.map(|glow| theme::PANEL.lerp_to_gamma(colour, glow)),
        );
    }
    let count = status.bar_in_phrase.map(|bar| format!("bar {bar} of {phrase_bars}"));
    theme::fitted_text(painter, tempo, &format!("{:.0} BPM", pulse.tempo.0), theme::TEXT);
    theme::fitted_text(
        painter,
        phrase,
        count.as_deref().unwrap_or(status.state.name()),
        theme::DIM,
    );
    response.clicked()
}

fn lamp(painter: &Painter, rect: Rect, beat: u8, lit: Option<egui::Color32>) {
    painter.rect_filled(rect, 2.0 * theme::CORNER, lit.unwrap_or(theme::PANEL));
    let colour = if lit.is_some() { theme::BACKGROUND } else { theme::HOVERED };
    let size = (rect.height() * 0.8).min(rect.width() * 1.2).min(theme::MAX_TEXT);
    theme::heavy_text(painter, rect.center(), Align2::CENTER_CENTER, beat, size, colour);
}
