//! The tabbed panel of settings. A tab is a line in `TABS`, and a control a line in its tab.

use egui::{Rect, vec2};

use super::controls::Controls;
use super::form::{self, Rows, choice, custom, gap, slider, switch};
use super::{duck_curve, theme};
use crate::engine::Status;
use crate::instance::params::TactusParams;
use crate::routes::port::{self, PortChoice};
use crate::settings::Output;
use crate::threads::locked;

pub const HEIGHT: f32 = 122.0;

type Tab = fn(&TactusParams) -> Rows;

const TABS: [(&str, &str, Tab); 4] = [
    ("Tracking", "How Tactus listens", tracking),
    ("Clock out", "MIDI clock, the MIDI port and OSC", clock),
    ("Notes out", "Notes and controllers", notes),
    ("Audio out", "Ducker, click, trigger and ramps", audio),
];

#[derive(Default)]
pub struct Panels {
    tab: usize,
}

impl Panels {
    pub fn show(
        &mut self,
        controls: &mut Controls,
        rect: Rect,
        params: &TactusParams,
        status: &Status,
    ) {
        theme::card(controls.ui.painter(), rect);
        let mut rest = rect.shrink(theme::GAP);
        let tabs = theme::cut_left(&mut rest, 92.0);
        for (index, (name, tip, _)) in TABS.into_iter().enumerate() {
            let corner = tabs.min + vec2(0.0, 26.0 * index as f32);
            let button = Rect::from_min_size(corner, vec2(tabs.width(), 24.0));
            let lit = (self.tab == index).then_some(theme::DIM);
            if controls.button(button, (name, name), lit, tip).clicked() {
                self.tab = index;
            }
        }
        let mut rest = rest.shrink2(vec2(6.0, 3.0));
        let (name, _, rows) = TABS[self.tab];
        if name == "Audio out" {
            let curve = rest.with_min_x(rest.right() - rest.width() * 0.2);
            rest.max.x = curve.left() - theme::GAP;
            let swing = status.description.map(|description| description.swing);
            duck_curve::show(controls.ui.painter(), curve, &params.settings(), status.pulse, swing);
        }
        form::show(controls, rest, rows(params));
    }
}

fn tracking(params: &TactusParams) -> Rows<'_> {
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

fn clock(params: &TactusParams) -> Rows<'_> {
    let choices = &params.routes.0.choices;
    let port = custom(|controls, cell| {
        let list = || {
            let devices = port::device_names().unwrap_or_default().into_iter();
            [PortChoice::Off, PortChoice::Virtual]
                .into_iter()
                .chain(devices.map(PortChoice::Device))
                .collect()
        };
        let tip =
            "Tactus's own MIDI output, for hardware and for hosts that ignore a plugin's clock.";
        let current = locked(choices).midi_port.clone();
        if let Some(chosen) = controls.menu(cell, "MIDI port", &current, list, tip) {
            locked(choices).midi_port = chosen;
        }
    });
    let osc = custom(|controls, cell| {
        let (field, current) =
            (controls.caption(cell, "OSC to"), locked(choices).osc_address.clone());
        if let Some(address) =
            controls.text_field(field, "OSC address", &current, "off, or 127.0.0.1:9000")
        {
            locked(choices).osc_address = address;
        }
    });
    let link = custom(|controls, cell| {
        let is_on = locked(choices).link;
        if cfg!(feature = "link")
            && controls.check_box(cell, "Ableton Link", is_on, "Lead a Link session.")
        {
            locked(choices).link = !is_on;
        }
    });
    [
        vec![
            switch(&params.clock, "Send 24 ticks a beat, with Start, Stop and Song Position."),
            port,
            slider(&params.offset_ms, "Moves MIDI, OSC and Link. Go negative for late gear."),
            osc,
        ],
        vec![
            switch(&params.keep_running, "Never stop when the music does."),
            slider(&params.stop_after_bars, "How long to coast without a pulse before stopping."),
            gap(),
            link,
        ],
    ]
}

fn notes(params: &TactusParams) -> Rows<'_> {
    [
        vec![
            switch(&params.beat_notes, "A note on each beat, to trigger a shaper plugin."),
            slider(&params.beat_key, "The beat note's number."),
            switch(&params.downbeat_notes, "A second note on each downbeat."),
            slider(&params.downbeat_key, "The downbeat note's number."),
        ],
        vec![
            switch(&params.tempo_cc, "CC 20 and 52: the tempo in 64ths of a BPM."),
            switch(&params.beat_cc, "CC 21 rises over each beat."),
            switch(&params.bar_cc, "CC 22 rises over each bar."),
            slider(&params.channel, "The MIDI channel of notes and controllers."),
        ],
    ]
}

fn audio(params: &TactusParams) -> Rows<'_> {
    let mut bottom =
        vec![choice(&params.division, "How often the ducker and the trigger fire.").wide(2.0)];
    if params.output.value() == Output::Click {
        bottom.push(slider(&params.click_level_db, "The level of the accented click.").wide(2.0));
    } else {
        bottom.push(slider(&params.duck_depth, "How far the sound dips."));
        bottom.push(slider(&params.duck_shape, "From a short dip to a long swell."));
    }
    [
        vec![
            choice(&params.output, "What the main output carries.").wide(3.0),
            switch(&params.follow_swing, "Put eighths and sixteenths where the music has them."),
        ],
        bottom,
    ]
}
