//! The tabs that say what Tactus sends.

use super::Context;
use crate::editor::form::{Rows, check_box, choice, gap, labelled, menu, slider, switch, text};
use crate::routes::devices;
use crate::routes::port::PortChoice;
use crate::settings::Output;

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
    let lead =
        switch(&params.lead_host, "Ask the host to take this tempo. Only some CLAP hosts can.");
    [
        vec![
            switch(&params.clock, "Send 24 ticks a beat, with Start, Stop and Song Position."),
            menu("MIDI port", routes.midi_port, ports, port_tip, move |port| {
                context.change_routes(|routes| routes.midi_port = port)
            }),
            slider(&params.offset_ms, "Moves MIDI, OSC and Link. Go negative for late gear."),
            text("OSC address", routes.osc_address, "off, or 127.0.0.1:9000", move |address| {
                context.change_routes(|routes| routes.osc_address = address)
            }),
        ],
        vec![
            switch(&params.keep_running, "Never stop when the music does."),
            slider(&params.stop_after_bars, "How long to coast without a pulse before stopping."),
            if shared.devices.get().is_none() { lead } else { gap() },
            if cfg!(feature = "link") { link } else { gap() },
        ],
    ]
}

pub fn notes(Context { params, .. }: Context) -> Rows {
    [
        vec![
            switch(&params.beat_notes, "A note on each beat, to trigger a shaper plugin."),
            slider(&params.beat_key, "The beat note's number."),
            switch(&params.downbeat_notes, "A second note on each downbeat."),
            slider(&params.downbeat_key, "The downbeat note's number."),
            slider(&params.phrase_key, "The number of the note that starts each phrase."),
        ],
        vec![
            switch(&params.tempo_cc, "CC 20 and 52: the tempo in 64ths of a BPM."),
            switch(&params.beat_cc, "CC 21 rises over each beat."),
            switch(&params.bar_cc, "CC 22 rises over each bar."),
            slider(&params.channel, "The MIDI channel of notes and controllers."),
            gap(),
        ],
    ]
}

pub fn audio(Context { params, .. }: Context) -> Rows {
    let mut bottom = vec![
        choice(&params.division, "How often the ducker and the trigger fire.").wide(2.5),
        switch(&params.follow_swing, "Put eighths and sixteenths where the music has them.")
            .wide(0.9),
    ];
    if params.output.value() == Output::Click {
        bottom.push(slider(&params.click_level_db, "The level of the accented click.").wide(2.0));
    } else {
        bottom.push(slider(&params.duck_depth, "How far the sound dips."));
        bottom.push(slider(&params.duck_shape, "From a short dip to a long swell."));
    }
    [
        vec![
            choice(&params.output, "What the main output carries.").wide(2.3),
            choice(
                &params.sync,
                "Pulses a beat on the left and a run gate on the right, in place of the output.",
            ),
        ],
        bottom,
    ]
}
