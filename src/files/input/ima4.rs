//! Apple's IMA ADPCM, as AIFF-C and CAF hold it.
//!
//! Each packet restates the top nine bits of the last sample. Symphonia starts again from those, which
//! leaves a buzz at -39 dB.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::ops::Range;

use anyhow::Result;

use super::spool::Spool;
use crate::files::pcm::{Depth, Spec};

const PACKET_BYTES: usize = 34;
const PACKET_SAMPLES: usize = 64;
/// From the IMA's recommended practice of 1992.
const STEPS: [i32; 89] = [
    7, 8, 9, 10, 11, 12, 13, 14, 16, 17, 19, 21, 23, 25, 28, 31, 34, 37, 41, 45, 50, 55, 60, 66, 73, 80, 88,
    97, 107, 118, 130, 143, 157, 173, 190, 209, 230, 253, 279, 307, 337, 371, 408, 449, 494, 544, 598, 658,
    724, 796, 876, 963, 1060, 1166, 1282, 1411, 1552, 1707, 1878, 2066, 2272, 2499, 2749, 3024, 3327, 3660,
    4026, 4428, 4871, 5358, 5894, 6484, 7132, 7845, 8630, 9493, 10442, 11487, 12635, 13899, 15289, 16818,
    18500, 20350, 22385, 24623, 27086, 29794, 32767,
];
const INDEX_CHANGES: [isize; 8] = [-1, -1, -1, -1, 2, 4, 6, 8];

#[derive(Clone, Copy, Default)]
struct Predictor {
    sample: i32,
    index: usize,
}

impl Predictor {
    fn resume(&mut self, header: i16) {
        let stated =
            Self { sample: i32::from(header & !0x7F), index: (header as usize & 0x7F).min(STEPS.len() - 1) };
        if stated.index != self.index || stated.sample.abs_diff(self.sample) > 0x7F {
            *self = stated;
        }
    }

    fn next(&mut self, code: u8) -> f32 {
        let step = STEPS[self.index];
        let change =
            (step >> 3) + (0..3).filter(|bit| code >> bit & 1 != 0).map(|bit| step >> (2 - bit)).sum::<i32>();
        self.sample = (self.sample + if code & 8 != 0 { -change } else { change }).clamp(-32_768, 32_767);
        self.index =
            self.index.saturating_add_signed(INDEX_CHANGES[usize::from(code & 7)]).min(STEPS.len() - 1);
        self.sample as f32 / 32_768.0
    }
}

pub fn decode(
    mut file: &File,
    Spec { rate, channels, .. }: Spec,
    range: Range<u64>,
    spool: &mut Spool,
) -> Result<()> {
    file.seek(SeekFrom::Start(range.start))?;
    let (mut file, mut predictors) = (BufReader::new(file), vec![Predictor::default(); channels]);
    let (mut packets, mut samples) = (vec![0; channels * PACKET_BYTES], vec![0.0; channels * PACKET_SAMPLES]);
    spool.source_depth = Depth::Int16;
    for _ in 0..range.end.saturating_sub(range.start) / packets.len() as u64 {
        file.read_exact(&mut packets)?;
        for (channel, (packet, predictor)) in packets.chunks(PACKET_BYTES).zip(&mut predictors).enumerate() {
            predictor.resume(i16::from_be_bytes([packet[0], packet[1]]));
            let codes = packet[2..].iter().flat_map(|byte| [byte & 15, byte >> 4]);
            samples[channel..]
                .iter_mut()
                .step_by(channels)
                .zip(codes)
                .for_each(|(out, code)| *out = predictor.next(code));
        }
        spool.add(&samples, rate, channels)?;
    }
    Ok(())
}
