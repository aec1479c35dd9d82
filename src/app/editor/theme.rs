//! Colours, type and the few shapes that every widget shares.

use egui::{
    Align2, Color32, FontData, FontDefinitions, FontFamily, FontId, Painter, Pos2, Rect, Stroke,
    vec2,
};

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

fn bold() -> FontFamily {
    FontFamily::Name("bold".into())
}

/// It covers Latin, Greek and Cyrillic. egui's own faces are too thin for a dark stage.
fn fonts() -> FontDefinitions {
    let mut fonts = FontDefinitions::empty();
    for (family, name, bytes) in [
        (FontFamily::Proportional, "Noto Sans", notosans::REGULAR_TTF),
        (FontFamily::Monospace, "Noto Sans", notosans::REGULAR_TTF),
        (bold(), "Noto Sans Bold", notosans::BOLD_TTF),
    ] {
        fonts.font_data.insert(name.into(), FontData::from_static(bytes).into());
        fonts.families.insert(family, vec![name.into()]);
    }
    fonts
}

/// Takes effect from the next frame, and nothing may be drawn before then.
pub fn apply(context: &egui::Context) {
    context.set_fonts(fonts());
    context.set_theme(egui::Theme::Dark);
    context.all_styles_mut(|style| {
        style.spacing.item_spacing = vec2(GAP, 6.0);
        style.spacing.button_padding = vec2(8.0, 4.0);
        style.spacing.interact_size.y = 24.0;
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

/// Bold, centred, and as large as fits.
pub fn fitted_text(painter: &Painter, rect: Rect, words: &str, colour: Color32) {
    let size = (rect.height() * 0.75).min(MAX_TEXT).round();
    let width = painter.layout_no_wrap(words.into(), FontId::new(size, bold()), colour).size().x;
    let size = (size * (rect.width() / width.max(1.0)).min(1.0)).max(12.0).floor();
    heavy_text(
        &painter.with_clip_rect(rect),
        rect.center(),
        Align2::CENTER_CENTER,
        words,
        size,
        colour,
    );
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
