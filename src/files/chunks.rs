//! The chunks of WAV, Wave64, AIFF and CAF files, and access to a file's bytes.

use std::io::{self, Read, Seek, SeekFrom};

/// Real files have a dozen. Without a limit, a file of zeros is millions of empty chunks.
pub const MAX_CHUNKS: usize = 1000;
/// No more than this is read of a chunk, or searched for the one after a damaged chunk.
pub const MAX_CHUNK_BYTES: u64 = 16 << 20;
const SOUND: [&[u8; 4]; 2] = [b"data", b"SSND"];
const LANDMARKS: [&[u8; 4]; 18] = [
    b"fmt ", b"data", b"bext", b"iXML", b"cue ", b"smpl", b"acid", b"inst", b"LIST", b"id3 ", b"ID3 ",
    b"COMM", b"SSND", b"MARK", b"INST", b"chan", b"kuki", b"pakt",
];

/// Up to `count` bytes of a file.
pub fn bytes_at(file: &mut (impl Read + Seek), position: u64, count: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(position))?;
    file.take(count).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The bytes at `at`, if there are so many.
pub fn field<const BYTES: usize>(bytes: &[u8], at: usize) -> Option<[u8; BYTES]> {
    bytes.get(at..)?.first_chunk().copied()
}

/// Where `wanted` first begins, from byte `from` on.
pub fn find(bytes: &[u8], wanted: impl AsRef<[u8]>, from: usize) -> Option<usize> {
    let wanted = wanted.as_ref();
    Some(from + bytes.get(from..)?.windows(wanted.len()).position(|window| window == wanted)?)
}

/// What follows the first `name`.
pub fn after<'a>(bytes: &'a [u8], name: &[u8]) -> Option<&'a [u8]> {
    Some(&bytes[find(bytes, name, 0)? + name.len()..])
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    Riff,
    /// RIFF with big-endian numbers.
    Rifx,
    Wave64,
    Aiff,
    Caf,
}

#[derive(Clone, Copy, Debug)]
pub struct Chunk {
    pub id: [u8; 4],
    /// Where its body begins, and the size that it claims.
    pub start: u64,
    pub size: u64,
    /// Whether that size cannot be true.
    pub is_damaged: bool,
}

impl Chunk {
    pub fn is_sound(&self) -> bool {
        SOUND.contains(&&self.id)
    }

    /// No more than this many bytes of its body.
    pub fn read(&self, file: &mut (impl Read + Seek), most: u64) -> io::Result<Vec<u8>> {
        bytes_at(file, self.start, self.size.min(most))
    }
}

impl Family {
    /// The bytes before the first chunk, those of a chunk's header, and the multiple that a chunk is padded to.
    fn sizes(self) -> (u64, u64, u64) {
        match self {
            Self::Riff | Self::Rifx | Self::Aiff => (12, 8, 2),
            Self::Wave64 => (40, 24, 8),
            Self::Caf => (8, 12, 1),
        }
    }

    /// The chunk whose header is at the start of `bytes`, and at this position in its file.
    fn header(self, bytes: &[u8], position: u64) -> Option<Chunk> {
        let size = match self {
            Self::Riff => u32::from_le_bytes(field(bytes, 4)?).into(),
            Self::Rifx | Self::Aiff => u32::from_be_bytes(field(bytes, 4)?).into(),
            Self::Wave64 => u64::from_le_bytes(field(bytes, 16)?).saturating_sub(24),
            Self::Caf => u64::from_be_bytes(field(bytes, 4)?),
        };
        Some(Chunk { id: field(bytes, 0)?, start: position + self.sizes().1, size, is_damaged: false })
    }

    /// One chunk with its padding. Not for Wave64, whose IDs are longer.
    pub fn write(self, id: &[u8; 4], body: &[u8]) -> Vec<u8> {
        let size: &[u8] = match self {
            Self::Riff => &(body.len() as u32).to_le_bytes(),
            Self::Caf => &(body.len() as u64).to_be_bytes(),
            _ => &(body.len() as u32).to_be_bytes(),
        };
        [id, size, body, &[0][..body.len() % self.sizes().2 as usize]].concat()
    }

