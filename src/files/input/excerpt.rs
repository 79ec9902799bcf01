//! What Symphonia is shown of a file: one of the streams in it, perhaps behind a header of ours.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use symphonia::core::io::MediaSource;

#[derive(Clone, Debug, PartialEq)]
pub struct Excerpt {
    pub header: Vec<u8>,
    /// It may reach beyond the file. Symphonia refuses one that is shorter than its header says.
    pub range: Range<u64>,
}

impl Excerpt {
    pub fn plain(range: Range<u64>) -> Self {
        Self { header: vec![], range }
    }

    pub fn open(&self, file: &File, is_seekable: bool) -> io::Result<Box<dyn MediaSource>> {
        Ok(Box::new(Reader { excerpt: self.clone(), file: file.try_clone()?, position: 0, is_seekable }))
    }

    fn length(&self) -> u64 {
        (self.header.len() as u64).saturating_add(self.range.end.saturating_sub(self.range.start))
    }
}

struct Reader {
    excerpt: Excerpt,
    file: File,
    position: u64,
    is_seekable: bool,
}

impl Read for Reader {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let (Excerpt { header, range }, left) =
            (&self.excerpt, self.excerpt.length().saturating_sub(self.position));
        let count = match self.position.checked_sub(header.len() as u64) {
            None => (&header[self.position as usize..]).read(out)?,
            Some(offset) => {
                self.file.seek(SeekFrom::Start(range.start.saturating_add(offset)))?;
                (&self.file).take(left).read(out)?
            }
        };
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Reader {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = match to {
            SeekFrom::Start(position) => position,
            SeekFrom::End(offset) => self.excerpt.length().saturating_add_signed(offset),
            SeekFrom::Current(offset) => self.position.saturating_add_signed(offset),
        };
        Ok(self.position)
    }
}

impl MediaSource for Reader {
    fn is_seekable(&self) -> bool {
        self.is_seekable
    }

    fn byte_len(&self) -> Option<u64> {
        self.is_seekable.then(|| self.excerpt.length())
    }
}
