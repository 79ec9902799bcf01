//! Where the song's bars lie, from the metres that the host has reported so far.

/// Beyond this the earliest is forgotten.
const MAX_METRES: usize = 64;
/// Hosts round their positions by less than this.
const SAME_BEATS: f64 = 2e-3;
/// A report may be this much older than the position that comes with it, which is moved on within a block.
const STALE_BEATS: f64 = 0.5;

/// A run of bars of one length. All counts are in beats, and bars are numbered from 0.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Metre {
    start: f64,
    first_bar: i64,
    pub beats_per_bar: f64,
}

impl Metre {
    const fn from_beat_0(beats_per_bar: f64) -> Self {
        Self { start: 0.0, first_bar: 0, beats_per_bar }
    }

    /// The position in bars.
    pub fn bar(self, beat: f64) -> f64 {
        self.first_bar as f64 + (beat - self.start) / self.beats_per_bar
    }

    pub fn start_of(self, bar: i64) -> f64 {
        self.start + (bar - self.first_bar) as f64 * self.beats_per_bar
    }
}

/// What a host says of the bar that holds `beat`.
#[derive(Clone, Copy)]
pub(super) struct BarReport {
    pub beat: f64,
    pub beats_per_bar: f64,
    pub start: Option<f64>,
    pub number: Option<i64>,
    /// Whether the song has come there by a seek, so that bars cannot be counted on.
    pub is_elsewhere: bool,
}

pub(super) struct Bars {
    /// In order, and never empty. The first also holds before its start.
    metres: Vec<Metre>,
}

impl Bars {
    pub fn new() -> Self {
        let mut bars = Self { metres: Vec::with_capacity(MAX_METRES) };
        bars.count_from_beat_0(4.0);
        bars
    }

    pub fn count_from_beat_0(&mut self, beats_per_bar: f64) {
        self.metres.clear();
        self.metres.push(Metre::from_beat_0(beats_per_bar));
    }

    fn last_that(&self, has_begun: impl Fn(&Metre) -> bool) -> Metre {
        self.metres[self.metres.partition_point(has_begun).saturating_sub(1)]
    }

    pub fn metre_at(&self, beat: f64) -> Metre {
        self.last_that(|metre| metre.start <= beat)
    }

    pub fn start_of(&self, bar: i64) -> f64 {
        self.last_that(|metre| metre.first_bar <= bar).start_of(bar)
    }

    /// Takes a report, and says whether it has moved any line.
    pub fn follow(&mut self, report: BarReport) -> bool {
        let Some((metre, counts_on)) = self.news(report) else { return false };
        self.metres.retain(|earlier| counts_on && earlier.start < metre.start - SAME_BEATS);
        if self.metres.len() == MAX_METRES {
            self.metres.remove(0);
        }
        self.metres.push(metre);
        true
    }

    /// The reported metre, unless it is known, and whether it follows on from the bars before it.
    fn news(&self, report: BarReport) -> Option<(Metre, bool)> {
        let BarReport { beat, beats_per_bar, is_elsewhere, .. } = report;
        let within = report.start.unwrap_or(beat) + SAME_BEATS;
        let known = self.metre_at(within);
        let counted = known.bar(within).floor() as i64;
        let is_known_length = known.beats_per_bar == beats_per_bar;
        let Some(start) = report.start else {
            return match is_elsewhere {
                _ if is_known_length => None,
                true => Some((Metre::from_beat_0(beats_per_bar), false)),
                false if self.metre_at(beat - STALE_BEATS).beats_per_bar == beats_per_bar => None,
                false => {
                    Some((Metre { start: known.start_of(counted), first_bar: counted, beats_per_bar }, true))
                }
            };
        };
        let is_on_a_line = (start - known.start_of(counted)).abs() < SAME_BEATS;
        // A host that does not count bars may leave the number at 0.
        let number = report.number.filter(|&number| number != 0 || is_elsewhere || !is_on_a_line);
        let is_counted = is_on_a_line
            && number.is_none_or(|number| number == counted)
            && (is_known_length || !is_elsewhere);
        let guess = if is_counted { counted } else { (start / beats_per_bar).round() as i64 };
        let metre = Metre { start, first_bar: number.unwrap_or(guess), beats_per_bar };
        (!is_counted || !is_known_length).then_some((metre, is_counted))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bars_are_counted_through_new_metres_and_remembered_after_a_seek() {
        for gives_starts in [true, false] {
            let mut bars = Bars::new();
            for (start, beats_per_bar, is_elsewhere, wanted) in [
                (12.0, 4.0, true, 3.0),
                (16.0, 3.0, false, 4.0),
                (22.0, 2.0, false, 6.0),
                (19.0, 3.0, true, 5.0),
            ] {
                let (beat, given) = (start + 0.02, gives_starts.then_some(start));
                bars.follow(BarReport { beat, beats_per_bar, start: given, number: None, is_elsewhere });
                assert_eq!((bars.metre_at(beat).bar(start), bars.start_of(2)), (wanted, 8.0));
            }
        }
    }
}
