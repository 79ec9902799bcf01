//! The page on which shapes of time and of level are chosen and drawn.

mod canvas;
mod edit;
mod grid;
mod plot;
mod slots;
mod steps;

use egui::{Align2, Popup, Rect, Ui, pos2, vec2};

use self::canvas::Canvas;
use self::grid::Metre;
use self::slots::Slots;
use self::steps::{BRUSHES, Brush};
use super::controls::{self, Strip};
use super::monitor::Monitor;
use super::remote::Remote;
use super::theme;
use super::views::edge_hz;
use crate::dsp::control::settings::BANDS;
use crate::dsp::control::shapes::{Lane, MAX_POINTS, SLOTS, Shape};
use crate::dsp::engines::snapshot::Snapshot;
use crate::dsp::{Cycle, Engine, Param, Settings};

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
const SLOT_HEIGHT: f32 = 50.0;
const HINT: &str = "Click adds a point, right-click removes it. Drag a ring to curve, click it to jump.";

pub(super) struct ShapePage {
    lane: Lane,
    /// Without one, the hand draws points.
    brush: Option<Brush>,
    canvas: Canvas,
    slots: Slots,
    snap: usize,
    /// The slots that were chosen in the last frame.
    chosen: [usize; 2],
}

impl ShapePage {
    pub fn new() -> Self {
        Self {
            lane: Lane::Time,
            brush: None,
            canvas: Canvas::default(),
            slots: Slots::default(),
            snap: FIRST_SNAP,
            chosen: [0; 2],
        }
    }

    pub fn show(&mut self, ui: &mut Ui, rect: Rect, remote: &mut Remote, monitor: &Monitor) {
        let rect = rect.shrink2(vec2(theme::MARGIN, 0.0)).with_max_y(rect.bottom() - 8.0);
        let (rest, tiles) = rect.split_top_bottom_at_y(rect.bottom() - SLOT_HEIGHT);
        let (screen, metre) = (rest.with_max_y(rest.bottom() - 6.0), self.metre(remote, monitor));
        ui.painter().rect_filled(screen, theme::ROUNDING + 2.0, theme::SCREEN);
        self.follow_sound(&remote.settings);
        let (mut upper, lower) =
            (Strip::along_top_of(screen), Strip::along_top_of(screen.translate(vec2(0.0, 31.0))));
        self.lanes(ui, &mut upper, remote);
        self.brushes(ui, lower, remote);
        self.slots.show(ui, tiles, remote, self.lane, metre.cells());

        // With no shape on, the hand draws in the first plain slot, which that turns on.
        let (lane, plain) = (self.lane, slots::plain(self.lane));
        let free = (1..=SLOTS).find(|&slot| remote.shapes.slot(lane, slot) == Some(plain));
        let slot = Some(remote.get(slots::param(lane)) as usize).filter(|&slot| slot > 0).or(free);
        self.tools(ui, upper, remote, slot, metre);
        let shape = *slot.and_then(|slot| remote.shapes.slot(lane, slot)).unwrap_or(plain);
        let plot = Rect::from_min_max(screen.min + vec2(92.0, 80.0), screen.max - vec2(20.0, 28.0));
        if let Some((slot, drawn)) = slot.zip(self.canvas.show(ui, plot, &shape, metre, self.brush, monitor))
        {
            if self.brush == Some(Brush::Stop) && shape.only_copies() && remote.settings.speed == 1.0 {
                // A stop is expected to fall in pitch, and nothing else that plays would change.
                remote.set(Param::Tape, 1.0);
            }
            slots::put(remote, slot, drawn);
        }
        self.chosen = [remote.settings.shape, remote.settings.level_shape];
    }

    /// Turns to the lane that a preset or undo has just switched on, if the one in view is off.
    fn follow_sound(&mut self, settings: &Settings) {
        let (chosen, other) = ([settings.shape, settings.level_shape], Lane::ALL[1 - self.lane as usize]);
        if chosen[self.lane as usize] == 0
            && ![0, self.chosen[other as usize]].contains(&chosen[other as usize])
        {
            self.turn_to(other);
        }
    }

