//! Decides whether the music goes on from the last block, after what the host did in between.
//!
//! Hosts reset and wake plugins for many reasons, pressing Play among them, and the band plays on
//! through all of those. A render is another matter: it must not depend on what came before.

/// After a longer gap the beat cannot be picked up where it was left.
const LONG_GAP_SECONDS: f64 = 2.0;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Interruption {
    #[default]
    None,
    /// Processing was stopped and started, which some hosts do around every block.
    Woken,
    /// The plugin was reset, or activated again.
    Reset,
}

#[derive(Default)]
pub struct Continuity {
    interruption: Interruption,
    pub was_rendering: bool,
    last_position: Option<i64>,
}

pub struct NextBlock {
    pub gap_seconds: f64,
    pub position: Option<i64>,
    pub is_declared_render: bool,
    pub has_clock: bool,
}

impl Continuity {
    pub fn interrupt(&mut self, interruption: Interruption) {
        self.interruption = self.interruption.max(interruption);
    }

    /// The host has neither reset nor woken the plugin since the last block.
    pub fn is_unannounced(&self) -> bool {
        self.interruption == Interruption::None
    }

    pub fn is_broken_by(&mut self, block: &NextBlock) -> bool {
        let is_render = self.was_rendering || block.is_declared_render;
        let is_long_gap = block.gap_seconds > LONG_GAP_SECONDS;
        let has_rewound =
            block.position.zip(self.last_position).is_some_and(|(now, last)| now < last);
        match std::mem::take(&mut self.interruption) {
            Interruption::None => is_long_gap && !is_render,
            Interruption::Woken if is_render => {
                has_rewound || block.is_declared_render && !self.was_rendering
            }
            Interruption::Woken => is_long_gap,
            Interruption::Reset => is_long_gap || is_render || !block.has_clock,
        }
    }

    pub fn end_block(&mut self, was_rendering: bool, last_position: Option<i64>) {
        (self.was_rendering, self.last_position) = (was_rendering, last_position);
    }
}
