//! Which loudspeaker each channel is for. A speaker is a bit of WAV's mask, and results are in the mask's order.

use crate::files::chunks::field;

/// What follows the format tag in the GUID of a WAV file whose channels are Ambisonic B-format.
pub const B_FORMAT_GUID: [u8; 14] = [0, 0, 0x21, 0x07, 0xD3, 0x11, 0x86, 0x44, 0xC8, 0xC1, 0xCA, 0, 0, 0];

const L: u32 = 1;
const R: u32 = 1 << 1;
const C: u32 = 1 << 2;
const LFE: u32 = 1 << 3;
/// Back left and right, left and right of centre, back centre, and side left and right.
const BL: u32 = 1 << 4;
const BR: u32 = 1 << 5;
const LC: u32 = 1 << 6;
const RC: u32 = 1 << 7;
const BC: u32 = 1 << 8;
const SL: u32 = 1 << 9;
const SR: u32 = 1 << 10;
const ALL: u32 = (1 << 18) - 1;

/// Core Audio's tags for the layouts that WAV can name, without their counts of channels.
const APPLE_LAYOUTS: &[(u16, &[u32])] = &[
    (108, &[L, R, BL, BR]),
    (113, &[L, R, C]),
    (114, &[C, L, R]),
    (115, &[L, R, C, BC]),
    (116, &[C, L, R, BC]),
    (117, &[L, R, C, SL, SR]),
    (118, &[L, R, SL, SR, C]),
    (119, &[L, C, R, SL, SR]),
    (120, &[C, L, R, SL, SR]),
    (121, &[L, R, C, LFE, SL, SR]),
    (122, &[L, R, SL, SR, C, LFE]),
    (123, &[L, C, R, SL, SR, LFE]),
    (124, &[C, L, R, SL, SR, LFE]),
    (125, &[L, R, C, LFE, BL, BR, BC]),
    (126, &[L, R, C, LFE, BL, BR, LC, RC]),
    (127, &[C, LC, RC, L, R, BL, BR, LFE]),
    (128, &[L, R, C, LFE, SL, SR, BL, BR]),
    (129, &[L, R, BL, BR, C, LFE, LC, RC]),
    (131, &[L, R, BC]),
    (132, &[L, R, SL, SR]),
    (133, &[L, R, LFE]),
    (134, &[L, R, LFE, BC]),
    (135, &[L, R, LFE, BL, BR]),
    (136, &[L, R, C, LFE]),
    (137, &[L, R, C, LFE, BC]),
    (138, &[L, R, BL, BR, LFE]),
    (139, &[L, R, BL, BR, C, BC]),
    (141, &[C, L, R, BL, BR, BC]),
    (142, &[C, L, R, BL, BR, BC, LFE]),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Speakers {
    /// 0 if the file does not say.
    pub mask: u32,
    /// For each channel in the mask's order, where the file stores it.
    pub stored: [u8; 8],
}

impl Speakers {
    pub const UNKNOWN: Self = Self::in_order(0);

    pub const fn in_order(mask: u32) -> Self {
        Self { mask, stored: [0, 1, 2, 3, 4, 5, 6, 7] }
    }

    /// From each stored channel's speaker. `None` unless there is one of its own for each.
    fn of(speakers: &[u32], channels: usize) -> Option<Self> {
        let mut found = Self::in_order(speakers.iter().fold(0, |mask, speaker| mask | speaker));
        (channels <= 8 && speakers.len() == channels && found.mask.count_ones() as usize == channels)
            .then_some(())?;
        found.stored[..channels].sort_by_key(|&stored| speakers[usize::from(stored)]);
        Some(found)
    }

    /// From a `chan` chunk of CAF or MOV, or AIFF's `CHAN`. `None` for a layout that WAV cannot name.
    ///
    /// FFmpeg writes a tag that has the right speakers, but keeps its channels in the mask's order.
    pub fn of_core_audio(chunk: &[u8], channels: usize, is_from_ffmpeg: bool) -> Option<Self> {
        const DESCRIBED: u32 = 0;
        const BITMAP: u32 = 1;
        /// Mono, four kinds of stereo, and channels that are for no speaker.
        const PLAIN: [u32; 7] = [100, 101, 102, 103, 106, 147, 0xFFFF];
        let long = |at| field(chunk, at).map(u32::from_be_bytes);
        let speakers: Vec<u32> = match long(0)? >> 16 {
            tag if PLAIN.contains(&tag) => return Some(Self::UNKNOWN),
            BITMAP => {
                (0..18).map(|bit| 1 << bit).filter(|speaker| long(4).unwrap_or(0) & speaker != 0).collect()
            }
            DESCRIBED => {
                described(&(0..channels).map(|index| long(12 + 20 * index)).collect::<Option<Vec<_>>>()?)?
            }
            tag => APPLE_LAYOUTS.iter().find(|layout| u32::from(layout.0) == tag)?.1.into(),
        };
        Self::of(&speakers, channels)
            .map(|found| if is_from_ffmpeg { Self::in_order(found.mask) } else { found })
    }

    /// What FLAC takes for granted.
    pub fn of_flac(channels: usize) -> Self {
        let masks = [L | R | C, 0x33, 0x607, 0x60F, 0x70F, 0x63F];
        Self::in_order(masks.get(channels.wrapping_sub(3)).copied().unwrap_or(0))
    }

    /// As the Vorbis specification stores them.
    pub fn of_vorbis(channels: usize) -> Self {
        let orders: [&[u32]; 6] = [
            &[L, C, R],
            &[L, R, BL, BR],
            &[L, C, R, BL, BR],
            &[L, C, R, BL, BR, LFE],
            &[L, C, R, SL, SR, BC, LFE],
            &[L, C, R, SL, SR, BL, BR, LFE],
        ];
        orders.iter().find_map(|order| Self::of(order, channels)).unwrap_or(Self::UNKNOWN)
    }

    /// As Symphonia gives them. It calls ALAC's one surround pair the sides, and sorts them so.
    pub fn of_alac(channels: usize) -> Self {
        let orders: [&[u32]; 6] = [
            &[L, R, C],
            &[L, R, C, BC],
            &[L, R, C, BL, BR],
            &[L, R, C, LFE, BL, BR],
            &[L, R, C, LFE, BC, BL, BR],
            &[L, R, C, LFE, LC, RC, BL, BR],
        ];
        orders.iter().find_map(|order| Self::of(order, channels)).unwrap_or(Self::UNKNOWN)
    }

    /// Each channel's gains on the left and the right of a stereo mix, which cannot be louder than full scale. Channels
    /// that are for no speaker go left and right in turn.
    #[cfg_attr(not(feature = "plugin"), expect(dead_code))]
    pub fn stereo_gains(mask: u32, channels: usize) -> Vec<[f32; 2]> {
        /// With those at the top.
        const LEFT: u32 = L | BL | LC | SL | 1 << 12 | 1 << 15;
        const RIGHT: u32 = R | BR | RC | SR | 1 << 14 | 1 << 17;
        let mut speakers = (0..18).map(|bit| 1 << bit).filter(|speaker| mask & speaker != 0);
        let gains_of = |channel: usize| {
            let speaker = speakers.next().unwrap_or([L, R][channel % 2]);
            let gain = if speaker & (L | R) != 0 { 1.0 } else { std::f32::consts::FRAC_1_SQRT_2 };
            [RIGHT, LEFT].map(|other_side| if speaker & other_side == 0 { gain } else { 0.0 })
        };
        let gains: Vec<_> = (0..channels).map(gains_of).collect();
        let most =
            [0, 1].map(|side| gains.iter().map(|gains| gains[side]).sum()).into_iter().fold(1.0, f32::max);
        gains.into_iter().map(|gains| gains.map(|gain| gain / most)).collect()
    }

    /// The mask, if it says more than a plain header does.
    pub fn telling_mask(mask: u32, channels: usize) -> Option<u32> {
        let is_plain = matches!((channels, mask), (_, 0) | (1, L | C)) || (channels, mask) == (2, L | R);
        Some(mask & ALL).filter(|&mask| !is_plain && mask != 0)
    }
}

/// Core Audio's labels from 1 are the mask's bits. Beside a rear pair, its surround pair is at the sides.
fn described(labels: &[u32]) -> Option<Vec<u32>> {
    const REAR: [u32; 2] = [33, 34];
    const MONO: u32 = 42;
    let has_rear = labels.iter().any(|label| REAR.contains(label));
    let speaker = |&label: &u32| match label {
        5 | 6 if has_rear => Some(SL << (label - 5)),
        1..=18 => Some(1 << (label - 1)),
        33 | 34 => Some(BL << (label - 33)),
        MONO => Some(C),
        _ => None,
    };
    labels.iter().map(speaker).collect()
}
