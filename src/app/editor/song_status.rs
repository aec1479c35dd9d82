//! Puts the state of the tracker and of the gear into words and colours, for both views.

use egui::Color32;

use super::theme;
use crate::engine::clock::GearState;
use crate::engine::settings::{Control, Settings};
use crate::engine::{State, Status};

pub fn state_colour(state: State) -> Color32 {
    match state {
        State::NoSignal | State::Listening => theme::DIM,
        State::Unsure => theme::BAR,
        State::Locked => theme::BEAT,
        State::Hold | State::Break | State::Coasting => theme::COOL,
        State::NoInput => theme::ALERT,
    }
}

/// What the gear is doing, or waiting for.
pub fn gear_words(status: &Status, settings: &Settings) -> (String, Color32) {
    let target = settings.target_tempo.map_or(String::new(), |tempo| format!(" · {:.0}", tempo.0));
    match status.gear {
        GearState::CountIn(beat) => (format!("Count-in · {beat}"), theme::BAR),
        _ if status.taps > 0 => (format!("Tap · {}", status.taps), theme::BAR),
        GearState::Armed if settings.count_in_bars > 0 => {
            (format!("Armed{target} · count me in"), theme::BAR)
        }
        GearState::Armed => (format!("Stopped · armed{target}"), theme::DIM),
        GearState::FindingTheOne => ("Finding the one".into(), theme::BAR),
        GearState::Starting => ("Starts on the one".into(), theme::BAR),
        GearState::Running => ("Running".into(), theme::BEAT),
        GearState::Stopped => ("Stopped".into(), theme::ALERT),
    }
}

/// The corrections that are in force, such as "Half · Off-beat".
pub fn corrections(status: &Status, settings: &Settings) -> String {
    let on = Control::all()
        .filter(|control| control.is_on(settings))
        .map(|control| control.name().to_owned());
    let nudge =
        (status.nudged_seconds != 0.0).then(|| format!("{:+.0} ms", 1e3 * status.nudged_seconds));
    on.chain(nudge).collect::<Vec<_>>().join(" · ")
}
