//! Shows the row that names a song's sections, and gives the learned song to the setlist.

use egui::Rect;
use nice_plug::params::persist::PersistentField;

use crate::app::editor::controls::Controls;
use crate::app::editor::{notice, theme};
use crate::engine::output::UserMessage;
use crate::tracker::LearnedSong;
use crate::tracker::memory::song::Section;

pub struct SectionRow {
    /// Its index in the setlist.
    pub song: usize,
    /// `None` until the proposed sections are changed.
    edited: Option<Vec<Section>>,
}

impl SectionRow {
    pub fn new(song: usize) -> Self {
        Self { song, edited: None }
    }

    fn sections<'a>(&'a self, song: &'a LearnedSong) -> &'a [Section] {
        self.edited.as_ref().unwrap_or(&song.0.file.sections)
    }

    /// Each section's name, with its time in seconds.
    pub fn names(&self, song: &LearnedSong) -> Vec<(f64, String)> {
        let named = |section: &Section| {
            let first = song.0.marks.partition_point(|mark| mark.bar < section.bar);
            Some((song.0.beat(first)?.beat.seconds, section.name.clone()))
        };
        self.sections(song).iter().filter_map(named).collect()
    }

    /// It works on the section at the cursor. Returns whether the song has been saved.
    pub fn show(
        &mut self,
        controls: &mut Controls,
        rect: Rect,
        (song, is_settled): (&LearnedSong, bool),
        cursor_seconds: f64,
    ) -> bool {
        let mut sections = self.sections(song).to_vec();
        let heard = song
            .0
            .file
            .passages
            .beats()
            .take_while(|known| known.beat.seconds <= cursor_seconds + 0.25);
        let bar = song.0.marks[heard.count().saturating_sub(1)].bar.max(1);
        let index = sections.partition_point(|section| section.bar <= bar);
        theme::card(controls.ui.painter(), rect.expand(theme::GAP / 4.0));
        let [name, sends, split, save] = theme::columns(rect);
        if let Some(section) = index.checked_sub(1).map(|index| sections[index].clone()) {
            rename(controls, [name, sends], &section, &mut sections);
        }
        let is_start = sections.iter().any(|section| section.bar == bar);
        let words = if is_start {
            format!("No section at bar {bar}")
        } else {
            format!("New section at bar {bar}")
        };
        let tip = "Click in the waveform to choose a bar.";
        if controls
            .button(controls.caption(split, ""), ("Section here", &words), None, tip)
            .clicked()
        {
            match is_start {
                true => _ = sections.remove(index - 1),
                false => sections.insert(
                    index,
                    Section { name: format!("Bar {bar}"), bar, sends: String::new() },
                ),
            }
        }
        let words = ("Save to the song", "Save to the song");
        let is_saved = controls
            .button(
                controls.caption(save, ""),
                words,
                Some(theme::BEAT),
                "Tactus will follow this take.",
            )
            .clicked();
        if sections != self.sections(song) {
            self.edited = Some(sections.clone());
        }
        is_saved
            && is_settled
            && self.save(controls, song.with_sections(sections).unwrap_or(song.clone()))
    }

    fn save(&self, controls: &Controls, learned: LearnedSong) -> bool {
        let (params, context) = (&controls.shared.params, controls.ui.ctx());
        let mut list = params.setlist.songs();
        let Some(song) = list.songs.get_mut(self.song) else {
            notice::refuse(context, "That song is no longer on the setlist.".into());
            return false;
        };
        song.learn(learned);
        notice::report(context, format!("Learned {}, at {} BPM.", song.name, song.target_bpm));
        params.setlist.set(list);
        params.mark_changed();
        true
    }
}

/// Every section of that name changes with it, since a song's choruses are alike.
fn rename(
    controls: &mut Controls,
    [name, sends]: [Rect; 2],
    section: &Section,
    sections: &mut [Section],
) {
    let name =
        controls.text_field(controls.caption(name, "Section"), "Section name", &section.name, "");
    let hint = "nothing, Note 60, PC 5 or /osc/path";
    let sends = controls.text_field(
        controls.caption(sends, "Sends"),
        "Section sends",
        &section.sends,
        hint,
    );
    let is_sendable = |text: &String| match text.trim() {
        text if text.is_empty() || text.starts_with('/') => true,
        text => text
            .parse::<UserMessage>()
            .map_err(|reason| notice::refuse(controls.ui.ctx(), reason))
            .is_ok(),
    };
    let sends = sends.filter(is_sendable);
    for namesake in sections.iter_mut().filter(|other| other.name == section.name) {
        namesake.name = name.as_deref().unwrap_or(&namesake.name).trim().to_owned();
        namesake.sends = sends.as_deref().unwrap_or(&namesake.sends).trim().to_owned();
    }
}