    fn turn_to(&mut self, lane: Lane) {
        self.brush.take_if(|brush| brush.lane().is_some_and(|own| own != lane));
        self.lane = lane;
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

    fn lanes(&mut self, ui: &Ui, strip: &mut Strip, remote: &Remote) {
        let lanes = [
            (Lane::Time, "Time", "Stutters, stops and scratches."),
            (Lane::Level, "Level", "Gates, ducking and fades."),
        ];
        for (lane, name, help) in lanes {
            let slot = remote.get(slots::param(lane));
            let text = if slot > 0.0 { format!("{name}: {slot}") } else { name.into() };
            if controls::button(ui, strip.left(76.0), &format!("{name} lane"), &text, self.lane == lane)
                .on_hover_text(help)
                .clicked()
            {
                self.turn_to(lane);
            }
        }
    }

    /// With the depth and the range of bands beside them.
    fn brushes(&mut self, ui: &mut Ui, mut strip: Strip, remote: &mut Remote) {
        let brushes = BRUSHES.map(|(brush, name, help)| (Some(brush), name, help));
        for (brush, name, help) in [(None, "Points", HINT)].into_iter().chain(brushes) {
            if controls::button(ui, strip.left(62.0), &format!("{name} brush"), name, self.brush == brush)
                .on_hover_text(help)
                .clicked()
            {
                self.turn_to(brush.and_then(Brush::lane).unwrap_or(self.lane));
                self.brush = brush;
            }
        }
        let range = |remote: &Remote| [remote.settings.shape_from, remote.settings.shape_to];
        let before = range(remote);
        for (param, name, width, below) in
            [(Param::ShapeTo, "to", 22.0, 0), (Param::ShapeFrom, "Acts from", 62.0, 1)]
        {
            controls::menu_of(ui, strip.right(98.0), remote, param, |band| edge_text(band as usize - below));
            ui.painter().text(
                strip.right(width).center(),
                Align2::CENTER_CENTER,
                name,
                theme::LABEL,
                theme::MUTED,
            );
        }
        if ![before, [1, BANDS]].contains(&range(remote)) {
            remote.set(Param::Engine, Engine::Bands.into());
        }
        if self.lane == Lane::Level {
            controls::number(ui, strip.right(96.0), remote, Param::LevelDepth);
        }
    }

    /// For the slot in which the hand draws, if there is one.
    fn tools(&mut self, ui: &Ui, mut strip: Strip, remote: &mut Remote, slot: Option<usize>, metre: Metre) {
        let (lane, param) = (self.lane, slots::param(self.lane));
        let edit = controls::button(ui, strip.right(56.0), "Edit", "Edit", false);
        Popup::menu(
            &edit.on_hover_text(
                "Copy, shift, clear or restore the slot. A right-click on a slot does so too.",
            ),
        )
        .gap(4.0)
        .show(|ui| self.slots.menu(ui, remote, (lane, slot.unwrap_or(0)), metre.cells()));
        if controls::action(ui, strip.right(72.0), "Random", slot.is_some()) {
            slot.inspect(|&slot| slots::put(remote, slot, steps::random(slots::plain(lane), metre.cells())));
        }
        let snap =
            controls::button(ui, strip.right(124.0), "Snap", &format!("Snap {}", SNAPS[self.snap].0), false);
        Popup::menu(&snap.on_hover_text(
            "Where points land, and the size of a brush's cells. Hold Shift to place a point freely.",
        ))
        .gap(4.0)
        .show(|ui| {
            SNAPS
                .into_iter()
                .enumerate()
                .for_each(|(index, (name, _))| drop(ui.selectable_value(&mut self.snap, index, name)))
        });

        let (rest, chosen) = (strip.rest(), remote.get(param) as usize);
        let name = slots::name(&remote.shapes, lane, chosen);
        let name = ui.painter().text(
            rest.left_center() + vec2(8.0, 0.0),
            Align2::LEFT_CENTER,
            name,
            theme::BODY,
            theme::ACCENT,
        );
        let is_full = |shape: &Shape| shape.points().len() + 2 >= MAX_POINTS;
        let hint = match (remote.why_unused(param), BRUSHES.iter().find(|brush| Some(brush.0) == self.brush))
        {
            (Some(reason), _) => controls::not_heard(reason),
            _ if remote.shapes.slot(lane, chosen).is_some_and(is_full) => {
                format!("A shape has at most {MAX_POINTS} points.")
            }
            _ if slot.is_none() => "Every slot is in use. Choose one below to draw in it.".into(),
            (_, Some(&(.., help))) => help.into(),
            _ if chosen == 0 => "Choose one below, paint with a brush, or draw here.".into(),
            _ => HINT.into(),
        };
        let hint = ui.painter().layout(hint, theme::SMALL, theme::MUTED, rest.right() - name.right() - 20.0);
        ui.painter().galley(
            pos2(name.right() + 14.0, rest.center().y - hint.size().y / 2.0),
            hint,
            theme::MUTED,
        );
    }
}

/// The frequency at the top of this many bands.
fn edge_text(bands: usize) -> String {
    let edge = edge_hz(bands);
    if edge < 1000.0 { format!("{edge} Hz") } else { format!("{} kHz", (edge / 100.0).round() / 10.0) }
}
