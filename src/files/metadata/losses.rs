//! What cannot be carried over, in words.

/// No more than these are named.
const MAX_NAMED: usize = 100;

#[derive(Clone, Default)]
pub struct Losses(Vec<String>);

impl Losses {
    pub fn add(&mut self, what: impl Into<String>) {
        // A file's own names may hold anything, and the warning is one line.
        let what: String = what
            .into()
            .chars()
            .take(100)
            .map(|letter| if letter.is_control() { '?' } else { letter })
            .collect();
        if self.0.len() <= MAX_NAMED && !self.0.contains(&what) {
            self.0.push(if self.0.len() < MAX_NAMED { what } else { "and more".into() });
        }
    }

    /// Adds those that hold.
    pub fn add_if<'a>(&mut self, losses: impl IntoIterator<Item = (bool, &'a str)>) {
        losses.into_iter().filter(|loss| loss.0).for_each(|(_, what)| self.add(what));
    }

    pub fn append(&mut self, other: Self) {
        other.0.into_iter().for_each(|what| self.add(what));
    }

    pub fn warning(&self) -> Option<String> {
        (!self.0.is_empty()).then(|| format!("not carried over: {}", self.0.join("; ")))
    }
}
