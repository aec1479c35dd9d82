//! Lays out the map of the host's timeline, and carries out its buttons and keys.

use std::sync::Arc;
use std::time::Duration;

use super::buttons;
use super::corrections::Corrections;
use super::export::ExportRow;
use super::waveform::Waveform;
use crate::app::editor::controls::Controls;
use crate::app::editor::keys::Keys;
use crate::app::editor::{notice, theme};
use crate::app::instance::shared::Shared;
use crate::app::instance::timeline::TimelineMap;
use crate::app::offline::playback::Script;
use crate::app::offline::track::Track;
use crate::engine::State;
use crate::tracker::memory::known::KnownBeat;

/// The map keeps seconds. This is the grain of its exports.
const RATE_HZ: u32 = 48_000;
/// The view reaches this far past the last beat, so that the playhead can be seen there.
const SPARE_SECONDS: f64 = 20.0;

pub struct TimelineView {
    corrections: Corrections,
    waveform: Waveform,
    cursor_seconds: f64,
    keys: Keys,
    export: ExportRow,
    /// The map that was last drawn.
    shown: (Arc<TimelineMap>, Arc<Track>),
    /// What Forget took away, for Undo.
    forgotten: Option<Arc<TimelineMap>>,
}

fn drawn(map: Arc<TimelineMap>) -> (Arc<TimelineMap>, Arc<Track>) {
    let mut track = Track::new(RATE_HZ);
    track.take_map(&map.beat_map(), 0);
    track.seconds = track.beats.last().map_or(0.0, |beat| track.seconds_of(beat)) + SPARE_SECONDS;
    (map, Arc::new(track))
}

impl TimelineView {
    pub fn new(shared: &Shared) -> Self {
        let (map, (waveform, keys, export)) =
            (shared.params.timeline.current(), Default::default());
        let corrections = Corrections::starting_from(Script::correcting(&map.corrections));
        Self {
            corrections,
            waveform,
            cursor_seconds: 0.0,
            keys,
            export,
            shown: drawn(map),
            forgotten: None,
        }
    }

    /// Returns whether it is to be closed.
    pub fn show(&mut self, controls: &mut Controls) -> bool {
        let (shared, scale) = (controls.shared, controls.scale);
        self.corrections
            .take_change()
            .into_iter()
            .for_each(|script| self.correct(controls, &script));
        let (map, snapshot) = (shared.params.timeline.current(), shared.published.snapshot());
        if !Arc::ptr_eq(&map, &self.shown.0) {
            self.shown = drawn(Arc::clone(&map));
        }
        let track = Arc::clone(&self.shown.1);
        let title = match (snapshot.status.state, snapshot.host.is_playing) {
            _ if !shared.settings().remembers_timeline => {
                "Remember Timeline is off, on the Input page".into()
            }
            (State::Remembered, _) => "Playing from the map".into(),
            (_, true) => "Following live, and learning".into(),
            _ if track.beats.is_empty() => "Nothing is known yet: play the song once".into(),
            _ => format!("The timeline: {}", track.outline()),
        };
        let forget =
            ("Forget", "Forget", "Drop the whole map. It is learned again as the host plays.");
        let (mut rest, top, [is_left, forgets]) = buttons::title_row(controls, &title, forget);
        self.cursor_seconds = snapshot
            .host_seconds
            .filter(|_| snapshot.host.is_playing)
            .unwrap_or(self.cursor_seconds);
        self.export.show(controls, theme::cut_bottom(&mut rest, 40.0 * scale), &track, true, None);
        let (row, keys) =
            (theme::cut_bottom(&mut rest, 44.0 * scale), self.keys.presses(controls.ui, shared));
        let undoes = buttons::correction_row(
            controls,
            row,
            &keys,
            (&mut self.corrections, &mut self.waveform),
            self.cursor_seconds,
        );
        if forgets && *map != TimelineMap::default() {
            self.replace_map(shared, &TimelineMap::default());
            self.forgotten = Some(map);
        } else if undoes {
            match self.forgotten.take() {
                Some(map) => self.replace_map(shared, &map),
                None => self.corrections.undo(),
            }
        }
        let clicked = self.waveform.show(
            controls.ui,
            rest,
            (None, &track),
            (self.corrections.script(), &[]),
            self.cursor_seconds,
        );
        self.cursor_seconds = clicked.unwrap_or(self.cursor_seconds);
        notice::show(controls.ui, top);
        controls.ui.ctx().request_repaint_after(Duration::from_millis(
            if snapshot.host.is_playing { 0 } else { 100 },
        ));
        is_left
    }

    fn replace_map(&mut self, shared: &Shared, new: &TimelineMap) {
        shared.params.timeline.change(|map| map.clone_from(new));
        shared.params.mark_changed();
        self.corrections = Corrections::starting_from(Script::correcting(&new.corrections));
    }

    /// Taps steer the search, and the evidence is not kept. So a passage that gains or loses one is
    /// dropped, and learned again as it plays.
    fn correct(&mut self, controls: &Controls, script: &Script) {
        self.forgotten = None;
        controls.shared.params.timeline.change(|map| {
            let old = std::mem::replace(&mut map.corrections, script.corrections());
            let is_changed = |tap: &&f64| old.taps.contains(tap) != script.taps.contains(tap);
            let taps: Vec<&f64> = old.taps.iter().chain(&script.taps).filter(is_changed).collect();
            let is_tapped = |passage: &[KnownBeat]| {
                taps.iter().any(|tap| {
                    (passage[0].beat.seconds..passage[passage.len() - 1].beat.seconds).contains(tap)
                })
            };
            map.passages.0.retain(|passage| !is_tapped(passage));
            if !taps.is_empty() {
                notice::report(
                    controls.ui.ctx(),
                    "Play that passage from its start, and it is learned with your taps.".into(),
                );
            }
        });
        controls.shared.params.mark_changed();
    }
}
