//! Lays out an open recording, and carries out its buttons and keys.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::JoinHandle;

use egui::{Key, Rect, vec2};

use super::analysis::{Analysis, Findings, Sound};
use super::corrections::Corrections;
use super::export::Export;
use super::player::Player;
use super::waveform::{Waveform, clock_text};
use crate::app::editor::controls::Controls;
use crate::app::editor::file_browser::FileBrowser;
use crate::app::editor::keys::{self, Keys};
use crate::app::editor::{notice, theme};
use crate::app::instance::devices::{AudioDevices, DeviceChoices};
use crate::app::offline::tempo_map::{BeatNote, MapOptions, TempoChanges};
use crate::app::offline::track::Track;
use crate::app::terminal::printable;
use crate::app::threads::locked;
use crate::engine::settings::{Control, Id};

const CORRECTIONS: [(Control, &str); 5] = [
    (Control::HALF, "Half the tempo."),
    (Control::DOUBLE, "Double the tempo."),
    (Control::of(Id::OffBeat), "Move every beat by half a beat."),
    (Control::of(Id::One), "The beat at the cursor starts a bar. Key: 1"),
    (Control::of(Id::Tap), "Tap a few beats while it plays. Key: T"),
];
const TEMPO_CHANGES: [(&str, (TempoChanges, f64)); 5] = [
    ("Each beat", (TempoChanges::Beat, 10.0)),
    ("Each bar", (TempoChanges::Bar, 10.0)),
    ("Fewest, 5 ms", (TempoChanges::Fewest, 5.0)),
    ("Fewest, 10 ms", (TempoChanges::Fewest, 10.0)),
    ("Fewest, 20 ms", (TempoChanges::Fewest, 20.0)),
];
const BEAT_NOTES: [(&str, BeatNote); 4] = [
    ("Auto", BeatNote::Auto),
    ("Quarter", BeatNote::Quarter),
    ("Dotted quarter", BeatNote::DottedQuarter),
    ("Eighth", BeatNote::Eighth),
];
const FRAME_RATES: [(&str, f64); 7] = [
    ("23.976", 23.976),
    ("24", 24.0),
    ("25", 25.0),
    ("29.97", 29.97),
    ("30", 30.0),
    ("50", 50.0),
    ("60", 60.0),
];

pub enum Leave {
    ForStage,
    ForAnotherFile,
}

pub struct Take {
    path: PathBuf,
    analysis: Analysis,
    corrections: Corrections,
    waveform: Waveform,
    cursor_seconds: f64,
    player: Option<Player>,
    keys: Keys,
    options: MapOptions,
    /// What the browser is choosing a file for.
    export: Export,
    browser: Option<FileBrowser>,
    writing: Vec<JoinHandle<anyhow::Result<String>>>,
}

/// A menu that sets `value` to one of `options`.
fn choose<T: Copy + PartialEq + Send + Sync + 'static>(
    controls: &mut Controls,
    cell: Rect,
    (name, tip): (&str, &str),
    options: &[(&str, T)],
    value: T,
) -> T {
    let current =
        options.iter().find(|(_, option)| *option == value).map_or("", |(label, _)| label);
    let list = || options.iter().map(|&(label, option)| (label.to_owned(), option)).collect();
    controls.menu(cell, name, current, list, tip).unwrap_or(value)
}

impl Take {
    pub fn open(path: PathBuf) -> Self {
        let (corrections, waveform, keys, options) = Default::default();
        let (analysis, export) = (Analysis::start(path.clone()), Export::ClickTrack);
        Self {
            path,
            analysis,
            corrections,
            waveform,
            cursor_seconds: 0.0,
            player: None,
            keys,
            options,
            export,
            browser: None,
            writing: Vec::new(),
        }
    }

