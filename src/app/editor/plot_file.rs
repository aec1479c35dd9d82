//! Draws the view's own plots for a whole file, for `tactus analyze --plot`.

use std::path::Path;

use crate::app::editor::plots::Plots;
use crate::app::editor::raster;
use crate::app::instance::picture::{BeatMark, Picture};
use crate::app::offline::track::Track;
use crate::app::terminal::printable;

pub fn png(path: &Path, picture: &Picture, track: &Track) -> anyhow::Result<Vec<u8>> {
    let beats: Vec<_> =
        track.beats.iter().map(|beat| BeatMark::of(beat, track.sample_rate_hz.into())).collect();
    let found = track.outline();
    let heading =
        format!("{}   ·   {found}", printable(Path::new(path.file_name().unwrap_or_default())));
    let mut plots = Plots::default();
    let image = raster::draw(egui::vec2(1200.0, 600.0), 1.5, |ui| {
        plots.show_file(ui, &heading, picture, &beats, track.seconds)
    });

    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, image.width() as u32, image.height() as u32);
    encoder.set_color(png::ColorType::Rgb);
    let rgb: Vec<u8> =
        image.pixels.iter().flat_map(|pixel| [pixel.r(), pixel.g(), pixel.b()]).collect();
    encoder.write_header()?.write_image_data(&rgb)?;
    Ok(bytes)
}
