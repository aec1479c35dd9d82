//! Shows the song and the beat as large as the window, for a drummer some metres away.

use egui::{Align2, Color32, Painter, Rect, Role, Sense, WidgetInfo, vec2};

use super::controls::Controls;
use super::{perform_row, song_status, theme};
use crate::engine::clock::TransportState;
use crate::engine::settings::{Control, Id};
use crate::engine::{State, Status};

/// Returns whether the beat was clicked, which leaves the stage view.
pub fn show(controls: &Controls, mut rect: Rect, status: &Status) -> bool {
    let (ui, height) = (&*controls.ui, rect.height());
    let (songs, settings) = (controls.shared.params.setlist.songs(), controls.shared.settings());
    let buttons = theme::columns::<4>(theme::cut_bottom(&mut rect, height * 0.12));
    for (cell, id) in buttons.into_iter().zip([Id::Standby, Id::Hold, Id::StartStop, Id::NextSong])
    {
        perform_row::button(controls, cell, Control::of(id));
    }
    let response = ui.interact(rect, ui.scope_id().with("stage"), Sense::CLICK);
    response.widget_info(|| WidgetInfo::labeled(Role::Button, true, "Leave the stage view"));

    if !songs.songs.is_empty() {
        let mut heading = theme::cut_top(&mut rect, height * 0.2);
        let after = theme::cut_bottom(&mut heading, height * 0.055);
        theme::label(ui, heading, &songs.title(songs.current), theme::TEXT);
        let is_last = songs.current >= songs.songs.len();
        let way = if controls.shared.params.setlist.has_segue(songs.current) {
            "Segue to"
        } else {
            "Next:"
        };
        let next = if is_last {
            "Last song".into()
        } else {
            format!("{way} {}", songs.title(songs.current + 1))
        };
        theme::label(ui, after, &next, theme::DIM);
        if let Some(song) =
            songs.songs.get(songs.current.wrapping_sub(1)).filter(|song| !song.notes.is_empty())
        {
            theme::label(ui, theme::cut_top(&mut rect, height * 0.07), &song.notes, theme::BAR);
        }
    }
    if let Some([here, next]) = song_status::location_words(status, &songs) {
        let [left, right] = theme::columns(theme::cut_top(&mut rect, height * 0.1))
            .map(|cell| cell.shrink2(vec2(cell.width() * 0.04, 0.0)));
        theme::label(ui, left, &here, theme::TEXT);
        theme::label(ui, right, &next, theme::BAR);
    }
    let [state, corrections, phrase] = theme::columns(theme::cut_bottom(&mut rect, height * 0.07));
    let state_name = status.state.name();
    theme::label(ui, state, state_name, song_status::state_colour(status.state));
    theme::label(ui, corrections, &song_status::corrections(status, &settings), theme::BAR);
    if let Some(bar) = status.bar_in_phrase {
        theme::label(ui, phrase, &format!("bar {bar} of {}", settings.phrase_bars), theme::DIM);
    }
    let footer = theme::cut_bottom(&mut rect, height * 0.16);
    let (words, colour) = song_status::transport_words(status, &settings);
    match status.pulse {
        Some(pulse) => {
            let [tempo, transport] =
                theme::columns(footer).map(|cell| cell.shrink2(vec2(cell.width() * 0.06, 0.0)));
            theme::label(ui, tempo, &format!("{:.0} BPM", pulse.tempo.0), theme::TEXT);
            theme::label(ui, transport, &words, colour);
        }
        None => theme::label(ui, footer, &words, colour),
    }

    if status.state == State::NoInput {
        ui.painter().rect_filled(rect, 2.0 * theme::CORNER, theme::ALERT);
        theme::label(ui, rect.shrink(height * 0.04), "NO INPUT", theme::BACKGROUND);
    } else {
        let counted = settings.metre.beats_per_bar().unwrap_or(4);
        lamps(
            ui.painter(),
            rect,
            status,
            status.pulse.map_or(counted, |pulse| pulse.beats_per_bar),
        );
    }
    response.clicked()
}

fn lamps(painter: &Painter, mut rect: Rect, status: &Status, beats_per_bar: u8) {
    let lit = match (status.pulse, status.transport) {
        (Some(pulse), _) => Some((pulse.beat_in_bar, 1.0 - 0.55 * pulse.beat_phase.0 as f32)),
        (None, TransportState::CountIn(beat)) => Some((beat, 1.0)),
        (None, _) => None,
    };
    let width = (rect.width() + theme::GAP) / f32::from(beats_per_bar) - theme::GAP;
    for beat in 1..=beats_per_bar {
        let colour = match (status.transport, beat) {
            (TransportState::CountIn(_), _) => theme::BAR,
            (TransportState::Stopped, _) => theme::DIM,
            _ if !status.state.is_following() => theme::COOL,
            (_, 1) => theme::BAR,
            _ => theme::BEAT,
        };
        let fill = lit
            .filter(|&(lit, _)| lit == beat)
            .map(|(_, glow)| theme::PANEL.lerp_to_gamma(colour, glow));
        let blink = song_status::blink(status)
            .map(|flash| theme::PANEL.lerp_to_gamma(theme::BAR, 0.7 * flash));
        lamp(painter, theme::cut_left(&mut rect, width), beat, fill.or(blink));
    }
}

fn lamp(painter: &Painter, rect: Rect, beat: u8, lit: Option<Color32>) {
    painter.rect_filled(rect, 2.0 * theme::CORNER, lit.unwrap_or(theme::PANEL));
    let colour = if lit.is_some() { theme::BACKGROUND } else { theme::HOVERED };
    let size = (rect.height() * 0.8).min(rect.width() * 1.2).min(theme::MAX_TEXT);
    theme::heavy_text(painter, rect.center(), Align2::CENTER_CENTER, beat, size, colour);
}
