//! A line of tools along the top of a picture.

use egui::{Rect, vec2};

const GAP: f32 = 4.0;

/// It is filled from both of its ends.
pub(in crate::editor) struct Strip(pub Rect);

impl Strip {
    pub fn along_top_of(screen: Rect) -> Self {
        Self(Rect::from_min_size(screen.min + vec2(12.0, 8.0), vec2(screen.width() - 24.0, 26.0)))
    }

    pub fn left(&mut self, width: f32) -> Rect {
        let place = self.0.with_max_x(self.0.left() + width);
        self.0.set_left(place.right() + GAP);
        place
    }

    pub fn right(&mut self, width: f32) -> Rect {
        let place = self.0.with_min_x(self.0.right() - width);
        self.0.set_right(place.left() - GAP);
        place
    }

    pub fn rest(&self) -> Rect {
        self.0
    }
}
