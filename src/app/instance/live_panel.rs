//! Gives the engine the settings for one block, with what the standalone's devices add to them.

use std::time::{Duration, Instant};

use super::shared::Shared;
use crate::engine::settings::{Control, Gesture, Pads, Panel, Settings};

/// What the standalone knows of a block, and a host does not tell.
#[derive(Debug, Clone, Copy)]
pub struct DeviceTime {
    /// When its first frame was played in the room.
    pub captured: Instant,
    /// How long after that its events can be sent. Followers are clocked that far ahead to make up for it.
    pub lead: Duration,
    /// There is no input, and the clock should keep time until there is.
    pub is_input_lost: bool,
    /// JACK is freewheeling.
    pub is_render: bool,
}

pub struct LivePanel<'a> {
    pub shared: &'a Shared,
    /// As read at the start of the block, or after the last gesture that changed them.
    pub settings: Settings,
    pub device_time: Option<DeviceTime>,
}

impl Panel for LivePanel<'_> {
    fn settings(&self) -> Settings {
        let mut settings = self.settings;
        if let Some(device) = self.device_time {
            settings.offset_ms -= device.lead.as_secs_f32() * 1000.0;
            // Pads can still lead the clock.
            settings.hold |= device.is_input_lost && settings.pads == Pads::Off;
        }
        settings
    }

    fn switch(&mut self, control: Control, is_on: bool) {
        self.shared.switch(control, is_on);
        control.switch(&mut self.settings, is_on);
    }

    fn change_song(&mut self, choose: impl FnOnce(usize) -> Option<usize>) -> Option<Gesture> {
        let gesture = self.shared.change_song(choose);
        self.settings = Shared::settings(self.shared);
        gesture
    }
}
