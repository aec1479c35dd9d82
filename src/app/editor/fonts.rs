//! Supplies the view's fonts: its own for Latin, Greek and Cyrillic, and the system's for the rest.

use std::sync::{Arc, OnceLock};

use egui::epaint::text::{FallbackRequest, FontInsert};
use egui::{FontData, FontDefinitions, FontFamily};
use skrifa::MetadataProvider;
use unicode_bidi::{BidiClass, ParagraphBidiInfo, bidi_class};

pub fn bold() -> FontFamily {
    FontFamily::Name("bold".into())
}

/// egui's own faces are too thin for a dark stage.
pub fn install(context: &egui::Context) {
    let mut fonts = FontDefinitions::empty();
    for (family, name, bytes) in [
        (FontFamily::Proportional, "Noto Sans", notosans::REGULAR_TTF),
        (FontFamily::Monospace, "Noto Sans", notosans::REGULAR_TTF),
        (bold(), "Noto Sans Bold", notosans::BOLD_TTF),
    ] {
        fonts.font_data.insert(name.into(), FontData::from_static(bytes).into());
        fonts.families.insert(family, vec![name.into()]);
    }
    context.set_fonts(fonts);
}

/// Not for a window that has yet to draw. This asks for a frame, and under X11 the window library
/// waits for ever for one that was asked for before the window was shown.
pub fn fall_back_on_system(context: &egui::Context) {
    // The system's fonts are listed only once a character is missing, since that takes a moment.
    let system = OnceLock::new();
    context.add_font_provider(Arc::new(move |request: &FallbackRequest| {
        let fonts = system.get_or_init(|| {
            let mut fonts = fontdb::Database::new();
            fonts.load_system_fonts();
            fonts
        });
        system_font_for(fonts, request.cluster.chars().next()?)
    }));
}

fn system_font_for(fonts: &fontdb::Database, character: char) -> Option<FontInsert> {
    let mut faces: Vec<_> =
        fonts.faces().filter(|face| face.style == fontdb::Style::Normal).collect();
    // macOS's LastResort has a box for every character.
    faces.retain(|face| !face.post_script_name.contains("LastResort"));
    faces.sort_by_key(|face| {
        (face.weight.0.abs_diff(400), face.monospaced, !face.post_script_name.contains("Sans"))
    });
    faces.into_iter().find_map(|face| {
        let data = fonts.with_face_data(face.id, |bytes, index| {
            let font = skrifa::FontRef::from_index(bytes, index).ok()?;
            font.outline_glyphs().get(font.charmap().map(character)?)?;
            Some(FontData::from_blob(Arc::new(bytes.to_vec()), index))
        })??;
        Some(FontInsert { name: face.post_script_name.clone(), data, families: Vec::new() })
    })
}

/// egui shapes each Hebrew or Arabic word from right to left, but lays the words out from left to
/// right. This puts them in the order in which they are seen.
pub fn in_visual_order(text: &str) -> String {
    let paragraph = ParagraphBidiInfo::new(text, None);
    if !paragraph.has_rtl() {
        return text.into();
    }
    let (levels, runs) = paragraph.visual_runs(0..text.len());
    let is_letter =
        |c: &char| matches!(bidi_class(*c), BidiClass::R | BidiClass::AL | BidiClass::NSM);
    let mirrored = |c: &char| "()[]".find(*c).map_or(*c, |index| char::from(b")(]["[index]));
    let seen = |run: std::ops::Range<usize>| -> String {
        let characters: Vec<char> = text[run.clone()].chars().collect();
        let words = characters.chunk_by(|a, b| is_letter(a) && is_letter(b));
        if levels[run.start].is_rtl() {
            words.rev().flatten().map(mirrored).collect()
        } else {
            text[run].into()
        }
    };
    runs.into_iter().map(seen).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn right_to_left_words_are_put_in_the_order_in_which_they_are_seen() {
        assert_eq!(super::in_visual_order("Song (Live)"), "Song (Live)");
        assert_eq!(super::in_visual_order("Intro: אב גד"), "Intro: גד אב");
    }
}
