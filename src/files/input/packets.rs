//! Decodes a stream of packets with Symphonia, and mends what that is known to get wrong.

use std::fs::File;
use std::io::ErrorKind;

use anyhow::{Context, Result, anyhow, ensure};
use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoder, well_known as codecs};
use symphonia::core::errors::Error;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::{FormatReader, Track, TrackType};
use symphonia::core::io::MediaSourceStream;
use symphonia::core::packet::Packet;

use super::aac::Replication;
use super::excerpt::Excerpt;
use super::header::check_promise;
use super::mp4::Outline;
use super::spool::{LOSSY_DEPTH, Spool};
use super::vorbis::Surround;
use crate::files::pcm::Depth;
use crate::files::speakers::Speakers;

/// After so many bad packets in a row, what follows is not sound.
const MAX_BAD_PACKETS: usize = 200;

enum Decoder {
    Symphonia(Box<dyn AudioDecoder>),
    Surround(Box<Surround>),
}

impl Decoder {
    fn new(params: &AudioCodecParameters, channels: usize) -> Result<Self> {
        ensure!(params.codec != codecs::CODEC_ID_OPUS, "it is Opus, which Heddle does not decode");
        ensure!(
            params.codec != codecs::CODEC_ID_AAC || channels <= 2,
            "it is surround AAC, which Heddle does not decode"
        );
        if params.codec == codecs::CODEC_ID_VORBIS && channels > 2 {
            return Surround::new(params.extra_data.as_deref().unwrap_or_default())
                .map(|surround| Self::Surround(surround.into()));
        }
        symphonia::default::get_codecs()
            .make_audio_decoder(params, &Default::default())
            .map(Self::Symphonia)
            .map_err(explain)
    }

    /// Says whether the packet could be decoded.
    fn decode(&mut self, packet: &Packet, spool: &mut Spool) -> Result<bool> {
        match self {
            Self::Surround(surround) => surround.decode(packet, spool),
            Self::Symphonia(decoder) => {
                let Ok(sound) = decoder.decode(packet) else { return Ok(false) };

                spool.add_decoded(&sound).map(|()| true)
            }
        }
    }
}

/// Appends one stream to the spool. `outline` is that of an M4A or MOV file.
pub fn decode(file: &File, excerpt: &Excerpt, outline: Option<&Outline>, spool: &mut Spool) -> Result<()> {
    let mut reader = demux(file, excerpt)?;
    let track =
        reader.default_track(TrackType::Audio).context("it has no sound track that Heddle decodes")?.clone();
    let mut params = track
        .codec_params
        .as_ref()
        .and_then(|params| params.audio())
        .context("it has no sound track that Heddle decodes")?
        .clone();
    if outline.is_some_and(|outline| outline.is_big_endian) {
        set_big_endian(&mut params);
    }
    let (channels, rate) = (
        params.channels.as_ref().map_or(0, |channels| channels.count()),
        params.sample_rate.unwrap_or(48_000),
    );
    let mut decoder = Decoder::new(&params, channels)?;
    let (delay, promised) = gaps(&track, &params, outline, rate);
    check_promise(promised.unwrap_or(0), rate)?;
    spool.watch.check_length(promised.unwrap_or(0) as f64 / f64::from(rate))?;
    (spool.delay, spool.source_depth, spool.speakers) =
        (delay, depth(&params), speakers(&params, channels, outline));

    let (start, mut in_a_row, mut replication) = (spool.length(), 0, Replication::default());
    while in_a_row < MAX_BAD_PACKETS {
        let packet = match reader.next_packet() {
            Ok(Some(packet)) if packet.track_id == track.id => packet,
            Ok(Some(_)) => continue,
            Ok(None) => break,
            Err(Error::IoError(error)) if error.kind() != ErrorKind::UnexpectedEof => {
                return Err(error.into());
            }
            Err(error) if spool.is_empty() => return Err(explain(error)),
            Err(_) => {
                spool.is_cut = true;
                break;
            }
        };
        if decoder.decode(&packet, spool)? {
            let is_replicated = params.codec == codecs::CODEC_ID_AAC
                && (spool.rate().is_some_and(|core| 2 * core == rate)
                    || replication.is_proved_by(&packet.data, rate));
            ensure!(!is_replicated, "it is HE-AAC, which Heddle does not decode");
            in_a_row = 0;
        } else {
            spool.add_lost(packet.dur.get())?;
            in_a_row += 1;
        }
    }
    if let Some((promised, length)) = promised.zip(spool.length().checked_sub(start)) {
        spool.is_cut |= promised > length;
        if params.codec == codecs::CODEC_ID_AAC || outline.is_some_and(|outline| outline.edit.is_some()) {
            spool.take_back(length.saturating_sub(promised));
        }
    }
    Ok(())
}

