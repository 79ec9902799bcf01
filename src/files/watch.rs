//! Lets the caller of a long reading or writing follow it, and stop it.

use std::fmt;

use anyhow::Result;

/// The error of work that was stopped on purpose, which is no fault of the file.
#[derive(Debug)]
pub struct Stopped(String);

impl fmt::Display for Stopped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Stopped {}

#[derive(Clone, Copy)]
pub struct Watch<'a> {
    /// Is told how much is done, from 0 to 1, and says whether to go on.
    go_on: &'a dyn Fn(f64) -> bool,
    /// The share of the whole at which this part of the work begins, and its own.
    start: f64,
    share: f64,
    /// A longer recording is refused as soon as that is known.
    pub max_minutes: Option<u32>,
}

impl<'a> Watch<'a> {
    pub const NONE: Self = Self::new(&|_| true);

    pub const fn new(go_on: &'a dyn Fn(f64) -> bool) -> Self {
        Self { go_on, start: 0.0, share: 1.0, max_minutes: None }
    }

    /// For the part of the work between two of its shares.
    pub fn part(self, from: f64, to: f64) -> Self {
        Self { start: self.start + from * self.share, share: (to - from) * self.share, ..self }
    }

    /// `done` runs from 0 to 1.
    pub fn reach(self, done: f64) -> Result<()> {
        match (self.go_on)(self.start + self.share * done.clamp(0.0, 1.0)) {
            true => Ok(()),
            false => Err(Stopped("it was cancelled".into()).into()),
        }
    }

    pub fn check_length(self, seconds: f64) -> Result<()> {
        match self.max_minutes.filter(|&most| seconds.floor() > 60.0 * f64::from(most)) {
            Some(most) => Err(Stopped(format!(
                "it lasts more than the {most} minutes that the plugin holds; the heddle command takes longer files"
            ))
            .into()),
            None => Ok(()),
        }
    }
}
