//! The tabbed panel of settings: tracking, and the outputs.

use egui::{ComboBox, Rect, Role, UiBuilder, WidgetInfo, vec2};

use super::controls::Controls;
use super::{duck_curve, theme};
use crate::engine::Status;
use crate::output::port::{self, PortChoice};
use crate::plugin::params::TactusParams;
use crate::realtime::locked;

pub const HEIGHT: f32 = 122.0;
const ROW_HEIGHT: f32 = 40.0;

#[derive(Default, Clone, Copy, PartialEq)]
enum Tab {
    #[default]
    Tracking,
    Clock,
    Notes,
    Sidechain,
}

#[derive(Default)]
pub struct Panels {
    tab: Tab,
    /// Listed once each time that the menu opens.
    devices: Option<Vec<String>>,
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
        for (index, (tab, name, tip)) in [
            (Tab::Tracking, "Tracking", "How Tactus listens"),
            (Tab::Clock, "Clock out", "MIDI clock, the MIDI port and OSC"),
            (Tab::Notes, "Notes out", "Notes and controllers"),
            (Tab::Sidechain, "Audio out", "Ducker, click, trigger and ramps"),
        ]
        .into_iter()
        .enumerate()
        {
            let rect = Rect::from_min_size(
                tabs.min + vec2(0.0, 26.0 * index as f32),
                vec2(tabs.width(), 24.0),
            );
            if controls
                .button(rect, (name, name), (self.tab == tab).then_some(theme::DIM), tip)
                .clicked()
            {
                self.tab = tab;
            }
        }
        let mut rest = rest.shrink2(vec2(6.0, 3.0));
        if self.tab == Tab::Sidechain {
            let curve = rest.with_min_x(rest.right() - rest.width() * 0.2);
            rest.max.x = curve.left() - theme::GAP;
            let swing = status.description.map(|description| description.swing);
            duck_curve::show(controls.ui.painter(), curve, &params.settings(), status.pulse, swing);
        }
        let rows =
            [rest.with_max_y(rest.top() + ROW_HEIGHT), rest.with_min_y(rest.bottom() - ROW_HEIGHT)];
        match self.tab {
            Tab::Tracking => tracking(controls, rows, params),
            Tab::Clock => self.clock(controls, rows, params),
            Tab::Notes => notes(controls, rows, params),
            Tab::Sidechain => audio(controls, rows, params),
        }
    }

    fn clock(&mut self, controls: &mut Controls, [top, bottom]: [Rect; 2], params: &TactusParams) {
        let ([clock, port, offset, osc], [keep, stop, _, link]) =
            (theme::columns(top), theme::columns(bottom));
        controls.switch(
            clock,
            &params.clock,
            "Send 24 ticks a beat, with Start, Stop, Continue and Song Position.",
        );
        controls.slider(
            offset,
            &params.offset_ms,
            "Moves MIDI, OSC and Link. Go negative to make up for late gear.",
        );
        controls.switch(keep, &params.keep_running, "Never stop when the music does.");
        controls.slider(
            stop,
            &params.stop_after_bars,
            "How long to coast without a pulse before stopping.",
        );

        let before = locked(&params.routes.0.choices).clone();
        let mut choices = before.clone();
        self.port_menu(controls, port, &mut choices.midi_port);
        let field = controls.caption(osc, "OSC to");
        if let Some(address) = controls.text_field(
            field,
            "OSC address",
            &choices.osc_address,
            "off, or 127.0.0.1:9000",
        ) {
            choices.osc_address = address;
        }
        if cfg!(feature = "link") {
            choices.link ^=
                controls.check_box(link, "Ableton Link", choices.link, "Lead a Link session.");
        }
        if choices != before {
            *locked(&params.routes.0.choices) = choices;
        }
    }

    fn port_menu(&mut self, controls: &mut Controls, cell: Rect, chosen: &mut PortChoice) {
        let label = |choice: &PortChoice| match choice {
            PortChoice::Off => "Off".to_owned(),
            PortChoice::Virtual => "Virtual port".to_owned(),
            PortChoice::Device(name) => name.clone(),
        };
        let field = controls.caption(cell, "MIDI port");
        let menu = ComboBox::from_id_salt("port")
            .selected_text(label(chosen))
            .width(field.width())
            .truncate();
        let shown =
            menu.show_ui(&mut controls.ui.new_child(UiBuilder::new().max_rect(field)), |ui| {
                let devices =
                    self.devices.get_or_insert_with(|| port::device_names().unwrap_or_default());
                for choice in [PortChoice::Off, PortChoice::Virtual]
                    .into_iter()
                    .chain(devices.iter().cloned().map(PortChoice::Device))
                {
                    let text = label(&choice);
                    ui.selectable_value(chosen, choice, text);
                }
            });
        self.devices.take_if(|_| shown.inner.is_none());
        shown.response.widget_info(|| WidgetInfo::labeled(Role::ComboBox, true, "MIDI port"));
        shown.response.on_hover_text(
            "Tactus's own MIDI output, for hardware and for hosts that ignore clock from a plugin.",
        );
    }
}

