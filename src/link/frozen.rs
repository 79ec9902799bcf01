//! The frozen sound, on its way between the audio thread and a saved state or a step of undo.
//!
//! A state holds it as Base64. The bytes are a version, the sample rate, the numbers of channels and of
//! excerpts, each head's excerpt, each excerpt's peak and samples, and a CRC-32. All are little-endian. Version 2 is for a
//! sound of the plugin's file, and has its place in that after the heads.

use std::sync::{Mutex, MutexGuard, PoisonError};

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;

use super::mailbox::Mailbox;
use crate::dsp::control::geometry::Format;
use crate::dsp::input::capture::{Capture, HEADS, PIN_REACH_SECONDS};

const OF_INPUT: u8 = 1;
const OF_FILE: u8 = 2;
/// A capture of more samples is saved at the rate below, at which all heads together take 680 kB of text.
const MAX_SAMPLES: usize = 300_000;
const FALLBACK_RATE: f64 = 48_000.0;

#[derive(Default)]
pub(crate) struct Frozen {
    /// In the processor's format, from its first activation.
    pub capture: Mailbox<Option<Capture>>,
    loaded: Mutex<Loaded>,
}

/// The audio thread never touches this.
#[derive(Default)]
struct Loaded {
    format: Option<Format>,
    /// What the last state held, and the version of the capture that came from it. It is saved again as
    /// it is, so that a project loses nothing by being opened.
    text: Option<(String, u64)>,
}

impl Frozen {
    fn loaded(&self) -> MutexGuard<'_, Loaded> {
        self.loaded.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn save(&self) -> Option<String> {
        let loaded = self.loaded().text.clone().filter(|&(_, version)| version == self.capture.version());
        loaded
            .map(|(text, _)| text)
            .or_else(|| self.capture.read().filter(|capture| capture.count > 0).map(encode))
    }

    /// A text that is damaged counts as none.
    pub fn load(&self, text: Option<&str>) {
        let (mut loaded, capture) = (self.loaded(), text.and_then(decode));
        let in_format = |format| {
            capture.as_ref().map_or_else(|| Capture::new(format), |capture| capture.converted(format))
        };
        let version = self.capture.write(loaded.format.map(in_format));
        loaded.text = capture.and(text).map(|text| (text.into(), version));
    }

    /// For a new processor, which takes over the sound.
    pub fn prepare(&self, format: Format) {
        let text = self.save();
        self.loaded().format = Some(format);
        self.load(text.as_deref());
    }
}

fn samples_in(format: Format, excerpts: usize) -> usize {
    excerpts * format.channels * format.samples(2.0 * PIN_REACH_SECONDS) as usize
}

fn encode(mut capture: Capture) -> String {
    if samples_in(capture.format, capture.count) > MAX_SAMPLES {
        capture = capture.converted(Format { rate: FALLBACK_RATE, ..capture.format });
    }
    let Capture { format, excerpts, count, heads, file_place } = capture;
    let version = if file_place.is_some() { OF_FILE } else { OF_INPUT };
    let mut bytes =
        [&[version][..], &format.rate.to_le_bytes(), &[format.channels as u8, count as u8], &heads].concat();
    bytes.extend(file_place.into_iter().flat_map(f64::to_le_bytes));
    for excerpt in &excerpts[..count] {
        bytes.extend(excerpt.peak.to_le_bytes());
        bytes.extend(excerpt.samples.iter().flatten().flat_map(|sample| sample.to_le_bytes()));
    }
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    STANDARD.encode(bytes)
}

fn decode(text: &str) -> Option<Capture> {
    fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
        bytes.split_off(..N)?.try_into().ok()
    }
    let whole = STANDARD.decode(text).ok()?;
    let (mut bytes, _) =
        whole.split_last_chunk().filter(|(bytes, sum)| crc32fast::hash(bytes).to_le_bytes() == **sum)?;
    let bytes = &mut bytes;
    let [version @ (OF_INPUT | OF_FILE)] = take(bytes)? else { return None };
    let (rate, [channels, count]) = (f64::from_le_bytes(take(bytes)?), take(bytes)?.map(usize::from));
    let (format, heads) = (Format::new(rate, channels).ok()?, take::<HEADS>(bytes)?);
    let file_place = (version == OF_FILE).then(|| take(bytes)).flatten().map(f64::from_le_bytes);
    let file_place = file_place.filter(|place| (0.0..=1.0).contains(place));
    let is_whole = count <= HEADS && bytes.len() == 4 * count + 2 * samples_in(format, count);
    (is_whole && heads.iter().all(|&excerpt| usize::from(excerpt) < count)).then_some(())?;
    let mut capture = Capture { count, heads, file_place, ..Capture::new(format) };
    for excerpt in &mut capture.excerpts[..count] {
        excerpt.peak = Some(f32::from_le_bytes(take(bytes)?)).filter(|peak| (0.0..=1e4).contains(peak))?;
        for sample in excerpt.samples.iter_mut().flatten() {
            *sample = i16::from_le_bytes(take(bytes)?);
        }
    }
    Some(capture)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn full(rate: f64) -> Capture {
        Capture {
            count: HEADS,
            heads: std::array::from_fn(|head| head as u8),
            ..Capture::new(Format::new(rate, 2).unwrap())
        }
    }

    #[test]
    fn ten_frozen_bands_take_under_a_megabyte_at_any_rate() {
        for rate in [44_100.0, 56_000.0, 57_000.0, 192_000.0] {
            let text = encode(full(rate));
            assert!(
                text.len() < 850_000 && decode(&text).is_some_and(|capture| capture.count == HEADS),
                "{rate}"
            );
        }
    }

    #[test]
    fn damage_is_seen_and_a_forged_header_is_refused_or_safe() {
        let (good, mut random) =
            (STANDARD.decode(encode(full(1000.0))).unwrap(), fastrand::Rng::with_seed(1));
        for _ in 0..2000 {
            let mut bytes = good.clone();
            bytes[random.usize(..26)] ^= random.u8(1..);
            assert!(decode(&STANDARD.encode(&bytes)).is_none());
            let end = bytes.len() - 4;
            let sum = crc32fast::hash(&bytes[..end]);
            bytes[end..].copy_from_slice(&sum.to_le_bytes());
            if let Some(Capture { count, heads, excerpts, .. }) = decode(&STANDARD.encode(&bytes)) {
                assert!(heads.iter().all(|&head| usize::from(head) < count) && excerpts[0].peak.is_finite());
            }
        }
    }
}
