//! The plugin's clips that heads are in, or have lately been in.
//!
//! A head reaches another range or another file by a plain jump to another source. The frames that are still on their
//! way go on reading the clip that they were planned on.

use super::clip::Clip;
use super::source::Source;
use super::sources::{SourceId, Store};
use super::stream_file::StreamFile;

/// Enough for the frames that are on their way while a range is dragged.
const SLOTS: usize = 8;

struct Slot {
    id: SourceId,
    clip: Clip<StreamFile>,
    /// When a head was last in it.
    used_at: i64,
}

#[derive(Default)]
pub(crate) struct Reel {
    slots: [Option<Slot>; SLOTS],
    /// How many clips it has been given.
    count: u32,
}

impl Reel {
    pub fn clip(&self, id: SourceId) -> Option<&Clip<StreamFile>> {
        self.slots.iter().flatten().find(|slot| slot.id == id).map(|slot| &slot.clip)
    }

    fn slot_mut(&mut self, id: SourceId) -> Option<&mut Slot> {
        self.slots.iter_mut().flatten().find(|slot| slot.id == id)
    }

    /// Makes a source of a clip, unless it is one already. A new one replaces the one longest unused.
    pub fn hold(&mut self, clip: Clip<StreamFile>, time: i64) -> SourceId {
        if let Some(slot) = self.slots.iter_mut().flatten().find(|slot| slot.clip == clip) {
            slot.used_at = time;
            return slot.id;
        }
        self.count = self.count.wrapping_add(1);
        let id = SourceId::Clip(self.count);
        if let Some(oldest) = self.slots.iter_mut().min_by_key(|slot| slot.as_ref().map(|slot| slot.used_at))
        {
            *oldest = Some(Slot { id, clip, used_at: time });
        }
        id
    }

    /// Exchanges a clip for one that has the same sound wherever it is still being read.
    pub fn replace(&mut self, id: SourceId, clip: Clip<StreamFile>) {
        if let Some(slot) = self.slot_mut(id) {
            slot.clip = clip;
        }
    }

    /// Notes that a head has been in this source until `time`, and drops the clips in which none has been for `patience`
    /// samples.
    pub fn keep(&mut self, id: SourceId, time: i64, patience: i64) {
        self.slot_mut(id).into_iter().for_each(|slot| slot.used_at = time);
        for slot in &mut self.slots {
            slot.take_if(|slot| !(0..patience).contains(&(time - slot.used_at)));
        }
    }
}

impl Store for Reel {
    fn find(&self, id: SourceId) -> Option<&dyn Source> {
        self.clip(id).map(|clip| clip as &dyn Source)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::dsp::input::clip::Layout;

    #[test]
    fn a_clip_keeps_its_name_while_it_is_read_and_is_dropped_once_it_is_not() {
        let (mut reel, file) =
            (Reel::default(), StreamFile { file: Arc::new(vec![vec![0.5; 9]]), channels: 1 });
        let clip = |end| Clip { recording: file.clone(), layout: Layout::once(0..end) };
        let [first, second] = [4, 9].map(|end| reel.hold(clip(end), 0));
        assert!(first != second && reel.hold(clip(4), 10) == first);
        reel.keep(second, 100, 50);
        assert_eq!([first, second].map(|id| reel.find(id).map(Source::end)), [None, Some(9)]);
        assert_eq!(Arc::strong_count(&file.file), 2);
    }
}