    pub fn show(&mut self, controls: &mut Controls) -> Option<Leave> {
        self.corrections.take_change().into_iter().for_each(|script| self.analysis.correct(script));
        let (Findings { progress, found, problem }, scale) =
            (self.analysis.findings(), controls.scale);
        controls.ui.painter().rect_filled(controls.ui.max_rect(), 0.0, theme::BACKGROUND);
        let mut rest = controls.ui.max_rect().shrink(theme::GAP);
        let mut top = theme::cut_top(&mut rest, 36.0 * scale);
        let [back, open] = theme::columns(theme::cut_left(&mut top, 220.0 * scale));
        let is_back = controls
            .button(back, ("Back to live", "Back to live"), None, "Close the recording.")
            .clicked();
        let is_open = controls
            .button(open, ("Open a recording", "Open…"), None, "Open another recording.")
            .clicked();
        let name = printable(Path::new(self.path.file_name().unwrap_or_default()));
        let outline =
            found.as_ref().map_or(String::new(), |(_, track)| format!(": {}", track.outline()));
        theme::label(controls.ui, top.shrink(5.0 * scale), &(name + &outline), theme::TEXT);
        if let Some(problem) = problem {
            notice::banner(
                controls.ui,
                theme::cut_top(&mut rest, 36.0 * scale),
                &problem,
                theme::ALERT,
            );
        }
        if let Some(done) = progress {
            let gauge = match found {
                Some(_) => top.with_min_y(top.bottom() - 3.0),
                None => {
                    Rect::from_center_size(rest.center(), vec2(0.6 * rest.width(), 24.0 * scale))
                }
            };
            theme::gauge(controls.ui.painter(), gauge, done as f32, theme::BEAT);
            if found.is_none() {
                let words = format!("Listening: {:.0} %", 100.0 * done);
                theme::label(
                    controls.ui,
                    gauge.translate(vec2(0.0, -36.0 * scale)),
                    &words,
                    theme::DIM,
                );
            }
        }
        if let Some((sound, track)) = &found {
            self.show_export_row(
                controls,
                theme::cut_bottom(&mut rest, 40.0 * scale),
                track,
                progress.is_none(),
            );
            self.show_found(controls, rest, sound, track);
        }
        notice::show(controls.ui, top);
        controls.ui.ctx().request_repaint_after(std::time::Duration::from_millis(
            if self.player.is_some() { 0 } else { 50 },
        ));
        is_back.then_some(Leave::ForStage).or(is_open.then_some(Leave::ForAnotherFile))
    }

    fn show_found(
        &mut self,
        controls: &mut Controls,
        mut rect: Rect,
        sound: &Arc<Sound>,
        track: &Arc<Track>,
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
        let [play, cells @ .., undo, out, closer] =
            theme::columns::<9>(theme::cut_bottom(&mut rect, 44.0 * controls.scale));
        for ((control, tip), cell) in CORRECTIONS.into_iter().zip(cells) {
            let lit = control.is_on(&self.corrections.script().settings).then_some(theme::BAR);
            let button = controls.button(cell, (control.name(), control.name()), lit, tip);
            // A tap counts when the button goes down, as a drum does.
            let is_pressed = button.is_pointer_button_down_on()
                && controls.ui.input(|input| input.pointer.any_pressed());
            let is_quick_click =
                button.clicked() && controls.ui.input(|input| input.pointer.any_pressed());
            if is_pressed
                || is_quick_click
                || keys::key_of(controls.shared, control).is_some_and(|key| keys.contains(&key))
            {
                self.corrections.operate(control, self.cursor_seconds);
            }
        }
        let is_undo_key = self.browser.is_none()
            && controls.ui.input(|input| input.modifiers.command && input.key_pressed(Key::Z));
        if controls
            .button(undo, ("Undo", "Undo"), None, "Take the last correction back. Key: Ctrl-Z")
            .clicked()
            || is_undo_key
        {
            self.corrections.undo();
        }
        for (cell, name, factor) in [(out, "Zoom out", 0.5), (closer, "Zoom in", 2.0)] {
            if controls
                .button(cell, (name, name), None, "The wheel zooms too, and a drag scrolls.")
                .clicked()
            {
                self.waveform.zoom(factor, self.cursor_seconds);
            }
        }
        let clicked = self.waveform.show(
            controls.ui,
            rect,
            (sound, track),
            self.corrections.script(),
            self.cursor_seconds,
        );
        let words = format!(
            "{} {}",
            if self.player.is_some() { "Stop" } else { "Play" },
            clock_text(self.cursor_seconds)
        );
        let button = controls.button(
            play,
            ("Play", &words),
            self.player.as_ref().map(|_| theme::BEAT),
            "Play from the cursor, with a click. Key: Space",
        );
        let is_toggled = button.clicked() || keys.contains(&Key::Space);
        if is_toggled || clicked.is_some() {
            let should_play = self.player.take().is_some() != is_toggled;
            self.cursor_seconds = clicked.unwrap_or(self.cursor_seconds % track.seconds.max(0.1));
            self.player = should_play.then(|| {
                Player::start(
                    Arc::clone(sound),
                    Arc::clone(track),
                    self.cursor_seconds,
                    output_of(controls),
                )
            });
        }
    }

