//! Tells HE-AAC that calls itself plain AAC. Symphonia would play its lower half and drop the rest.

/// One packet can end like that by chance.
const PROOF_PACKETS: usize = 12;
/// The highest rate of a core whose upper octave is replicated.
const MAX_CORE_RATE: u32 = 24_000;

/// Counts the packets in a row that replicate bands.
#[derive(Default)]
pub struct Replication(usize);

impl Replication {
    pub fn is_proved_by(&mut self, packet: &[u8], rate: u32) -> bool {
        self.0 = if rate <= MAX_CORE_RATE && replicates(packet) { self.0 + 1 } else { 0 };
        self.0 >= PROOF_PACKETS
    }
}

/// Whether the last element is a filler that holds data for spectral band replication.
fn replicates(packet: &[u8]) -> bool {
    const FILLER: usize = 6;
    const KINDS: [usize; 2] = [13, 14];
    let bits = |at: usize, count: usize| {
        (at..at + count).fold(0, |sum, bit| sum << 1 | usize::from(packet[bit / 8] >> (7 - bit % 8) & 1))
    };
    // Three ones end the packet, and zeros fill its last byte.
    let Some(end) =
        packet.last().and_then(|last| (8 * packet.len()).checked_sub(last.trailing_zeros() as usize + 3))
    else {
        return false;
    };
    (1..270).any(|bytes| {
        let (header, size) =
            if bytes < 15 { (FILLER << 4 | bytes, 7) } else { ((FILLER << 4 | 15) << 8 | (bytes - 14), 15) };
        end.checked_sub(8 * bytes + size)
            .is_some_and(|at| bits(at, size) == header && KINDS.contains(&bits(at + size, 4)))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_of_packets_with_replication_is_told_from_any_others() {
        // Five bits of sound, a filler of two bytes and the end: 10101 110 0010 1101_0000 0000_0000 111.
        let (packet, mut replication) = ([0xAE, 0x2D, 0x00, 0x0E], Replication::default());
        assert_eq!((0..99).position(|_| replication.is_proved_by(&packet, 22_050)), Some(PROOF_PACKETS - 1));
        let mut random = fastrand::Rng::with_seed(1);
        for length in (0..400).cycle().take(20_000) {
            let packet: Vec<_> = (0..length).map(|_| random.u8(..)).collect();
            assert!(!replication.is_proved_by(&packet, 22_050));
        }
    }
}
