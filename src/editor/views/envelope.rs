//! The input's recent history, with the playhead's place in it.

use egui::{
    Align2, CursorIcon, Id, Mesh, Painter, Rect, Role, Sense, Shape, Ui, WidgetInfo, lerp, pos2, remap_clamp,
    vec2,
};

use super::{Legend, frequency_axis, lag_text, upright_line};
use crate::dsp::engines::snapshot::ROWS;
use crate::dsp::input::history::REACH_SECONDS;
use crate::editor::monitor::Monitor;
use crate::editor::remote::Remote;
use crate::editor::{theme, waterfall};
use crate::link::SNAPSHOTS_PER_SECOND;

/// The stretches of history that the picture steps through, to keep the playhead in sight.
const SPANS_SECONDS: [f32; 4] = [4.0, 8.0, 16.0, 32.0];

/// The share of the width that a frozen sound takes once it is no longer in the history.
const FROZEN_SHARE: f32 = 0.25;

/// Lines that are closer than this many points are thinned out: first the beats, then some bars.
const MIN_LINE_POINTS: f32 = 44.0;

/// The bar and beat lines of the `seconds` that end `age` columns back, as shares of that time, with names such
/// as "5" and "5.2".
pub(in crate::editor) fn beat_lines(
    monitor: &Monitor,
    seconds: f32,
    age: f32,
    width: f32,
) -> Vec<(f32, String)> {
    let pictures = seconds * SNAPSHOTS_PER_SECOND as f32;
    let columns = monitor.columns.iter().skip(age as usize);
    let pairs = columns.clone().zip(columns.skip(1)).take(pictures as usize);
    pairs
        .enumerate()
        .filter_map(|(age, (column, earlier))| {
            let (now, before, beats) = (column.bar, earlier.bar, f64::from(column.beats_per_bar));
            let count = |bars: f64| (bars.floor(), (bars.rem_euclid(1.0) * beats).floor());
            let (bar, beat) = count(now);
            let passed = (now - bar - beat / beats) / (now - before);
            let bar_points = f64::from(width / pictures) / (now - before);
            let bars_apart = (f64::from(MIN_LINE_POINTS) / bar_points).log2().ceil().exp2().max(1.0);
            let text = match beat {
                // After a seek the two pictures are no guide.
                _ if count(before) == (bar, beat) || !(0.0..1.0).contains(&((now - before) * beats)) => {
                    return None;
                }
                0.0 if bar.rem_euclid(bars_apart) == 0.0 => format!("{}", bar + 1.0),
                _ if bar_points / beats >= f64::from(MIN_LINE_POINTS) => {
                    format!("{}.{}", bar + 1.0, beat + 1.0)
                }
                _ => return None,
            };
            Some(((age as f32 + passed as f32) / pictures, text))
        })
        .collect()
}

/// The part of the history that is in the picture.
#[derive(Clone, Copy)]
struct View {
    span_seconds: f32,
    /// The moment at which it stops scrolling, while it has a frozen one to keep in sight.
    until: Option<f64>,
}

impl View {
    /// Judged over the longest cycle, so that the scale does not jump at each return.
    fn following(monitor: &Monitor) -> Self {
        let lately = monitor.columns.iter().take((16.0 * SNAPSHOTS_PER_SECOND) as usize);
        let furthest = lately.map(|column| column.lag_seconds).fold(0.0, f32::max);
        let span = SPANS_SECONDS.into_iter().find(|&span| furthest <= span);
        Self { span_seconds: span.unwrap_or(REACH_SECONDS as f32), until: None }
    }

    /// Goes on until a frozen moment has reached the middle, and then stands still.
    fn keeping(self, frozen: f64, now: f64) -> Self {
        let span = f64::from(self.span_seconds);
        let is_in_sight = |until: &f64| (until.min(now) - span..=*until).contains(&frozen);
        let until = self.until.or(Some(now.max(frozen + span / 2.0))).filter(is_in_sight);
        Self { until: until.or(Some(frozen + span / 2.0)), ..self }
    }
}

/// The frozen sound as it goes on, beside the input.
fn paint_frozen_sound(ui: &Ui, painter: &Painter, rect: Rect, spectrum_db: &[f32; ROWS]) {
    let mut mesh = Mesh::default();
    for (row, &db) in spectrum_db.iter().enumerate() {
        let y = |row: usize| lerp(rect.bottom()..=rect.top(), row as f32 / ROWS as f32);
        let stripe = Rect::from_x_y_ranges(rect.x_range(), y(row + 1)..=y(row));
        mesh.add_colored_rect(stripe, waterfall::shade(row, db, theme::ACCENT));
    }
    painter.add(mesh);
    tag(painter, rect, rect.right(), "Frozen sound".into());
    ui.interact(rect, Id::unique("frozen"), Sense::hover())
        .on_hover_text(
            "This sound is held, and saved with the project. Drag over the input to freeze another.",
        )
        .widget_info(|| WidgetInfo::labeled(Role::Image, true, "Frozen sound"));
}

