//! Shows a row for each destination of the clock: its name, a lamp, its own offset and a test.

use std::collections::HashMap;

use egui::{Role, Sense, WidgetInfo};

use crate::app::editor::form::Form;
use crate::app::editor::theme;
use crate::app::io::routes::osc_target::{self, OscTarget, PRESETS};
use crate::app::io::routes::port::PortChoice;
use crate::app::io::routes::{RouteChoices, RouteReport, Target, devices};
use crate::app::threads::locked;
use crate::engine::settings::Id;

const BLINK_SECONDS: f64 = 0.12;

#[derive(Default)]
pub struct Destinations {
    /// By name: the count of beats that it was last seen to have sent, and when.
    lamps: HashMap<String, (u32, f64)>,
    /// The OSC target whose messages are shown.
    unfolded: Option<usize>,
}

impl Destinations {
    pub fn show(&mut self, form: &mut Form) {
        let shared = form.controls.shared;
        let before = locked(&shared.params.routes.0.choices).clone();
        let mut choices = before.clone();
        self.midi(form, &mut choices);
        self.osc(form, &mut choices);
        self.os2l(form, &mut choices);
        if cfg!(feature = "link") {
            self.link(form, &mut choices);
        }
        if choices != before {
            *locked(&shared.params.routes.0.choices) = choices;
            shared.params.mark_changed();
        }
    }

    fn midi(&mut self, form: &mut Form, choices: &mut RouteChoices) {
        let report = self.lamp(form, "MIDI port", &Target::Midi(choices.midi_port.clone()));
        let ports = &form.controls.shared.params.routes.0.devices;
        let list = || {
            let names = ports.outputs().map(devices::names).unwrap_or_default();
            let own =
                [PortChoice::Off].into_iter().chain(cfg!(unix).then_some(PortChoice::Virtual));
            own.chain(names.into_iter().map(PortChoice::Device))
                .map(|port| (port.to_string(), port))
                .collect()
        };
        let tip =
            "Tactus's own MIDI output, for hardware and for hosts that ignore a plugin's clock.";
        if let Some(port) = form.menu(5.5, "MIDI port", (&choices.midi_port.to_string(), tip), list)
        {
            choices.midi_port = port;
        }
        if choices.midi_port != PortChoice::Off {
            offset(form, "MIDI port", &mut choices.midi_offset_ms);
            test_button(form, "MIDI port", report);
        }
        form.end_row();
    }

    fn link(&mut self, form: &mut Form, choices: &mut RouteChoices) {
        let report = self.lamp(form, "Ableton Link", &Target::Link);
        choices.link ^= form.check_box(5.5, "Ableton Link", choices.link, "Lead a Link session.");
        if choices.link {
            offset(form, "Ableton Link", &mut choices.link_offset_ms);
            test_button(form, "Ableton Link", report);
        }
        form.end_row();
    }

    fn os2l(&mut self, form: &mut Form, choices: &mut RouteChoices) {
        if choices.os2l_address.is_empty() {
            return;
        }
        let report = self.lamp(form, "OS2L", &Target::Os2l(choices.os2l_address.clone()));
        let typed = form.text(
            5.5,
            ("OS2L address", "OS2L host and port"),
            (&choices.os2l_address, ""),
            |typed| Ok(typed.to_owned()),
        );
        typed.into_iter().for_each(|typed| choices.os2l_address = typed);
        offset(form, "OS2L", &mut choices.os2l_offset_ms);
        test_button(form, "OS2L", report);
        if form.button(0.75, ("Remove OS2L", "×"), false, "Stop sending there.") {
            choices.os2l_address.clear();
        }
        form.end_row();
    }

    fn osc(&mut self, form: &mut Form, choices: &mut RouteChoices) {
        let before = osc_target::parse_all(&choices.osc_address);
        let (mut targets, mut index) = (before.clone(), 0);
        targets.retain_mut(|target| {
            index += 1;
            self.osc_target(form, index, target)
        });
        form.cell(0.5);
        let words =
            ("Choose a receiver", "Sends the beat to a lighting desk, a VJ program or any other.");
        if let Some(preset) = form.menu(3.0, "Add OSC", words, presets) {
            targets.push(OscTarget::new(preset));
        }
        let tip = "Sends the beat to QLC+ or MagicQ.";
        if choices.os2l_address.is_empty() && form.button(2.0, ("Add OS2L", "Add OS2L"), false, tip)
        {
            choices.os2l_address = "127.0.0.1:9996".into();
        }
        form.end_row();
        if targets != before {
            choices.osc_address = osc_target::write_all(&targets);
        }
    }