    /// All that can be found. One of size 0 that no chunk follows is sound to the end of the file.
    pub fn chunks(self, file: &mut (impl Read + Seek)) -> io::Result<Vec<Chunk>> {
        let (end, (mut position, _, padding)) = (file.seek(SeekFrom::End(0))?, self.sizes());
        let (mut chunks, mut budget) = (Vec::<Chunk>::new(), MAX_CHUNK_BYTES);
        while let Some(mut chunk) = self
            .header(&bytes_at(file, position.min(end), 24)?, position)
            .filter(|_| chunks.len() < MAX_CHUNKS)
        {
            if let Some(long) = chunks
                .iter()
                .find(|long| &long.id == b"ds64" && chunk.is_sound() && chunk.size == u64::from(u32::MAX))
            {
                chunk.size = field(&long.read(file, 16)?, 8).map_or(u64::MAX, u64::from_le_bytes);
            }
            let claimed_end = chunk.start.saturating_add(chunk.size);
            let mut next = None;
            // Some writers forget the padding.
            for candidate in [claimed_end, claimed_end.min(end).next_multiple_of(padding)]
                .into_iter()
                .filter(|_| claimed_end <= end)
            {
                let header = self.header(&bytes_at(file, candidate, 24)?, candidate);
                let is_named = header.is_some_and(|header| {
                    header.id.iter().all(|letter| (b' '..=b'~').contains(letter)) || self == Self::Wave64
                });
                let is_sure = header.is_some_and(|header| {
                    is_named && (header.is_sound() || header.size <= end - header.start)
                });
                // Samples can look like a name, but hardly like a well-known one.
                let is_likely = is_named
                    && (!chunk.is_sound() || header.is_some_and(|header| LANDMARKS.contains(&&header.id)));
                next = if is_sure { Some(candidate) } else { next.or(is_likely.then_some(candidate)) };
                if is_sure {
                    break;
                }
            }
            if chunk.is_sound() {
                chunk.size = if chunk.size == 0 && next.is_none() && chunk.start < end {
                    u64::MAX
                } else {
                    chunk.size
                };
            } else if next.is_none() && claimed_end.abs_diff(end) >= padding {
                next = self.landmark(file, chunk.start, end, &mut budget)?;
                chunk.is_damaged = claimed_end > next.unwrap_or(end);
            }
            chunks.push(chunk);
            let Some(next) = next else { break };
            position = next;
        }
        Ok(chunks)
    }

    /// The next place that has a well-known name and a size that fits. Cue points hold `data` and a zero.
    fn landmark(
        self,
        file: &mut (impl Read + Seek),
        mut from: u64,
        end: u64,
        budget: &mut u64,
    ) -> io::Result<Option<u64>> {
        const STRIDE: u64 = 1 << 16;
        while from < end && *budget > 0 {
            let bytes = bytes_at(file, from, STRIDE + 24)?;
            let is_landmark = |&offset: &u64| {
                let header = self.header(&bytes[offset as usize..], from + offset);
                header.is_some_and(|header| {
                    LANDMARKS.contains(&&header.id) && (1..=end - header.start).contains(&header.size)
                })
            };
            *budget = budget.saturating_sub(STRIDE);
            if let Some(offset) = (0..STRIDE.min(bytes.len() as u64)).find(is_landmark) {
                return Ok(Some(from + offset));
            }
            from += STRIDE;
        }
        Ok(None)
    }
}

/// The ID and the body of each chunk within a RIFF list.
pub fn nested(mut list: &[u8]) -> impl Iterator<Item = ([u8; 4], &[u8])> {
    std::iter::from_fn(move || {
        let Chunk { id, size, .. } = Family::Riff.header(list, 0)?;
        let body;
        (body, list) = list[8..].split_at_checked(size as usize)?;
        list = list.strip_prefix(&[0][..size as usize % 2]).unwrap_or(list);
        Some((id, body))
    })
}
