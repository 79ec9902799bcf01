//! FLAC, a frame at a time, so that memory does not grow with the file.

use anyhow::{Result, anyhow, ensure};
use flacenc::bitsink::ByteSink;
use flacenc::component::{BitRepr, Frame, FrameHeader, FrameOffset, StreamInfo};
use flacenc::error::{Verified, Verify};
use flacenc::source::{Context, Fill, FrameBuf};

use crate::files::pcm::Spec;

pub const FRAME_SAMPLES: usize = 4096;
/// FLAC allows more, but `flacenc` takes more only in the header of a frame.
const MAX_STREAM_RATE: u32 = 96_000;
const MAX_SAMPLES: u64 = (1 << 36) - 1;

pub struct Encoder {
    spec: Spec,
    config: Verified<flacenc::config::Encoder>,
    info: StreamInfo,
    samples: FrameBuf,
    digest: Context,
    frames: u32,
    /// Those that follow the description.
    blocks: Vec<u8>,
}

/// Not all of `flacenc`'s errors may cross threads.
fn failure(error: impl std::fmt::Display) -> anyhow::Error {
    anyhow!("the FLAC encoder failed: {error}")
}

impl Encoder {
    pub fn new(spec: &Spec, blocks: &[u8]) -> Result<Self> {
        let (rate, bits) = (spec.rate, spec.depth.bits());
        ensure!(
            rate <= MAX_STREAM_RATE || rate % 10 == 0,
            "FLAC frames cannot state a rate of {rate} Hz; write WAV"
        );
        ensure!(spec.length as u64 <= MAX_SAMPLES, "FLAC holds at most {MAX_SAMPLES} samples; write WAV");
        Ok(Self {
            spec: *spec,
            config: flacenc::config::Encoder::default()
                .into_verified()
                .map_err(|(_, error)| failure(error))?,
            info: StreamInfo::new(rate.min(MAX_STREAM_RATE) as usize, spec.channels, bits)
                .map_err(failure)?,
            samples: FrameBuf::with_size(spec.channels, FRAME_SAMPLES).map_err(failure)?,
            digest: Context::new(bits, spec.channels),
            frames: 0,
            blocks: blocks.into(),
        })
    }

    /// Everything before the first frame, with the checksum of the samples so far.
    pub fn header(&self) -> Vec<u8> {
        const FRAME_BYTES_UNKNOWN: [u8; 6] = [0; 6];
        let Spec { rate, channels, depth, length, .. } = self.spec;
        let packed = u64::from(rate) << 44
            | (channels as u64 - 1) << 41
            | (depth.bits() as u64 - 1) << 36
            | length as u64;
        let frame = (FRAME_SAMPLES as u16).to_be_bytes();
        let (digest, is_last) = (self.digest.md5_digest(), if self.blocks.is_empty() { 0x80 } else { 0 });
        [
            b"fLaC",
            &[is_last, 0, 0, 34],
            &frame[..],
            &frame,
            &FRAME_BYTES_UNKNOWN,
            &packed.to_be_bytes(),
            &digest,
            &self.blocks,
        ]
        .concat()
    }

    /// The samples are interleaved and little-endian. Only the last call may end within a frame.
    pub fn encode(&mut self, samples: &[u8]) -> Result<Vec<u8>> {
        let mut out = ByteSink::new();
        for samples in samples.chunks(FRAME_SAMPLES * self.spec.frame_bytes()) {
            (&mut self.samples, &mut self.digest)
                .fill_le_bytes(samples, self.spec.depth.bytes())
                .map_err(failure)?;
            let mut frame = flacenc::encode_fixed_size_frame(
                &self.config,
                &self.samples,
                self.frames as usize,
                &self.info,
            )
            .map_err(failure)?;
            if self.spec.rate > MAX_STREAM_RATE {
                frame = self.with_true_rate(frame)?;
            }
            frame.write(&mut out).map_err(failure)?;
            self.frames += 1;
        }
        Ok(out.into_inner())
    }

    fn with_true_rate(&self, frame: Frame) -> Result<Frame> {
        let (header, channels) = frame.into_parts();
        let header = FrameHeader::new(
            header.block_size(),
            header.channel_assignment().clone(),
            self.spec.depth.bits(),
            self.spec.rate as usize,
            FrameOffset::Frame(self.frames),
        );
        Frame::new(header.map_err(failure)?, channels.into_iter()).map_err(failure)
    }
}
