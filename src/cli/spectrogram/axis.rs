//! A plot's size in pixels, and its frequency axis.

pub const COLUMNS: usize = 760;
pub const ROWS: usize = 240;
pub const LOWEST_LOG_HZ: f64 = 30.0;

#[derive(Clone, Copy)]
pub enum Axis {
    Log,
    Linear,
}

impl Axis {
    /// The frequency at a height from 0 to 1.
    pub fn hertz(self, height: f64, top: f64) -> f64 {
        match self {
            Self::Log => LOWEST_LOG_HZ * (top / LOWEST_LOG_HZ).powf(height),
            Self::Linear => top * height,
        }
    }

    /// Round frequencies, each with its height.
    pub fn ticks(self, top: f64) -> Vec<(f64, f64)> {
        match self {
            Self::Log => {
                let round = (1..6).flat_map(|decade| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(decade)));
                let heights = round.map(|hz| (hz, (hz / LOWEST_LOG_HZ).log(top / LOWEST_LOG_HZ)));
                heights.filter(|tick| (0.0..=1.0).contains(&tick.1)).collect()
            }
            Self::Linear => even_ticks(top, 7),
        }
    }
}

/// At most `most` steps of a round size from 0 to `end`, each with its share of the way.
pub fn even_ticks(end: f64, most: usize) -> Vec<(f64, f64)> {
    let least = end / most as f64;
    let decade = 10f64.powf(least.log10().floor());
    let step = [1.0, 2.0, 5.0].into_iter().find(|digit| digit * decade >= least).unwrap_or(10.0) * decade;
    let values = (0..=(end / step + 1e-9) as usize).map(|index| (index as f64 * step * 1e6).round() / 1e6);
    values.map(|value| (value, value / end)).collect()
}
