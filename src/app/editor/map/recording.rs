//! Lays out an open recording, and carries out its buttons and keys.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use egui::{Key, Rect, vec2};
use tempfile::TempPath;

use super::analysis::{Analysis, Findings, Sound};
use super::corrections::Corrections;
use super::export::ExportRow;
use super::sections::SectionRow;
use super::waveform::{Waveform, clock_text};
use super::{Desk, Playing, Request, buttons};
use crate::app::editor::controls::Controls;
use crate::app::editor::keys::Keys;
use crate::app::editor::{notice, theme};
use crate::app::offline::track::Track;
use crate::app::terminal::printable;

pub struct RecordingView {
    path: PathBuf,
    analysis: Analysis,
    corrections: Corrections,
    waveform: Waveform,
    cursor_seconds: f64,
    player: Option<Box<dyn Playing>>,
    keys: Keys,
    export: ExportRow,
    /// While a song is being learned from it.
    sections: Option<SectionRow>,
    /// A rehearsal that was recorded for this view, and goes with it.
    rehearsal: Option<TempPath>,
}

impl RecordingView {
    /// `song` is the index of the song that it is a take of.
    pub fn open(path: PathBuf, song: Option<usize>, rehearsal: Option<TempPath>) -> Self {
        let (corrections, waveform, keys, export) = Default::default();
        let (analysis, sections) =
            (Analysis::start(path.clone(), song.is_some()), song.map(SectionRow::new));
        Self {
            path,
            analysis,
            corrections,
            waveform,
            cursor_seconds: 0.0,
            player: None,
            keys,
            export,
            sections,
            rehearsal,
        }
    }

    /// Returns whether it is to be closed.
    pub fn show(&mut self, controls: &mut Controls, desk: Option<&dyn Desk>) -> bool {
        self.corrections.take_change().into_iter().for_each(|script| self.analysis.correct(script));
        let (Findings { progress, found, song, problem }, scale) =
            (self.analysis.findings(), controls.scale);
        let file_name = printable(Path::new(self.path.file_name().unwrap_or_default()));
        let name = if self.rehearsal.is_some() { "The rehearsal".into() } else { file_name };
        let outline =
            found.as_ref().map_or(String::new(), |(_, track)| format!(": {}", track.outline()));
        let other = ("Open a recording", "Open…", "Open another recording.");
        let (mut rest, top, [mut is_left, wants_another]) =
            buttons::title_row(controls, &(name + &outline), other);
        if wants_another {
            let learning = self.sections.as_ref().map(|row| Request::LearnFromRecording(row.song));
            super::request(controls.ui.ctx(), learning.unwrap_or_default());
        }
        if let Some(problem) = problem {
            notice::banner(
                controls.ui,
                theme::cut_top(&mut rest, 36.0 * scale),
                &problem,
                theme::ALERT,
            );
        }
        progress
            .into_iter()
            .for_each(|done| show_progress(controls, done, found.is_some().then_some(top), rest));
        if let Some((sound, track)) = &found {
            let (row, is_settled) =
                (theme::cut_bottom(&mut rest, 40.0 * scale), progress.is_none());
            self.export.show(
                controls,
                row,
                track,
                is_settled,
                Some((&self.path, &mut self.corrections)),
            );
            let mut names = Vec::new();
            if let Some((sections, song)) = self.sections.as_mut().zip(song) {
                let row = theme::cut_bottom(&mut rest, 40.0 * scale);
                is_left |= sections.show(controls, row, (&song, is_settled), self.cursor_seconds);
                names = sections.names(&song);
            }
            self.show_found(controls, rest, (sound, track, &names), desk);
        }
        notice::show(controls.ui, top);
        controls.ui.ctx().request_repaint_after(Duration::from_millis(if self.player.is_some() {
            0
        } else {
            50
        }));
        is_left
    }

    fn show_found(
        &mut self,
        controls: &mut Controls,
        mut rect: Rect,
        (sound, track, names): (&Arc<Sound>, &Arc<Track>, &[(f64, String)]),
        desk: Option<&dyn Desk>,
    ) {
        if let Some(player) = &mut self.player {
            player.follow(track);
            self.cursor_seconds = player.seconds().min(track.seconds);
            if let Some(outcome) = player.outcome() {
                outcome.unwrap_or_else(|error| {
                    notice::refuse(controls.ui.ctx(), format!("It cannot be played: {error:#}."))
                });
                self.player = None;
            }
        }
        let keys = self.keys.presses(controls.ui, controls.shared);

        let mut row = theme::cut_bottom(&mut rect, 44.0 * controls.scale);
        let play = desk.map(|desk| (desk, theme::cut_left(&mut row, rect.width() / 9.0)));
        if buttons::correction_row(
            controls,
            row,
            &keys,
            (&mut self.corrections, &mut self.waveform),
            self.cursor_seconds,
        ) {
            self.corrections.undo();
        }
        let clicked = self.waveform.show(
            controls.ui,
            rect,
            (Some(sound), track),
            (self.corrections.script(), names),
            self.cursor_seconds,
        );
        self.cursor_seconds = clicked.unwrap_or(self.cursor_seconds);
        let Some((desk, cell)) = play else { return };
        let words = format!(
            "{} {}",
            if self.player.is_some() { "Stop" } else { "Play" },
            clock_text(self.cursor_seconds)
        );
        let lit = self.player.as_ref().map(|_| theme::BEAT);
        let button = controls.button(
            cell,
            ("Play", &words),
            lit,
            "Play from the cursor, with a click. Key: Space",
        );
        let is_toggled = button.clicked() || keys.contains(&Key::Space);
        if is_toggled || clicked.is_some() {
            let should_play = self.player.take().is_some() != is_toggled;
            self.cursor_seconds %= track.seconds.max(0.1);
            self.player = should_play.then(|| {
                desk.play(
                    controls.shared,
                    Arc::clone(sound),
                    Arc::clone(track),
                    self.cursor_seconds,
                )
            });
        }
    }
}

/// Thinly under the `title` once there is a map to show, and until then in the middle of the `rest`.
fn show_progress(controls: &Controls, done: f64, title: Option<Rect>, rest: Rect) {
    let middle =
        Rect::from_center_size(rest.center(), vec2(0.6 * rest.width(), 24.0 * controls.scale));
    let gauge = title.map_or(middle, |title| title.with_min_y(title.bottom() - 3.0));
    theme::gauge(controls.ui.painter(), gauge, done as f32, theme::BEAT);
    if title.is_none() {
        let words = format!("Listening: {:.0} %", 100.0 * done);
        theme::label(
            controls.ui,
            gauge.translate(vec2(0.0, -36.0 * controls.scale)),
            &words,
            theme::DIM,
        );
    }
}
