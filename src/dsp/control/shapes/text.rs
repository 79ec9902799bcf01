//! A shape as presets and saved states hold it.

use std::fmt;

use super::shape::{Join, Lane, Point, Shape};
use crate::dsp::math::error::{Error, ErrorKind};

/// The finest division that is written as a fraction.
const MAX_DENOMINATOR: u16 = 192;

fn read_number(word: &str) -> Option<f32> {
    let (above, below) = word.split_once('/').unwrap_or((word, "1"));
    Some(above.parse::<f32>().ok()? / below.parse::<f32>().ok()?)
}

fn number_text(number: f32) -> String {
    let fractions = (2..=MAX_DENOMINATOR).map(f32::from).map(|below| ((number * below).round(), below));
    match fractions.take_while(|_| number.fract() != 0.0).find(|(above, below)| above / below == number) {
        Some((above, below)) => format!("{above}/{below}"),
        None => (number + 0.0).to_string(),
    }
}

fn read_point(text: &str) -> Option<Point> {
    let words: Vec<_> = text.split_whitespace().collect();
    let join = match *words.get(2..)? {
        [] => Join::LINE,
        ["jump"] => Join::Jump,
        ["curve", bend] => Join::Curve(read_number(bend)?),
        _ => return None,
    };
    Some(Point { time: read_number(words[0])?, value: read_number(words[1])?, join })
}

impl Shape {
    pub fn parse(lane: Lane, text: &str) -> Result<Self, Error> {
        let texts = text.split([',', '\n']).filter(|text| !text.trim().is_empty());
        let value = if lane == Lane::Time { "source" } else { "level" };
        let points = texts.zip(1..).map(|(text, number)| {
            read_point(&text.to_lowercase()).ok_or_else(|| {
                ErrorKind::Shape.because(format!(
                    "point {number} is not a time and a {value}, followed by nothing, `jump` or `curve` and a number"
                ))
            })
        });
        Self::new(lane, &points.collect::<Result<Vec<_>, _>>()?)
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, point) in self.points().iter().enumerate() {
            let comma = if index == 0 { "" } else { ", " };
            write!(f, "{comma}{} {}", number_text(point.time), number_text(point.value))?;
            match point.join {
                Join::LINE => {}
                Join::Jump => f.write_str(" jump")?,
                Join::Curve(bend) => write!(f, " curve {}", number_text(bend))?,
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{self}\"")
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn a_bad_shape_is_refused_with_its_cause() {
        let many: Vec<_> = (0..100).map(|index| format!("{index}/100 0")).collect();
        for (text, cause) in [
            ("", "no points"),
            (&*many.join(","), "101 points with the one at its end, and the limit is 100"),
            ("0 0, 1/2 0, 1/4 0", "point 3 is out of order"),
            ("0 0, 1/2 0, 1/2 1/4, 1/2 0", "point 4 is one too many"),
            ("0 0, 1 0, 1 1", "point 3 follows"),
            ("0 0, nan 0", "point 2 is not finite"),
            ("0 0, 1 -1/0", "point 2 is not finite"),
            ("0 0 curve inf, 1 0", "point 1 is not finite"),
            ("1/4 0", "point 1 is not at time 0"),
            ("0 0, 2 0", "point 2 lies after"),
            ("0 0, 1/2 3/4", "point 2 would pass now"),
            ("0 0, 1 -2", "point 2 reaches beyond"),
            ("0 0 curve 2, 1 0", "outside -1 to 1"),
            ("0 0 curve -1, 1 3/4", "the curve after point 1 would pass now"),
            ("0 0 leap", "point 1 is not a time and a source"),
        ] {
            let error = Shape::parse(Lane::Time, text).unwrap_err().to_string();
            assert!(error.contains(cause), "{text:?} gave {error:?}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn any_text_is_refused_or_stays_behind_now_and_is_written_back(
            text in r"0 (0|-0\.[0-9]{1,9})( jump| curve -?1)?(, (0\.[0-9]{1,9}|[0-9]/[0-9]|1) -?(0\.[0-9]|[0-9]/1[0-9]|.)( jump| curve -?0\.[0-9])?){0,3}",
        ) {
            if let Ok(shape) = Shape::parse(Lane::Level, &text) {
                prop_assert_eq!(Shape::parse(Lane::Level, &shape.to_string()), Ok(shape));
                prop_assert!((0..=100).all(|step| (-1e-6..1.000001).contains(&shape.value_at(f64::from(step) / 100.0))));
            }
            if let Ok(shape) = Shape::parse(Lane::Time, &text) {
                prop_assert_eq!(Shape::parse(Lane::Time, &shape.to_string()), Ok(shape));
                for time in (0..=100).map(|step| f64::from(step) / 100.0) {
                    let source = shape.value_at(time);
                    prop_assert!((-1.00001..time + 1e-5).contains(&source));
                }
            }
        }
    }
}
