//! Storage that cannot grow.

use std::ops::{Deref, DerefMut, Index, IndexMut};

use super::simd::LANES;

const CACHE_LINE_BYTES: usize = 64;
/// In values.
const PADDING: usize = 4 * LANES;

/// `length` default values, written once so that the audio thread meets no unmapped page.
pub(crate) fn zeroed<T: Clone + Default>(length: usize) -> Box<[T]> {
    std::iter::repeat_n(std::hint::black_box(T::default()), length).collect()
}

/// Values that begin on a cache line, and that are padded so that vectors can reach over their end.
pub(crate) struct Aligned<T> {
    values: Box<[T]>,
    start: usize,
    length: usize,
}

impl<T: Copy + Default> Aligned<T> {
    pub fn new(length: usize) -> Self {
        Self::filled(length, T::default())
    }

    pub fn filled(length: usize, value: T) -> Self {
        let spare = CACHE_LINE_BYTES / size_of::<T>();
        let mut values = zeroed(spare + length + PADDING);
        values.fill(value);
        Self { start: values.as_ptr().align_offset(CACHE_LINE_BYTES).min(spare), values, length }
    }
}

impl<T> Aligned<T> {
    #[inline(always)]
    pub fn padded(&self) -> &[T] {
        &self.values[self.start..][..self.length + PADDING]
    }

    #[inline(always)]
    pub fn padded_mut(&mut self) -> &mut [T] {
        &mut self.values[self.start..][..self.length + PADDING]
    }
}

impl<T: Copy + Default> Clone for Aligned<T> {
    fn clone(&self) -> Self {
        self.iter().copied().collect()
    }
}

impl<T: Copy + Default> FromIterator<T> for Aligned<T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        let values = Vec::from_iter(values);
        let mut aligned = Self::new(values.len());
        aligned.copy_from_slice(&values);
        aligned
    }
}

impl<T> Deref for Aligned<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.values[self.start..][..self.length]
    }
}

impl<T> DerefMut for Aligned<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.values[self.start..][..self.length]
    }
}

/// One row of equal length per channel. Each begins on a whole vector.
#[derive(Clone)]
pub(crate) struct Rows<T: Copy + Default> {
    values: Aligned<T>,
    width: usize,
    stride: usize,
}

impl<T: Copy + Default> Rows<T> {
    pub fn new(rows: usize, width: usize) -> Self {
        let stride = width.next_multiple_of(LANES);
        Self { values: Aligned::new(rows * stride), width, stride }
    }

    pub fn clear(&mut self) {
        self.values.fill(T::default());
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.values.copy_from_slice(&other.values);
    }

    /// A row, padded with whatever follows it.
    #[inline(always)]
    pub fn padded(&self, row: usize) -> &[T] {
        &self.values.padded()[row * self.stride..][..self.width + PADDING]
    }

    #[inline(always)]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[T]> + Clone {
        self.values.chunks_exact(self.stride).map(|row| &row[..self.width])
    }

    #[inline(always)]
    pub fn iter_mut(&mut self) -> impl ExactSizeIterator<Item = &mut [T]> {
        self.values.chunks_exact_mut(self.stride).map(|row| &mut row[..self.width])
    }

    /// Drops the first `count` values of each row, and makes room for as many at its end.
    pub fn slide(&mut self, count: usize) {
        for row in self.iter_mut() {
            row.copy_within(count.., 0);
            let kept = row.len() - count;
            row[kept..].fill(T::default());
        }
    }
}

impl Rows<f32> {
    /// Adds the start of each of `other`'s rows.
    pub fn add(&mut self, other: &Self) {
        for (row, other) in self.iter_mut().zip(other.iter()) {
            row.iter_mut().zip(other).for_each(|(value, other)| *value += other);
        }
    }
}

impl<T: Copy + Default> Index<usize> for Rows<T> {
    type Output = [T];

    #[inline(always)]
    fn index(&self, row: usize) -> &[T] {
        &self.values[row * self.stride..][..self.width]
    }
}

impl<T: Copy + Default> IndexMut<usize> for Rows<T> {
    #[inline(always)]
    fn index_mut(&mut self, row: usize) -> &mut [T] {
        &mut self.values[row * self.stride..][..self.width]
    }
}
