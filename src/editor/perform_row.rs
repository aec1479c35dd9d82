//! The large buttons that correct the tracker in one gesture.

use egui::{Key, Rect};

use super::controls::Controls;
use super::theme;
use crate::instance::shared::Shared;
use crate::settings::{Gesture, Speed};

pub fn show(controls: &Controls, rect: Rect, shared: &Shared) {
    let params = &shared.params;
    let is_typing = controls.ui.ctx().egui_wants_keyboard_input();
    let is_pressed = |wanted: Key| {
        let is_press = |event: &egui::Event| matches!(event, egui::Event::Key { key, pressed: true, repeat: false, .. } if *key == wanted);
        !is_typing && controls.ui.input(|input| input.events.iter().any(is_press))
    };
    let [tap, half, double, off_beat, one, hold, reset] = theme::columns(rect);

    for (rect, name, param, gesture, key, tip) in [
        (
            tap,
            "Tap",
            &params.tap,
            Gesture::Tap,
            Some(Key::T),
            "Tap three or more beats. Tracking goes on from them. Key: T",
        ),
        (
            one,
            "One",
            &params.one,
            Gesture::One,
            Some(Key::Num1),
            "This is the one: the nearest beat starts the bar. Key: 1",
        ),
        (
            reset,
            "Reset",
            &params.reset,
            Gesture::Reset,
            None,
            "Forget the music and listen afresh. The clock coasts meanwhile.",
        ),
    ] {
        let is_key_down =
            !is_typing && key.is_some_and(|key| controls.ui.input(|input| input.key_down(key)));
        let lit = (param.value() || is_key_down).then_some(theme::TEXT);
        let response = controls.button(rect, (name, &name.to_uppercase()), lit, tip);
        // On the press, not the release: the moment is the message.
        let is_hit = response.contains_pointer()
            && controls.ui.input(|input| input.pointer.primary_pressed());
        if is_hit || key.is_some_and(is_pressed) {
            shared.perform(gesture);
            // Touched so that the host's "map the last parameter" finds it.
            controls.set(param, false);
        }
    }
    for (rect, names, speed, tip) in [
        (half, ("Half", "÷ 2"), Speed::Half, "Run at half the tracked tempo."),
        (double, ("Double", "× 2"), Speed::Double, "Run at twice the tracked tempo."),
    ] {
        let is_on = params.speed.value() == speed;
        if controls.button(rect, names, is_on.then_some(theme::BAR), tip).clicked() {
            controls.set(&params.speed, if is_on { Speed::Normal } else { speed });
        }
    }
    for (rect, name, param, colour, key, tip) in [
        (off_beat, "Off-beat", &params.off_beat, theme::BAR, None, "Move the beat by half a beat."),
        (
            hold,
            "Hold",
            &params.hold,
            theme::COOL,
            Some(Key::H),
            "Freeze the tempo and coast. Key: H",
        ),
    ] {
        let response = controls.button(
            rect,
            (name, &name.to_uppercase()),
            param.value().then_some(colour),
            tip,
        );
        if response.clicked() || key.is_some_and(is_pressed) {
            controls.set(param, !param.value());
        }
    }
}
