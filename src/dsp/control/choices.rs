//! The settings that are one of a list, and how each kind of setting is one number.

/// Declares a list of choices once: the variants, their order and the words that name them.
macro_rules! choices {
    ($(#[$doc:meta])* $name:ident { $($(#[$variant_doc:meta])* $variant:ident = $word:literal,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $name { $($(#[$variant_doc])* #[doc = concat!("\n\nWritten `", $word, "`.")] $variant,)+ }

        impl $name {
            /// Every choice, in the order that hosts store.
            pub const ALL: &[Self] = &[$(Self::$variant),+];
            pub(crate) const WORDS: &[&str] = &[$($word),+];
        }

        impl Value for $name {
            fn from_number(number: f64) -> Self {
                Self::ALL[(number.round() as usize).min(Self::ALL.len() - 1)]
            }

            fn to_number(self) -> f64 {
                f64::from(self as u8)
            }
        }

        impl From<$name> for f64 {
            fn from(choice: $name) -> f64 {
                choice.to_number()
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(Self::WORDS[*self as usize])
            }
        }
    };
}

/// A field of [`Settings`](crate::Settings), seen as the one number that the parameter table deals in.
pub(crate) trait Value: Copy {
    fn from_number(number: f64) -> Self;
    fn to_number(self) -> f64;
}

impl Value for f64 {
    fn from_number(number: f64) -> Self {
        number
    }

    fn to_number(self) -> f64 {
        self
    }
}

impl Value for usize {
    fn from_number(number: f64) -> Self {
        number.round() as usize
    }

    fn to_number(self) -> f64 {
        self as f64
    }
}

impl Value for bool {
    fn from_number(number: f64) -> Self {
        number >= 0.5
    }

    fn to_number(self) -> f64 {
        f64::from(self)
    }
}

choices! {
    /// The method that makes the sound.
    Engine {
        /// The cleanest change of speed and pitch.
        Envelope = "envelope",
        /// A speed for each band of frequencies.
        Bands = "bands",
        /// The sound as sine tracks.
        Partials = "partials",
        /// Filtering in the modal distribution.
        Modal = "modal",
        /// Laguerre frequency warping.
        Warp = "warp",
    }
}

choices! {
    /// The trade between frequency detail and latency.
    Resolution {
        /// 120 ms of latency.
        Fine = "fine",
        /// 60 ms of latency.
        Balanced = "balanced",
        /// 15 ms of latency.
        Live = "live",
    }
}

choices! {
    /// How often the playhead returns to its mark.
    Cycle {
        /// Only when the history runs out.
        Off = "off",
        Sixteenth = "1/16",
        Eighth = "1/8",
        Quarter = "1/4",
        Half = "1/2",
        Bar = "1 bar",
        TwoBars = "2 bars",
        FourBars = "4 bars",
        /// Every [`cycle_length`](crate::Settings::cycle_length) seconds.
        Free = "free",
    }
}

choices! {
    /// How oscillators get from one frame to the next.
    PartialPhase {
        /// Through the measured phases, which keeps the waveform's shape.
        Cubic = "cubic",
        /// By frequency alone.
        Linear = "linear",
    }
}

choices! {
    /// How the modal distribution becomes sound again.
    ModalSynthesis {
        /// Sample by sample, from the autocorrelation.
        OuterProduct = "outer-product",
        /// From its ridges, which can be stretched and shifted.
        Oscillators = "oscillators",
    }
}

choices! {
    /// The note length of one vibrato period.
    VibratoSync {
        /// The period comes from [`vibrato_rate`](crate::Settings::vibrato_rate).
        Off = "off",
        Whole = "1/1",
        Half = "1/2",
        DottedQuarter = "1/4 dotted",
        Quarter = "1/4",
        DottedEighth = "1/8 dotted",
        QuarterTriplet = "1/4 triplet",
        Eighth = "1/8",
        EighthTriplet = "1/8 triplet",
        Sixteenth = "1/16",
        SixteenthTriplet = "1/16 triplet",
        ThirtySecond = "1/32",
    }
}

choices! {
    /// The course of the pitch over one vibrato period.
    VibratoShape {
        Sine = "sine",
        Triangle = "triangle",
        Square = "square",
        Random = "random",
    }
}

choices! {
    /// What a MIDI note does.
    Keys {
        /// It restarts the cycle, and transposes with [`midi_pitch`](crate::Settings::midi_pitch).
        Restart = "restart",
        /// It picks a shape while it is held: C is 1 and B is 12, in any octave.
        Shapes = "shapes",
        /// It plays a copy of the sound, transposed from middle C. Up to eight sound at once.
        Chord = "chord",
    }
}

choices! {
    /// Where the plugin's sound comes from.
    SourceMode {
        /// The track's input.
        Input = "input",
        /// A file, from [`file_start`](crate::Settings::file_start) to [`file_end`](crate::Settings::file_end).
        File = "file",
    }
}

impl VibratoSync {
    /// The period in quarter notes.
    pub(crate) fn beats(self) -> Option<f64> {
        const SIXTHS: [f64; 12] = [0.0, 24.0, 12.0, 9.0, 6.0, 4.5, 4.0, 3.0, 2.0, 1.5, 1.0, 0.75];
        (self != Self::Off).then(|| SIXTHS[self as usize] / 6.0)
    }
}

impl Cycle {
    /// Its length in quarter notes, if it is a note length.
    pub(crate) fn beats(self) -> Option<f64> {
        match self {
            Self::Sixteenth => Some(0.25),
            Self::Eighth => Some(0.5),
            Self::Quarter => Some(1.0),
            Self::Half => Some(2.0),
            _ => None,
        }
    }

    /// Its length in bars, if it is counted in those.
    pub(crate) fn bars(self) -> Option<i64> {
        match self {
            Self::Bar => Some(1),
            Self::TwoBars => Some(2),
            Self::FourBars => Some(4),
            _ => None,
        }
    }

    /// Whether it follows the tempo.
    pub(crate) fn is_musical(self) -> bool {
        !matches!(self, Self::Off | Self::Free)
    }
}
