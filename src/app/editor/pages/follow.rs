//! Shows the Follow page: the tempo to look for, the start and end of a song, and the finer
//! corrections.

use crate::app::editor::form::Form;
use crate::app::editor::perform_row;
use crate::engine::settings::{Control, Id, Section};

pub fn show(form: &mut Form) {
    let shared = form.controls.shared;
    let settings = shared.settings();
    form.section(Section::Tempo, |id| match id {
        Id::MinTempo | Id::MaxTempo => settings.target_tempo.is_some(),
        Id::TargetRange | Id::TargetNote => settings.target_tempo.is_none(),
        _ => false,
    });
    form.heading("A song's start and end");
    form.section(Section::Song, |id| id == Id::StopAfterBars && settings.keep_running);
    form.heading("Learned songs");
    form.section(Section::Learned, |_| false);
    form.heading("Finer corrections");
    for id in [Id::NudgeEarlier, Id::NudgeLater, Id::TwoThirds, Id::ThreeHalves] {
        let cell = form.place(3.0, 28.0);
        perform_row::button(&form.controls, cell, Control::of(id));
    }
}