/// Symphonia takes QuickTime's wide samples for little-endian, which they are only if an atom says so.
fn set_big_endian(params: &mut AudioCodecParameters) {
    params.codec = match params.codec {
        codecs::CODEC_ID_PCM_S24LE => codecs::CODEC_ID_PCM_S24BE,
        codecs::CODEC_ID_PCM_S32LE => codecs::CODEC_ID_PCM_S32BE,
        codecs::CODEC_ID_PCM_F32LE => codecs::CODEC_ID_PCM_F32BE,
        codecs::CODEC_ID_PCM_F64LE => codecs::CODEC_ID_PCM_F64BE,
        codec => codec,
    };
}

/// The encoder's delay, and the length after it if that is known. Vorbis drops its delay by itself.
fn gaps(
    track: &Track,
    params: &AudioCodecParameters,
    outline: Option<&Outline>,
    rate: u32,
) -> (u64, Option<u64>) {
    match (params.codec, outline.and_then(|outline| outline.edit)) {
        (_, Some(edit)) => edit.in_samples(rate),
        (codecs::CODEC_ID_AAC, _) => {
            track.delay.filter(|&delay| delay > 0).map_or((0, None), |delay| (delay.into(), track.num_frames))
        }
        (codecs::CODEC_ID_FLAC | codecs::CODEC_ID_VORBIS, _) => (0, track.num_frames),
        // Writers differ on whether the last packet counts as full.
        _ => (0, None),
    }
}

fn speakers(params: &AudioCodecParameters, channels: usize, outline: Option<&Outline>) -> Speakers {
    let described = |outline: &Outline| {
        Speakers::of_core_audio(outline.speakers.as_ref()?, channels, outline.is_from_ffmpeg)
    };
    match params.codec {
        codecs::CODEC_ID_VORBIS => Speakers::of_vorbis(channels),
        codecs::CODEC_ID_FLAC => Speakers::of_flac(channels),
        codecs::CODEC_ID_ALAC => Speakers::of_alac(
            alac_config(params).and_then(|config| config.get(9)).map_or(channels, |&count| count.into()),
        ),
        _ => outline.and_then(described).unwrap_or(Speakers::UNKNOWN),
    }
}

/// Some files wrap it in atoms.
fn alac_config(params: &AudioCodecParameters) -> Option<&[u8]> {
    let cookie = params.extra_data.as_deref()?;
    cookie.get(cookie.windows(4).rposition(|name| name == b"alac").map_or(0, |at| at + 8)..)
}

fn depth(params: &AudioCodecParameters) -> Depth {
    let bits = match params.codec {
        codecs::CODEC_ID_PCM_F32BE | codecs::CODEC_ID_PCM_F32LE => return Depth::Float32,
        codecs::CODEC_ID_PCM_F64BE | codecs::CODEC_ID_PCM_F64LE => return Depth::Float64,
        codecs::CODEC_ID_PCM_ALAW | codecs::CODEC_ID_PCM_MULAW => Some(16),
        codecs::CODEC_ID_ADPCM_MS | codecs::CODEC_ID_ADPCM_IMA_WAV | codecs::CODEC_ID_ADPCM_IMA_QT => {
            Some(16)
        }
        codecs::CODEC_ID_AAC | codecs::CODEC_ID_MP3 | codecs::CODEC_ID_VORBIS => None,
        codecs::CODEC_ID_ALAC => {
            alac_config(params).and_then(|config| config.get(5)).map(|&bits| bits.into())
        }
        _ => params.bits_per_sample,
    };
    bits.and_then(|bits| Depth::of(bits as usize, false)).unwrap_or(LOSSY_DEPTH)
}

fn demux(file: &File, excerpt: &Excerpt) -> Result<Box<dyn FormatReader>> {
    let open = |is_seekable| {
        let stream = MediaSourceStream::new(excerpt.open(file, is_seekable)?, Default::default());
        symphonia::default::get_probe().probe(&Hint::new(), stream, Default::default(), Default::default())
    };
    // Given a file that is cut short, Symphonia looks for chunks beyond the end unless it cannot seek.
    open(true).or_else(|error| open(false).map_err(|_| explain(error)))
}

fn explain(error: Error) -> anyhow::Error {
    match error {
        Error::IoError(error) if error.kind() == ErrorKind::UnexpectedEof => {
            anyhow!("it ends before its sound begins")
        }
        Error::IoError(error) => error.into(),
        Error::Unsupported(what) if what.contains("missing moov") => {
            anyhow!("its index is missing, as when an M4A file is cut short")
        }
        Error::Unsupported(what) | Error::DecodeError(what) => {
            anyhow!("it is damaged, or of a kind that Heddle does not decode ({what})")
        }
        error => anyhow!("it is damaged ({error})"),
    }
}
