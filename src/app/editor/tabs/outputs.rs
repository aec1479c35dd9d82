//! The tabs that say what Tactus sends.

use super::Context;
use crate::app::editor::form::{Rows, check_box, gap, labelled, menu, parameter, text};
use crate::app::io::routes::devices;
use crate::app::io::routes::port::PortChoice;
use crate::engine::settings::Id;
use crate::engine::settings::Output;

pub fn clock(context @ Context { shared, params, .. }: Context) -> Rows {
    let routes = context.routes();
    let ports = || {
        let names = params.routes.0.devices.outputs().map(devices::names).unwrap_or_default();
        let own = [PortChoice::Off].into_iter().chain(cfg!(unix).then_some(PortChoice::Virtual));
        labelled(own.chain(names.into_iter().map(PortChoice::Device)))
    };
    let port_tip =
        "Tactus's own MIDI output, for hardware and for hosts that ignore a plugin's clock.";
    let link = check_box("Ableton Link", routes.link, "Lead a Link session.", move |is_on| {
        context.change_routes(|routes| routes.link = is_on)
    });
    let lead = parameter(Id::LeadHost);
    [
        vec![
            parameter(Id::Clock),
            menu("MIDI port", routes.midi_port, ports, port_tip, move |port| {
                context.change_routes(|routes| routes.midi_port = port)
            }),
            parameter(Id::OffsetMs),
            text("OSC address", routes.osc_address, "off, or 127.0.0.1:9000", move |address| {
                context.change_routes(|routes| routes.osc_address = address)
            }),
        ],
        vec![
            parameter(Id::KeepRunning),
            parameter(Id::StopAfterBars),
            if shared.devices.get().is_none() { lead } else { gap() },
            if cfg!(feature = "link") { link } else { gap() },
        ],
    ]
}

pub fn notes(_: Context) -> Rows {
    [
        vec![
            parameter(Id::BeatNotes),
            parameter(Id::BeatKey),
            parameter(Id::DownbeatNotes),
            parameter(Id::DownbeatKey),
            parameter(Id::PhraseKey),
        ],
        vec![
            parameter(Id::TempoCc),
            parameter(Id::BeatCc),
            parameter(Id::BarCc),
            parameter(Id::Channel),
            gap(),
        ],
    ]
}

pub fn audio(Context { params, .. }: Context) -> Rows {
    let mut bottom = vec![parameter(Id::Division).wide(2.5), parameter(Id::FollowSwing).wide(0.9)];
    if params.settings().output == Output::Click {
        bottom.push(parameter(Id::ClickLevelDb).wide(2.0));
    } else {
        bottom.push(parameter(Id::DuckDepth));
        bottom.push(parameter(Id::DuckShape));
    }
    [vec![parameter(Id::Output).wide(2.3), parameter(Id::Sync)], bottom]
}
