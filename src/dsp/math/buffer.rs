//! Storage that cannot grow.

use std::ops::{Index, IndexMut};

/// `length` default values, written once so that the audio thread meets no unmapped page.
pub(crate) fn zeroed<T: Clone + Default>(length: usize) -> Box<[T]> {
    std::iter::repeat_n(std::hint::black_box(T::default()), length).collect()
}

/// One row of equal length per channel.
#[derive(Clone)]
pub(crate) struct Rows<T> {
    values: Box<[T]>,
    width: usize,
}

impl<T: Copy + Default> Rows<T> {
    pub fn new(rows: usize, width: usize) -> Self {
        Self { values: zeroed(rows * width), width }
    }

    pub fn clear(&mut self) {
        self.values.fill(T::default());
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.values.copy_from_slice(&other.values);
    }

    pub fn iter(&self) -> std::slice::ChunksExact<'_, T> {
        self.values.chunks_exact(self.width)
    }

    #[inline(always)]
    pub fn iter_mut(&mut self) -> std::slice::ChunksExactMut<'_, T> {
        self.values.chunks_exact_mut(self.width)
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

impl<T> Index<usize> for Rows<T> {
    type Output = [T];

    #[inline(always)]
    fn index(&self, row: usize) -> &[T] {
        &self.values[row * self.width..][..self.width]
    }
}

impl<T> IndexMut<usize> for Rows<T> {
    #[inline(always)]
    fn index_mut(&mut self, row: usize) -> &mut [T] {
        &mut self.values[row * self.width..][..self.width]
    }
}
