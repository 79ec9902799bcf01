//! Pixels, text and the PNG file. Colours come from a palette, which keeps the file small.

use std::io::Write;

use ab_glyph::{Font, FontRef, ScaleFont};
use anyhow::Result;

/// An index into the palette: first the heat of levels, then the greys from paper to ink.
pub type Colour = u8;

pub const HEATS: Colour = 32;
const GREYS: Colour = 8;
pub const PAPER: Colour = HEATS;
pub const RULE: Colour = PAPER + GREYS / 2;

/// From soft to loud. The lightness rises all the way, so the order survives any colour blindness.
const HEAT_STOPS: [[f32; 3]; 6] = [
    [0., 0., 0.],
    [36., 22., 92.],
    [128., 36., 122.],
    [216., 78., 72.],
    [250., 168., 52.],
    [255., 250., 200.],
];
const GREY_STOPS: [[f32; 3]; 2] = [[30., 32., 38.], [232., 232., 236.]];
const TEXT_PIXELS: f32 = 14.0;

/// Which part of a text lies at the given place.
#[derive(Clone, Copy)]
pub enum Anchor {
    Left,
    Centre,
    Right,
}

pub struct Canvas {
    width: usize,
    pixels: Vec<Colour>,
    font: FontRef<'static>,
}

impl Canvas {
    pub fn new(width: usize, height: usize) -> Result<Self> {
        let font = FontRef::try_from_slice(epaint_default_fonts::HACK_REGULAR)?;
        Ok(Self { width, pixels: vec![PAPER; width * height], font })
    }

    pub fn fill(&mut self, (x, y): (usize, usize), (width, height): (usize, usize), colour: Colour) {
        for row in self.pixels.chunks_exact_mut(self.width).skip(y).take(height) {
            row.iter_mut().skip(x).take(width).for_each(|pixel| *pixel = colour);
        }
    }

    /// `y` is the middle of the digits' height.
    pub fn text(&mut self, (x, y): (usize, usize), anchor: Anchor, text: &str) {
        let font = self.font.clone();
        let font = font.as_scaled(TEXT_PIXELS);
        let advance = font.h_advance(font.glyph_id('0')).round();
        let width = advance * text.chars().count() as f32;
        let left = x as f32 - (width * f32::from(anchor as u8) / 2.0).round();
        for (place, letter) in text.chars().enumerate() {
            let mut glyph = font.scaled_glyph(letter);
            glyph.position = (left + place as f32 * advance, y as f32 + (TEXT_PIXELS / 3.0).round()).into();
            let Some(outline) = font.outline_glyph(glyph) else { continue };
            let corner = outline.px_bounds().min;
            outline.draw(|right, down, cover| {
                let shade = (cover.min(1.0) * f32::from(GREYS - 1)).round() as Colour;
                let place = ((corner.x + right as f32) as usize, (corner.y + down as f32) as usize);
                if shade > 0 {
                    self.fill(place, (1, 1), PAPER + shade);
                }
            });
        }
    }

    pub fn write(&self, out: impl Write) -> Result<()> {
        let mut encoder = png::Encoder::new(out, self.width as u32, (self.pixels.len() / self.width) as u32);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette(
            ramp(&HEAT_STOPS, HEATS).chain(ramp(&GREY_STOPS, GREYS)).flatten().collect::<Vec<_>>(),
        );
        encoder.set_compression(png::Compression::High);
        encoder.set_filter(png::Filter::NoFilter);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&self.pixels)?;
        Ok(writer.finish()?)
    }
}

fn ramp(stops: &[[f32; 3]], count: Colour) -> impl Iterator<Item = [u8; 3]> {
    (0..count).map(move |step| {
        let along = f32::from(step) / f32::from(count - 1) * (stops.len() - 1) as f32;
        let below = (along as usize).min(stops.len() - 2);
        let (from, to) = (stops[below], stops[below + 1]);
        [0, 1, 2].map(|part| (from[part] + (to[part] - from[part]) * (along - below as f32)).round() as u8)
    })
}
