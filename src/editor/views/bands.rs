//! The speed equaliser: ten sliders over the live spectrum.

use egui::{Align2, Painter, PointerButton, Pos2, Rect, Role, Ui, lerp, pos2, remap, remap_clamp, vec2};

use super::{GRID, clock_text, height_of, lag_text, level_line, shaded_curve};
use crate::dsp::Param;
use crate::dsp::control::settings::{BAND_EDGES_HZ, BANDS};
use crate::dsp::engines::snapshot::{HIGHEST_HZ, LOWEST_HZ, ROWS};
use crate::editor::controls::{Control, FINE, round_as_shown};
use crate::editor::monitor::Monitor;
use crate::editor::remote::Remote;
use crate::editor::theme;
use crate::editor::waterfall::brightness;

/// The speeds that keep a band on the beat, and how near in points a drag must come to land on one.
const SNAPS: [f64; 3] = [0.5, 1.0, 2.0];
const SNAP_POINTS: f32 = 7.0;
/// Each doubling of speed from 25 % up takes the same height. This much is left for 0 to 25 %.
const FOOT: f32 = 0.1;

/// The sliders' tracks, side by side.
#[derive(Clone, Copy)]
struct Sliders(Rect);

impl Sliders {
    fn y_of(self, speed: f64) -> f32 {
        let speed = speed as f32;
        let height =
            if speed < 0.25 { FOOT * speed / 0.25 } else { remap(speed.log2(), -2.0..=2.0, FOOT..=1.0) };
        lerp(self.0.bottom()..=self.0.top(), height)
    }

    fn speed_at(self, y: f32) -> f64 {
        let height = remap_clamp(y, self.0.bottom()..=self.0.top(), 0.0..=1.0);
        f64::from(if height < FOOT {
            0.25 * height / FOOT
        } else {
            remap(height, FOOT..=1.0, -2.0..=2.0).exp2()
        })
    }

    fn width(self) -> f32 {
        self.0.width() / BANDS as f32
    }

    fn centre(self, band: usize) -> f32 {
        self.0.left() + (band as f32 + 0.5) * self.width()
    }

    fn band_at(self, x: f32) -> usize {
        (((x - self.0.left()) / self.width()) as usize).min(BANDS - 1)
    }

    /// Sets every band that the pointer crossed on its way between two frames.
    fn draw(self, from: Pos2, to: Pos2, remote: &mut Remote) {
        let (first, last) = (self.band_at(from.x), self.band_at(to.x));
        for band in (first.min(last)..=first.max(last)).filter(|&band| band != first || first == last) {
            let y = if band == last { to.y } else { remap(self.centre(band), from.x..=to.x, from.y..=to.y) };
            self.set(band, y, remote);
        }
    }

    fn set(self, band: usize, y: f32, remote: &mut Remote) {
        let snap = SNAPS.into_iter().find(|&speed| (self.y_of(speed) - y).abs() <= SNAP_POINTS);
        let param = Param::BANDS[band];
        remote.touch(param);
        remote.set(param, snap.unwrap_or(round_as_shown(param, self.speed_at(y), false)));
    }

    fn follow(self, ui: &Ui, control: &Control, band: usize, remote: &mut Remote) {
        let (response, param) = (&control.response, control.param);
        let (fine, origin) = ui.input(|input| (input.modifiers.shift, input.pointer.press_origin()));
        let Some(pointer) =
            response.interact_pointer_pos().filter(|_| response.dragged_by(PointerButton::Primary))
        else {
            let click =
                response.interact_pointer_pos().filter(|_| response.clicked() && !response.double_clicked());
            if let Some(pointer) = click.filter(|pointer| !fine && self.0.expand(8.0).contains(*pointer)) {
                self.set(band, pointer.y, remote);
            }
            return ui.data_mut(|data| data.remove::<f32>(response.id));
        };
        if fine {
            let y = ui.data_mut(|data| {
                let y = data.get_temp_mut_or(response.id, self.y_of(remote.get(param)));
                *y = self.0.y_range().clamp(*y + FINE * response.drag_delta().y);
                *y
            });
            return remote.set(param, round_as_shown(param, self.speed_at(y), true));
        }
        let mut from = pointer - response.drag_delta();
        if let Some(origin) = origin.filter(|_| response.drag_started()) {
            self.set(band, origin.y, remote);
            from = origin;
        }
        // Letting go of Shift a moment before the button must not throw the fine value away.
        if from != pointer {
            ui.data_mut(|data| data.remove::<f32>(response.id));
            self.draw(from, pointer, remote);
        }
    }
}

