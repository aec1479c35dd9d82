//! Shows a map of beats, to be corrected and exported: of a recording, of a take that a song is
//! learned from, or of the host's timeline. It fills the window while it is open.

mod analysis;
mod buttons;
mod corrections;
mod export;
mod recording;
mod sections;
#[cfg(test)]
mod tests;
mod timeline;
mod waveform;

use std::path::PathBuf;
use std::sync::Arc;

pub use analysis::Sound;
pub use export::click_settings;
use recording::RecordingView;
use timeline::TimelineView;

use super::controls::Controls;
use super::file_browser::FileBrowser;
use super::notice;
use crate::app::instance::shared::Shared;
use crate::app::io::audio_file::AUDIO_EXTENSIONS;
use crate::app::offline::track::Track;

/// What the standalone adds to the window.
pub trait Desk: Send + Sync {
    /// Called in every frame. Returns a recording that is to be opened.
    fn take_file(&mut self, window: &dyn raw_window_handle::HasWindowHandle) -> Option<PathBuf>;
    fn play(
        &self,
        shared: &Shared,
        sound: Arc<Sound>,
        track: Arc<Track>,
        from_seconds: f64,
    ) -> Box<dyn Playing>;
}

/// A recording that is being played with a click, until this is dropped.
pub trait Playing: Send + Sync {
    /// The click moves to these beats at once.
    fn follow(&self, track: &Arc<Track>);
    /// The time in the recording that is being heard.
    fn seconds(&self) -> f64;
    /// How it ended, once it has.
    fn outcome(&mut self) -> Option<anyhow::Result<()>>;
}

/// Which map a button elsewhere asks for. Songs are given by their index.
#[derive(Clone, Copy, Default)]
pub enum Request {
    #[default]
    Recording,
    LearnFromRecording(usize),
    /// Ends the rehearsal that is being recorded.
    LearnFromRehearsal(usize),
    Timeline,
}

pub fn request(context: &egui::Context, request: Request) {
    context.data_mut(|data| data.insert_temp(egui::Id::NULL, request));
}

enum Open {
    Recording(Box<RecordingView>),
    Timeline(Box<TimelineView>),
}

#[derive(Default)]
pub struct Maps {
    open: Option<Open>,
    browser: Option<FileBrowser>,
    /// The song that the browser is choosing a take for.
    song: Option<usize>,
}

impl Maps {
    pub fn open(&mut self, path: PathBuf, song: Option<usize>) {
        self.open = Some(Open::Recording(Box::new(RecordingView::open(path, song, None))));
    }

    /// Returns whether it has filled the window.
    pub fn show(&mut self, controls: &mut Controls, desk: Option<&dyn Desk>) -> bool {
        if let Some(request) = controls.ui.data_mut(|data| data.remove_temp(egui::Id::NULL)) {
            self.take(controls, request);
        }
        if let Some(path) = FileBrowser::show(&mut self.browser, controls.ui.ctx()) {
            self.open(path, self.song);
        }
        let is_left = match &mut self.open {
            Some(Open::Recording(view)) => view.show(controls, desk),
            Some(Open::Timeline(view)) => view.show(controls),
            None => return false,
        };
        self.open.take_if(|_| is_left);
        true
    }

    fn take(&mut self, controls: &Controls, request: Request) {
        let browser = |title| Some(FileBrowser::to_open(title, AUDIO_EXTENSIONS));
        match request {
            Request::Recording => (self.song, self.browser) = (None, browser("Open a recording")),
            Request::LearnFromRecording(song) => {
                (self.song, self.browser) = (Some(song), browser("Choose a take of the song"))
            }
            Request::LearnFromRehearsal(song) => match controls.shared.requests.rehearsal.end() {
                Ok(file) => {
                    self.open = Some(Open::Recording(Box::new(RecordingView::open(
                        file.to_path_buf(),
                        Some(song),
                        Some(file),
                    ))))
                }
                Err(error) => {
                    notice::refuse(controls.ui.ctx(), format!("Nothing was learned: {error:#}."))
                }
            },
            Request::Timeline => {
                self.open = Some(Open::Timeline(Box::new(TimelineView::new(controls.shared))))
            }
        }
    }
}
