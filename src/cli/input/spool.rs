//! Decoded sound on its way to a temporary file, without the encoder's delay and padding.

use std::fs::File;
use std::io::{BufWriter, Write};

use anyhow::{Context, Result, ensure};
use symphonia::core::audio::{Channels, GenericAudioBufferRef};
use symphonia::core::codecs::audio::{AudioCodecParameters, well_known as codecs};
use symphonia::core::formats::Track;

use super::header::{Layout, check_limits, check_promise};
use super::mp4;
use crate::pcm::{self, Coding, Depth, Spec};

/// For an MP3 that does not state its delay: LAME's 576 samples and the 529 of every decoder.
const USUAL_MP3_DELAY: u64 = 1105;
/// Sound of no stated depth is written with this one.
const LOSSY_DEPTH: Depth = Depth::Int24;
const NO_ROOM: &str = "cannot write its decoded sound to a temporary file";

pub struct Spool {
    out: BufWriter<File>,
    spec: Spec,
    source_depth: Depth,
    /// The samples of encoder delay that are still to be dropped.
    delay: u64,
    promised: Option<u64>,
    /// Whether all after the promised length is an encoder's padding.
    is_padded: bool,
    samples: Vec<f32>,
    bytes: Vec<u8>,
}

impl Spool {
    pub fn new(
        first: &GenericAudioBufferRef<'_>,
        track: &Track,
        params: &AudioCodecParameters,
        edit: Option<mp4::Edit>,
    ) -> Result<Self> {
        let (rate, channels) = (first.spec().rate(), first.spec().channels());
        check_limits(rate, channels.count())?;
        // The decoders of MP3 and Vorbis drop a stated delay by themselves.
        let (delay, promised) = match (params.codec, edit) {
            (_, Some(edit)) => edit.in_samples(rate),
            (codecs::CODEC_ID_MP3, _) if track.delay.unwrap_or(0) == 0 => (USUAL_MP3_DELAY, None),
            (codecs::CODEC_ID_AAC, _) => (track.delay.unwrap_or(0).into(), track.num_frames),
            // FFmpeg counts the last packet of a CAF file as full.
            (codecs::CODEC_ID_ALAC, _) => (0, None),
            _ => (0, track.num_frames),
        };
        check_promise(promised.unwrap_or(0), rate)?;
        let speakers = match channels {
            Channels::Positioned(positions) => u32::try_from(positions.bits()).unwrap_or(0),
            _ => 0,
        };
        Ok(Self {
            out: BufWriter::with_capacity(1 << 18, scratch()?),
            spec: Spec { rate, channels: channels.count(), speakers, depth: Depth::Float32, length: 0 },
            source_depth: depth(params),
            delay,
            promised,
            is_padded: params.codec == codecs::CODEC_ID_AAC && (edit.is_some() || delay > 0),
            samples: vec![],
            bytes: vec![],
        })
    }

    pub fn add(&mut self, sound: &GenericAudioBufferRef<'_>) -> Result<()> {
        ensure!(
            (sound.spec().rate(), sound.spec().channels().count()) == (self.spec.rate, self.spec.channels),
            "its sample rate or its channels change at {:.3} s",
            self.spec.seconds()
        );
        sound.copy_to_vec_interleaved(&mut self.samples);
        self.write()
    }

    pub fn add_silence(&mut self, length: usize) -> Result<()> {
        self.samples = vec![0.0; length * self.spec.channels];
        self.write()
    }

    /// The file of floats, how they lie in it, and the depth that the source had.
    pub fn finish(self) -> Result<(File, Layout, Depth)> {
        let Self { out, spec, promised, source_depth, .. } = self;
        let floats = out.into_inner().map_err(|error| error.into_error()).context(NO_ROOM)?;
        Ok((floats, Layout { spec, coding: Coding::default(), offset: 0, promised }, source_depth))
    }

    fn write(&mut self) -> Result<()> {
        let channels = self.spec.channels;
        let length = (self.samples.len() / channels) as u64;
        let dropped = self.delay.min(length);
        let room = self.promised.filter(|_| self.is_padded).unwrap_or(u64::MAX) - self.spec.length as u64;
        let kept = (length - dropped).min(room) as usize;
        self.delay -= dropped;
        self.spec.length += kept;
        let samples = &self.samples[dropped as usize * channels..][..kept * channels];
        pcm::interleave(&[samples], &mut self.bytes, f32::to_le_bytes);
        self.out.write_all(&self.bytes).context(NO_ROOM)
    }
}

fn depth(params: &AudioCodecParameters) -> Depth {
    /// The sixth byte of ALAC's configuration, which some files wrap in atoms.
    fn alac_bits(cookie: &[u8]) -> Option<u32> {
        let start = cookie.windows(4).rposition(|name| name == b"alac").map_or(0, |at| at + 8);
        cookie.get(start + 5).copied().map(u32::from)
    }
    let bits = match params.codec {
        codecs::CODEC_ID_PCM_F32BE | codecs::CODEC_ID_PCM_F32LE => return Depth::Float32,
        codecs::CODEC_ID_PCM_F64BE | codecs::CODEC_ID_PCM_F64LE => return Depth::Float64,
        codecs::CODEC_ID_PCM_ALAW | codecs::CODEC_ID_PCM_MULAW => Some(16),
        codecs::CODEC_ID_ADPCM_MS | codecs::CODEC_ID_ADPCM_IMA_WAV | codecs::CODEC_ID_ADPCM_IMA_QT => {
            Some(16)
        }
        codecs::CODEC_ID_AAC | codecs::CODEC_ID_MP3 | codecs::CODEC_ID_VORBIS => None,
        codecs::CODEC_ID_ALAC => params.extra_data.as_deref().and_then(alac_bits),
        _ => params.bits_per_sample,
    };
    bits.and_then(|bits| Depth::of(bits as usize, false)).unwrap_or(LOSSY_DEPTH)
}

/// A nameless file, which the system removes however the process ends.
pub fn scratch() -> Result<File> {
    tempfile::tempfile()
        .with_context(|| format!("cannot make a temporary file in {}", std::env::temp_dir().display()))
}