    fn show_export_row(
        &mut self,
        controls: &mut Controls,
        rect: Rect,
        track: &Arc<Track>,
        is_settled: bool,
    ) {
        let ([metre, changes, note, frame_rate, export], options) =
            (theme::columns(rect), &mut self.options);
        let (parameter, chosen) =
            (Id::Metre.parameter(), self.corrections.script().settings.get(Id::Metre));
        let metres: Vec<_> = parameter
            .option_names
            .iter()
            .zip(0..)
            .map(|(name, index)| (*name, f64::from(index)))
            .collect();
        let new = choose(controls, metre, (parameter.name, parameter.help), &metres, chosen);
        if new != chosen {
            self.corrections.change(|script| script.settings.set(Id::Metre, new));
        }
        let words = (
            "Tempo changes",
            "How often the map's tempo changes, and how far a beat may then be off.",
        );
        (options.tempo_changes, options.max_error_ms) = choose(
            controls,
            changes,
            words,
            &TEMPO_CHANGES,
            (options.tempo_changes, options.max_error_ms),
        );
        options.beat_note = choose(
            controls,
            note,
            ("Beat note", "The note that a beat is written as."),
            &BEAT_NOTES,
            options.beat_note,
        );
        options.frame_rate = choose(
            controls,
            frame_rate,
            ("Video frame rate", "For video markers."),
            &FRAME_RATES,
            options.frame_rate,
        );
        let list = || Export::ALL.map(|(name, export)| (name.to_owned(), export)).to_vec();
        if let Some(export) = controls.menu(
            export,
            "Export",
            "Choose what to write…",
            list,
            "Write the beats to a file.",
        ) {
            (self.export, self.browser) =
                (export, Some(FileBrowser::to_save("Export", &export.suggested_path(&self.path))));
        }
        // The browser waits, so that what is written has every correction.
        if is_settled && let Some(path) = FileBrowser::show(&mut self.browser, controls.ui.ctx()) {
            let (export, recording, track, options) =
                (self.export, self.path.clone(), Arc::clone(track), self.options);
            self.writing.push(std::thread::spawn(move || {
                export.write(&path, &recording, &track, &options)
            }));
        }
        for written in
            self.writing.extract_if(.., |thread| thread.is_finished()).flat_map(JoinHandle::join)
        {
            match written {
                Ok(sentence) => notice::report(controls.ui.ctx(), sentence),
                Err(error) => notice::refuse(controls.ui.ctx(), format!("{error:#}")),
            }
        }
    }
}

impl Drop for Take {
    fn drop(&mut self) {
        self.writing.drain(..).for_each(|thread| _ = thread.join());
    }
}

/// The live output, where that is one of the system's devices, and else the system's default.
fn output_of(controls: &Controls) -> DeviceChoices {
    let devices = controls
        .shared
        .devices
        .get()
        .filter(|devices| matches!(devices.audio, AudioDevices::System(_)));
    devices.map(|devices| locked(&devices.choices).clone()).unwrap_or_default()
}
