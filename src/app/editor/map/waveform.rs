//! Draws a recording with its beats, bars and tempo, to zoom, scroll and point at.

use std::ops::Range;

use egui::{Align2, Painter, Rect, Role, Sense, Stroke, Ui, WidgetInfo, pos2, vec2};

use super::analysis::Sound;
use crate::app::editor::theme;
use crate::app::offline::playback::Script;
use crate::app::offline::track::Track;
use crate::engine::output::Beat;

const MIN_SPAN_SECONDS: f64 = 0.5;
const FIRST_SPAN_SECONDS: f64 = 40.0;
/// Lines and bar numbers that would be closer than this many points are thinned out.
const MIN_LINE_GAP: f32 = 7.0;
const MIN_NUMBER_GAP: f32 = 34.0;

/// Such as `1:12.5`, as the command line takes it.
pub fn clock_text(seconds: f64) -> String {
    let tenths = (seconds * 10.0).round() as u64;
    format!("{}:{:02}.{}", tenths / 600, tenths / 10 % 60, tenths % 10)
}

/// A stretch of time, laid across a rectangle.
struct Axis {
    seconds: Range<f64>,
    rect: Rect,
}

impl Axis {
    fn x(&self, seconds: f64) -> f32 {
        let share = (seconds - self.seconds.start) / (self.seconds.end - self.seconds.start);
        self.rect.left() + self.rect.width() * share as f32
    }

    fn seconds_at(&self, x: f32) -> f64 {
        let share = f64::from((x - self.rect.left()) / self.rect.width());
        self.seconds.start + (self.seconds.end - self.seconds.start) * share
    }

    fn mark(&self, painter: &Painter, seconds: f64, width: f32, colour: egui::Color32) {
        painter.vline(self.x(seconds), self.rect.y_range(), Stroke::new(width, colour));
    }
}

pub struct Waveform {
    start_seconds: f64,
    span_seconds: f64,
    /// The view turns its page when this leaves it.
    last_cursor_seconds: f64,
}

impl Default for Waveform {
    fn default() -> Self {
        Self { start_seconds: 0.0, span_seconds: FIRST_SPAN_SECONDS, last_cursor_seconds: 0.0 }
    }
}

impl Waveform {
    pub fn zoom(&mut self, factor: f64, about_seconds: f64) {
        let span_seconds = (self.span_seconds / factor).max(MIN_SPAN_SECONDS);
        let about_seconds =
            about_seconds.clamp(self.start_seconds, self.start_seconds + self.span_seconds);
        self.start_seconds =
            about_seconds - (about_seconds - self.start_seconds) * span_seconds / self.span_seconds;
        self.span_seconds = span_seconds;
    }

