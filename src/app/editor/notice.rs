//! Shows a banner: a problem for as long as it lasts, or a notice for a few seconds.

use egui::{Align2, Color32, Context, Id, Rect, Response, Role, Sense, Ui, WidgetInfo, vec2};

use super::theme;

const SHOWN_SECONDS: f64 = 8.0;

#[derive(Clone)]
struct Notice {
    sentence: String,
    colour: Color32,
    since_seconds: f64,
}

fn post(context: &Context, sentence: String, colour: Color32) {
    let since_seconds = context.input(|input| input.time);
    context.data_mut(|data| data.insert_temp(Id::NULL, Notice { sentence, colour, since_seconds }));
}

/// Says why something that was typed or chosen was not taken.
pub fn refuse(context: &Context, reason: String) {
    post(context, reason, theme::ALERT);
}

/// Says what was done.
pub fn report(context: &Context, sentence: String) {
    post(context, sentence, theme::BEAT);
}

/// The latest notice, if it is recent. It lies over `rect`, so that nothing moves under the pointer.
pub fn show(ui: &Ui, rect: Rect) {
    let is_recent =
        |notice: &Notice| ui.input(|input| input.time) - notice.since_seconds < SHOWN_SECONDS;
    if let Some(notice) = ui.data(|data| data.get_temp::<Notice>(Id::NULL)).filter(is_recent)
        && banner(ui, rect, &notice.sentence, notice.colour).clicked()
    {
        ui.data_mut(|data| data.remove::<Notice>(Id::NULL));
    }
}

pub fn banner(ui: &Ui, rect: Rect, sentence: &str, colour: Color32) -> Response {
    let (painter, size) = (ui.painter_at(rect), rect.height() * 0.32);
    painter.rect_filled(rect, theme::CORNER, theme::PANEL.lerp_to_gamma(colour, 0.25));
    let mark = if colour == theme::ALERT { "!" } else { "i" };
    theme::heavy_text(
        &painter,
        rect.left_center() + vec2(16.0, 0.0),
        Align2::CENTER_CENTER,
        mark,
        1.6 * size,
        colour,
    );
    let font = egui::FontId::proportional(size.max(12.0).round());
    let words = painter.layout(sentence.to_owned(), font, theme::TEXT, rect.width() - 40.0);
    painter.galley(rect.left_center() + vec2(32.0, -words.size().y / 2.0), words, theme::TEXT);
    let response = ui.interact(rect, ui.scope_id().with(sentence), Sense::CLICK);
    response.widget_info(|| WidgetInfo::labeled(Role::Label, true, sentence));
    response
}
