//! The library's one error type.

/// Why a value or a job was refused. It displays as one line for the user.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

/// What an [`Error`] is about. Later versions may add kinds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The sample rate is outside 1 to 768 kHz.
    SampleRate,
    /// There are no channels, or too many.
    Channels,
    /// A text is not a value of its parameter, or the value is out of range.
    Value,
    /// A job automates what cannot be automated.
    Automation,
    /// A job's time map does not rise, or is too steep.
    TimeMap,
    /// A job's regions do not rise, or one has an impossible speed.
    Regions,
    /// A preset is malformed, or its file cannot be read.
    Preset,
    /// A preset needs a newer Heddle.
    NewerVersion,
    /// Another argument is outside what the function's documentation allows.
    Argument,
    /// A shape is malformed, has too many points, or would pass now.
    Shape,
    /// A recording's file cannot be read, or its sound does not fit in memory.
    File,
}

impl ErrorKind {
    /// An error of this kind.
    pub(crate) fn because(self, message: impl Into<String>) -> Error {
        Error { kind: self, message: message.into() }
    }
}

impl Error {
    /// What was refused, for a caller to match on.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

impl std::fmt::Display for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
