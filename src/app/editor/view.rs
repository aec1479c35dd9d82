//! Lays the widgets out, and moves time on smoothly between the audio thread's snapshots.

use egui::{Align2, Key, Rect, Ui, vec2};
use nice_plug::prelude::ParamSetter;

use super::bar_ring::BarRing;
use super::controls::Controls;
use super::keys::{self, Keys};
use super::map::{self, Desk, Maps, Request};
use super::pages::{Page, Pages};
use super::plots::Plots;
use super::status_bar::StatusBar;
use super::teaching::{self, Teaching};
use super::{DEFAULT_SIZE, descriptors, form, notice, perform_row, song_status, stage, theme};
use crate::app::instance::picture::{BeatMark, LIVE_SECONDS};
use crate::app::instance::published::Snapshot;
use crate::app::instance::shared::Shared;
use crate::app::threads::locked;
use crate::engine::Status;
use crate::engine::settings::{Action, Control, Gesture, Id};
use crate::tracker::Pulse;

const BANNER_HEIGHT: f32 = 36.0;
const ONSET_SECONDS: f64 = 5.0;
/// When the stream and the view's own time differ by more, the host has paused or jumped.
const MAX_LEAD_SECONDS: f64 = 0.15;
/// In less height than this, the pages need all of it.
const MIN_HEIGHT_WITH_PLOTS: f32 = 430.0;

#[derive(Default)]
pub struct View {
    ring: BarRing,
    plots: Plots,
    pages: Pages,
    status_bar: StatusBar,
    keys: Keys,
    teaching: Teaching,
    pub is_stage_view: bool,
    pub maps: Maps,
    /// The stream's time, without the steps that audio blocks put in it.
    seconds: f64,
}

/// How much larger than usual the controls are, in a window of this size.
fn scale_for(window: Rect) -> f32 {
    (window.width() / DEFAULT_SIZE.width).min(window.height() / DEFAULT_SIZE.height).clamp(1.0, 2.5)
}

impl View {
    pub fn show(
        &mut self,
        ui: &mut Ui,
        shared: &Shared,
        setter: &ParamSetter,
        desk: Option<&dyn Desk>,
    ) {
        let mut snapshot = shared.published.snapshot();
        let lead_seconds =
            self.advance(snapshot.status.seconds, ui.input(|input| input.stable_dt).into());
        snapshot.status.pulse = snapshot.status.pulse.map(|pulse| {
            let beats = pulse.beats_since_downbeat() + lead_seconds / pulse.tempo.beat_seconds();
            Pulse::new(pulse.tempo, beats, pulse.beats_per_bar)
        });
        ui.painter().rect_filled(ui.max_rect(), 0.0, theme::BACKGROUND);
        let (mut rest, scale) = (ui.max_rect().shrink(theme::GAP), scale_for(ui.max_rect()));
        let controls = &mut Controls { ui, setter, shared, scale };
        if self.maps.show(controls, desk) {
            return;
        }
        self.take_keys(controls);
        if self.is_stage_view {
            self.show_problem(controls, &mut rest, &snapshot.status);
            self.is_stage_view &= !stage::show(controls, rest, &snapshot.status);
            return;
        }

        let (row_height, left_width) = (44.0 * scale, rest.width() * 0.28);
        let top = theme::cut_top(&mut rest, row_height);
        self.status_bar.show(controls, top, left_width, &snapshot);
        perform_row::show(controls, theme::cut_bottom(&mut rest, row_height));
        self.show_dial(controls, theme::cut_left(&mut rest, left_width), &snapshot.status);
        let is_setting_up =
            shared.devices.get().is_some() && !locked(&shared.params.view).is_set_up;
        if is_setting_up {
            // Below the card, so that its menus stay where they are.
            let mut banner = theme::cut_bottom(&mut rest, BANNER_HEIGHT * scale);
            self.show_problem(controls, &mut banner, &snapshot.status);
            theme::card(controls.ui.painter(), rest);
            let card = rest.shrink(2.0 * theme::GAP);
            form::show(controls, card, "setup", |form| {
                self.pages.show_setup(form, &snapshot.status)
            });
        } else {
            self.show_plots_and_pages(controls, rest, &snapshot);
        }
        notice::show(controls.ui, top.with_min_x(rest.left()));
    }

    fn show_plots_and_pages(
        &mut self,
        controls: &mut Controls,
        mut rest: Rect,
        snapshot: &Snapshot,
    ) {
        let has_room = rest.height() > MIN_HEIGHT_WITH_PLOTS;
        // The banner takes its room from the plots, so that the pages stay where they are.
        if has_room && !locked(&controls.shared.params.view).are_plots_folded {
            let height = rest.height() * 0.4;
            let mut plots = theme::cut_top(&mut rest, height);
            self.show_problem(controls, &mut plots, &snapshot.status);
            self.show_plots(controls, plots, snapshot);
        } else {
            self.show_problem(controls, &mut rest, &snapshot.status);
        }
        let tabs = theme::cut_top(&mut rest, 28.0 * controls.scale);
        theme::card(controls.ui.painter(), rest);
        let (page, name) =
            (rest.shrink(theme::GAP).with_max_x(rest.right() - 2.0), self.pages.current.words().0);
        form::show(controls, page, name, |form| self.pages.show(form, &snapshot.status));
        self.show_tabs(controls, tabs, has_room);
    }

