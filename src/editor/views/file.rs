//! The file's waveform, with its range and its heads. Places in it are shares of the whole file.

use egui::{
    Align2, CursorIcon, Event, Id, Mesh, Painter, PointerButton, Rangef, Rect, Response, Role, Sense, Ui,
    WidgetInfo, lerp, pos2, vec2,
};

use super::{clock_text, upright_line};
use crate::dsp::control::settings::BANDS;
use crate::dsp::{Audition, Engine, Param, Recording};
use crate::editor::controls::wheel_notches;
use crate::editor::monitor::Monitor;
use crate::editor::remote::Remote;
use crate::editor::theme;
use crate::files::decoded::Decoded;

/// How near the pointer must be to take hold of an end of the range.
const REACH_POINTS: f32 = 8.0;
const SHORTEST_VIEW_SECONDS: f64 = 0.02;
const ZOOM_PER_NOTCH: f64 = 1.4;
const MIN_LINE_POINTS: f64 = 80.0;
const LINE_SECONDS: [f64; 16] =
    [0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 30.0, 60.0, 120.0, 300.0];
const SCROLL_BAR_HEIGHT: f32 = 6.0;

/// The part of the file that is in the picture. All pages share it.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::editor) struct View {
    start: f64,
    width: f64,
    /// Of the file that it is for.
    seconds: f64,
    had_playhead: bool,
}

impl View {
    pub fn of(ui: &Ui, decoded: &Decoded) -> Self {
        let kept = ui.data(|data| data.get_temp::<Self>(Id::unique("file view")));
        let whole = Self { start: 0.0, width: 1.0, seconds: decoded.seconds, had_playhead: false };
        kept.filter(|view| view.seconds == decoded.seconds).unwrap_or(whole)
    }

    pub fn keep(self, ui: &Ui) {
        ui.data_mut(|data| data.insert_temp(Id::unique("file view"), self));
    }

    pub fn is_whole(self) -> bool {
        self.width == 1.0
    }

    /// This many times as close. A place that is in sight stays where it is, and else the middle does.
    pub fn zoomed(self, factor: f64, place: Option<f64>) -> Self {
        let place = place.filter(|&place| self.shows(place)).unwrap_or(self.start + self.width / 2.0);
        let width = (self.width / factor).max(SHORTEST_VIEW_SECONDS / self.seconds).min(1.0);
        Self { width, ..self }.from(place - (place - self.start) * width / self.width)
    }

    fn from(self, start: f64) -> Self {
        Self { start: start.clamp(0.0, 1.0 - self.width), ..self }
    }

    fn shows(self, place: f64) -> bool {
        (self.start..=self.start + self.width).contains(&place)
    }

    fn x_of(self, plot: Rect, place: f64) -> f32 {
        lerp(plot.x_range(), ((place - self.start) / self.width).clamp(-1.0, 2.0) as f32)
    }

    fn place_at(self, plot: Rect, x: f32) -> f64 {
        (self.start + self.width * f64::from((x - plot.left()) / plot.width())).clamp(0.0, 1.0)
    }

    /// Follows the wheel, and turns the page when the playhead leaves the picture.
    fn moved(mut self, ui: &Ui, response: &Response, plot: Rect, playhead: Option<f64>) -> Self {
        if let Some(place) =
            playhead.filter(|&place| self.had_playhead && !self.shows(place) && !response.dragged())
        {
            self = self.from(place - self.width * if place < self.start { 0.9 } else { 0.1 });
        }
        let is_sideways =
            |event: &Event| matches!(event, Event::MouseWheel { delta, .. } if delta.x.abs() > delta.y.abs());
        let scrolls = ui.input(|input| input.modifiers.shift || input.events.iter().any(is_sideways));
        self = match wheel_notches(ui, response) {
            0 => self,
            notches if scrolls => self.from(self.start - 0.1 * self.width * f64::from(notches)),
            notches => self.zoomed(
                ZOOM_PER_NOTCH.powi(notches),
                response.hover_pos().map(|pointer| self.place_at(plot, pointer.x)),
            ),
        };
        self
    }
}

