//! Defines the colours, the type and the few shapes that every widget shares.

use egui::{
    Align2, Color32, FontId, Painter, Pos2, Rect, Role, Sense, Stroke, Ui, WidgetInfo, vec2,
};

use super::fonts::{self, bold};

pub const BACKGROUND: Color32 = Color32::from_rgb(11, 13, 17);
pub const PANEL: Color32 = Color32::from_rgb(20, 24, 31);
pub const RAISED: Color32 = Color32::from_rgb(36, 42, 53);
pub const HOVERED: Color32 = Color32::from_rgb(52, 60, 75);
pub const TEXT: Color32 = Color32::from_rgb(240, 243, 247);
pub const DIM: Color32 = Color32::from_rgb(152, 162, 178);
pub const BEAT: Color32 = Color32::from_rgb(62, 224, 197);
pub const BAR: Color32 = Color32::from_rgb(255, 190, 84);
pub const COOL: Color32 = Color32::from_rgb(122, 168, 255);
pub const ALERT: Color32 = Color32::from_rgb(255, 112, 104);

pub const GAP: f32 = 10.0;
pub const CORNER: f32 = 6.0;
/// Larger glyphs would soon fill the font atlas.
pub const MAX_TEXT: f32 = 420.0;

/// Takes effect from the next frame, and nothing may be drawn before then.
pub fn apply(context: &egui::Context) {
    fonts::install(context);
    context.set_theme(egui::Theme::Dark);
    context.all_styles_mut(|style| {
        style.spacing.item_spacing = vec2(GAP, 6.0);
        style.spacing.button_padding = vec2(8.0, 4.0);
        style.spacing.interact_size.y = 24.0;
        style.spacing.scroll = egui::style::ScrollStyle::solid();
        style.interaction.selectable_labels = false;
        let visuals = &mut style.visuals;
        visuals.override_text_color = Some(TEXT);
        (visuals.panel_fill, visuals.window_fill, visuals.extreme_bg_color) =
            (BACKGROUND, RAISED, BACKGROUND);
        visuals.selection.bg_fill = BEAT.gamma_multiply(0.35);
        visuals.selection.stroke = Stroke::new(1.0, BEAT);
        for (widget, fill) in
            [(&mut visuals.widgets.inactive, RAISED), (&mut visuals.widgets.hovered, HOVERED)]
        {
            (widget.bg_fill, widget.weak_bg_fill) = (fill, fill);
        }
    });
}

pub fn text(
    painter: &Painter,
    at: Pos2,
    anchor: Align2,
    text: impl ToString,
    size: f32,
    colour: Color32,
) -> Rect {
    painter.text(at, anchor, text, FontId::proportional(size.round()), colour)
}

pub fn heavy_text(
    painter: &Painter,
    at: Pos2,
    anchor: Align2,
    words: impl ToString,
    size: f32,
    colour: Color32,
) -> Rect {
    painter.text(at, anchor, words, FontId::new(size.round(), bold()), colour)
}

/// Bold, centred, and as large as fits. Long text shrinks, and then wraps.
pub fn label(ui: &Ui, rect: Rect, words: &str, colour: Color32) {
    let (painter, seen) = (ui.painter_at(rect), fonts::in_visual_order(words));
    let largest = (rect.height() * 0.73).min(MAX_TEXT).round();
    let layout = |size: f32, wrap_width: f32| {
        let mut job = egui::text::LayoutJob::simple(
            seen.clone(),
            FontId::new(size.floor(), bold()),
            colour,
            wrap_width,
        );
        job.halign = egui::Align::Center;
        painter.layout_job(job)
    };
    let on_one_line =
        largest * (rect.width() / layout(largest, f32::INFINITY).size().x.max(1.0)).min(1.0);
    // Words that were reordered would wrap in the wrong order.
    let galley = match on_one_line < 0.4 * largest && seen == words {
        true => layout((1.8 * on_one_line).min(0.5 * largest).max(9.0), rect.width()),
        false => layout(on_one_line.max(9.0), f32::INFINITY),
    };
    painter.galley(rect.center() - vec2(0.0, galley.size().y / 2.0), galley, colour);
    let id = ui.scope_id().with(("label", rect.min.x as i32, rect.min.y as i32));
    ui.interact(rect, id, Sense::hover())
        .widget_info(|| WidgetInfo::labeled(Role::Label, true, words));
}

pub fn card(painter: &Painter, rect: Rect) {
    painter.rect_filled(rect, CORNER, PANEL);
}

/// A bar that is filled from the left to `fraction`.
pub fn gauge(painter: &Painter, rect: Rect, fraction: f32, colour: Color32) {
    let corner = rect.height() / 2.0;
    painter.rect_filled(rect, corner, RAISED);
    if fraction > 0.01 {
        painter.rect_filled(
            rect.with_max_x(rect.left() + rect.width() * fraction.min(1.0)),
            corner,
            colour,
        );
    }
}

/// Cuts `height` off the top of `rest`, and leaves a gap.
pub fn cut_top(rest: &mut Rect, height: f32) -> Rect {
    let top = rest.with_max_y(rest.top() + height);
    rest.min.y = top.bottom() + GAP;
    top
}

pub fn cut_bottom(rest: &mut Rect, height: f32) -> Rect {
    let bottom = rest.with_min_y(rest.bottom() - height);
    rest.max.y = bottom.top() - GAP;
    bottom
}

pub fn cut_left(rest: &mut Rect, width: f32) -> Rect {
    let left = rest.with_max_x(rest.left() + width);
    rest.min.x = left.right() + GAP;
    left
}

/// `N` equal cells side by side.
pub fn columns<const N: usize>(mut rect: Rect) -> [Rect; N] {
    let width = (rect.width() - GAP * (N - 1) as f32) / N as f32;
    [(); N].map(|()| cut_left(&mut rect, width))
}
