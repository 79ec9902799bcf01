//! Decodes bare frames of MP3 and its kin.
//!
//! Symphonia's own reader stops at the length that the first frame states. This one takes every frame,
//! and each further such frame for the start of a file that was joined on.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use anyhow::Result;
use symphonia::core::codecs::audio::{
    AudioCodecId, AudioCodecParameters, AudioDecoder, well_known as codecs,
};
use symphonia::core::packet::PacketRef;

use super::spool::Spool;
use crate::files::chunks::field;

/// Every decoder of layer 3 is this many samples late.
const DECODER_DELAY: u64 = 529;
/// Layers 1 and 2 are this many samples late, from the encoder's filters and the decoder's.
const FILTER_DELAY: u64 = 481;
/// For an MP3 that does not state its encoder's delay: that of LAME.
const USUAL_DELAY: u64 = 576;
/// Frames borrow bits from those before, so the first few of a file that was cut at its start cannot be decoded.
const RESERVOIR_FRAMES: u64 = 10;
/// Several of the longest frames.
const WINDOW_BYTES: usize = 1 << 14;

#[derive(Clone, Copy)]
struct Header {
    layer: u8,
    rate: u32,
    bytes: usize,
    samples: u64,
    /// Where an encoder's note would begin.
    note_at: usize,
}

impl Header {
    fn parse(bytes: &[u8]) -> Option<Self> {
        const KILOBITS: [[u16; 14]; 5] = [
            [32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448],
            [32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384],
            [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320],
            [32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256],
            [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160],
        ];
        let [0xFF, kind @ 0xE0..=0xFF, speed, mode] = field(bytes, 0)? else { return None };
        let (halvings, layer) =
            ([Some(2), None, Some(1), Some(0)][usize::from(kind >> 3 & 3)]?, 4 - (kind >> 1 & 3));
        (layer < 4).then_some(())?;
        let row = if halvings == 0 { layer - 1 } else { 2 + layer.min(2) };
        let kilobits = *KILOBITS[usize::from(row)].get(usize::from(speed >> 4).checked_sub(1)?)?;
        let rate = [44_100u32, 48_000, 32_000].get(usize::from(speed >> 2 & 3))? >> halvings;
        let (samples, slot) = match layer {
            1 => (384, 4),
            3 if halvings > 0 => (576, 1),
            _ => (1152, 1),
        };
        let slots =
            samples * 125 * usize::from(kilobits) / slot / rate as usize + usize::from(speed >> 1 & 1);
        let note_at = 4 + [[32, 17], [17, 9]][usize::from(halvings > 0)][usize::from(mode >> 6 == 3)];
        Some(Self { layer, rate, bytes: slots * slot, samples: samples as u64, note_at })
    }

    fn codec(self) -> AudioCodecId {
        [codecs::CODEC_ID_MP1, codecs::CODEC_ID_MP2, codecs::CODEC_ID_MP3][usize::from(self.layer - 1)]
    }

    fn is_like(self, other: Self) -> bool {
        (self.layer, self.rate) == (other.layer, other.rate)
    }
}

/// The first of this many frames that follow each other, or of fewer that end the bytes or lead to a tag.
fn run_of_frames(bytes: &[u8], count: usize) -> Option<Header> {
    let (first, mut rest) = (Header::parse(bytes)?, bytes);
    for _ in 0..count {
        if rest.is_empty() || [&b"TAG"[..], b"ID3", b"APETAG"].iter().any(|mark| rest.starts_with(mark)) {
            break;
        }
        rest = rest.get(Header::parse(rest).filter(|header| header.is_like(first))?.bytes..)?;
    }
    Some(first)
}

pub fn looks_like_frames(start: &[u8]) -> bool {
    (0..start.len() / 2).any(|at| run_of_frames(&start[at..], if at == 0 { 2 } else { 4 }).is_some())
}

/// The whole size of the ID3v2 tag that these bytes begin, if they begin one.
pub fn tag_size(bytes: &[u8]) -> Option<u64> {
    let [b'I', b'D', b'3', 2..=4, _, flags, size @ ..] = field::<10>(bytes, 0)? else { return None };
    let size = size.iter().try_fold(0, |size, &byte| (byte < 0x80).then_some(size << 7 | u64::from(byte)))?;
    Some(size + if flags & 0x10 != 0 { 20 } else { 10 })
}

/// What the silent frame at the start of a file says of it, in frames and samples.
#[derive(Clone, Copy)]
struct Note {
    frames: Option<u64>,
    delay: u64,
    padding: u64,
}

impl Note {
    const NONE: Self = Self { frames: None, delay: USUAL_DELAY, padding: 0 };

