//! The large buttons that correct the tracker in one gesture.

use egui::{Color32, Rect};

use super::controls::Controls;
use super::{keys, theme};
use crate::instance::control::Control;
use crate::instance::shared::Shared;
use crate::settings::{Settings, Speed};

const ROW: [Control; 7] = [
    Control::Tap,
    Control::Half,
    Control::Double,
    Control::OffBeat,
    Control::One,
    Control::Hold,
    Control::Reset,
];

pub fn show(controls: &Controls, rect: Rect, shared: &Shared) {
    for (cell, control) in theme::columns::<7>(rect).into_iter().zip(ROW) {
        button(controls, cell, shared, control);
    }
}

/// The text on a control's button, and its tooltip.
fn words(control: Control) -> (&'static str, &'static str) {
    match control {
        Control::Tap => ("TAP", "Tap three or more beats. Tracking goes on from them. Key: T"),
        Control::One => ("ONE", "This is the one: the nearest beat starts the bar. Key: 1"),
        Control::Reset => {
            ("RESET", "Forget the music and listen afresh. The clock coasts meanwhile.")
        }
        Control::Hold => ("HOLD", "Freeze the tempo and coast. Key: H"),
        Control::OffBeat => ("OFF-BEAT", "Move the beat by half a beat."),
        Control::Half => ("÷ 2", "Run at half the tracked tempo."),
        Control::Double => ("× 2", "Run at twice the tracked tempo."),
        Control::ThreeHalves => ("× 3/2", "Follow three beats where there are now two."),
        Control::TwoThirds => ("× 2/3", "Follow two beats where there are now three."),
        Control::NudgeEarlier => {
            ("‹ Earlier", "Moves the beat earlier while held, until a reset or a stop.")
        }
        Control::NudgeLater => {
            ("Later ›", "Moves the beat later while held, until a reset or a stop.")
        }
        Control::NextSong => ("Next", "The next song. Key: N"),
        Control::PreviousSong => ("Previous", "The song before. Key: P"),
    }
}

fn light(control: Control, settings: &Settings) -> Option<Color32> {
    match control {
        Control::Hold => settings.hold.then_some(theme::COOL),
        Control::OffBeat => settings.off_beat.then_some(theme::BAR),
        Control::Half => (settings.speed == Speed::Half).then_some(theme::BAR),
        Control::Double => (settings.speed == Speed::Double).then_some(theme::BAR),
        Control::NudgeEarlier => settings.nudge_earlier.then_some(theme::TEXT),
        Control::NudgeLater => settings.nudge_later.then_some(theme::TEXT),
        _ => None,
    }
}

pub fn button(controls: &Controls, rect: Rect, shared: &Shared, control: Control) {
    let (text, tip) = words(control);
    let param = control.button(&shared.params);
    let is_held = param.is_some_and(|param| param.value() || keys::is_down(controls.ui, control));
    let lit = light(control, &shared.settings()).or(is_held.then_some(theme::TEXT));
    let response = controls.button(rect, (&control.to_string(), text), lit, tip);
    let (is_press, is_release) = controls
        .ui
        .input(|input| (input.pointer.primary_pressed(), input.pointer.primary_released()));
    let is_nudge = matches!(control, Control::NudgeEarlier | Control::NudgeLater);
    // On the press, not the release, where the moment is the message.
    let is_hit = if param.is_some() || is_nudge {
        is_press && response.contains_pointer()
    } else {
        response.clicked()
    };
    if is_hit {
        work(controls, shared, control, true);
    }
    if is_nudge && is_release && light(control, &shared.settings()).is_some() {
        work(controls, shared, control, false);
    }
}

/// Works the control at once, and tells the host through its parameter.
pub fn work(controls: &Controls, shared: &Shared, control: Control, is_down: bool) {
    shared.work(control, is_down).into_iter().for_each(|gesture| shared.perform(gesture));
    let (params, settings) = (&shared.params, shared.settings());
    match control {
        Control::Hold => controls.set(&params.hold, settings.hold),
        Control::OffBeat => controls.set(&params.off_beat, settings.off_beat),
        Control::Half | Control::Double => controls.set(&params.speed, settings.speed),
        Control::NudgeEarlier => controls.set(&params.nudge_earlier, is_down),
        Control::NudgeLater => controls.set(&params.nudge_later, is_down),
        // Touched so that the host's "map the last parameter" finds it.
        _ => control.button(params).into_iter().for_each(|button| controls.set(button, false)),
    }
}