    /// A timeline has no `sound`. `names` are those of sections, with their times. Returns the time
    /// that was clicked.
    pub fn show(
        &mut self,
        ui: &Ui,
        mut rect: Rect,
        (sound, track): (Option<&Sound>, &Track),
        (script, names): (&Script, &[(f64, String)]),
        cursor_seconds: f64,
    ) -> Option<f64> {
        let (whole, height) = (0.0..track.seconds.max(MIN_SPAN_SECONDS), rect.height());
        let overview =
            Axis { seconds: whole.clone(), rect: theme::cut_top(&mut rect, 0.1 * height) };
        let response =
            ui.interact(overview.rect, ui.scope_id().with("overview"), Sense::CLICK | Sense::DRAG);
        if let Some(pointer) = response.interact_pointer_pos() {
            self.start_seconds = overview.seconds_at(pointer.x) - self.span_seconds / 2.0;
        }
        let clicked = self.take_pointer(ui, rect);
        let shown = self.start_seconds..self.start_seconds + self.span_seconds;
        if shown.contains(&std::mem::replace(&mut self.last_cursor_seconds, cursor_seconds))
            && !shown.contains(&cursor_seconds)
        {
            self.start_seconds = cursor_seconds;
        }
        self.span_seconds = self.span_seconds.min(whole.end);
        self.start_seconds = self.start_seconds.clamp(0.0, whole.end - self.span_seconds);

        let seconds = self.start_seconds..self.start_seconds + self.span_seconds;
        let tempo =
            Axis { seconds: seconds.clone(), rect: theme::cut_bottom(&mut rect, 0.28 * height) };
        let detail = Axis { seconds: seconds.clone(), rect };
        for axis in [&overview, &detail, &tempo] {
            let painter = ui.painter_at(axis.rect);
            theme::card(&painter, axis.rect);
            match sound {
                _ if axis.rect == tempo.rect => draw_tempo(&painter, axis, track),
                Some(sound) => draw_peaks(&painter, axis, sound),
                None => draw_known(&painter, axis, track),
            }
            axis.mark(&painter, cursor_seconds, 2.0, theme::TEXT);
        }
        let window = Rect::from_x_y_ranges(
            overview.x(seconds.start)..=overview.x(seconds.end) + 1.0,
            overview.rect.y_range(),
        );
        ui.painter().rect_filled(window, 2.0, theme::COOL.gamma_multiply(0.25));
        draw_beats(&ui.painter_at(rect), &detail, track, script);
        for (seconds, name) in names {
            detail.mark(&ui.painter_at(rect), *seconds, 3.0, theme::COOL);
            let corner = pos2(detail.x(*seconds) + 6.0, rect.top() + 18.0);
            theme::heavy_text(
                &ui.painter_at(rect),
                corner,
                Align2::LEFT_TOP,
                name,
                15.0,
                theme::COOL,
            );
        }
        clicked
    }

    /// A drag or a sideways scroll moves the view, and the wheel zooms it.
    fn take_pointer(&mut self, ui: &Ui, rect: Rect) -> Option<f64> {
        let response =
            ui.interact(rect, ui.scope_id().with("waveform"), Sense::CLICK | Sense::DRAG);
        response.widget_info(|| WidgetInfo::labeled(Role::Image, true, "Waveform"));
        let axis =
            Axis { seconds: self.start_seconds..self.start_seconds + self.span_seconds, rect };
        let mut moved = response.drag_delta().x;
        if let Some(pointer) = response.hover_pos() {
            let (scroll, pinch) = ui.input(|input| (input.smooth_scroll_delta, input.zoom_delta()));
            self.zoom(f64::from(pinch * (scroll.y / 200.0).exp()), axis.seconds_at(pointer.x));
            moved += scroll.x;
        }
        self.start_seconds -= self.span_seconds * f64::from(moved / rect.width());
        response
            .interact_pointer_pos()
            .filter(|_| response.clicked())
            .map(|pointer| axis.seconds_at(pointer.x))
    }
}

fn draw_peaks(painter: &Painter, axis: &Axis, sound: &Sound) {
    let (rect, mut mesh) = (axis.rect, egui::Mesh::default());
    let index = |x: f32| (axis.seconds_at(x) * sound.peaks_per_second()) as usize;
    for x in (0..rect.width() as usize).map(|column| rect.left() + column as f32) {
        let peaks = sound.peaks.get(index(x)..index(x + 1.0).max(index(x) + 1)).unwrap_or_default();
        let level = f32::from(peaks.iter().copied().fold(0, u8::max)) / 255.0;
        let column = Rect::from_center_size(
            pos2(x + 0.5, rect.center().y),
            vec2(1.0, 0.85 * level * rect.height()),
        );
        mesh.add_colored_rect(column, theme::DIM.gamma_multiply(0.55));
    }
    painter.add(mesh);
}

fn runs_on(track: &Track, last: &Beat, next: &Beat) -> bool {
    track.seconds_of(next) - track.seconds_of(last) < 1.5 * last.tempo.beat_seconds()
}

/// Shades each passage that has a map.
fn draw_known(painter: &Painter, axis: &Axis, track: &Track) {
    for passage in beats_in(axis, track).1.chunk_by(|last, next| runs_on(track, last, next)) {
        let [start, end] =
            [passage[0], passage[passage.len() - 1]].map(|beat| axis.x(track.seconds_of(&beat)));
        painter.rect_filled(
            Rect::from_x_y_ranges(start..=end, axis.rect.y_range()),
            0.0,
            theme::BEAT.gamma_multiply(0.15),
        );
    }
}

