//! Draws egui's triangles as pixels, for pictures that are made without a display.

use std::collections::HashMap;

use egui::epaint::{ImageData, Primitive, Vertex};
use egui::{Color32, ColorImage, Pos2, RawInput, Rect, Ui, Vec2};

pub fn draw(size: Vec2, pixels_per_point: f32, show: impl FnMut(&mut Ui)) -> ColorImage {
    let context = egui::Context::default();
    super::theme::apply(&context);
    super::fonts::fall_back_on_system(&context);
    let mut input = RawInput {
        screen_rect: Some(Rect::from_min_size(Pos2::ZERO, size)),
        ..RawInput::default()
    };
    input.viewports.entry(input.viewport_id).or_default().native_pixels_per_point =
        Some(pixels_per_point);
    let mut output = context.run_ui(input, show);

    let mut textures: HashMap<_, ColorImage> = HashMap::new();
    for (id, deltas) in std::mem::take(&mut output.textures_delta.set) {
        for delta in deltas {
            let ImageData::Color(patch) = delta.image;
            let texture = textures
                .entry(id)
                .or_insert_with(|| ColorImage::filled(patch.size, Color32::TRANSPARENT));
            let [left, top] = delta.pos.unwrap_or_default();
            for (index, &pixel) in patch.pixels.iter().enumerate() {
                texture[(left + index % patch.width(), top + index / patch.width())] = pixel;
            }
        }
    }
    output.textures_delta.clear();

    let pixels = size * pixels_per_point;
    let mut image = ColorImage::filled([pixels.x as usize, pixels.y as usize], Color32::BLACK);
    for clipped in context.tessellate(output.shapes, pixels_per_point) {
        let Primitive::Mesh(mesh) = clipped.primitive else { continue };
        let clip = (clipped.clip_rect * pixels_per_point)
            .intersect(Rect::from_min_size(Pos2::ZERO, pixels));
        for corners in mesh.indices.as_chunks::<3>().0 {
            let corners = corners.map(|index| mesh.vertices[index as usize]);
            let corners =
                corners.map(|corner| Vertex { pos: corner.pos * pixels_per_point, ..corner });
            fill_triangle(&mut image, clip, corners, &textures[&mesh.texture_id]);
        }
    }
    image
}

fn fill_triangle(image: &mut ColorImage, clip: Rect, corners: [Vertex; 3], texture: &ColorImage) {
    let [a, b, c] = corners.map(|corner| corner.pos);
    let area = |a: Pos2, b: Pos2, c: Pos2| (b - a).rot90().dot(c - a);
    let (whole, bounds) = (area(a, b, c), Rect::from_points(&[a, b, c]).intersect(clip));
    for y in bounds.top() as usize..bounds.bottom().ceil() as usize {
        for x in bounds.left() as usize..bounds.right().ceil() as usize {
            // Off the exact centre, so that a pixel on a shared edge is filled only once.
            let point = Pos2::new(x as f32 + 0.503, y as f32 + 0.501);
            let weights =
                [area(point, b, c), area(a, point, c), area(a, b, point)].map(|part| part / whole);
            if !weights.iter().all(|weight| (0.0..=1.0).contains(weight)) {
                continue;
            }
            let mix = |of: &dyn Fn(&Vertex) -> f32| {
                corners.iter().zip(weights).map(|(corner, weight)| of(corner) * weight).sum::<f32>()
            };
            let texel = sample(texture, mix(&|corner| corner.uv.x), mix(&|corner| corner.uv.y));
            let [r, g, b, alpha] = [0, 1, 2, 3].map(|part| {
                (mix(&|corner| corner.color[part].into()) * f32::from(texel[part]) / 255.0).round()
                    as u8
            });
            image[(x, y)] = image[(x, y)].blend(Color32::from_rgba_premultiplied(r, g, b, alpha));
        }
    }
}

fn sample(texture: &ColorImage, u: f32, v: f32) -> Color32 {
    let (x, y) =
        ((u * texture.width() as f32 - 0.5).max(0.0), (v * texture.height() as f32 - 0.5).max(0.0));
    let at = |x: f32, y: f32| {
        texture[((x as usize).min(texture.width() - 1), (y as usize).min(texture.height() - 1))]
    };
    let row = |y: f32| at(x, y).lerp_to_gamma(at(x + 1.0, y), x.fract());
    row(y).lerp_to_gamma(row(y + 1.0), y.fract())
}
