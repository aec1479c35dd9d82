//! Draws the egui view, on the host's GUI thread. It reads a snapshot and a picture, and sets parameters.

mod bar_ring;
mod controls;
mod descriptors;
mod duck_curve;
mod file_browser;
mod fonts;
mod form;
mod key_capture;
mod keys;
pub mod map;
mod notice;
mod onset_strip;
mod pages;
mod perform_row;
pub mod plot_file;
mod plots;
mod raster;
mod rhythmogram;
mod song_status;
mod stage;
mod status_bar;
mod teaching;
mod tempo_history;
#[cfg(test)]
mod tests;
mod theme;
mod timeline;
mod view;
mod window_system;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use anyhow::{Context, anyhow};
use map::Desk;
use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::LogicalSize;
use nice_plug::prelude::{Editor, ResizeHint};
use nice_plug_egui::{
    EguiEditor, EguiEditorState, EguiNiceSettings, Frame, NiceEguiApp, RepaintNotifier, baseview,
};
use view::View;
use window_system::{FullScreen, Wakefulness};

use crate::app::instance::picture::Picture;
use crate::app::instance::shared::Shared;
use crate::app::threads::{BackgroundThread, locked};
use crate::engine::State;

const DEFAULT_SIZE: LogicalSize<f32> = LogicalSize::new(1040.0, 700.0);
const MIN_SIZE: LogicalSize<f32> = LogicalSize::new(760.0, 500.0);
const IDLE_FRAME: Duration = Duration::from_millis(100);

pub struct Window {
    shared: Arc<Shared>,
    view: View,
    desk: Option<Box<dyn Desk>>,
    full_screen: FullScreen,
    wakefulness: Wakefulness,
    /// Under X11, until the first frame.
    prompter: Option<BackgroundThread>,
    /// At the last frame. `None` before the first.
    size: Option<egui::Vec2>,
    /// Has the host told, on its main thread, of a change to what it saves.
    report_changes: Box<dyn Fn() + Send + Sync>,
}

fn saved_size(shared: &Shared) -> Option<LogicalSize<f32>> {
    let [width, height] = locked(&shared.params.view).size?.map(|side| f32::from(side.min(8000)));
    Some(LogicalSize::new(width.max(MIN_SIZE.width), height.max(MIN_SIZE.height)))
}

impl Window {
    pub fn editor(
        shared: Arc<Shared>,
        desk: Option<Box<dyn Desk>>,
        report_changes: Box<dyn Fn() + Send + Sync>,
    ) -> Option<EguiEditor<Self>> {
        let size = saved_size(&shared).unwrap_or(DEFAULT_SIZE);
        let (view, full_screen, wakefulness) = Default::default();
        nice_plug_egui::create_egui_editor(
            Arc::clone(
                shared.requests.window.get_or_init(|| EguiEditorState::from_size(size, 1.0)),
            ),
            RepaintNotifier::new(),
            EguiNiceSettings::new()
                .with_tile("Tactus")
                .with_resize_hint(ResizeHint::resizable().with_min_logical_size(MIN_SIZE)),
            Self {
                shared,
                view,
                desk,
                full_screen,
                wakefulness,
                prompter: None,
                size: None,
                report_changes,
            },
        )
    }

    /// Opens the window with no host, and returns when it has closed.
    pub fn run_alone(
        shared: Arc<Shared>,
        desk: Box<dyn Desk>,
        context: GuiContext,
    ) -> anyhow::Result<()> {
        let editor =
            Self::editor(shared, Some(desk), Box::new(|| {})).context("there is no editor")?;
        // SAFETY: the standalone is the process, and loads no plugin. On Windows this makes it DPI-aware.
        #[expect(unsafe_code, reason = "the window library asks for this promise")]
        unsafe {
            editor.assume_standalone_in_process()
        };
        let spawned =
            editor.spawn(None, false, None, context, None).map_err(|cause| anyhow!("{cause}"))?;
        spawned.window.run_until_closed().map_err(|cause| anyhow!("{cause}"))
    }

    /// A host makes the editor before it loads the project, so the saved size is asked for here.
    fn remember_size(&mut self, ui: &egui::Ui) {
        let size = ui.max_rect().size();
        match (self.size.replace(size), saved_size(&self.shared)) {
            (None, Some(saved))
                if (egui::vec2(saved.width, saved.height) - size).length() > 2.0 =>
            {
                ui.ctx().send_viewport_cmd(egui::ViewportCommand::InnerSize(egui::vec2(
                    saved.width,
                    saved.height,
                )));
            }
            (Some(before), _) if before != size && !self.view.is_stage_view => {
                locked(&self.shared.params.view).size =
                    Some([size.x, size.y].map(|side| side.round() as u16));
            }
            _ => {}
        }
    }
}

impl NiceEguiApp for Window {
    fn build(
        &mut self,
        egui: egui::Context,
        context: GuiContext,
        #[cfg_attr(not(target_os = "linux"), expect(unused_variables))] frame: &mut Frame,
    ) -> Result<(), baseview::HandlerError> {
        #[cfg(target_os = "linux")]
        {
            self.prompter = window_system::prompt_first_frame(frame.baseview_window());
        }
        theme::apply(&egui);
        // The framework never says that the window has closed. Kept here, the host's context goes
        // with the window.
        egui.data_mut(|data| data.insert_temp(egui::Id::NULL, context));
        (self.view, self.size) = (View::default(), None);
        *locked(&self.shared.published.picture) = Picture::default();
        Ok(())
    }

    fn ui(&mut self, ui: &mut egui::Ui, frame: &mut Frame) {
        let Some(context) = ui.data(|data| data.get_temp::<GuiContext>(egui::Id::NULL)) else {
            return;
        };
        if self.size.is_none() {
            self.prompter = None;
            fonts::fall_back_on_system(ui.ctx());
        }
        key_capture::begin_frame(ui);
        if catch_unwind(AssertUnwindSafe(|| {
            self.view.show(ui, &self.shared, &context.param_setter(), self.desk.as_deref())
        }))
        .is_err()
        {
            self.view = View::default();
            self.shared.published.picture.clear_poison();
        }
        self.remember_size(ui);
        if let Some(path) =
            self.desk.as_mut().and_then(|desk| desk.take_file(frame.baseview_window()))
        {
            self.view.maps.open(path, None);
        }
        self.shared.requests.note_frame();
        let is_standalone = self.shared.devices.get().is_some();
        key_capture::end_frame(ui, frame, &self.shared);
        if self.view.is_stage_view {
            self.wakefulness.keep_awake();
        }
        // A plugin's window is the host's to size.
        self.full_screen.set(frame.baseview_window(), is_standalone && self.view.is_stage_view);
        if self.shared.params.is_changed() {
            (self.report_changes)();
        }
        if self
            .shared
            .devices
            .get()
            .is_some_and(|devices| devices.should_close.load(Ordering::Relaxed))
        {
            frame.baseview_window().request_close();
        }
        let status = self.shared.published.snapshot().status;
        let is_idle = matches!(status.state, State::NoSignal | State::NoInput)
            && status.pulse.or(status.idle_pulse).is_none();
        ui.ctx().request_repaint_after(if is_idle { IDLE_FRAME } else { Duration::ZERO });
    }
}
