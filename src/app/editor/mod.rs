//! The egui view, on the host's GUI thread. It reads a snapshot and a picture, and sets parameters.

mod bar_ring;
mod controls;
mod descriptors;
mod duck_curve;
mod form;
mod full_screen;
mod keys;
mod onset_strip;
mod panels;
mod perform_row;
pub mod plots;
pub mod raster;
mod rhythmogram;
mod stage;
mod status_bar;
mod tabs;
mod tempo_history;
#[cfg(test)]
mod tests;
mod theme;
mod timeline;
mod view;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, anyhow};
use full_screen::FullScreen;
use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::LogicalSize;
use nice_plug::prelude::{Editor, ResizeHint};
use nice_plug_egui::{
    EguiEditor, EguiNiceSettings, Frame, KeyCapture, NiceEguiApp, RepaintNotifier, baseview,
};
use view::View;

use crate::app::instance::picture::Picture;
use crate::app::instance::shared::Shared;
use crate::engine::State;

const MIN_SIZE: LogicalSize<f32> = LogicalSize::new(760.0, 500.0);
const IDLE_FRAME: Duration = Duration::from_millis(100);

pub struct Window {
    shared: Arc<Shared>,
    view: View,
    full_screen: FullScreen,
    /// Has the host told, on its main thread, of a change to what it saves.
    report_changes: Box<dyn Fn() + Send + Sync>,
}

impl Window {
    pub fn editor(
        shared: Arc<Shared>,
        report_changes: Box<dyn Fn() + Send + Sync>,
    ) -> Option<EguiEditor<Self>> {
        nice_plug_egui::create_egui_editor(
            Arc::clone(&shared.window),
            RepaintNotifier::new(),
            EguiNiceSettings::new()
                .with_tile("Tactus")
                .with_resize_hint(ResizeHint::resizable().with_min_logical_size(MIN_SIZE)),
            Self {
                shared,
                view: View::default(),
                full_screen: FullScreen::default(),
                report_changes,
            },
        )
    }

    /// Opens the window with no host, and returns when it has closed.
    pub fn run_alone(shared: Arc<Shared>, context: GuiContext) -> anyhow::Result<()> {
        let editor = Self::editor(shared, Box::new(|| {})).context("there is no editor")?;
        let spawned =
            editor.spawn(None, false, None, context, None).map_err(|cause| anyhow!("{cause}"))?;
        spawned.window.run_until_closed().map_err(|cause| anyhow!("{cause}"))
    }
}

impl NiceEguiApp for Window {
    fn build(
        &mut self,
        egui: egui::Context,
        context: GuiContext,
        _: &mut Frame,
    ) -> Result<(), baseview::HandlerError> {
        theme::apply(&egui);
        // The framework never says that the window has closed. Kept here, the host's context goes
        // with the window.
        egui.data_mut(|data| data.insert_temp(egui::Id::NULL, context));
        self.view = View::default();
        *crate::app::threads::locked(&self.shared.picture) = Picture::default();
        Ok(())
    }

    fn ui(&mut self, ui: &mut egui::Ui, frame: &mut Frame) {
        let Some(context) = ui.data(|data| data.get_temp::<GuiContext>(egui::Id::NULL)) else {
            return;
        };
        if catch_unwind(AssertUnwindSafe(|| {
            self.view.show(ui, &self.shared, &context.param_setter())
        }))
        .is_err()
        {
            self.view = View::default();
            self.shared.picture.clear_poison();
        }
        // The space bar and the rest stay the host's, unless a figure is being typed.
        frame.set_key_capture(if ui.ctx().egui_wants_keyboard_input() {
            KeyCapture::CaptureAll
        } else {
            KeyCapture::CaptureKeys(
                keys::CAPTURED.iter().filter_map(|key| key.parse().ok()).collect(),
            )
        });
        // A plugin's window is the host's to size.
        let is_standalone = self.shared.devices.get().is_some();
        self.full_screen.set(frame.baseview_window(), is_standalone && self.view.is_stage_view());
        if self.shared.is_changed() {
            (self.report_changes)();
        }
        if self.shared.should_window_close() {
            frame.baseview_window().request_close();
        }
        let is_idle = self.shared.snapshot().status.state == State::NoSignal;
        ui.ctx().request_repaint_after(if is_idle { IDLE_FRAME } else { Duration::ZERO });
    }
}