pub(in crate::editor) fn show(
    ui: &Ui,
    rect: Rect,
    decoded: &Decoded,
    remote: &mut Remote,
    monitor: &Monitor,
) {
    let (plot, bar) = rect.split_top_bottom_at_y(rect.bottom() - SCROLL_BAR_HEIGHT);
    let response =
        ui.interact(plot.expand2(vec2(REACH_POINTS, 0.0)), Id::unique("waveform"), Sense::click_and_drag());
    let places = monitor.file().map(|file| file.places).filter(|_| remote.played_file().is_some());
    let playhead = places.map(|places| places[0]).or(remote.frozen_place());
    response.widget_info(|| WidgetInfo {
        value: playhead.map(|place| place * decoded.seconds),
        ..WidgetInfo::labeled(Role::Canvas, true, "Waveform")
    });
    let view = scroll_bar(ui, bar, View::of(ui, decoded).moved(ui, &response, plot, playhead));
    View { had_playhead: playhead.is_some_and(|place| view.shows(place)), ..view }.keep(ui);
    let lit = follow(ui, &response, plot, view, remote);

    let painter =
        ui.painter().with_clip_rect(rect.expand2(vec2(REACH_POINTS + 12.0, 28.0)).intersect(ui.clip_rect()));
    paint_times(&painter, rect, view);
    paint_waveform(&painter, plot, view, decoded);
    paint_range(&painter, plot, view, remote, lit);
    let has_bands = remote.settings.engine == Engine::Bands;
    if let Some(place) = playhead.filter(|&place| view.shows(place)) {
        painter.vline(
            view.x_of(plot, place),
            plot.y_range(),
            (if has_bands { 1.0 } else { 2.0 }, theme::ACCENT),
        );
    }
    for (band, place) in places.iter().filter(|_| has_bands).flat_map(|places| places[1..].iter().enumerate())
    {
        if view.shows(*place) {
            let y = lerp(plot.bottom()..=plot.top(), (band as f32 + 0.5) / BANDS as f32);
            let centre = pos2(view.x_of(plot, *place), y);
            painter.circle(centre, 7.5, theme::ACCENT, (1.5, theme::SCREEN));
            painter.text(centre, Align2::CENTER_CENTER, band + 1, theme::TINY, theme::SCREEN);
        }
    }
}

/// Seeks, scrubs, or drags an end of the range. Gives the end that is under the hand.
fn follow(ui: &Ui, response: &Response, plot: Rect, view: View, remote: &mut Remote) -> Option<Param> {
    let end_near = |x: f32| {
        let distances =
            [Param::FileStart, Param::FileEnd].map(|end| (end, (view.x_of(plot, remote.get(end)) - x).abs()));
        distances
            .into_iter()
            .filter(|near| near.1 <= REACH_POINTS)
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .map(|near| near.0)
    };
    if let Some(origin) = ui.input(|input| input.pointer.press_origin()).filter(|_| response.drag_started()) {
        ui.data_mut(|data| data.insert_temp(response.id, end_near(origin.x)));
    }
    let is_dragged = response.dragged_by(PointerButton::Primary);
    let end = match is_dragged {
        true => ui.data(|data| data.get_temp(response.id)).flatten(),
        false => response.hover_pos().and_then(|pointer| end_near(pointer.x)),
    };
    match (response.interact_pointer_pos().map(|pointer| view.place_at(plot, pointer.x)), end) {
        (Some(place), Some(end)) if is_dragged => remote.set(end, place),
        (Some(place), None) if is_dragged && (response.drag_started() || response.drag_delta().x != 0.0) => {
            remote.audition(Audition::Scrub(place));
        }
        (Some(place), _) if response.clicked() => remote.audition(Audition::Seek(place)),
        _ if response.drag_stopped() => remote.audition(Audition::LetGo),
        _ => {}
    }
    response.clone().on_hover_cursor(if end.is_some() {
        CursorIcon::ResizeHorizontal
    } else {
        CursorIcon::Text
    });
    end
}