/// The beats in view with one more to each side, and the index of the first.
fn beats_in<'a>(axis: &Axis, track: &'a Track) -> (usize, &'a [Beat]) {
    let before =
        |seconds: f64| track.beats.partition_point(|beat| track.seconds_of(beat) < seconds);
    let first = before(axis.seconds.start).saturating_sub(1);
    (first, &track.beats[first..track.beats.len().min(before(axis.seconds.end) + 1)])
}

fn draw_beats(painter: &Painter, axis: &Axis, track: &Track, script: &Script) {
    let ((first, beats), rect) = (beats_in(axis, track), axis.rect);
    let mut bar = track.beats[..first].iter().filter(|beat| beat.position == 1).count();
    for beat in beats {
        let seconds = track.seconds_of(beat);
        let beat_width = axis.x(seconds + beat.tempo.beat_seconds()) - axis.x(seconds);
        let bars_for = |gap: f32| {
            ((gap / (beat_width * f32::from(beat.beats_per_bar))).ceil() as usize)
                .next_power_of_two()
        };
        if beat.position != 1 {
            if beat_width > MIN_LINE_GAP {
                axis.mark(painter, seconds, 1.0, theme::BEAT.gamma_multiply(0.6));
            }
            continue;
        }
        if bar % bars_for(2.0 * MIN_LINE_GAP) == 0 {
            axis.mark(painter, seconds, 1.5, theme::BAR);
        }
        if bar % bars_for(MIN_NUMBER_GAP) == 0 {
            theme::text(
                painter,
                pos2(axis.x(seconds) + 4.0, rect.top() + 2.0),
                Align2::LEFT_TOP,
                bar + 1,
                12.0,
                theme::BAR,
            );
        }
        bar += 1;
    }
    for (times, sign) in [(&script.ones, "1"), (&script.taps, "tap")] {
        for &seconds in times.iter().filter(|seconds| axis.seconds.contains(seconds)) {
            theme::heavy_text(
                painter,
                pos2(axis.x(seconds), rect.bottom()),
                Align2::CENTER_BOTTOM,
                sign,
                14.0,
                theme::COOL,
            );
        }
    }
}

fn draw_tempo(painter: &Painter, axis: &Axis, track: &Track) {
    let ((_, beats), rect) = (beats_in(axis, track), axis.rect.shrink2(vec2(6.0, 18.0)));
    let tempi = beats.iter().map(|beat| beat.tempo.0);
    let (lowest, highest) = (
        (tempi.clone().fold(f64::MAX, f64::min) - 1.0).floor(),
        (tempi.fold(0.0, f64::max) + 1.0).ceil(),
    );
    let point = |beat: &Beat| {
        let share = (beat.tempo.0 - lowest) / (highest - lowest);
        pos2(axis.x(track.seconds_of(beat)), rect.bottom() - rect.height() * share as f32)
    };
    for song in beats.chunk_by(|last, next| runs_on(track, last, next)) {
        let every = beats.len() / rect.width() as usize + 1;
        painter
            .line(song.iter().step_by(every).map(point).collect(), Stroke::new(1.5, theme::BEAT));
    }
    let [start, end] = [axis.seconds.start, axis.seconds.end].map(clock_text);
    theme::text(
        painter,
        rect.right_bottom(),
        Align2::RIGHT_TOP,
        format!("{start} to {end}"),
        11.0,
        theme::DIM,
    );
    if !beats.is_empty() {
        theme::text(
            painter,
            rect.left_top(),
            Align2::LEFT_BOTTOM,
            format!("{highest} BPM"),
            11.0,
            theme::DIM,
        );
        theme::text(
            painter,
            rect.left_bottom(),
            Align2::LEFT_TOP,
            format!("{lowest} BPM"),
            11.0,
            theme::DIM,
        );
    }
}
