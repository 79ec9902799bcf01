//! Tells the sources apart that a head can read.

use super::source::{Silence, Source};

/// What a position counts its samples in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum SourceId {
    /// The history of a stream, or the recording of a render or a player. Its sample `n` comes at time `n`.
    #[default]
    Input,
    /// The tape's sound, which lies in the output's own time.
    Tape,
    /// One of the plugin's clips, by its serial number. Another range or another file is another clip.
    Clip(u32),
    /// A frozen sound that has been loaded, by its serial number.
    Capture(u32),
}

impl SourceId {
    /// Whether it is all there, and has no place in the stream's time.
    pub fn is_stored(self) -> bool {
        matches!(self, Self::Clip(_) | Self::Capture(_))
    }
}

/// One sample of one source.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Place {
    pub source: SourceId,
    pub sample: i64,
}

impl Place {
    pub fn in_input(sample: i64) -> Self {
        Self { source: SourceId::Input, sample }
    }
}

/// Keeps sources that are all there, so that no reader has to wait for them.
pub(crate) trait Store {
    fn find(&self, id: SourceId) -> Option<&dyn Source>;
}

/// The input, and whatever is stored beside it.
#[derive(Clone, Copy)]
pub(crate) struct Sources<'a> {
    pub input: &'a dyn Source,
    pub store: Option<&'a dyn Store>,
}

impl<'a> Sources<'a> {
    pub fn only(input: &'a dyn Source) -> Self {
        Self { input, store: None }
    }

    /// A source that is no longer kept is silent.
    pub fn get(self, id: SourceId) -> &'a dyn Source {
        match id {
            SourceId::Input => self.input,
            _ => self.store.and_then(|store| store.find(id)).unwrap_or(&Silence),
        }
    }
}
