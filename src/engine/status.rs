//! Takes a plain snapshot of the engine, for the view, the terminal and the host.

use super::clock::GearState;
use super::settings::Settings;
use super::{Engine, Listen, STALE_SECONDS};
use crate::engine::output::Confidence;
use crate::tracker::Pulse;
use crate::tracker::rhythm::Description;
use crate::tracker::units::SampleTime;

const SURE_CONFIDENCE: f32 = 0.5;
const TROUBLE_SHOWN_SECONDS: f64 = 4.0;
/// +12 dBFS.
const OVERLOAD_PEAK: f32 = 4.0;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum State {
    #[default]
    NoSignal,
    Listening,
    /// There is a beat, and it is more likely wrong than right.
    Unsure,
    Locked,
    /// The performer has frozen the tempo.
    Hold,
    /// The clock runs on through silence.
    Break,
    /// The clock runs on through sound that has no pulse.
    Coasting,
    /// The standalone's input has gone, or carries nothing at all.
    NoInput,
}

impl State {
    pub fn name(self) -> &'static str {
        match self {
            Self::NoSignal => "No signal",
            Self::Listening => "Listening",
            Self::Unsure => "Unsure",
            Self::Locked => "Locked",
            Self::Hold => "Hold",
            Self::Break => "Break",
            Self::Coasting => "Coasting",
            Self::NoInput => "No input",
        }
    }

    /// The clock is following what is heard.
    pub fn is_following(self) -> bool {
        matches!(self, Self::Unsure | Self::Locked)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Trouble {
    TrackerFailed,
    TrackerLate,
    InvalidSamples,
    Overloaded,
    CannotStart,
    EngineFailed,
}

impl Trouble {
    pub fn message(self) -> &'static str {
        match self {
            Self::TrackerFailed => {
                "The tracker failed and has restarted. The clock coasts until it relocks."
            }
            Self::TrackerLate => "The tracker is short of CPU time. The clock is coasting.",
            Self::InvalidSamples => {
                "The input has NaN or infinite samples. They are heard as silence."
            }
            Self::Overloaded => "The input is more than 12 dB over full scale.",
            Self::CannotStart => {
                "Tracking could not start. It needs a sample rate from 8 to 384 kHz."
            }
            Self::EngineFailed => {
                "An internal error restarted the clock. Audio is passing through."
            }
        }
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Status {
    /// The length of the stream so far.
    pub seconds: f64,
    pub state: State,
    pub gear: GearState,
    /// In the series that is being tapped.
    pub taps: u32,
    /// The clock's beat, while it runs.
    pub pulse: Option<Pulse>,
    pub confidence: Confidence,
    /// 1 in the first bar of a phrase, if phrases are being counted.
    pub bar_in_phrase: Option<u8>,
    pub peak: f32,
    /// How many steps of the stream have reached full scale.
    pub clipped_steps: u32,
    /// Positive is later.
    pub nudged_seconds: f64,
    pub is_sidechain: bool,
    pub description: Option<Description>,
    pub trouble: Option<Trouble>,
}

impl<L: Listen> Engine<L> {
    pub fn status(&self, settings: &Settings) -> Status {
        let stream = &self.stream;
        let estimate = stream.report.map(|report| report.estimate);
        let grid = stream.clock.grid().filter(|grid| grid.is_running);
        let bar_in_phrase =
            grid.and_then(|grid| grid.bar_in_phrase(grid.ramp.beats_at(stream.now).floor() as i64));
        let pulse = grid.map(|grid| {
            Pulse::new(
                grid.tempo,
                grid.ramp.beats_at(stream.now) - grid.downbeat as f64,
                grid.beats_per_bar,
            )
        });
        let state = match (pulse, estimate) {
            (Some(_), _) if settings.hold => State::Hold,
            (Some(_), Some(estimate)) if estimate.pulse.is_some() => {
                if estimate.confidence < SURE_CONFIDENCE { State::Unsure } else { State::Locked }
            }
            (Some(_), Some(estimate)) if !estimate.has_signal => State::Break,
            (Some(_), _) => State::Coasting,
            (None, Some(estimate)) if estimate.has_signal => State::Listening,
            (None, _) => State::NoSignal,
        };
        let taps = stream.taps.count_at(self.schedule.seconds(stream.now));
        // The clock starts only on the third or fourth click, so the first ones are counted here.
        let counted = taps.max(estimate.map_or(0, |estimate| estimate.bare_clicks));
        let gear = match stream.clock.gear_state(stream.now) {
            GearState::Armed if settings.count_in_bars > 0 && counted > 0 => GearState::CountIn(
                ((counted - 1) % u32::from(settings.metre.beats_per_bar().unwrap_or(4))) as u8 + 1,
            ),
            gear => gear,
        };
        let trouble =
            stream.trouble.filter(|&(_, time)| self.age_seconds(time) < TROUBLE_SHOWN_SECONDS);
        Status {
            seconds: self.schedule.seconds(stream.now),
            state,
            gear,
            taps,
            pulse,
            confidence: stream.confidence(),
            bar_in_phrase,
            peak: stream.report.map_or(0.0, |report| report.peak),
            clipped_steps: stream.clipped_steps,
            nudged_seconds: stream.clock.nudged_seconds,
            is_sidechain: stream.is_sidechain,
            description: stream.report.and_then(|report| report.description),
            trouble: trouble.map(|(trouble, _)| trouble),
        }
    }

    pub(super) fn notice_trouble(&mut self) {
        let failures = self.listener.failures();
        let has_failed = failures != self.stream.failures;
        self.stream.failures = failures;
        let trouble = match self.stream.report {
            _ if has_failed => Trouble::TrackerFailed,
            None if self.age_seconds(SampleTime(0)) > STALE_SECONDS => Trouble::TrackerLate,
            Some(report) if !report.peak.is_finite() => Trouble::InvalidSamples,
            Some(report) if report.peak > OVERLOAD_PEAK => Trouble::Overloaded,
            _ => return,
        };
        self.report_trouble(trouble);
    }
}
