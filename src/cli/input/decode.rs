//! Decodes a compressed recording into a temporary file of floats.

use std::fs::File;
use std::io::{self, BufWriter, ErrorKind, Read, Seek, SeekFrom, Write};

use anyhow::{Context, Result, anyhow, bail, ensure};
use symphonia::core::audio::{Channels, GenericAudioBufferRef};
use symphonia::core::codecs::audio::well_known as codecs;
use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoderOptions};
use symphonia::core::errors::Error;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::{FormatReader, Track, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream, ReadOnlySource};

use super::{Kind, Layout, check_limits, check_promise, mp4, ogg, scratch};
use crate::pcm::{self, Coding, Depth, Spec};

/// For an MP3 that does not state its delay: LAME's 576 samples and the 529 of every decoder.
const USUAL_MP3_DELAY: u64 = 1105;
/// After so many bad packets in a row, what follows is not sound.
const MOST_BAD_PACKETS: usize = 200;
/// No codec has longer packets, so a longer gap comes from a damaged duration.
const MOST_GAP_SAMPLES: u64 = 1 << 16;
/// Sound of no stated depth is written with this one.
const LOSSY_DEPTH: Depth = Depth::Int24;

/// The file of floats, how they lie in it, and the depth that the source had.
pub fn decode(file: &File, kind: Kind, warn: &dyn Fn(&str)) -> Result<(File, Layout, Depth)> {
    let mp4::Outline { edit, whole_bytes } =
        if kind == Kind::Mp4 { mp4::outline(&mut &*file)? } else { Default::default() };
    let mut is_cut = kind == Kind::Ogg && !ogg::is_whole(&mut &*file)?;
    let mut reader = demux(file, kind, whole_bytes)?;
    let track = reader.default_track(TrackType::Audio).context("it has no sound track")?.clone();
    let params =
        track.codec_params.as_ref().and_then(|params| params.audio()).context("it has no sound track")?;
    let mut decoder = symphonia::default::get_codecs()
        .make_audio_decoder(params, &AudioDecoderOptions::default())
        .map_err(|error| match params.codec {
            codecs::CODEC_ID_OPUS => anyhow!("it is Opus, which Heddle does not decode"),
            _ => explain(error),
        })?;

    let mut spool: Option<Spool> = None;
    let (mut lost, mut in_a_row, mut last_error) = (0, 0, None);
    while in_a_row < MOST_BAD_PACKETS {
        let packet = match reader.next_packet() {
            Ok(Some(packet)) if packet.track_id == track.id => packet,
            Ok(Some(_)) => continue,
            Ok(None) => break,
            Err(Error::IoError(error)) if error.kind() != ErrorKind::UnexpectedEof => {
                return Err(error.into());
            }
            Err(error) => {
                (is_cut, last_error) = (true, Some(error));
                break;
            }
        };
        match decoder.decode(&packet) {
            Ok(sound) => {
                let spool = match &mut spool {
                    Some(spool) => spool,
                    None => spool.insert(Spool::new(&sound, &track, params, edit)?),
                };
                spool.add(&sound)?;
                in_a_row = 0;
            }
            Err(error) => {
                // Silence in its place keeps what follows in time.
                if let Some(spool) = &mut spool {
                    spool.add_silence(packet.dur.get().min(MOST_GAP_SAMPLES) as usize)?;
                }
                (lost, in_a_row, last_error) = (lost + 1, in_a_row + 1, Some(error));
            }
        }
    }

    let spool = match (spool, last_error) {
        (Some(spool), _) => spool,
        (None, Some(error)) => return Err(explain(error)),
        (None, None) => bail!("it holds no sound"),
    };
    let Spool { out, spec, promised, source_depth, .. } = spool;
    let is_short = promised.is_some_and(|promised| promised > spec.length as u64);
    if lost > 0 && !is_short {
        warn(&format!("it is damaged: {lost} of its packets could not be decoded, and are silent"));
    } else if is_cut && !is_short {
        warn(&format!("it is cut short or damaged: {:.3} s could be read", spec.seconds()));
    }
    let floats = out.into_inner().map_err(|error| error.into_error()).context(NO_ROOM)?;
    Ok((floats, Layout { spec, coding: Coding::default(), offset: 0, promised }, source_depth))
}

/// A file that gives its length as its header does. Symphonia refuses one that ends too soon.
struct Uncut {
    file: File,
    bytes: u64,
}

impl Read for Uncut {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.file.read(out)
    }
}

impl Seek for Uncut {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(match to {
            SeekFrom::End(offset) => SeekFrom::Start(self.bytes.saturating_add_signed(offset)),
            to => to,
        })
    }
}

impl MediaSource for Uncut {
    fn is_seekable(&self) -> bool {
        true
    }

    fn byte_len(&self) -> Option<u64> {
        Some(self.bytes)
    }
}

fn demux(file: &File, kind: Kind, whole_bytes: u64) -> Result<Box<dyn FormatReader>> {
    let open = |seekable: bool| {
        let mut file = file.try_clone()?;
        file.rewind()?;
        let bytes = whole_bytes.max(file.metadata()?.len());
        let source: Box<dyn MediaSource> =
            if seekable { Box::new(Uncut { file, bytes }) } else { Box::new(ReadOnlySource::new(file)) };
        let stream = MediaSourceStream::new(source, Default::default());
        symphonia::default::get_probe().probe(&Hint::new(), stream, Default::default(), Default::default())
    };
    // Given bare frames that it can seek in, Symphonia guesses their length and cuts them there.
    // Given a file that is cut short, it looks for chunks beyond the end unless it cannot seek.
    open(kind != Kind::Frames).or_else(|error| open(false).map_err(|_| explain(error)))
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
        Error::Unsupported(what) => {
            anyhow!("it is damaged, or of a kind that Heddle does not decode ({what})")
        }
        error => anyhow!("it is damaged ({error})"),
    }
}

const NO_ROOM: &str = "cannot write its decoded sound to a temporary file";

/// The decoded sound so far.
struct Spool {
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
    fn new(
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

    fn add(&mut self, sound: &GenericAudioBufferRef<'_>) -> Result<()> {
        ensure!(
            (sound.spec().rate(), sound.spec().channels().count()) == (self.spec.rate, self.spec.channels),
            "its sample rate or its channels change at {:.3} s",
            self.spec.seconds()
        );
        sound.copy_to_vec_interleaved(&mut self.samples);
        self.write()
    }

    fn add_silence(&mut self, length: usize) -> Result<()> {
        self.samples = vec![0.0; length * self.spec.channels];
        self.write()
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
