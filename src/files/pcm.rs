//! How samples are stored in files.

use std::fmt;

/// No recording or result lasts longer.
pub const MAX_SECONDS: f64 = 100.0 * 3600.0;

/// The kind of number that holds one sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Depth {
    Int8,
    Int16,
    Int24,
    Int32,
    Float32,
    Float64,
}

impl Depth {
    pub fn bytes(self) -> usize {
        match self {
            Self::Int8 => 1,
            Self::Int16 => 2,
            Self::Int24 => 3,
            Self::Int32 | Self::Float32 => 4,
            Self::Float64 => 8,
        }
    }

    pub fn bits(self) -> usize {
        8 * self.bytes()
    }

    pub fn is_float(self) -> bool {
        matches!(self, Self::Float32 | Self::Float64)
    }

    /// The float of this many bits, or the smallest integer that holds them.
    pub fn of(bits: usize, is_float: bool) -> Option<Self> {
        if is_float {
            return [Self::Float32, Self::Float64].into_iter().find(|depth| depth.bits() == bits);
        }
        [Self::Int8, Self::Int16, Self::Int24, Self::Int32]
            .into_iter()
            .find(|depth| (1..=depth.bits()).contains(&bits))
    }
}

impl fmt::Display for Depth {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-bit{}", self.bits(), if self.is_float() { " float" } else { "" })
    }
}

/// How a container's samples differ from WAV's, which are the default.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Coding {
    pub big_endian: bool,
    /// Whether 8-bit samples have a sign, as all others do.
    pub signed_bytes: bool,
    /// How 8-bit samples stand for 16-bit ones, if they do.
    pub law: Option<Law>,
}

/// The two compandings of telephony, from ITU-T G.711.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Law {
    A,
    Mu,
}

impl Law {
    pub fn expand(self, byte: u8) -> f32 {
        let code = i32::from(if self == Self::A { byte ^ 0x55 } else { !byte });
        let (segment, step) = (code >> 4 & 7, code & 15);
        let size = match (self, segment) {
            (Self::A, 0) => 16 * step + 8,
            (Self::A, _) => (8 * step + 132) << segment,
            (Self::Mu, _) => ((8 * step + 132) << segment) - 132,
        };
        (if byte & 0x80 != 0 { size } else { -size }) as f32 / 32_768.0
    }
}

impl Coding {
    pub const AIFF: Self = Self { big_endian: true, signed_bytes: true, law: None };
    pub const FLAC: Self = Self { big_endian: false, signed_bytes: true, law: None };

    /// Turns samples from this coding into WAV's, or back.
    pub fn swap(self, samples: &mut [u8], depth: Depth) {
        if depth == Depth::Int8 && self.signed_bytes && self.law.is_none() {
            samples.iter_mut().for_each(|byte| *byte ^= 0x80);
        } else if self.big_endian {
            samples.chunks_exact_mut(depth.bytes()).for_each(<[u8]>::reverse);
        }
    }
}

/// What a header says about its sound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Spec {
    pub rate: u32,
    pub channels: usize,
    /// The loudspeakers that the channels are for, as WAV's bit mask. 0 if the file does not say.
    pub speakers: u32,
    pub depth: Depth,
    /// Samples per channel.
    pub length: usize,
}

impl Spec {
    pub fn frame_bytes(&self) -> usize {
        self.channels * self.depth.bytes()
    }

    pub fn data_bytes(&self) -> u64 {
        (self.length as u64).saturating_mul(self.frame_bytes() as u64)
    }

    pub fn seconds(&self) -> f64 {
        self.length as f64 / f64::from(self.rate)
    }
}

/// Fills `out` with one channel of interleaved frames, as WAV stores them.
pub fn read_channel(frames: &[u8], spec: &Spec, channel: usize, out: &mut [f32]) {
    const SCALE: f32 = 1.0 / (1u32 << 31) as f32;
    let scaled = |bytes| i32::from_le_bytes(bytes) as f32 * SCALE;
    let place = (spec.channels, channel);
    match spec.depth {
        Depth::Int8 => pick(frames, place, out, |[a]| scaled([0, 0, 0, a ^ 0x80])),
        Depth::Int16 => pick(frames, place, out, |[a, b]| scaled([0, 0, a, b])),
        Depth::Int24 => pick(frames, place, out, |[a, b, c]| scaled([0, a, b, c])),
        Depth::Int32 => pick(frames, place, out, scaled),
        Depth::Float32 => pick(frames, place, out, f32::from_le_bytes),
        Depth::Float64 => pick(frames, place, out, |bytes| f64::from_le_bytes(bytes) as f32),
    }
}

fn pick<const BYTES: usize>(
    frames: &[u8],
    (channels, channel): (usize, usize),
    out: &mut [f32],
    convert: impl Fn([u8; BYTES]) -> f32,
) {
    let samples = frames.as_chunks::<BYTES>().0;
    let pairs = samples.as_chunks::<2>().0;
    // A stride that is known when compiling runs on whole vectors.
    match (channels, channel) {
        (1, _) => out.iter_mut().zip(samples).for_each(|(out, sample)| *out = convert(*sample)),
        (2, 0) => out.iter_mut().zip(pairs).for_each(|(out, pair)| *out = convert(pair[0])),
        (2, _) => out.iter_mut().zip(pairs).for_each(|(out, pair)| *out = convert(pair[1])),
        _ => {
            for (out, frame) in out.iter_mut().zip(samples.chunks_exact(channels)) {
                *out = convert(frame[channel]);
            }
        }
    }
}

/// Replaces `out` with the channels as interleaved frames.
pub fn interleave<T: Copy, const BYTES: usize>(
    channels: &[impl AsRef<[T]>],
    out: &mut Vec<u8>,
    convert: impl Fn(T) -> [u8; BYTES],
) {
    out.resize(channels.iter().map(|channel| channel.as_ref().len() * BYTES).sum(), 0);
    let samples = out.as_chunks_mut::<BYTES>().0;
    if let [left, right] = channels {
        let pairs = left.as_ref().iter().zip(right.as_ref());
        for (frame, (&left, &right)) in samples.as_chunks_mut::<2>().0.iter_mut().zip(pairs) {
            *frame = [convert(left), convert(right)];
        }
        return;
    }
    for (index, channel) in channels.iter().enumerate() {
        for (frame, &sample) in samples.chunks_exact_mut(channels.len()).zip(channel.as_ref()) {
            frame[index] = convert(sample);
        }
    }
}
