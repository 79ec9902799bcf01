//! The page on which shapes are chosen and drawn.

mod canvas;
mod edit;
mod plot;
mod thumbnails;

use egui::{Align2, Popup, Rect, Ui, pos2, vec2};

use self::canvas::{Canvas, Metre};
use super::monitor::Monitor;
use super::remote::Remote;
use super::{controls, theme};
use crate::dsp::control::shapes::{MAX_POINTS, SLOTS, Shape};
use crate::dsp::engines::snapshot::Snapshot;
use crate::dsp::{Cycle, Engine, Param, Shapes};

/// Note lengths, each with how many of it a beat has.
const SNAPS: [(&str, Option<f32>); 9] = [
    ("1/4", Some(1.0)),
    ("1/8", Some(2.0)),
    ("1/16", Some(4.0)),
    ("1/32", Some(8.0)),
    ("1/64", Some(16.0)),
    ("1/4 triplet", Some(1.5)),
    ("1/8 triplet", Some(3.0)),
    ("1/16 triplet", Some(6.0)),
    ("off", None),
];
const FIRST_SNAP: usize = 2;
const THUMBNAIL_HEIGHT: f32 = 50.0;
const HINT: &str = "Click adds a point, right-click removes it. Drag a ring to curve, click it to jump.";

pub(super) struct ShapePage {
    canvas: Canvas,
    snap: usize,
}

impl Default for ShapePage {
    fn default() -> Self {
        Self { canvas: Canvas::default(), snap: FIRST_SNAP }
    }
}

impl ShapePage {
    pub fn show(&mut self, ui: &mut Ui, rect: Rect, remote: &mut Remote, monitor: &Monitor) {
        let rect = rect.shrink2(vec2(theme::MARGIN, 0.0)).with_max_y(rect.bottom() - 8.0);
        let (rest, slots) = rect.split_top_bottom_at_y(rect.bottom() - THUMBNAIL_HEIGHT);
        let screen = rest.with_max_y(rest.bottom() - 6.0);
        ui.painter().rect_filled(screen, theme::ROUNDING + 2.0, theme::SCREEN);
        thumbnails::show(ui, slots, remote);

        // With no shape on, the hand draws in the first straight slot, which that turns on.
        let straight = Shapes::factory().0[SLOTS - 1];
        let free = remote.shapes.0.iter().position(|shape| *shape == straight);
        let index = remote.settings.shape.checked_sub(1).or(free);
        let shape = index.map_or(straight, |index| remote.shapes.0[index]);
        let tools = Rect::from_min_size(screen.min + vec2(12.0, 8.0), vec2(screen.width() - 24.0, 26.0));
        let chosen = self.tools(ui, tools, remote, &shape);
        let plot = Rect::from_min_max(screen.min + vec2(92.0, 50.0), screen.max - vec2(20.0, 28.0));
        let drawn = self.canvas.show(ui, plot, &shape, self.metre(remote, monitor), monitor);
        if let Some((index, shape)) = index.zip(chosen.or(drawn)) {
            let mut shapes = remote.shapes.clone();
            shapes.0[index] = shape;
            remote.set_shapes(&shapes);
            thumbnails::choose(remote, index + 1);
        }
    }

    fn metre(&self, remote: &Remote, monitor: &Monitor) -> Metre {
        let Snapshot { beats_per_bar, tempo, .. } = monitor.latest();
        let beats = match remote.settings.cycle {
            Cycle::Free => remote.settings.cycle_length as f32 * tempo / 60.0,
            cycle => {
                cycle.beats().map_or(cycle.bars().unwrap_or(1) as f32 * beats_per_bar, |beats| beats as f32)
            }
        };
        // A cycle that is no longer than a division is cut into four.
        let divisions = SNAPS[self.snap].1.map(|each| if each * beats < 1.5 { 4.0 / beats } else { each });
        Metre { beats, beats_per_bar, divisions }
    }

    /// Gives the shape that a button has put in the slot, if one has.
    fn tools(&mut self, ui: &mut Ui, rect: Rect, remote: &mut Remote, shape: &Shape) -> Option<Shape> {
        let mut right = rect.right() + 4.0;
        let mut next = |width: f32| {
            right -= width + 4.0;
            Rect::from_x_y_ranges(right..=right + width, rect.y_range())
        };
        let (factory, slot) = (&Shapes::factory().0, remote.settings.shape);
        let mut chosen = None;
        for (name, wanted) in [("Restore", factory[slot.max(1) - 1]), ("Clear", factory[SLOTS - 1])] {
            chosen = controls::action(ui, next(64.0), name, slot > 0 && wanted != *shape)
                .then_some(wanted)
                .or(chosen);
        }
        let snap = controls::button(ui, next(124.0), "Snap", &format!("Snap {}", SNAPS[self.snap].0), false);
        Popup::menu(&snap.on_hover_text("Where points land. Hold Shift to place one freely.")).gap(4.0).show(
            |ui| {
                for (index, (name, _)) in SNAPS.into_iter().enumerate() {
                    ui.selectable_value(&mut self.snap, index, name);
                }
            },
        );
        let has_bands = remote.settings.engine == Engine::Bands;
        for (param, name, width) in [(Param::ShapeTo, "to", 24.0), (Param::ShapeFrom, "Bands", 50.0)]
            .into_iter()
            .filter(|_| has_bands)
        {
            controls::menu(ui, next(54.0), remote, param, "");
            ui.painter().text(next(width).center(), Align2::CENTER_CENTER, name, theme::LABEL, theme::MUTED);
        }

        let painter = ui.painter_at(rect.with_max_x(right - 6.0));
        let name = painter.text(
            rect.left_center(),
            Align2::LEFT_CENTER,
            thumbnails::name(&remote.shapes, slot),
            theme::BODY,
            theme::ACCENT,
        );
        let hint = match remote.why_unused(Param::Shape) {
            Some(reason) => format!("Not heard now: {}.", reason.words()),
            None if shape.points().len() == MAX_POINTS => format!("A shape has at most {MAX_POINTS} points."),
            None if slot == 0 => "Choose one below, or draw here.".into(),
            None => HINT.into(),
        };
        let room = right - name.right() - 24.0;
        let hint = painter.layout(hint, theme::SMALL, theme::MUTED, room);
        ui.painter().galley(
            pos2(name.right() + 14.0, rect.center().y - hint.size().y / 2.0),
            hint,
            theme::MUTED,
        );
        chosen
    }
}
