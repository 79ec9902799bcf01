//! The plugin's file, in the channels of the stream that plays it.

use std::sync::Arc;

use super::source::Recording;

/// One or two channels at the stream's rate. Whoever hands it over keeps a handle until the audio thread has dropped
/// all of its own, so that nothing is freed there.
pub(crate) type SharedFile = Arc<dyn Recording + Send + Sync>;

/// A mono file plays in every channel, and a mono stream gets the mean of a stereo file.
#[derive(Clone)]
pub(crate) struct StreamFile {
    pub file: SharedFile,
    pub channels: usize,
}

impl PartialEq for StreamFile {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.file, &other.file)
    }
}

impl Recording for StreamFile {
    fn channels(&self) -> usize {
        self.channels
    }

    fn length(&self) -> usize {
        self.file.length()
    }

    fn read(&self, channel: usize, start: usize, out: &mut [f32]) {
        self.file.read(channel % self.file.channels(), start, out);
        if self.channels < self.file.channels() {
            let mut right = [0.0; 256];
            for (part, start) in out.chunks_mut(right.len()).zip((start..).step_by(right.len())) {
                self.file.read(1, start, &mut right[..part.len()]);
                part.iter_mut().zip(right).for_each(|(left, right)| *left = left.midpoint(right));
            }
        }
    }
}
