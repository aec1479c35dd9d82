//! Shows the large buttons that start, stop and correct the clock in one gesture.

use egui::{Color32, Rect};

use super::controls::Controls;
use super::{keys, theme};
use crate::engine::settings::{Action, Control, Id, Kind};

const ROW: [Control; 9] = [
    Control::of(Id::Standby),
    Control::of(Id::StartStop),
    Control::of(Id::Tap),
    Control::HALF,
    Control::DOUBLE,
    Control::of(Id::OffBeat),
    Control::of(Id::One),
    Control::of(Id::Hold),
    Control::of(Id::Reset),
];

pub fn show(controls: &Controls, rect: Rect) {
    for (cell, control) in theme::columns::<9>(rect).into_iter().zip(ROW) {
        button(controls, cell, control);
    }
}

/// The text on a control's button.
fn caption(control: Control, is_transport_on: bool) -> String {
    match control.parameter {
        Id::StartStop => if is_transport_on { "STOP" } else { "START" }.into(),
        Id::Speed if control == Control::HALF => "÷ 2".into(),
        Id::Speed => "× 2".into(),
        Id::One => "ONE".into(),
        Id::ThreeHalves => "× 3/2".into(),
        Id::TwoThirds => "× 2/3".into(),
        Id::NudgeEarlier => "‹ Earlier".into(),
        Id::NudgeLater => "Later ›".into(),
        Id::NextSong => "Next".into(),
        Id::PreviousSong => "Previous".into(),
        _ => control.name().to_uppercase(),
    }
}

fn colour_when_on(control: Control) -> Color32 {
    match control.action() {
        _ if control.parameter == Id::Hold => theme::COOL,
        Action::Toggle | Action::Choose(_) => theme::BAR,
        _ => theme::TEXT,
    }
}

pub fn button(controls: &Controls, rect: Rect, control: Control) {
    let shared = controls.shared;
    let (parameter, settings) = (control.parameter.parameter(), shared.settings());
    let is_button = parameter.kind == Kind::Button;
    let is_held = is_button
        && (settings.get(control.parameter) > 0.5 || keys::is_down(controls.ui, shared, control));
    let lit = (is_held || control.is_on(&settings)).then(|| colour_when_on(control));
    let key =
        keys::key_of(shared, control).map_or(String::new(), |key| format!(" Key: {}", key.name()));
    let tip = format!("{}{key}", parameter.help);
    let response = controls.button(
        rect,
        (control.name(), &caption(control, shared.published.snapshot().status.transport.is_on())),
        lit,
        &tip,
    );
    let (is_press, is_release) = controls
        .ui
        .input(|input| (input.pointer.primary_pressed(), input.pointer.primary_released()));
    let is_momentary = control.action() == Action::WhileHeld;
    // On the press, not the release, where the moment is the message.
    let is_hit = if is_button || is_momentary {
        is_press && response.contains_pointer()
    } else {
        response.clicked()
    };
    if is_hit {
        operate(controls, control, true);
    }
    if is_momentary && is_release && control.is_on(&shared.settings()) {
        operate(controls, control, false);
    }
}

/// Works the control at once, and tells the host through its parameter. A button's stays off, and
/// is touched so that the host's "map the last parameter" finds it.
pub fn operate(controls: &Controls, control: Control, is_down: bool) {
    let shared = controls.shared;
    control
        .operate(&mut &*shared, is_down)
        .into_iter()
        .for_each(|gesture| shared.requests.perform(gesture));
    let id = control.parameter;
    let is_button = id.parameter().kind == Kind::Button;
    controls.set(id, if is_button { 0.0 } else { shared.settings().get(id) });
}
