//! A scrolling spectrogram, kept in a texture that is written round and round.

use egui::{Color32, ColorImage, Context, Painter, Rect, TextureHandle, TextureOptions, pos2, remap_clamp};

use super::theme;
use crate::dsp::engines::snapshot::ROWS;

const OPTIONS: TextureOptions = TextureOptions::LINEAR;

/// How brightly a level is drawn, from 0 to 1. Music falls off towards the top, so the scale
/// leans by 3 dB an octave to keep cymbals as visible as the bass. `height` runs from 0 to 1.
pub(super) fn brightness(db: f32, height: f32) -> f32 {
    remap_clamp(db + 30.0 * (height - 0.5), -84.0..=-18.0, 0.0..=1.0)
}

/// The colour of one row of a column.
pub(super) fn shade(row: usize, db: f32, colour: Color32) -> Color32 {
    let level = brightness(db, row as f32 / ROWS as f32).powi(2);
    let lit = theme::SCREEN.lerp_to_gamma(colour, (level / 0.7).min(1.0));
    lit.lerp_to_gamma(theme::TEXT, ((level - 0.7) / 0.4).max(0.0))
}

pub(super) struct Waterfall {
    /// From the first column on.
    texture: Option<TextureHandle>,
    columns: usize,
    next: usize,
    colour: Color32,
}

impl Waterfall {
    pub fn new(columns: usize, colour: Color32) -> Self {
        Self { texture: None, columns, next: 0, colour }
    }

    pub fn push(&mut self, context: &Context, column_db: &[f32; ROWS]) {
        let shade = |(row, &db)| shade(row, db, self.colour);
        let column = ColorImage::new([1, ROWS], column_db.iter().enumerate().rev().map(shade).collect());
        let texture = self.texture.get_or_insert_with(|| {
            context.load_texture(
                "waterfall",
                ColorImage::filled([self.columns, ROWS], theme::SCREEN),
                OPTIONS,
            )
        });
        texture.set_partial([self.next, 0], column, OPTIONS);
        self.next = (self.next + 1) % self.columns;
    }

    /// Fills `rect` with this many columns, the newest at the right. That one is `age` columns old.
    pub fn paint(&self, painter: &Painter, rect: Rect, columns: f32, age: f32, opacity: f32) {
        let Some(texture) = &self.texture else { return };
        let total = self.columns as f32;
        let (end, kept) = ((self.next as f32 - age).rem_euclid(total), columns.min(total - age));
        let (rect, newer) = (rect.split_left_right_at_fraction(1.0 - kept / columns).1, end.min(kept));
        let (left, right) = rect.split_left_right_at_fraction(1.0 - newer / kept);
        // Half a column short of the newest, so that it is not blended with the oldest.
        let pieces = [(left, total - (kept - newer), total), (right, end - newer, end - 0.5)];
        for (piece, from, to) in pieces.into_iter().filter(|(piece, ..)| piece.width() > 0.0) {
            let part = Rect::from_min_max(pos2(from / total, 0.0), pos2(to / total, 1.0));
            painter.image(texture.id(), piece, part, Color32::WHITE.gamma_multiply(opacity));
        }
    }
}
