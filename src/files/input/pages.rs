//! Samples on disk, read at any position through a bounded cache.
//!
//! A mapped file would do the same, but kills the process if another program shortens it meanwhile.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use crate::dsp::Recording;

use super::header::Layout;
use crate::files::pcm::{self, Coding, Spec};

pub const PAGE_FRAMES: usize = 8192;
/// Enough for one playhead, and little enough to stay in the processor's cache.
const FIRST_CAPACITY_PAGES: usize = 8;
const MAX_BYTES: usize = 64 << 20;

/// Interleaved frames in a file.
pub struct Pages {
    spec: Spec,
    cache: RefCell<Cache>,
}

struct Cache {
    file: File,
    offset: u64,
    coding: Coding,
    stored: [u8; 8],
    pages: Vec<Page>,
    /// The numbers of the pages that are held, oldest first.
    held: VecDeque<usize>,
    capacity: usize,
    bytes: Vec<u8>,
    failure: Option<io::Error>,
}

#[derive(Clone, Default)]
struct Page {
    /// One channel after the other, or nothing while the page is not held.
    samples: Box<[f32]>,
    was_dropped: bool,
}

impl Pages {
    pub fn new(file: File, Layout { spec, coding, stored, offset, .. }: Layout) -> Self {
        let pages = vec![Page::default(); spec.length.div_ceil(PAGE_FRAMES)];
        let (held, capacity) = (VecDeque::new(), FIRST_CAPACITY_PAGES);
        Self {
            spec,
            cache: Cache {
                file,
                offset,
                coding,
                stored,
                pages,
                held,
                capacity,
                bytes: vec![],
                failure: None,
            }
            .into(),
        }
    }

    /// Leaves only this range.
    pub fn cut(&mut self, range: std::ops::Range<usize>) {
        let cache = self.cache.get_mut();
        cache.offset += range.start as u64 * self.spec.frame_bytes() as u64;
        cache.pages.fill(Page::default());
        cache.held.clear();
        self.spec.length = range.len();
    }

    /// Reports a read that failed. [`Recording::read`] cannot, and gives silence.
    pub fn check(&self) -> io::Result<()> {
        self.cache.borrow_mut().failure.take().map_or(Ok(()), Err)
    }
}

impl Cache {
    fn load(&mut self, number: usize, spec: &Spec) {
        let size = PAGE_FRAMES * spec.channels;
        // A page that is wanted again shows that the playheads are spread wider than the cache.
        if self.pages[number].was_dropped {
            self.capacity = (self.capacity + 1).min(MAX_BYTES / (size * size_of::<f32>()));
        }
        let mut samples = if self.held.len() >= self.capacity
            && let Some(oldest) = self.held.pop_front()
        {
            self.pages[oldest].was_dropped = true;
            std::mem::take(&mut self.pages[oldest].samples)
        } else {
            vec![0.0; size].into()
        };
        let start = number * PAGE_FRAMES;
        self.bytes.resize(PAGE_FRAMES.min(spec.length - start) * spec.frame_bytes(), 0);
        let position = SeekFrom::Start(self.offset + start as u64 * spec.frame_bytes() as u64);
        match self.file.seek(position).and_then(|_| self.file.read_exact(&mut self.bytes)) {
            Ok(()) => {
                self.coding.swap(&mut self.bytes, spec.depth);
                for (channel, out) in samples.chunks_exact_mut(PAGE_FRAMES).enumerate() {
                    let channel = self.stored.get(channel).map_or(channel, |&stored| stored.into());
                    match self.coding.law {
                        Some(law) => out
                            .iter_mut()
                            .zip(self.bytes.chunks(spec.channels))
                            .for_each(|(out, frame)| *out = law.expand(frame[channel])),
                        None => pcm::read_channel(&self.bytes, spec, channel, out),
                    }
                }
            }
            Err(error) => {
                samples.fill(0.0);
                self.failure = Some(error);
            }
        }
        self.pages[number].samples = samples;
        self.held.push_back(number);
    }
}

impl Recording for Pages {
    fn channels(&self) -> usize {
        self.spec.channels
    }

    fn length(&self) -> usize {
        self.spec.length
    }

    fn read(&self, channel: usize, mut start: usize, mut out: &mut [f32]) {
        let mut cache = self.cache.borrow_mut();
        while !out.is_empty() {
            let (number, within) = (start / PAGE_FRAMES, start % PAGE_FRAMES);
            if cache.pages[number].samples.is_empty() {
                cache.load(number, &self.spec);
            }
            let (part, rest) = out.split_at_mut(out.len().min(PAGE_FRAMES - within));
            part.copy_from_slice(
                &cache.pages[number].samples[channel * PAGE_FRAMES + within..][..part.len()],
            );
            (start, out) = (start + part.len(), rest);
        }
    }
}
