//! Lays the widgets out, and moves time on smoothly between the audio thread's snapshots.

use egui::{Align2, Key, Rect, Role, Sense, Ui, WidgetInfo, vec2};
use nice_plug::prelude::ParamSetter;

use super::bar_ring::BarRing;
use super::controls::Controls;
use super::keys::{self, Keys};
use super::panels::{self, Panels};
use super::plots::Plots;
use super::{descriptors, perform_row, stage, status_bar, theme};
use crate::app::instance::picture::{BeatMark, LIVE_SECONDS};
use crate::app::instance::shared::Shared;
use crate::app::threads::locked;
use crate::engine::settings::Gesture;
use crate::tracker::Pulse;

const ONSET_SECONDS: f64 = 5.0;
/// When the stream and the view's own time differ by more, the host has paused or jumped.
const MAX_LEAD_SECONDS: f64 = 0.15;

#[derive(Default)]
pub struct View {
    ring: BarRing,
    plots: Plots,
    panels: Panels,
    keys: Keys,
    /// The stream's time, without the steps that audio blocks put in it.
    seconds: f64,
}

impl View {
    pub fn show(&mut self, ui: &mut Ui, shared: &Shared, setter: &ParamSetter) {
        let mut snapshot = shared.snapshot();
        let frame_seconds = ui.input(|input| input.stable_dt);
        let lead_seconds = self.advance(snapshot.status.seconds, frame_seconds.into());

        snapshot.status.pulse = snapshot.status.pulse.map(|pulse| {
            let beats = pulse.beats_since_downbeat() + lead_seconds / pulse.tempo.beat_seconds();
            Pulse::new(pulse.tempo, beats, pulse.beats_per_bar)
        });
        self.take_keys(&Controls { ui, setter, params: &shared.params }, shared);
        let (status, songs) = (&snapshot.status, shared.params.setlist.songs());
        let phrase_bars = shared.settings().phrase_bars;

        ui.painter().rect_filled(ui.max_rect(), 0.0, theme::BACKGROUND);
        let mut rest = ui.max_rect().shrink(theme::GAP);
        if self.is_stage_view() {
            if let Some(problem) = shared.problem(status) {
                banner(ui, theme::cut_top(&mut rest, 34.0), &problem);
            }
            let is_left = stage::show(ui, rest, status, &songs, phrase_bars);
            return self.panels.picked.is_stage_view.set(!is_left);
        }
        let row_height = (rest.height() * 0.07).clamp(36.0, 64.0);
        let left_width = rest.width() * 0.37;
        status_bar::show(ui, theme::cut_top(&mut rest, row_height), left_width, &snapshot);
        let panel = theme::cut_bottom(&mut rest, panels::HEIGHT);
        let buttons = theme::cut_bottom(&mut rest, row_height);

        let mut left = theme::cut_left(&mut rest, left_width);
        theme::card(ui.painter(), left);
        let descriptor_row = theme::cut_bottom(&mut left, row_height + 6.0).shrink2(vec2(6.0, 0.0));
        if songs.current > 0 {
            let heading = theme::cut_top(&mut left, row_height).shrink2(vec2(theme::GAP, 0.0));
            theme::fitted_text(
                ui.painter(),
                heading.translate(vec2(0.0, 6.0)),
                &songs.title(songs.current),
                theme::TEXT,
            );
        }
        if let Some(bar) = status.bar_in_phrase {
            let corner = left.right_bottom() - vec2(theme::GAP, 0.0);
            theme::heavy_text(
                ui.painter(),
                corner,
                Align2::RIGHT_BOTTOM,
                format!("{bar}/{phrase_bars}"),
                20.0,
                theme::BAR,
            );
            theme::text(
                ui.painter(),
                corner - vec2(0.0, 26.0),
                Align2::RIGHT_BOTTOM,
                "PHRASE",
                10.0,
                theme::DIM,
            );
        }
        self.ring.show(
            ui.painter(),
            left.translate(vec2(0.0, 8.0)),
            status.state,
            status.pulse,
            frame_seconds,
        );

        if let Some(problem) = shared.problem(status) {
            banner(ui, theme::cut_top(&mut rest, 34.0), &problem);
        }
        let picture = locked(&shared.picture);
        descriptors::show(ui.painter(), descriptor_row, status.description);
        let beats: Vec<BeatMark> = snapshot.beats.into_iter().flatten().collect();
        // The newest column is a step and a hand-off old, so the plots end a little in the past.
        let end = self.seconds - 0.12;
        let spans = [end - LIVE_SECONDS..end, end - ONSET_SECONDS..end];
        if let Some(rival) =
            self.plots.show(ui, rest, (&picture, &beats), spans, snapshot.host.tempo)
        {
            shared.perform(Gesture::Follow(rival));
        }
        drop(picture);

        let mut controls = Controls { ui, setter, params: &shared.params };
        perform_row::show(&controls, buttons, shared);
        self.panels.show(&mut controls, panel, shared, status);
    }

    pub fn is_stage_view(&self) -> bool {
        self.panels.picked.is_stage_view.get()
    }

    fn take_keys(&mut self, controls: &Controls, shared: &Shared) {
        let is_stage_view = &self.panels.picked.is_stage_view;
        for key in self.keys.presses(controls.ui) {
            match (key, keys::control_of(key)) {
                (_, Some(control)) => perform_row::operate(controls, shared, control, true),
                (keys::STAGE_KEY, _) => is_stage_view.set(!is_stage_view.get()),
                (Key::Escape, _) => is_stage_view.set(false),
                _ => {}
            }
        }
    }

    /// Returns how far the view's time is ahead of the stream's.
    fn advance(&mut self, stream_seconds: f64, frame_seconds: f64) -> f64 {
        let lead = (self.seconds + frame_seconds - stream_seconds) * 0.9;
        let lead =
            if lead.abs() > 2.0 * MAX_LEAD_SECONDS { 0.0 } else { lead.min(MAX_LEAD_SECONDS) };
        self.seconds = stream_seconds + lead;
        lead
    }
}

fn banner(ui: &Ui, rect: Rect, message: &str) {
    let painter = ui.painter_at(rect);
    painter.rect_filled(rect, theme::CORNER, theme::PANEL.lerp_to_gamma(theme::ALERT, 0.25));
    theme::heavy_text(
        &painter,
        rect.left_center() + vec2(16.0, 0.0),
        Align2::CENTER_CENTER,
        "!",
        20.0,
        theme::ALERT,
    );
    let words = painter.layout(
        message.to_owned(),
        egui::FontId::proportional(12.0),
        theme::TEXT,
        rect.width() - 40.0,
    );
    painter.galley(rect.left_center() + vec2(32.0, -words.size().y / 2.0), words, theme::TEXT);
    ui.interact(rect, ui.scope_id().with("banner"), Sense::hover())
        .widget_info(|| WidgetInfo::labeled(Role::Label, true, message));
}
