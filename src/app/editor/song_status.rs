//! Puts the state of the tracker and of the transport into words and colours, for both views.

use egui::Color32;

use super::theme;
use crate::app::instance::setlist::Songs;
use crate::engine::clock::TransportState;
use crate::engine::settings::{Control, Id, Settings};
use crate::engine::{State, Status};

pub fn state_colour(state: State) -> Color32 {
    match state {
        State::NoSignal | State::Listening => theme::DIM,
        State::Unsure => theme::BAR,
        State::Locked | State::Remembered => theme::BEAT,
        State::Hold | State::Break | State::Coasting => theme::COOL,
        State::NoInput => theme::ALERT,
    }
}

/// What the transport is doing, or waiting for.
pub fn transport_words(status: &Status, settings: &Settings) -> (String, Color32) {
    let target =
        settings.target_tempi().next().map_or(String::new(), |tempo| format!(" · {:.0}", tempo.0));
    match status.transport {
        TransportState::CountIn(beat) => (format!("Count-in · {beat}"), theme::BAR),
        _ if status.taps > 0 => (format!("Tap · {}", status.taps), theme::BAR),
        TransportState::Standby => ("Standby".into(), theme::COOL),
        TransportState::Armed if settings.count_in_bars > 0 => {
            (format!("Armed{target} · count me in"), theme::BAR)
        }
        TransportState::Armed => (format!("Stopped · armed{target}"), theme::DIM),
        TransportState::FindingTheOne => ("Finding the one".into(), theme::BAR),
        TransportState::Starting => ("Starts on the one".into(), theme::BAR),
        TransportState::Running => ("Running".into(), theme::BEAT),
        TransportState::Stopped => ("Stopped".into(), theme::ALERT),
    }
}

/// The corrections that are in force, such as "Half · Off-beat".
pub fn corrections(status: &Status, settings: &Settings) -> String {
    // Hold is named as the state.
    let on = Control::corrections()
        .filter(|control| control.is_on(settings) && control.parameter != Id::Hold)
        .map(|control| control.name().to_owned());
    let nudge =
        (status.nudged_seconds != 0.0).then(|| format!("{:+.0} ms", 1e3 * status.nudged_seconds));
    on.chain(nudge).collect::<Vec<_>>().join(" · ")
}

/// From 0 to 1: a flash on each beat of the song's tempo, while the drummer may count from it.
pub fn blink(status: &Status) -> Option<f32> {
    let pulse = status.idle_pulse.filter(|_| status.transport == TransportState::Armed)?;
    Some((1.0 - 3.0 * pulse.beat_phase.0 as f32).max(0.0))
}

/// Where the band is in a learned song, such as "Verse · bar 7", and "Chorus in 2 bars".
pub fn location_words(status: &Status, list: &Songs) -> Option<[String; 2]> {
    let (location, bar) = status.location?;
    let song = list.songs.get(usize::from(location.song))?;
    let name = |section: u16| {
        Some(song.learned.as_ref()?.0.file.sections.get(usize::from(section))?.name.clone())
    };
    let is_live = usize::from(location.song) + 1 == list.current;
    let parts = [
        (!is_live).then(|| song.name.clone()),
        location.section.and_then(name),
        bar.map(|bar| format!("bar {bar}")),
    ];
    let next = location.next_section.and_then(|(section, bars)| {
        // The clock may have crossed a bar line since the estimate.
        let crossed = bar.zip(location.beats[0].bar).is_some_and(|(now, then)| now == then + 1);
        let bars = bars.checked_sub(crossed.into()).filter(|&bars| bars > 0)?;
        Some(format!("{} in {bars} {}", name(section)?, if bars == 1 { "bar" } else { "bars" }))
    });
    Some([parts.into_iter().flatten().collect::<Vec<_>>().join(" · "), next.unwrap_or_default()])
}