    fn parse(frame: &[u8], header: Header) -> Option<Self> {
        let long = |at| field(frame, at).map(u32::from_be_bytes);
        if field(frame, 36) == Some(*b"VBRI") {
            return Some(Self::NONE);
        }
        // A frame with a checksum has it two bytes later.
        let is_note = |&at: &usize| [Some(*b"Xing"), Some(*b"Info")].contains(&field(frame, at));
        let at = [header.note_at, header.note_at + 2].into_iter().find(is_note)?;
        let flags = long(at + 4)?;
        let frames = long(at + 8).filter(|&frames| flags & 1 != 0 && frames > 0).map(u64::from);
        let sizes = [4, 4, 100, 4].into_iter().enumerate().filter(|(bit, _)| flags >> bit & 1 != 0);
        let encoder = at + 8 + sizes.map(|(_, size)| size).sum::<usize>();
        let has_gaps =
            field::<4>(frame, encoder).is_some_and(|name| [b"LAME", b"Lavf", b"Lavc"].contains(&&name));
        Some(match long(encoder + 20).filter(|_| has_gaps).map(u64::from) {
            Some(gaps) => Self { frames, delay: gaps >> 12 & 0xFFF, padding: gaps & 0xFFF },
            None => Self { frames, ..Self::NONE },
        })
    }
}

/// Finds the frames among tags and rubbish.
struct Frames<R> {
    file: R,
    bytes: Vec<u8>,
    at: usize,
    /// Whether the next frame is known to begin at `at`.
    is_in_step: bool,
}

impl<R: Read> Frames<R> {
    fn next(&mut self) -> io::Result<Option<(Header, &[u8])>> {
        loop {
            if self.bytes.len() - self.at < WINDOW_BYTES {
                self.bytes.drain(..std::mem::take(&mut self.at));
                self.file.by_ref().take(4 * WINDOW_BYTES as u64).read_to_end(&mut self.bytes)?;
            }
            let rest = &self.bytes[self.at..];
            if let Some(header) = run_of_frames(rest, if self.is_in_step { 1 } else { 3 }) {
                (self.at, self.is_in_step) = (self.at + header.bytes, true);
                return Ok(Some((header, &self.bytes[self.at - header.bytes..self.at])));
            } else if rest.is_empty() {
                return Ok(None);
            }
            let skipped = tag_size(rest).unwrap_or(1);
            let held = skipped.min(rest.len() as u64);
            (self.at, self.is_in_step) = (self.at + held as usize, false);
            io::copy(&mut self.file.by_ref().take(skipped - held), &mut io::sink())?;
        }
    }
}

/// One of the files that were joined.
struct Part {
    decoder: Box<dyn AudioDecoder>,
    header: Header,
    note: Note,
    frames: u64,
}

impl Part {
    fn begin(header: Header, note: Note, spool: &mut Spool) -> Result<Self> {
        let mut params = AudioCodecParameters::new();
        let decoder = symphonia::default::get_codecs()
            .make_audio_decoder(params.for_codec(header.codec()), &Default::default())?;
        spool.delay = if header.layer == 3 { note.delay + DECODER_DELAY } else { FILTER_DELAY };
        Ok(Self { decoder, header, note, frames: 0 })
    }

    /// The stated padding is believed only if the stated length is true.
    fn end(self, spool: &mut Spool) {
        match self.note.frames {
            Some(stated) if stated == self.frames => {
                spool.take_back(self.note.padding.saturating_sub(DECODER_DELAY))
            }
            Some(stated) if stated > self.frames => spool.is_cut = true,
            _ => {}
        }
    }
}

fn frames_in(mut file: &File, range: &Range<u64>) -> io::Result<Frames<impl Read>> {
    file.seek(SeekFrom::Start(range.start))?;
    Ok(Frames {
        file: file.take(range.end.saturating_sub(range.start)),
        bytes: vec![],
        at: 0,
        is_in_step: false,
    })
}

pub fn decode(file: &File, range: Range<u64>, spool: &mut Spool) -> Result<()> {
    if spool.watch.max_minutes.is_some() {
        // Counting the frames is far quicker than decoding them, and no header's length can be trusted.
        let (mut frames, mut seconds) = (frames_in(file, &range)?, 0.0);
        while let Some((header, _)) = frames.next()? {
            seconds += header.samples as f64 / f64::from(header.rate);
            spool.watch.check_length(seconds)?;
        }
    }
    let mut frames = frames_in(file, &range)?;
    let mut current: Option<Part> = None;
    while let Some((header, frame)) = frames.next()? {
        let note = Note::parse(frame, header);
        if let Some(part) = current.take_if(|part| note.is_some() || !part.header.is_like(header)) {
            part.end(spool);
        }
        let part = match &mut current {
            Some(part) => part,
            None => current.insert(Part::begin(header, note.unwrap_or(Note::NONE), spool)?),
        };
        if note.is_none() {
            part.frames += 1;
            match part.decoder.decode_ref(&PacketRef::new(0, 0.into(), header.samples.into(), frame)) {
                Ok(sound) => spool.add_decoded(&sound)?,
                Err(_) if part.frames <= RESERVOIR_FRAMES && spool.is_empty() => {}
                Err(_) => spool.add_lost(header.samples)?,
            }
        }
    }
    current.into_iter().for_each(|part| part.end(spool));
    Ok(())
}
