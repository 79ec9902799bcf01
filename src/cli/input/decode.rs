//! Decodes a compressed recording into a temporary file of floats.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};

use anyhow::{Context, Result, anyhow, bail};
use symphonia::core::codecs::audio::AudioDecoderOptions;
use symphonia::core::codecs::audio::well_known as codecs;
use symphonia::core::errors::Error;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream, ReadOnlySource};

use super::header::Layout;
use super::kind::Kind;
use super::spool::Spool;
use super::{mp4, ogg};
use crate::pcm::Depth;

/// After so many bad packets in a row, what follows is not sound.
const MAX_BAD_PACKETS: usize = 200;
/// No codec has longer packets, so a longer gap comes from a damaged duration.
const MAX_GAP_SAMPLES: u64 = 1 << 16;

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
    while in_a_row < MAX_BAD_PACKETS {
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
                    spool.add_silence(packet.dur.get().min(MAX_GAP_SAMPLES) as usize)?;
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
    let decoded @ (_, Layout { spec, promised, .. }, _) = spool.finish()?;
    let is_short = promised.is_some_and(|promised| promised > spec.length as u64);
    if lost > 0 && !is_short {
        warn(&format!("it is damaged: {lost} of its packets could not be decoded, and are silent"));
    } else if is_cut && !is_short {
        warn(&format!("it is cut short or damaged: {:.3} s could be read", spec.seconds()));
    }
    Ok(decoded)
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
