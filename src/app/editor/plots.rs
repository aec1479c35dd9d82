//! The three plots, one above another: for the live view, and for a whole file.

use std::ops::Range;

use egui::{Align2, Rect, Ui, pos2};

use super::rhythmogram::{MARGIN, Rhythmogram};
use super::timeline::Timeline;
use super::{onset_strip, tempo_history, theme};
use crate::app::instance::picture::{BeatMark, Picture};
use crate::tracker::units::Bpm;

#[derive(Default)]
pub struct Plots {
    rhythmogram: Rhythmogram,
}

impl Plots {
    /// Returns a rival tempo if one was clicked.
    pub fn show(
        &mut self,
        ui: &Ui,
        mut rect: Rect,
        (picture, beats): (&Picture, &[BeatMark]),
        [history_seconds, onset_seconds]: [Range<f64>; 2],
        host_tempo: Option<Bpm>,
    ) -> Option<Bpm> {
        let (height, full_right) = (rect.height(), rect.right());
        rect.max.x -= MARGIN;
        let mut onsets = theme::cut_bottom(&mut rect, height * 0.21);
        if onset_seconds != history_seconds {
            onsets.max.x = full_right;
        }
        theme::card(ui.painter(), onsets.with_max_x(full_right));
        onset_strip::show(
            ui.painter(),
            &Timeline { picture, seconds: onset_seconds, rect: onsets },
            beats,
        );
        let tempo = theme::cut_bottom(&mut rect, height * 0.14);
        tempo_history::show(
            ui.painter(),
            &Timeline { picture, seconds: history_seconds.clone(), rect: tempo },
            host_tempo,
        );
        self.rhythmogram.show(ui, &Timeline { picture, seconds: history_seconds, rect })
    }

    /// The whole of a file, with a heading and a time axis.
    pub fn show_file(
        &mut self,
        ui: &Ui,
        heading: &str,
        picture: &Picture,
        beats: &[BeatMark],
        seconds: f64,
    ) {
        ui.painter().rect_filled(ui.max_rect(), 0.0, theme::BACKGROUND);
        let mut rect = ui.max_rect().shrink(theme::GAP);
        theme::heavy_text(
            ui.painter(),
            theme::cut_top(&mut rect, 26.0).left_center(),
            Align2::LEFT_CENTER,
            heading,
            18.0,
            theme::TEXT,
        );
        let axis = theme::cut_bottom(&mut rect, 12.0);
        self.show(ui, rect, (picture, beats), [0.0..seconds, 0.0..seconds], None);
        let timeline = Timeline {
            picture,
            seconds: 0.0..seconds,
            rect: axis.with_max_x(axis.right() - MARGIN),
        };
        let spacing =
            [1, 5, 15, 60, 300, 900].into_iter().find(|&spacing| seconds / spacing as f64 <= 16.0);
        for second in (0..=seconds as usize).step_by(spacing.unwrap_or(3600)).skip(1) {
            let label = format!("{}:{:02}", second / 60, second % 60);
            theme::text(
                ui.painter(),
                pos2(timeline.x(second as f64), axis.center().y),
                Align2::CENTER_CENTER,
                label,
                11.0,
                theme::DIM,
            );
        }
    }
}
