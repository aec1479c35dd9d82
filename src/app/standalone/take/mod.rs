//! Shows a recording in the standalone's window, where it is corrected and its tempo map is made.

mod analysis;
mod corrections;
#[cfg(target_os = "linux")]
mod drop_target;
mod export;
mod player;
#[cfg(test)]
mod tests;
mod view;
mod waveform;

use std::path::PathBuf;

use view::Take;

use crate::app::editor::RecordingView;
use crate::app::editor::controls::Controls;
use crate::app::editor::file_browser::FileBrowser;
use crate::app::io::audio_file::AUDIO_EXTENSIONS;

#[derive(Default)]
pub struct TakeView {
    take: Option<Take>,
    browser: Option<FileBrowser>,
    #[cfg(target_os = "linux")]
    drop_target: std::sync::OnceLock<Option<drop_target::DropTarget>>,
}

impl TakeView {
    pub fn new(path: Option<PathBuf>) -> Self {
        Self { take: path.map(Take::open), ..Self::default() }
    }
}

impl RecordingView for TakeView {
    #[cfg(target_os = "linux")]
    fn attach(&mut self, window: &dyn raw_window_handle::HasWindowHandle) {
        let target = self.drop_target.get_or_init(|| drop_target::DropTarget::new(window).ok());
        if let Some(path) = target.as_ref().and_then(drop_target::DropTarget::poll) {
            self.take = Some(Take::open(path));
        }
    }

    fn ask_for_file(&mut self) {
        self.browser = Some(FileBrowser::to_open("Open a recording", AUDIO_EXTENSIONS));
    }

    fn show(&mut self, controls: &mut Controls) -> bool {
        if let Some(path) = FileBrowser::show(&mut self.browser, controls.ui.ctx()) {
            self.take = Some(Take::open(path));
        }
        let Some(take) = &mut self.take else { return false };
        match take.show(controls) {
            Some(view::Leave::ForStage) => self.take = None,
            Some(view::Leave::ForAnotherFile) => self.ask_for_file(),
            None => {}
        }
        true
    }
}
