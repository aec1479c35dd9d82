//! Takes a plain snapshot of the engine, for the view, the terminal and the host.

use super::Trouble;
use super::clock::TransportState;
use super::settings::Settings;
use super::{Engine, Listen};
use crate::engine::output::Confidence;
use crate::tracker::Pulse;
use crate::tracker::memory::location::Location;
use crate::tracker::rhythm::Description;

const SURE_CONFIDENCE: f32 = 0.5;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum State {
    #[default]
    NoSignal,
    Listening,
    /// There is a beat, and it is more likely wrong than right.
    Unsure,
    Locked,
    /// The beat comes from the timeline's map.
    Remembered,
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
            Self::Remembered => "From map",
            Self::Hold => "Hold",
            Self::Break => "Break",
            Self::Coasting => "Coasting",
            Self::NoInput => "No input",
        }
    }

    /// The clock is following what is heard.
    pub fn is_following(self) -> bool {
        matches!(self, Self::Unsure | Self::Locked | Self::Remembered)
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Status {
    /// The length of the stream so far.
    pub seconds: f64,
    pub state: State,
    pub transport: TransportState,
    /// In the series that is being tapped.
    pub taps: u32,
    /// The clock's beat, while it runs.
    pub pulse: Option<Pulse>,
    /// While stopped at the song's tempo, the beat of the ticks, for the drummer to count from.
    pub idle_pulse: Option<Pulse>,
    pub confidence: Confidence,
    /// 1 in the first bar of a phrase, if phrases are being counted.
    pub bar_in_phrase: Option<u8>,
    /// In a learned song. The second is the present bar.
    pub location: Option<(Location, Option<u16>)>,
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
        let report = self.reports.newest();
        let estimate = report.map(|report| report.estimate);
        let grid = self.clock.grid().filter(|grid| grid.is_running);
        let bar_in_phrase =
            grid.and_then(|grid| grid.bar_in_phrase(grid.ramp.beats_at(self.now).floor() as i64));
        let pulse = grid.map(|grid| grid.pulse(grid.ramp.beats_at(self.now)));
        let state = match (pulse, estimate) {
            (Some(_), _) if settings.hold => State::Hold,
            (Some(_), _) if self.map.beat.is_some() => State::Remembered,
            (Some(_), Some(estimate)) if estimate.pulse.is_some() => {
                if estimate.confidence < SURE_CONFIDENCE { State::Unsure } else { State::Locked }
            }
            (Some(_), Some(estimate)) if !estimate.has_signal => State::Break,
            (Some(_), _) => State::Coasting,
            (None, Some(estimate)) if estimate.has_signal => State::Listening,
            (None, _) => State::NoSignal,
        };
        let seconds = self.schedule.seconds(self.now);
        // The clock starts only on the third or fourth hit, so the first ones are counted here.
        let (taps, counted) = (
            self.counter.taps_at(seconds),
            if state.is_following() { 0 } else { self.counter.hits_at(seconds) },
        );
        let idle_grid =
            self.clock.grid().filter(|grid| !grid.is_running && settings.target_tempo.is_some());
        let transport = match self.clock.transport_state(self.now, settings) {
            TransportState::Armed if settings.count_in_bars > 0 && counted > 0 => {
                TransportState::CountIn(
                    ((counted - 1) % u32::from(settings.metre.beats_per_bar().unwrap_or(4))) as u8
                        + 1,
                )
            }
            transport => transport,
        };
        Status {
            seconds,
            idle_pulse: idle_grid.map(|grid| grid.pulse(grid.ramp.beats_at(self.now))),
            state,
            transport,
            taps,
            pulse,
            confidence: self.confidence(),
            bar_in_phrase,
            location: grid.and_then(|grid| {
                Some((
                    grid.song?.location,
                    grid.song_beat(
                        (grid.ramp.beats_at(self.now).floor() as i64).max(grid.song?.first_beat),
                    )
                    .bar,
                ))
            }),
            peak: report.map_or(0.0, |report| report.peak),
            clipped_steps: self.reports.clipped_steps(),
            nudged_seconds: self.clock.nudged_seconds,
            is_sidechain: self.input.is_sidechain(),
            description: report.and_then(|report| report.description),
            trouble: self.reports.trouble(self.now),
        }
    }
}