/// The frequency at which a band begins, and for the one past the last, at which the picture ends.
pub(in crate::editor) fn edge_hz(band: usize) -> f32 {
    band.checked_sub(1).map_or(LOWEST_HZ, |edge| BAND_EDGES_HZ.get(edge).map_or(HIGHEST_HZ, |&hz| hz as f32))
}

fn range_text(band: usize) -> String {
    let [low, high] = [edge_hz(band), edge_hz(band + 1)];
    match band {
        0 => format!("below {high} Hz"),
        _ if band == BANDS - 1 => format!("over {:.1} kHz", low / 1000.0),
        _ if high < 1000.0 => format!("{low}–{high} Hz"),
        _ => format!("{:.1}–{:.1} kHz", low / 1000.0, high / 1000.0),
    }
}

/// Stretches each band of the spectrum to the width of its slider.
fn paint_spectrum(painter: &Painter, sliders: Sliders, monitor: &Monitor) {
    let plot = sliders.0;
    let points = monitor.spectrum_db.iter().enumerate().map(|(row, &db)| {
        let along = row as f32 / (ROWS - 1) as f32;
        let band = (1..BANDS).filter(|&band| height_of(edge_hz(band)) <= along).count();
        let within = remap(along, height_of(edge_hz(band))..=height_of(edge_hz(band + 1)), -0.5..=0.5);
        pos2(
            sliders.centre(band) + within * sliders.width(),
            plot.bottom() - 0.9 * plot.height() * brightness(db, along),
        )
    });
    shaded_curve(
        painter,
        points.collect(),
        |point| pos2(point.x, plot.bottom()),
        1.0,
        theme::INPUT.gamma_multiply(0.75),
    );
}

pub(super) fn show(ui: &mut Ui, rect: Rect, remote: &mut Remote, monitor: &Monitor) {
    let sliders = Sliders(Rect::from_min_max(rect.min + vec2(58.0, 46.0), rect.max - vec2(16.0, 52.0)));
    let (plot, painter) = (sliders.0, ui.painter_at(rect));
    paint_spectrum(&painter, sliders, monitor);
    for speed in [0.0, 0.25, 0.5, 1.0, 2.0, 4.0] {
        level_line(&painter, plot, sliders.y_of(speed), &Param::Speed.format(speed));
    }
    painter.hline(plot.x_range(), sliders.y_of(1.0), (1.0, theme::LINE));

    let controls = std::array::from_fn::<_, BANDS, _>(|band| {
        let column = Rect::from_x_y_ranges(
            egui::Rangef::point(sliders.centre(band)).expand(sliders.width() / 2.0),
            rect.y_range().shrink(6.0),
        );
        let field = column.with_max_y(column.top() + 26.0).shrink2(vec2(6.0, 0.0));
        let control = Control::new(ui, column, field, remote, Param::BANDS[band], Role::Slider);
        sliders.follow(ui, &control, band, remote);
        (control, field)
    });
    for (band, (control, field)) in controls.iter().enumerate() {
        let (column, speed) = (control.response.rect, remote.get(control.param));
        let lit = control.response.contains_pointer();
        if lit {
            painter.rect_filled(column, theme::ROUNDING, GRID.gamma_multiply(0.5));
        }
        if band > 0 {
            painter.vline(column.left(), plot.y_range(), (1.0, GRID));
        }
        let (x, y) = (sliders.centre(band), sliders.y_of(speed));
        let half = (sliders.width() / 2.0 - 10.0).min(46.0);
        let colour = if speed == 1.0 { theme::TEXT } else { theme::ACCENT };
        let swing = Rect::from_two_pos(pos2(x - half, y), pos2(x + half, sliders.y_of(1.0)));
        painter.rect_filled(swing, 0.0, theme::ACCENT.gamma_multiply(0.2));
        let handle = Rect::from_center_size(pos2(x, y), vec2(2.0 * half, if lit { 8.0 } else { 6.0 }));
        painter.rect_filled(handle, 3.0, colour);
        painter.text(field.center(), Align2::CENTER_CENTER, control.param.format(speed), theme::BODY, colour);
        painter.text(
            pos2(x, plot.bottom() + 17.0),
            Align2::CENTER_CENTER,
            range_text(band),
            theme::SMALL,
            theme::MUTED,
        );
        if let Some(now) = monitor.now() {
            let lag = now.bands_behind_seconds[band];
            let place = now
                .file
                .zip(remote.played_file())
                .map(|(file, decoded)| file.places[1 + band] * decoded.seconds);
            let colour = if lag < 0.0005 && place.is_none() { theme::FAINT } else { theme::ACCENT };
            painter.text(
                pos2(x, plot.bottom() + 35.0),
                Align2::CENTER_CENTER,
                place.map_or(lag_text(lag), |seconds| format!("at {}", clock_text(seconds, 1))),
                theme::SMALL,
                colour,
            );
        }
    }
}
