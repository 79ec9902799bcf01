//! Paints egui's triangles into pixels, so that screenshots need no display or graphics card.

use std::collections::HashMap;

use egui::epaint::{ImageData, Primitive, Vertex};
use egui::{ClippedPrimitive, Color32, ColorImage, Pos2, Rect, TextureId, TexturesDelta, pos2};

#[derive(Default)]
pub(super) struct Raster {
    textures: HashMap<TextureId, ColorImage>,
}

impl Raster {
    pub fn update(&mut self, changes: &mut TexturesDelta) {
        changes.free.clear();
        for (id, patches) in changes.set.drain() {
            for patch in patches {
                let ImageData::Color(image) = &patch.image;
                let Some([left, top]) = patch.pos else {
                    self.textures.insert(id, ColorImage::clone(image));
                    continue;
                };
                let texture = self.textures.get_mut(&id).unwrap();
                for (index, &pixel) in image.pixels.iter().enumerate() {
                    texture[(left + index % image.width(), top + index / image.width())] = pixel;
                }
            }
        }
    }

    pub fn paint(&self, primitives: &[ClippedPrimitive], size: egui::Vec2, scale: f32) -> ColorImage {
        let mut canvas =
            ColorImage::filled([size.x, size.y].map(|side| (side * scale) as usize), Color32::BLACK);
        for ClippedPrimitive { clip_rect, primitive } in primitives {
            let Primitive::Mesh(mesh) = primitive else { continue };
            let clip = clip_rect.intersect(Rect::from_min_size(Pos2::ZERO, size)) * scale;
            for corners in mesh.triangles() {
                let corners = corners.map(|index| mesh.vertices[index as usize]);
                let corners = corners.map(|corner| Vertex { pos: corner.pos * scale, ..corner });
                fill(&mut canvas, clip, corners, &self.textures[&mesh.texture_id]);
            }
        }
        canvas
    }
}

fn fill(canvas: &mut ColorImage, clip: Rect, corners: [Vertex; 3], texture: &ColorImage) {
    let area = |a: Pos2, b: Pos2, x: f64, y: f64| {
        (f64::from(a.x) - x) * (f64::from(b.y) - y) - (f64::from(a.y) - y) * (f64::from(b.x) - x)
    };
    let [a, b, c] = corners.map(|corner| corner.pos);
    let (whole, bounds) = (area(a, b, c.x.into(), c.y.into()), Rect::from_points(&[a, b, c]).intersect(clip));
    for y in bounds.top() as usize..bounds.bottom().ceil() as usize {
        for x in bounds.left() as usize..bounds.right().ceil() as usize {
            // Just off the pixel's centre, so that none lies on the edge between two triangles.
            let (across, down) = (x as f64 + 0.500_013, y as f64 + 0.500_37);
            let weights =
                [(b, c), (c, a), (a, b)].map(|(from, to)| (area(from, to, across, down) / whole) as f32);
            if !weights.iter().all(|weight| (0.0..=1.0).contains(weight)) {
                continue;
            }
            let blend = |value: &dyn Fn(&Vertex) -> f32| {
                (0..3).map(|at| weights[at] * value(&corners[at])).sum::<f32>()
            };
            let texel = sample(texture, pos2(blend(&|corner| corner.uv.x), blend(&|corner| corner.uv.y)));
            let over =
                [0, 1, 2, 3].map(|part| blend(&|corner| corner.color[part].into()) * texel[part] / 255.0);
            let under = canvas[(x, y)];
            let [red, green, blue] =
                [0, 1, 2].map(|part| over[part] + f32::from(under[part]) * (1.0 - over[3] / 255.0) + 0.5);
            canvas[(x, y)] = Color32::from_rgb(red as u8, green as u8, blue as u8);
        }
    }
}

fn sample(texture: &ColorImage, at: Pos2) -> [f32; 4] {
    let neighbours = |along: f32, count: usize| {
        let exact = (along * count as f32 - 0.5).clamp(0.0, count as f32 - 1.0);
        [(exact as usize, 1.0 - exact.fract()), ((exact as usize + 1).min(count - 1), exact.fract())]
    };
    let mut sum = [0.0; 4];
    for (x, across) in neighbours(at.x, texture.width()) {
        for (y, down) in neighbours(at.y, texture.height()) {
            sum.iter_mut()
                .zip(texture[(x, y)].to_array())
                .for_each(|(sum, part)| *sum += across * down * f32::from(part));
        }
    }
    sum
}