/// Words at the top of the plot, to the left of `x`.
fn tag(painter: &Painter, plot: Rect, x: f32, text: String) {
    let words = painter.layout_no_wrap(text, theme::LABEL, theme::ACCENT);
    let at = pos2((x - 12.0).max(plot.left() + words.size().x + 12.0), plot.top() + 20.0);
    let place = Align2::RIGHT_CENTER.anchor_size(at, words.size());
    painter.rect_filled(place.expand2(vec2(6.0, 3.0)), 4.0, theme::SCREEN.gamma_multiply(0.85));
    painter.galley(place.min, words, theme::ACCENT);
}

fn paint_playhead(painter: &Painter, plot: Rect, x: f32, text: String) {
    painter.rect_filled(plot.with_min_x(x), 0.0, theme::SCREEN.gamma_multiply(0.45));
    painter.vline(x, plot.y_range(), (2.0, theme::ACCENT));
    let tip = pos2(x, plot.top() + 4.0);
    let marker = vec![tip - vec2(6.0, 8.0), tip + vec2(6.0, -8.0), tip];
    painter.add(Shape::convex_polygon(marker, theme::ACCENT, egui::Stroke::NONE));
    tag(painter, plot, x, text);
}

pub(super) fn show(ui: &Ui, painter: &Painter, plot: Rect, remote: &mut Remote, monitor: &Monitor) -> Legend {
    let response =
        ui.interact(plot, Id::unique("moment"), Sense::DRAG).on_hover_cursor(CursorIcon::ResizeHorizontal);
    let latest = monitor.recent.front();
    let now = latest.map_or(0.0, |latest| latest.seconds);
    let heard = latest.map(|latest| latest.seconds - f64::from(latest.behind_seconds));
    let is_frozen = remote.settings.freeze && latest.is_none_or(|latest| latest.is_frozen);
    let frozen = heard.filter(|&heard| is_frozen && monitor.age_of(heard).is_some());
    let view = ui.data_mut(|data| {
        let kept = data.get_temp_mut_or(response.id, View::following(monitor));
        *kept = match frozen {
            // The picture stays put under the pointer.
            _ if response.dragged() || response.drag_stopped() => *kept,
            Some(frozen) => kept.keeping(frozen, now),
            None => View::following(monitor),
        };
        *kept
    });
    let seconds = painter.ctx().animate_value_with_time(Id::unique("history"), view.span_seconds, 0.25);
    let columns = seconds * SNAPSHOTS_PER_SECOND as f32;
    let newest = view.until.and_then(|until| monitor.age_of(until)).unwrap_or(0.0).floor();
    monitor.input.paint(painter, plot, columns, newest, 1.0);
    frequency_axis(painter, plot);
    for (ago, text) in beat_lines(monitor, seconds, newest, plot.width()) {
        upright_line(painter, plot, lerp(plot.right()..=plot.left(), ago), &text);
    }

    let (mut input, mut place) = (plot, None);
    if let Some(spectrum_db) = remote.frozen_db().filter(|_| is_frozen && frozen.is_none()) {
        let beside;
        (beside, input) = plot.split_left_right_at_fraction(FROZEN_SHARE);
        paint_frozen_sound(ui, painter, beside, spectrum_db);
    } else if let Some((snapshot, heard)) = monitor.now().or(latest.filter(|_| is_frozen)).zip(heard) {
        let ago =
            monitor.age_of(heard).map_or(snapshot.behind_seconds / seconds, |age| (age - newest) / columns);
        let text = if is_frozen { "Frozen".into() } else { lag_text(snapshot.behind_seconds) };
        paint_playhead(painter, plot, lerp(plot.right()..=plot.left(), ago.clamp(0.0, 1.0)), text);
        place = Some(f64::from(ago * seconds));
    }
    response
        .widget_info(|| WidgetInfo { value: place, ..WidgetInfo::labeled(Role::Canvas, true, "History") });

    // A drag freezes the sound, and moves the frozen moment to the pointer.
    let is_moving = response.drag_delta().x != 0.0 || response.drag_stopped();
    let pointer = response
        .interact_pointer_pos()
        .filter(|pointer| is_moving && (pointer.x > input.left() || input == plot));
    let age =
        pointer.map(|pointer| newest + remap_clamp(pointer.x, plot.right()..=plot.left(), 0.0..=columns));
    if let Some(moment) = age.and_then(|age| monitor.seconds_at(age)) {
        remote.freeze_at(moment);
    }
    let hint = if remote.settings.freeze { "Frozen: drag to move" } else { "Playhead: drag to freeze" };
    [(theme::INPUT, "Input"), (theme::ACCENT, hint)]
}