    /// Returns whether it is kept.
    fn osc_target(&mut self, form: &mut Form, number: usize, target: &mut OscTarget) -> bool {
        let name = format!("OSC {number}");
        let report = self.lamp(form, &name, &Target::osc(target));
        if let Some(preset) = form.menu(
            2.5,
            &name,
            (target.preset.name, "Fills in the port and the messages."),
            presets,
        ) {
            *target = target.with_preset(preset);
        }
        let read = |typed: &str| target.with_address(typed);
        let changed = form.text(
            3.0,
            (&format!("{name} address"), "Host and port"),
            (&target.address, ""),
            read,
        );
        changed.into_iter().for_each(|changed| *target = changed);
        let mut offset_ms = target.offset_ms();
        if offset(form, &name, &mut offset_ms) {
            target.settings.offset =
                if offset_ms == 0.0 { String::new() } else { offset_ms.to_string() };
        }
        test_button(form, &name, report);
        let is_unfolded = self.unfolded == Some(number);
        if form.button(
            1.25,
            (&format!("{name} messages"), "Edit"),
            is_unfolded,
            "What is sent to it.",
        ) {
            self.unfolded = (!is_unfolded).then_some(number);
        }
        let is_removed =
            form.button(0.75, (&format!("Remove {name}"), "×"), false, "Stop sending there.");
        if is_unfolded {
            messages(form, &name, target);
        }
        !is_removed
    }

    /// It blinks with each beat that is sent, and is red while there is a problem.
    fn lamp(&mut self, form: &mut Form, name: &str, target: &Target) -> Option<RouteReport> {
        let reports = &form.controls.shared.params.routes.0.reports;
        let report = locked(reports).iter().find(|report| report.target == *target).cloned();
        let beats = report.as_ref().and_then(|report| Some(report.state.as_ref()?.beats_sent()));
        let cell = form.cell(0.5);
        let (field, ui) = (form.controls.caption(cell, ""), &form.controls.ui);
        let now = ui.input(|input| input.time);
        let seen = self.lamps.entry(name.into()).or_insert((beats.unwrap_or(0), f64::MIN));
        if let Some(beats) = beats.filter(|&beats| beats != seen.0) {
            *seen = (beats, now);
        }
        let (colour, state) = match (&report, beats) {
            (Some(RouteReport { problem: Some(_), .. }), _) => (theme::ALERT, "has a problem"),
            (_, Some(_)) if now - seen.1 < BLINK_SECONDS => (theme::BEAT, "is sending"),
            (_, Some(_)) => (theme::RAISED.lerp_to_gamma(theme::BEAT, 0.25), "is open"),
            _ => (theme::RAISED, "is off"),
        };
        ui.painter().circle_filled(field.center(), field.height() * 0.3, colour);
        let response = ui.interact(field, ui.scope_id().with((name, "lamp")), Sense::hover());
        response.widget_info(|| WidgetInfo::labeled(Role::Label, true, format!("{name} {state}")));
        report
    }
}

fn presets() -> Vec<(String, &'static osc_target::Preset)> {
    PRESETS.iter().map(|preset| (preset.name.into(), preset)).collect()
}

/// Returns whether it was changed.
fn offset(form: &mut Form, name: &str, offset_ms: &mut f32) -> bool {
    let parameter = Id::OffsetMs.parameter();
    let read = |typed: &str| parameter.parse(if typed.is_empty() { "0" } else { typed });
    let words = (&parameter.text((*offset_ms).into())[..], "");
    let typed = form.text(2.0, (&format!("{name} offset"), "Own offset"), words, read);
    typed.inspect(|&typed| *offset_ms = typed as f32).is_some()
}

fn test_button(form: &mut Form, name: &str, report: Option<RouteReport>) {
    let shared = form.controls.shared;
    if form.button(
        2.0,
        (&format!("Test {name}"), "Send Test"),
        false,
        "Plays one bar at 120 BPM, there alone.",
    ) {
        let refuse = |reason: &str| {
            crate::app::editor::notice::refuse(form.controls.ui.ctx(), reason.into())
        };
        match report.and_then(|report| report.state) {
            _ if shared.published.snapshot().status.transport.is_on() => {
                refuse("The clock is running. Press Stop before a test.")
            }
            Some(state) => state.send_test(&shared.settings()),
            None => refuse("That destination is not open, so no test was sent."),
        }
    }
}

fn messages(form: &mut Form, name: &str, target: &mut OscTarget) {
    let mut settings = target.settings.clone();
    for (index, (key, value)) in
        settings.fields().into_iter().enumerate().filter(|(_, (key, _))| *key != "offset")
    {
        let (caption, hint) = match key {
            "scale" => ("Tempo scale", "none, or 20..500"),
            "text" => ("Tempo as text", "none, or BPM_{}"),
            key => (key, "nothing"),
        };
        let read = |typed: &str| {
            let mut changed = target.clone();
            *changed.settings.fields()[index].1 = typed.into();
            changed.check().map(|()| changed).map_err(|cause| format!("OSC: {cause}."))
        };
        if let Some(changed) =
            form.text(4.0, (&format!("{name} {key}"), caption), (value, hint), read)
        {
            *target = changed;
        }
    }
    form.end_row();
}
