//! The tabs that say how Tactus listens.

use super::Context;
use crate::editor::form::{
    Item, Rows, button, choice, custom, labelled, menu, slider, switch, text,
};
use crate::editor::perform_row;
use crate::instance::control::Control;
use crate::instance::pedals::Pedal;

pub fn tracking(Context { params, .. }: Context) -> Rows {
    [
        vec![
            slider(&params.min_tempo, "The slowest tempo to look for."),
            slider(&params.max_tempo, "The fastest tempo to look for."),
            slider(&params.response, "Low is steady, for a DJ set. High is agile, for a band."),
        ],
        vec![
            choice(&params.metre, "Beats in a bar."),
            choice(&params.listen_to, "Auto listens to the sidechain once it has carried sound."),
            switch(&params.host_hint, "Prefer tempi near the host's."),
        ],
    ]
}

pub fn performing(context: Context, control: Control) -> Item {
    custom(move |controls, cell| {
        perform_row::button(controls, controls.caption(cell, ""), context.shared, control);
    })
}

pub fn song(context @ Context { params, picked, .. }: Context) -> Rows {
    [
        vec![
            slider(
                &params.target_tempo,
                "This song is about this fast. A song in the setlist overrides it.",
            ),
            slider(&params.target_range, "How far from the target the tempo may be."),
            slider(
                &params.count_in_bars,
                "Bars of clicks before the band comes in. Start waits for the entry.",
            ),
            slider(&params.phrase_bars, "A note, an OSC message and a counter every so many bars."),
        ],
        vec![
            performing(context, Control::NudgeEarlier),
            performing(context, Control::NudgeLater),
            performing(context, Control::TwoThirds),
            performing(context, Control::ThreeHalves),
            button("Stage view", false, "The beat alone, as large as it can be. Key: F", || {
                picked.is_stage_view.set(true)
            }),
        ],
    ]
}

pub fn midi_in(Context { shared, params, picked }: Context) -> Rows {
    let (pedals, control) = (&params.pedals, picked.control.get());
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
        vec![choice(&params.pads, "Notes from drum pads or triggers are heard as the music.")],
        vec![
            menu(
                "Control",
                control,
                || labelled(Control::all()),
                "The control to give a pedal.",
                |control| picked.control.set(control),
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
