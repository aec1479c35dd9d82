//! Holds the engine's state for one stream of audio.

use super::clock::Clock;
use super::clock::taps::Taps;
use super::output::Confidence;
use super::output::midi::MidiOutput;
use super::output::signals::Signals;
use super::pads::Kit;
use super::settings::Speed;
use super::{Report, Trouble};
use crate::tracker::hints::Choice;
use crate::tracker::rhythm::Swing;
use crate::tracker::units::SampleTime;

/// All that starts afresh with a new stream.
pub struct Stream {
    pub now: SampleTime,
    pub steered_steps: u64,
    pub clock: Clock,
    pub taps: Taps,
    pub signals: Signals,
    pub routed_midi: MidiOutput,
    pub kit: Kit,
    /// The run that `next_beat` counts in.
    pub run: u32,
    pub next_beat: i64,
    pub choice: Option<Choice>,
    pub resets: u32,
    pub speed: Option<Speed>,
    pub has_sidechain_sounded: bool,
    pub is_sidechain: bool,
    pub report: Option<Report>,
    pub swing: Swing,
    pub clipped_steps: u32,
    pub failures: u32,
    pub trouble: Option<(Trouble, SampleTime)>,
}

impl Stream {
    pub fn new(sample_rate_hz: u32, failures: u32) -> Self {
        Self {
            now: SampleTime(0),
            steered_steps: 0,
            clock: Clock::new(sample_rate_hz),
            taps: Taps::default(),
            signals: Signals::new(sample_rate_hz),
            routed_midi: MidiOutput::new(sample_rate_hz),
            kit: Kit::new(sample_rate_hz),
            run: 0,
            next_beat: 0,
            choice: None,
            resets: 0,
            speed: None,
            has_sidechain_sounded: false,
            is_sidechain: false,
            report: None,
            swing: Swing::STRAIGHT,
            clipped_steps: 0,
            failures,
            trouble: None,
        }
    }

    pub fn confidence(&self) -> Confidence {
        let Some(Report { estimate, .. }) = self.report else { return Confidence::default() };
        let is_pinned = self.clock.grid().is_some_and(|grid| grid.is_bar_pinned);
        let bar = if is_pinned { estimate.confidence } else { estimate.bar_confidence };
        Confidence { beat: estimate.confidence, bar }
    }
}
