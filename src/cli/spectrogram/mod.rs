//! `--spectrogram`: the input above the output, with labelled axes.

mod analysis;
mod axis;
mod canvas;

use std::io::Write;

use crate::dsp::Recording;
use anyhow::Result;

use self::analysis::Analysis;
pub use self::axis::Axis;
use self::axis::{COLUMNS, ROWS, even_ticks};
use self::canvas::{Anchor, Canvas, Colour, HEATS, RULE};
use crate::files::input::Input;
use crate::files::pcm::Spec;

const LEFT: usize = 64;
const RIGHT: usize = 96;
const ABOVE: usize = 32;
const BELOW: usize = 44;
const PANEL: usize = ABOVE + ROWS + BELOW;
const TICK: usize = 4;

const RANGE_DB: f32 = 80.0;
/// Both plots share a time axis, which shows the stretch, unless one would shrink by more than this.
const MAX_SHARED_RATIO: f64 = 8.0;
/// At 8 kHz this still gives each column a sample.
const MIN_SECONDS: f64 = 0.1;

pub struct Spectrogram {
    input: Analysis,
    output: Analysis,
    titles: [String; 2],
    axis: Axis,
    top_hz: f64,
}

impl Spectrogram {
    /// Analyses the input, and is then ready for the output.
    pub fn new(input: &Input, output: &Spec, axis: Axis) -> Self {
        const BLOCK: usize = 1 << 14;
        let longest = input.spec.seconds().max(output.seconds());
        let analysis = |spec: &Spec| {
            let seconds = if spec.seconds() * MAX_SHARED_RATIO >= longest { longest } else { spec.seconds() };
            Analysis::new(spec, seconds.max(MIN_SECONDS), axis)
        };
        let mut spectrogram = Self {
            input: analysis(&input.spec),
            output: analysis(output),
            titles: [("Input", &input.spec), ("Output", output)]
                .map(|(name, spec)| format!("{name}, {:.2} s", spec.seconds())),
            axis,
            top_hz: f64::from(output.rate) / 2.0,
        };
        for start in (0..input.spec.length).step_by(BLOCK) {
            let mut block = vec![vec![0.0; BLOCK.min(input.spec.length - start)]; input.spec.channels];
            block.iter_mut().enumerate().for_each(|(channel, out)| input.samples.read(channel, start, out));
            spectrogram.input.add(&block);
        }
        spectrogram
    }

    pub fn add_output(&mut self, block: &[Vec<f32>]) {
        self.output.add(block);
    }

    /// `gain` is what the output was multiplied by after it was added.
    pub fn write(mut self, out: impl Write, gain: f64) -> Result<()> {
        self.input.finish();
        self.output.finish();
        let plots = [(&self.input, 0.0), (&self.output, 20.0 * gain.log10() as f32)];
        let loudest = plots
            .iter()
            .flat_map(|&(plot, gain)| pixels().filter_map(move |(x, y)| Some(plot.level(x, y)? + gain)));
        let top_db = (loudest.fold(-RANGE_DB, f32::max).min(100.0) / 10.0).ceil() * 10.0;
        let mut canvas = Canvas::new(LEFT + COLUMNS + RIGHT, 2 * PANEL)?;
        for (panel, (plot, gain)) in plots.into_iter().enumerate() {
            let top = panel * PANEL + ABOVE;
            for (column, row) in pixels() {
                if let Some(level) = plot.level(column, row) {
                    canvas.fill(
                        (LEFT + column, top + ROWS - 1 - row),
                        (1, 1),
                        heat(1.0 + (level + gain - top_db) / RANGE_DB),
                    );
                }
            }
            canvas.text((LEFT + COLUMNS / 2, top - 16), Anchor::Centre, &self.titles[panel]);
            self.draw_axes(&mut canvas, top, plot.seconds);
            draw_key(&mut canvas, top, top_db);
        }
        canvas.write(out)
    }

    fn draw_axes(&self, canvas: &mut Canvas, top: usize, seconds: f64) {
        let bottom = top + ROWS;
        canvas.fill((LEFT - 1, top), (1, ROWS), RULE);
        canvas.fill((LEFT - 1, bottom), (COLUMNS + 1, 1), RULE);
        canvas.text((8, top - 16), Anchor::Left, "Frequency (Hz)");
        for (hz, height) in self.axis.ticks(self.top_hz) {
            let y = bottom - (height * ROWS as f64).round() as usize;
            let label = if hz < 1000.0 { hz.to_string() } else { format!("{}k", hz / 1000.0) };
            canvas.fill((LEFT - 1 - TICK, y), (TICK, 1), RULE);
            canvas.text((LEFT - 2 * TICK, y), Anchor::Right, &label);
        }
        canvas.text((LEFT + COLUMNS / 2, bottom + 32), Anchor::Centre, "Time (s)");
        for (time, along) in even_ticks(seconds, 12) {
            let x = LEFT - 1 + (along * COLUMNS as f64).round() as usize;
            canvas.fill((x, bottom + 1), (1, TICK), RULE);
            canvas.text((x, bottom + 14), Anchor::Centre, &time.to_string());
        }
    }
}

fn pixels() -> impl Iterator<Item = (usize, usize)> {
    (0..COLUMNS).flat_map(|column| (0..ROWS).map(move |row| (column, row)))
}

/// The colour of a level from 0 to 1.
fn heat(level: f32) -> Colour {
    ((level * f32::from(HEATS)) as Colour).min(HEATS - 1)
}

fn draw_key(canvas: &mut Canvas, top: usize, top_db: f32) {
    const WIDTH: usize = 14;
    let left = LEFT + COLUMNS + 24;
    canvas.text((LEFT + COLUMNS + RIGHT - 8, top - 16), Anchor::Right, "Level (dB)");
    for row in 0..ROWS {
        canvas.fill((left, top + row), (WIDTH, 1), heat(1.0 - row as f32 / ROWS as f32));
    }
    for (fall, along) in even_ticks(RANGE_DB.into(), 4) {
        let y = top + (along * (ROWS - 1) as f64).round() as usize;
        canvas.fill((left + WIDTH, y), (TICK, 1), RULE);
        canvas.text(
            (left + WIDTH + 2 * TICK, y),
            Anchor::Left,
            &(f64::from(top_db) - fall + 0.0).to_string(),
        );
    }
}
