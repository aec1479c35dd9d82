//! The tabs that say how Tactus listens.

use super::Context;
use crate::app::editor::form::{Item, Rows, button, custom, menu, parameter, text};
use crate::app::editor::perform_row;
use crate::app::instance::pedals::Pedal;
use crate::engine::settings::Control;
use crate::engine::settings::Id;

pub fn tracking(_: Context) -> Rows {
    [
        vec![parameter(Id::MinTempo), parameter(Id::MaxTempo), parameter(Id::Response)],
        vec![parameter(Id::Metre), parameter(Id::ListenTo), parameter(Id::HostHint)],
    ]
}

pub fn performing(context: Context, control: Control) -> Item {
    custom(move |controls, cell| {
        perform_row::button(controls, controls.caption(cell, ""), context.shared, control);
    })
}

pub fn song(context @ Context { picked, .. }: Context) -> Rows {
    [
        vec![
            parameter(Id::TargetTempo),
            parameter(Id::TargetRange),
            parameter(Id::CountInBars),
            parameter(Id::PhraseBars),
        ],
        vec![
            performing(context, Control::of(Id::NudgeEarlier)),
            performing(context, Control::of(Id::NudgeLater)),
            performing(context, Control::of(Id::TwoThirds)),
            performing(context, Control::of(Id::ThreeHalves)),
            button("Stage view", false, "The beat alone, as large as it can be. Key: F", || {
                picked.is_stage_view.set(true)
            }),
        ],
    ]
}

pub fn midi_in(Context { shared, params, picked }: Context) -> Rows {
    let (pedals, control) = (&params.pedals, picked.control.get().unwrap_or(Control::of(Id::Tap)));
    let is_learning = pedals.learning() == Some(control);
    let taught = pedals.of(control).map(|pedal| pedal.to_string()).unwrap_or_default();
    let hint = if is_learning { "press it now" } else { "none, or cc64" };
    let teach = move |typed: String| {
        if typed.trim().is_empty() || typed.trim().parse::<Pedal>().is_ok() {
            pedals.teach(control, typed.trim().parse().ok());
            shared.mark_changed();
        }
    };
    [
        vec![parameter(Id::Pads)],
        vec![
            menu(
                "Control",
                control.name(),
                || Control::all().map(|control| (control.name().into(), control)).collect(),
                "The control to give a pedal.",
                |control| picked.control.set(Some(control)),
            ),
            text("Pedal or key", taught, hint, teach),
            button(
                "Teach",
                is_learning,
                "The next pedal or key that is pressed will work this control.",
                move || pedals.learn((!is_learning).then_some(control)),
            ),
        ],
    ]
}
