//! Describes one block of audio, and what the host says with it.

use super::output::Event;
use super::output::signals::AuxOutputs;
use super::timeline::Timeline;
use crate::tracker::units::Bpm;

/// The buffers of one block. `main` is read, then rewritten.
#[derive(Default)]
pub struct Block<'a, 'b> {
    pub main: &'a mut [&'b mut [f32]],
    pub sidechain: Option<[&'a [f32]; 2]>,
    pub aux: AuxOutputs<'a>,
    pub host_tempo: Option<Bpm>,
    pub timeline: Option<Timeline<'a>>,
    pub routed: Option<RoutedOutput<'a>>,
}

/// A second copy of the followers' events, for destinations that need another offset than the host's.
pub struct RoutedOutput<'a> {
    pub extra_offset_ms: f32,
    /// Gets each event with its frame in the block.
    pub emit: &'a mut dyn FnMut(usize, Event),
}

impl Block<'_, '_> {
    pub fn frames(&self) -> usize {
        self.main.first().map_or(0, |channel| channel.len())
    }
}
