//! Keys that the editor holds down.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

/// One bit for each MIDI key, from the lowest up.
#[derive(Default)]
pub(crate) struct KeySet([AtomicU64; 2]);

impl KeySet {
    pub fn get(&self) -> u128 {
        u128::from(self.0[1].load(Relaxed)) << 64 | u128::from(self.0[0].load(Relaxed))
    }

    pub fn set(&self, keys: u128) {
        self.0.iter().zip([keys, keys >> 64]).for_each(|(half, keys)| half.store(keys as u64, Relaxed));
    }

    /// Their numbers with spaces between, unless there are none.
    pub fn save(&self) -> Option<String> {
        let keys = self.get();
        let numbers: Vec<_> =
            (0..128).filter(|key| keys >> key & 1 == 1).map(|key| key.to_string()).collect();
        (keys != 0).then(|| numbers.join(" "))
    }

    /// What is no key's number is left out.
    pub fn load(&self, text: &str) {
        let bits = text.split_whitespace().filter_map(|word| 1u128.checked_shl(word.parse().ok()?));
        self.set(bits.fold(0, |keys, bit| keys | bit));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_are_saved_by_number_and_a_damaged_one_costs_only_itself() {
        let keys = KeySet::default();
        keys.load("127 x 0 128 -1 64");
        assert_eq!((keys.get(), keys.save().as_deref()), (1 << 127 | 1 << 64 | 1, Some("0 64 127")));
    }
}