fn scroll_bar(ui: &Ui, bar: Rect, view: View) -> View {
    if view.is_whole() {
        return view;
    }
    let response = ui.interact(bar.expand2(vec2(0.0, 4.0)), Id::unique("file scroll"), Sense::DRAG);
    response.widget_info(|| WidgetInfo::labeled(Role::ScrollBar, true, "Scroll the file"));
    let middle =
        response.interact_pointer_pos().map(|pointer| f64::from((pointer.x - bar.left()) / bar.width()));
    let view = middle.map_or(view, |middle| view.from(middle - view.width / 2.0));
    let thumb = Rangef::point(lerp(bar.x_range(), (view.start + view.width / 2.0) as f32));
    let thumb = thumb.expand((view.width as f32 * bar.width() / 2.0).max(4.0));
    ui.painter().rect_filled(bar, 3.0, theme::PANEL);
    let colour = if response.hovered() { theme::MUTED } else { theme::FAINT };
    ui.painter().rect_filled(Rect::from_x_y_ranges(thumb, bar.y_range()), 3.0, colour);
    view
}

fn paint_times(painter: &Painter, plot: Rect, view: View) {
    let least = MIN_LINE_POINTS / f64::from(plot.width()) * view.width * view.seconds;
    let step = LINE_SECONDS.into_iter().find(|&step| step >= least).unwrap_or(600.0);
    let times = ((view.start * view.seconds / step).ceil() as u32..).map(|line| f64::from(line) * step);
    for seconds in times.take_while(|seconds| seconds / view.seconds <= view.start + view.width) {
        let decimals = (-step.log10()).ceil().max(0.0) as usize;
        upright_line(painter, plot, view.x_of(plot, seconds / view.seconds), &clock_text(seconds, decimals));
    }
}

fn paint_waveform(painter: &Painter, plot: Rect, view: View, decoded: &Decoded) {
    let [lowest, highest] = decoded.extremes(0..decoded.length());
    let scale = 0.47 * plot.height() / highest.max(-lowest).max(0.01);
    let sample = |x: f32| (view.place_at(plot, x) * decoded.length() as f64) as usize;
    let mut mesh = Mesh::default();
    for x in (0..plot.width() as usize).map(|column| plot.left() + column as f32) {
        // A sample more joins each column to the next.
        let [bottom, top] =
            decoded.extremes(sample(x)..sample(x + 1.0) + 1).map(|level| plot.center().y - scale * level);
        mesh.add_colored_rect(Rect::from_x_y_ranges(x..=x + 1.0, top - 0.5..=bottom + 0.5), theme::INPUT);
    }
    painter.add(mesh);
}

fn paint_range(painter: &Painter, plot: Rect, view: View, remote: &Remote, lit: Option<Param>) {
    let mut ends = [Param::FileStart, Param::FileEnd].map(|end| (end, remote.get(end)));
    ends.sort_by(|a, b| a.1.total_cmp(&b.1));
    for ((end, place), (edge, inwards)) in ends.into_iter().zip([(plot.left(), 1.0), (plot.right(), -1.0)]) {
        let x = plot.x_range().clamp(view.x_of(plot, place));
        painter.rect_filled(
            Rect::from_two_pos(pos2(edge, plot.top()), pos2(x, plot.bottom())),
            0.0,
            theme::SCREEN.gamma_multiply(0.72),
        );
        if view.shows(place) {
            let colour = if lit == Some(end) { theme::TEXT } else { theme::MUTED };
            painter.vline(x, plot.y_range(), (1.5, colour));
            painter.rect_filled(
                Rect::from_two_pos(pos2(x, plot.top()), pos2(x + 7.0 * inwards, plot.top() + 22.0)),
                2.0,
                colour,
            );
        }
    }
}