fn tracking(controls: &mut Controls, [top, bottom]: [Rect; 2], params: &TactusParams) {
    let ([min, max, response], [metre, listen, hint]) =
        (theme::columns(top), theme::columns(bottom));
    controls.slider(min, &params.min_tempo, "The slowest tempo to look for.");
    controls.slider(max, &params.max_tempo, "The fastest tempo to look for.");
    controls.slider(
        response,
        &params.response,
        "Low is steady, for a DJ set. High is agile, for a live band.",
    );
    controls.choice(metre, &params.metre, "Beats in a bar.");
    controls.choice(
        listen,
        &params.listen_to,
        "Auto listens to the sidechain once it has carried sound.",
    );
    controls.switch(hint, &params.host_hint, "Prefer tempi near the host's.");
}

fn notes(controls: &mut Controls, [top, bottom]: [Rect; 2], params: &TactusParams) {
    let [beat, beat_key, downbeat, downbeat_key] = theme::columns(top);
    controls.switch(beat, &params.beat_notes, "A note on each beat, to trigger a shaper plugin.");
    controls.slider(beat_key, &params.beat_key, "The beat note's number.");
    controls.switch(downbeat, &params.downbeat_notes, "A second note on each downbeat.");
    controls.slider(downbeat_key, &params.downbeat_key, "The downbeat note's number.");
    let [tempo, beat_phase, bar_phase, channel] = theme::columns(bottom);
    controls.switch(tempo, &params.tempo_cc, "CC 20 and 52: the tempo in 64ths of a BPM.");
    controls.switch(beat_phase, &params.beat_cc, "CC 21 rises over each beat.");
    controls.switch(bar_phase, &params.bar_cc, "CC 22 rises over each bar.");
    controls.slider(channel, &params.channel, "The MIDI channel of notes and controllers.");
}

fn audio(controls: &mut Controls, [mut top, mut bottom]: [Rect; 2], params: &TactusParams) {
    let (wide, narrow) = (top.width() * 0.74, bottom.width() * 0.48);
    controls.choice(
        theme::cut_left(&mut top, wide),
        &params.output,
        "What the main output carries.",
    );
    controls.switch(
        top,
        &params.follow_swing,
        "Put eighths and sixteenths where the music has them.",
    );
    controls.choice(
        theme::cut_left(&mut bottom, narrow),
        &params.division,
        "How often the ducker and the trigger fire.",
    );
    if params.output.value() == crate::settings::Output::Click {
        return controls.slider(bottom, &params.click_level_db, "The level of the accented click.");
    }
    let [depth, shape] = theme::columns(bottom);
    controls.slider(depth, &params.duck_depth, "How far the sound dips.");
    controls.slider(shape, &params.duck_shape, "From a short dip to a long swell.");
}
