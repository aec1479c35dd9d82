//! Gives the window what only the standalone has: files that are dropped on it or named on the
//! command line, and speakers on which to play them.

use std::path::PathBuf;
use std::sync::Arc;

#[cfg(target_os = "linux")]
use super::drop_target::DropTarget;
use super::player::Player;
use crate::app::editor::map::{Desk, Playing, Sound};
use crate::app::instance::devices::AudioDevices;
use crate::app::instance::shared::Shared;
use crate::app::offline::track::Track;
use crate::app::threads::locked;

pub struct Desktop {
    named: Option<PathBuf>,
    #[cfg(target_os = "linux")]
    drop_target: std::sync::OnceLock<Option<DropTarget>>,
}

impl Desktop {
    pub fn new(named: Option<PathBuf>) -> Self {
        Self {
            named,
            #[cfg(target_os = "linux")]
            drop_target: std::sync::OnceLock::new(),
        }
    }
}

impl Desk for Desktop {
    fn take_file(&mut self, _window: &dyn raw_window_handle::HasWindowHandle) -> Option<PathBuf> {
        #[cfg(target_os = "linux")]
        if let Some(target) = self.drop_target.get_or_init(|| DropTarget::new(_window).ok()) {
            self.named = target.poll().or(self.named.take());
        }
        self.named.take()
    }

    /// On the live output, where that is one of the system's devices, and else on the system's default.
    fn play(
        &self,
        shared: &Shared,
        sound: Arc<Sound>,
        track: Arc<Track>,
        from_seconds: f64,
    ) -> Box<dyn Playing> {
        let devices =
            shared.devices.get().filter(|devices| matches!(devices.audio, AudioDevices::System(_)));
        let choices = devices.map(|devices| locked(&devices.choices).clone()).unwrap_or_default();
        Box::new(Player::start(sound, track, from_seconds, choices))
    }
}
