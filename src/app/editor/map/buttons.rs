//! Shows the rows that every map has: its title, and the buttons that correct it.

use egui::{Key, Rect};

use super::corrections::Corrections;
use super::waveform::Waveform;
use crate::app::editor::controls::Controls;
use crate::app::editor::{keys, theme};
use crate::engine::settings::{Control, Id};

const CORRECTIONS: [(Control, &str); 5] = [
    (Control::HALF, "Half the tempo."),
    (Control::DOUBLE, "Double the tempo."),
    (Control::of(Id::OffBeat), "Move every beat by half a beat."),
    (Control::of(Id::One), "The beat at the cursor starts a bar. Key: 1"),
    (Control::of(Id::Tap), "Tap a few beats while it plays. Key: T"),
];

/// Clears the window, and shows Back, one other button and the title. Returns the room below, the
/// title's own room, and whether each button was clicked.
pub fn title_row(
    controls: &Controls,
    title: &str,
    (name, text, tip): (&str, &str, &str),
) -> (Rect, Rect, [bool; 2]) {
    controls.ui.painter().rect_filled(controls.ui.max_rect(), 0.0, theme::BACKGROUND);
    let mut rest = controls.ui.max_rect().shrink(theme::GAP);
    let mut top = theme::cut_top(&mut rest, 36.0 * controls.scale);
    let [back, other] = theme::columns(theme::cut_left(&mut top, 220.0 * controls.scale));
    theme::label(controls.ui, top.shrink(5.0 * controls.scale), title, theme::TEXT);
    let back = controls.button(back, ("Back to live", "Back to live"), None, "Close the map.");
    (rest, top, [back.clicked(), controls.button(other, (name, text), None, tip).clicked()])
}

/// Corrections are made at `cursor_seconds`. Returns whether Undo was asked for.
pub fn correction_row(
    controls: &Controls,
    rect: Rect,
    keys: &[Key],
    (corrections, waveform): (&mut Corrections, &mut Waveform),
    cursor_seconds: f64,
) -> bool {
    let [cells @ .., undo, out, closer] = theme::columns::<8>(rect);
    for ((control, tip), cell) in CORRECTIONS.into_iter().zip(cells) {
        let lit = control.is_on(&corrections.script().settings).then_some(theme::BAR);
        let button = controls.button(cell, (control.name(), control.name()), lit, tip);
        // A tap counts when the button goes down, as a drum does.
        let is_pressed = button.is_pointer_button_down_on()
            && controls.ui.input(|input| input.pointer.any_pressed());
        let is_quick_click =
            button.clicked() && controls.ui.input(|input| input.pointer.any_pressed());
        if is_pressed
            || is_quick_click
            || keys::key_of(controls.shared, control).is_some_and(|key| keys.contains(&key))
        {
            corrections.operate(control, cursor_seconds);
        }
    }
    for (cell, name, factor) in [(out, "Zoom out", 0.5), (closer, "Zoom in", 2.0)] {
        if controls
            .button(cell, (name, name), None, "The wheel zooms too, and a drag scrolls.")
            .clicked()
        {
            waveform.zoom(factor, cursor_seconds);
        }
    }

    let is_typing = controls.ui.ctx().egui_wants_keyboard_input();
    let is_key = controls.ui.input(|input| input.modifiers.command && input.key_pressed(Key::Z));
    let undo =
        controls.button(undo, ("Undo", "Undo"), None, "Take the last correction back. Key: Ctrl-Z");
    undo.clicked() || (is_key && !is_typing)
}
