//! Vorbis of more than two channels, which Symphonia 0.6.1 scrambles.

use anyhow::{Context, Result};
use lewton::audio::{PreviousWindowRight, read_audio_packet_generic};
use lewton::header::{IdentHeader, SetupHeader, read_header_ident, read_header_setup};
use lewton::samples::InterleavedSamples;
use symphonia::core::packet::Packet;

use super::spool::Spool;

const IDENTIFICATION_BYTES: usize = 30;

pub struct Surround {
    identification: IdentHeader,
    setup: SetupHeader,
    overlap: PreviousWindowRight,
}

impl Surround {
    /// From the identification header and the setup header, end to end.
    pub fn new(headers: &[u8]) -> Result<Self> {
        const DAMAGED: &str = "its Vorbis header is damaged";
        let (first, second) = headers.split_at_checked(IDENTIFICATION_BYTES).context(DAMAGED)?;
        let identification = read_header_ident(first).context(DAMAGED)?;
        let sizes = (identification.blocksize_0, identification.blocksize_1);
        let setup = read_header_setup(second, identification.audio_channels, sizes).context(DAMAGED)?;
        Ok(Self { identification, setup, overlap: PreviousWindowRight::new() })
    }

    /// Says whether the packet could be decoded.
    pub fn decode(&mut self, packet: &Packet, spool: &mut Spool) -> Result<bool> {
        let decoded =
            read_audio_packet_generic(&self.identification, &self.setup, &packet.data, &mut self.overlap);
        let Ok(InterleavedSamples::<f32> { samples, .. }) = decoded else { return Ok(false) };
        let channels = usize::from(self.identification.audio_channels);
        let [start, cut] =
            [packet.trim_start, packet.trim_end].map(|trim| (trim.get() as usize).saturating_mul(channels));
        let kept = samples.get(start..samples.len().saturating_sub(cut)).unwrap_or_default();
        spool.add(kept, self.identification.audio_sample_rate, channels).map(|()| true)
    }
}
