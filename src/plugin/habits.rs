//! What certain hosts report otherwise than the rest, known by the names that they give.

use crate::dsp::Transport;

/// Ardour, and what is built from its source. Their names go on with a model or a version.
const ARDOURS: [&str; 3] = ["ardour", "mixbus", "livetrax"];
/// Its name under VST3 alone.
const QTRACTOR_VST3: &str = "qtractorvst3";
/// In beats. A bar line is taken to lie on the coarsest of these that fits.
const LINE_SPACINGS: [f64; 4] = [1.0, 0.5, 0.25, 0.125];

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(u8)]
pub(crate) enum Habit {
    #[default]
    Usual,
    /// The position and the automation are those of the plugin's output, and so a latency late. The bar's start
    /// is its number times 4, in any metre, and before version 7.5 that of the next bar.
    Ardour,
    /// The bar's start is the position again.
    NoBarStart,
}

impl Habit {
    pub fn of_host(name: &str) -> Self {
        match name.to_lowercase() {
            name if ARDOURS.iter().any(|ardour| name.starts_with(ardour)) => Self::Ardour,
            name if name.starts_with(QTRACTOR_VST3) => Self::NoBarStart,
            _ => Self::Usual,
        }
    }
}

/// Turns a host's reports into those that the usual host would give.
#[derive(Default)]
pub(super) struct Interpreter {
    /// The last position, with what stood for its bar's start.
    last: Option<(f64, f64)>,
    /// The true start of this bar, once the song has played over a line.
    bar_start: Option<f64>,
}

impl Interpreter {
    pub fn read(&mut self, habit: Habit, report: Transport, latency_seconds: f64) -> Transport {
        match habit {
            Habit::Usual => report,
            Habit::NoBarStart => Transport { bar_start: None, ..report },
            Habit::Ardour => {
                Transport { bar_start: self.find_bar(&report), lag_seconds: latency_seconds, ..report }
            }
        }
    }

    /// A line lies where the number of the bar has risen.
    fn find_bar(&mut self, report: &Transport) -> Option<f64> {
        let now = report.beat.zip(report.bar_start);
        let step = std::mem::replace(&mut self.last, now).zip(now);
        self.bar_start = match step.filter(|((from, _), (to, _))| (0.0..1.0).contains(&(to - from))) {
            Some(((_, old), (_, new))) if old == new => self.bar_start,
            Some(((from, _), (to, _))) => {
                // Positions are rounded to ticks.
                let lines = LINE_SPACINGS.map(|spacing| ((to + 1e-3) / spacing).floor() * spacing);
                lines.into_iter().find(|&line| line > from - 1e-3)
            }
            None => None,
        };
        self.bar_start
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hosts_are_known_by_the_start_of_their_names() {
        let names =
            ["Ardour", "Mixbus32C", "MixbusVBM-10", "LiveTrax", "qtractorVst3PluginHost", "Qtractor", ""];
        let [ardour, usual] = [Habit::Ardour, Habit::Usual];
        assert_eq!(
            names.map(Habit::of_host),
            [ardour, ardour, ardour, ardour, Habit::NoBarStart, usual, usual]
        );
    }

    #[test]
    fn ardours_bar_lines_are_found_in_any_metre_and_forgotten_at_a_seek() {
        let mut interpreter = Interpreter::default();
        let starts = [(3.49, 4.0), (3.51, 8.0), (3.53, 8.0), (20.0, 24.0)].map(|(beat, start)| {
            let report = Transport { beat: Some(beat), bar_start: Some(start), ..Transport::default() };
            interpreter.read(Habit::Ardour, report, 0.12).bar_start
        });
        assert_eq!(starts, [None, Some(3.5), Some(3.5), None]);
    }
}
