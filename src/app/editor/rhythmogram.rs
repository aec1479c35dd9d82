//! The scrolling log-frequency rhythmogram, with the tracked beat and bar and the rival tempi.

use egui::{
    Align2, Color32, ColorImage, Rect, Role, Sense, Stroke, TextureHandle, TextureOptions, Ui,
    WidgetInfo, pos2, vec2,
};

use super::theme;
use super::timeline::Timeline;
use crate::tracker::units::Bpm;

const SHOWN_BPM: [f64; 2] = [14.0, 400.0];
const AXIS_BPM: [f64; 4] = [30.0, 60.0, 120.0, 240.0];
const AXIS_WIDTH: f32 = 32.0;
const MAX_TEXTURE_COLUMNS: usize = 2048;
/// Room at the right for the tempo labels.
pub const MARGIN: f32 = 74.0;

#[derive(Default)]
pub struct Rhythmogram {
    /// The texture, and the times at which it starts and ends.
    image: Option<(TextureHandle, [f64; 2])>,
}

impl Rhythmogram {
    /// Returns a rival tempo if one was clicked.
    pub fn show(&mut self, ui: &Ui, timeline: &Timeline) -> Option<Bpm> {
        let (rect, picture) = (timeline.rect, timeline.picture);
        let y = |bpm: f64| {
            rect.bottom()
                - rect.height()
                    * ((bpm / SHOWN_BPM[0]).ln() / (SHOWN_BPM[1] / SHOWN_BPM[0]).ln()) as f32
        };
        theme::card(ui.painter(), rect.with_max_x(rect.right() + MARGIN));
        let painter = ui.painter_at(rect.shrink(2.0));
        self.refresh(ui, timeline);
        if let (Some((texture, [start, end])), [lowest, .., highest]) =
            (&self.image, &picture.bin_bpm[..])
        {
            let place = Rect::from_min_max(
                pos2(timeline.x(*start), y(*highest)),
                pos2(timeline.x(*end), y(*lowest)),
            );
            painter.image(
                texture.id(),
                place,
                Rect::from_min_max(pos2(0.0, 0.0), pos2(1.0, 1.0)),
                Color32::WHITE,
            );
        }
        painter.rect_filled(rect.with_max_x(rect.left() + AXIS_WIDTH), 0.0, theme::PANEL);
        for bpm in AXIS_BPM {
            painter.hline(
                rect.left() + AXIS_WIDTH..=rect.right(),
                y(bpm),
                Stroke::new(1.0, Color32::from_white_alpha(10)),
            );
            if y(bpm) > rect.top() + 26.0 {
                theme::text(
                    &painter,
                    pos2(rect.left() + 8.0, y(bpm)),
                    Align2::LEFT_CENTER,
                    bpm,
                    10.0,
                    theme::DIM,
                );
            }
        }
        let beside_axis = painter.with_clip_rect(rect.with_min_x(rect.left() + AXIS_WIDTH));
        timeline.trace(&beside_axis, Stroke::new(2.0, theme::BEAT), |column| {
            column.pulse.map(|(tempo, _)| y(tempo.0))
        });
        timeline.trace(&beside_axis, Stroke::new(2.0, theme::BAR), |column| {
            column.pulse.map(|(tempo, metre)| y(tempo.0 / f64::from(metre)))
        });
        timeline.title(&painter, "RHYTHMOGRAM  ·  BPM");

        let (tempo, metre) = picture.columns.back()?.pulse?;
        let label = |bpm: f64| {
            Rect::from_center_size(
                pos2(rect.right() + MARGIN / 2.0, y(bpm)),
                vec2(MARGIN - 12.0, 17.0),
            )
        };
        let mut taken = Vec::new();
        for (name, bpm, colour) in
            [("beat", tempo.0, theme::BEAT), ("bar", tempo.0 / f64::from(metre), theme::BAR)]
        {
            theme::heavy_text(
                ui.painter(),
                label(bpm).center(),
                Align2::CENTER_CENTER,
                format!("{name} {bpm:.0}"),
                12.0,
                colour,
            );
            taken.push(label(bpm).shrink(2.0));
        }
        let mut clicked = None;
        for &rival in &picture.rivals {
            let place = label(rival.0);
            if taken.iter().any(|other| other.intersects(place)) {
                continue;
            }
            let name = format!("Follow {:.0} BPM", rival.0);
            let ridge = place.with_min_x(rect.left());
            let response =
                ui.interact(ridge, ui.scope_id().with(("rival", taken.len())), Sense::click());
            response.widget_info(|| WidgetInfo::labeled(Role::Button, true, &name));
            ui.painter().rect_filled(
                place,
                8.0,
                if response.hovered() { theme::HOVERED } else { theme::RAISED },
            );
            theme::text(
                ui.painter(),
                place.center(),
                Align2::CENTER_CENTER,
                format!("{:.0}", rival.0),
                12.0,
                theme::TEXT,
            );
            clicked = clicked.or(response.on_hover_text(name).clicked().then_some(rival));
            taken.push(place);
        }
        clicked
    }

    fn refresh(&mut self, ui: &Ui, timeline: &Timeline) {
        let picture = timeline.picture;
        let Some((first, last)) = picture.columns.front().zip(picture.columns.back()) else {
            return;
        };
        let span = [first.seconds - picture.step_seconds, last.seconds];
        if self.image.as_ref().is_some_and(|(_, drawn)| *drawn == span) {
            return;
        }
        let width = (((span[1] - span[0]) / picture.step_seconds).round() as usize)
            .clamp(1, MAX_TEXTURE_COLUMNS);
        let mut image = ColorImage::filled([width, picture.bin_bpm.len()], theme::PANEL);
        for x in 0..width {
            let seconds = span[0] + (x as f64 + 0.5) / width as f64 * (span[1] - span[0]);
            let column = &picture.columns
                [picture.columns.partition_point(|column| column.seconds < seconds)];
            for (bin, &strength) in column.strengths.iter().enumerate() {
                image[(x, picture.bin_bpm.len() - 1 - bin)] = shade(strength);
            }
        }
        self.image =
            Some((ui.ctx().load_texture("rhythmogram", image, TextureOptions::LINEAR), span));
    }
}

fn shade(strength: u8) -> Color32 {
    let stops = [
        theme::PANEL,
        Color32::from_rgb(38, 62, 128),
        theme::COOL,
        Color32::from_rgb(226, 236, 255),
    ];
    let position = f32::from(strength) / 256.0 * 3.0;
    stops[position as usize].lerp_to_gamma(stops[position as usize + 1], position.fract())
}