    fn show_tabs(&mut self, controls: &Controls, rect: Rect, has_room_for_plots: bool) {
        let (pages, extras) = rect.split_left_right_at_fraction(0.62);
        for (cell, page) in theme::columns::<4>(pages).into_iter().zip(Page::ALL) {
            let ((name, tip), lit) =
                (page.words(), (self.pages.current == page).then_some(theme::TEXT));
            if controls.button(cell, (name, name), lit, tip).clicked() {
                self.pages.current = page;
            }
        }
        let extras = extras
            .with_min_x(extras.left() + 2.0 * theme::GAP)
            .shrink2(vec2(0.0, 2.0 * controls.scale));
        let [recording, plots, stage] = theme::columns(extras);
        let (words, tip, request) = match controls.shared.devices.get() {
            Some(_) => (
                ("Open a recording", "Open…"),
                "Open a recording, and make a tempo map of it.",
                Request::Recording,
            ),
            None => (
                ("Timeline", "Timeline"),
                "The beats that are remembered along the host's timeline.",
                Request::Timeline,
            ),
        };
        if controls.button(recording, words, None, tip).clicked() {
            map::request(controls.ui.ctx(), request);
        }
        let view = &controls.shared.params.view;
        let lit = (!locked(view).are_plots_folded).then_some(theme::DIM);
        if has_room_for_plots
            && controls
                .button(plots, ("Plots", "Plots"), lit, "Show the plots, or fold them away.")
                .clicked()
        {
            locked(view).are_plots_folded = lit.is_some();
        }
        let tip = "The song and the beat, as large as they can be. Key: F";
        self.is_stage_view |= controls.button(stage, ("Stage view", "Stage"), None, tip).clicked();
    }

    /// A click on the banner opens the page that mends it.
    fn show_problem(&mut self, controls: &Controls, rest: &mut Rect, status: &Status) {
        let Some(problem) = controls.shared.problem(status) else { return };
        let rect = theme::cut_top(rest, BANNER_HEIGHT * controls.scale);
        let banner = notice::banner(controls.ui, rect, &problem.sentence, theme::ALERT);
        if problem.side.is_none() && banner.clicked() {
            controls.shared.params.damaged.dismiss();
        }
        if let Some(page) = problem.side.map(Page::that_mends)
            && banner.on_hover_text(format!("Click to open the {} page.", page.words().0)).clicked()
        {
            (self.pages.current, self.is_stage_view) = (page, false);
        }
    }

    fn show_dial(&mut self, controls: &Controls, mut rect: Rect, status: &Status) {
        let (ui, scale, songs) =
            (&*controls.ui, controls.scale, controls.shared.params.setlist.songs());
        theme::card(ui.painter(), rect);
        rect = rect.shrink(theme::GAP);
        descriptors::show(
            ui.painter(),
            theme::cut_bottom(&mut rect, 40.0 * scale),
            status.description,
        );
        if !songs.songs.is_empty() {
            theme::label(
                ui,
                theme::cut_top(&mut rect, 40.0 * scale),
                &songs.title(songs.current),
                theme::TEXT,
            );
            let [previous, next] = theme::columns(theme::cut_top(&mut rect, 28.0 * scale));
            perform_row::button(controls, previous, Control::of(Id::PreviousSong));
            perform_row::button(controls, next, Control::of(Id::NextSong));
        }
        for words in song_status::location_words(status, &songs).into_iter().flatten().rev() {
            theme::label(ui, theme::cut_bottom(&mut rect, 18.0 * scale), &words, theme::BAR);
        }
        if let Some(bar) = status.bar_in_phrase {
            let words = format!("bar {bar} of {}", controls.shared.settings().phrase_bars);
            let row = theme::cut_bottom(&mut rect, 20.0 * scale);
            theme::heavy_text(
                ui.painter(),
                row.center(),
                Align2::CENTER_CENTER,
                words,
                18.0 * scale,
                theme::BAR,
            );
        }
        self.ring.show(ui.painter(), rect, status, ui.input(|input| input.stable_dt));
    }

    fn show_plots(&mut self, controls: &Controls, rect: Rect, snapshot: &Snapshot) {
        let beats: Vec<BeatMark> = snapshot.beats.into_iter().flatten().collect();
        // The newest column is a step and a hand-off old, so the plots end a little in the past.
        let end = self.seconds - 0.12;
        let spans = [end - LIVE_SECONDS..end, end - ONSET_SECONDS..end];
        let picture = locked(&controls.shared.published.picture);
        if let Some(rival) =
            self.plots.show(controls.ui, rect, (&picture, &beats), spans, snapshot.host.tempo)
        {
            // The plots show the clock's tempo, and the tracker follows that before half or double.
            let factor = controls.shared.settings().speed.factor();
            controls.shared.requests.perform(Gesture::Follow(crate::Bpm(rival.0 / factor)));
        }
    }

    fn take_keys(&mut self, controls: &Controls) {
        self.teaching.report_changes(controls);
        for (key, control) in keys::bindings(controls.shared) {
            if control.action() == Action::WhileHeld
                && controls.ui.input(|input| input.key_released(key))
            {
                perform_row::operate(controls, control, false);
            }
        }
        for key in self.keys.presses(controls.ui, controls.shared) {
            match (key, keys::control_of(controls.shared, key)) {
                _ if teaching::take_key(controls, key) => {}
                (_, Some(control)) => perform_row::operate(controls, control, true),
                (keys::STAGE_KEY, _) => self.is_stage_view ^= true,
                (Key::Escape, _) => self.is_stage_view = false,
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
