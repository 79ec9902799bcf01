//! Every parser of files: damaged input is refused or read within bounds, and never panics.
//!
//! The seed is fixed. `PROPTEST_CASES=200000 cargo test --lib fuzz` makes a longer run.

use std::io::Cursor;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::files::chunks::Family;
use crate::files::input::{self, Content, flac, mp4, ogg};
use crate::files::metadata::Change;
use crate::files::metadata::read::{self, Stream};
use crate::files::metadata::write::{self, Extras};
use crate::files::pcm::{Depth, Spec};
use crate::files::{midi, output};

macro_rules! fixtures {
    ($($name:literal),+) => { &[$(include_bytes!(concat!("../../tests/fixtures/", $name))),+] };
}
pub(crate) use fixtures;

const RECORDINGS: &[&[u8]] = fixtures!(
    "chirp.wav",
    "chirp-rf64.wav",
    "chirp.aiff",
    "chirp.caf",
    "chirp.m4a",
    "chirp.ogg",
    "chirp.flac",
    "chirp.w64"
);
pub const FOUR_SECONDS: Spec =
    Spec { rate: 48_000, channels: 1, speakers: 0, depth: Depth::Int16, length: 192_000 };

/// One of the files, with bytes of its first `reach` changed or added, and perhaps cut short.
pub fn damaged(files: &'static [&[u8]], reach: usize) -> impl Strategy<Value = Vec<u8>> {
    let byte = prop_oneof![any::<u8>(), select(&b"\0\x01\x7F\xFF\n\t\",;:.-(#09e "[..])];
    let edits = vec((any::<Index>(), byte, 1..5usize, prop::bool::weighted(0.2)), 0..6);
    (select(files), edits, prop::option::weighted(0.3, any::<Index>())).prop_map(move |(file, edits, cut)| {
        let mut file = file.to_vec();
        let reach = reach.min(file.len());
        for (place, byte, count, is_added) in edits {
            let start = place.index(reach);
            let end = if is_added { start } else { file.len().min(start + count) };
            file.splice(start..end, vec![byte; count]);
        }
        file.truncate(cut.map_or(usize::MAX, |cut| cut.index(reach)));
        file
    })
}

fn specs() -> impl Strategy<Value = Spec> {
    let depths = output::FORMATS.map(|format| format.1).to_vec();
    (8_000..=384_000u32, 1..=8usize, select(depths), prop_oneof![0..100usize, 0..2_000_000_000usize])
        .prop_map(|(rate, channels, depth, length)| Spec { rate, channels, speakers: 0, depth, length })
}

pub fn seeded() -> ProptestConfig {
    ProptestConfig {
        cases: ProptestConfig::default().cases.max(2000),
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn samples_lie_within_a_damaged_file(bytes in prop_oneof![damaged(RECORDINGS, 130), damaged(RECORDINGS, 900)]) {
        let file = &mut Cursor::new(&bytes);
        for family in [Family::Riff, Family::Rifx, Family::Wave64, Family::Aiff, Family::Caf] {
            let chunks = family.chunks(file)?;
            if let Ok(Content::Samples(layout)) = input::content(file, family, &chunks) {
                prop_assert!(layout.offset + layout.spec.data_bytes() <= bytes.len() as u64);
                prop_assert!((1..=8).contains(&layout.spec.channels));
            }
        }
        let whole = 0..bytes.len() as u64;
        prop_assert!(ogg::links(file, whole.clone())?.iter().all(|link| link.start < link.end));
        prop_assert!(flac::streams(file, whole.clone())?.len() <= 1);
        prop_assert!(mp4::outline(file)?.whole_bytes >= bytes.len() as u64);
        prop_assert!(!ogg::is_whole(file, &whole)? || bytes.len() > 900);
    }

    #[test]
    fn damaged_metadata_is_moved_and_written_as_whole_chunks(
        bytes in damaged(fixtures!("sampler.wav", "sampler.aiff", "sampler.flac", "chirp.mp3", "chirp.ogg", "chirp.m4a"), usize::MAX),
    ) {
        let (file, spec, end) = (&mut Cursor::new(&bytes), &FOUR_SECONDS, bytes.len() as u64);
        let mut metadata = match bytes.first() {
            Some(b'f') => flac::blocks(file, 0, end).and_then(|blocks| read::stream(file, Stream::Flac(&blocks), 0..end, spec))?,
            Some(b'I') => read::stream(file, Stream::Nowhere, end..end, spec)?,
Some(b'O') => ogg::links(file, 0..end).and_then(|links| read::stream(file, Stream::Ogg(&links), 0..end, spec))?,
Some(0) => read::stream(file, Stream::Mp4, 0..end, spec)?,
            first => {
                let family = if first == Some(&b'F') { Family::Aiff } else { Family::Riff };
                family.chunks(file).and_then(|chunks| read::chunks(file, family, &chunks, spec))?
            }
        };
        let change = Change { speed: Some(0.5), semitones: Some(2.5) };
        metadata.follow(change, spec, 9999, |samples| samples.iter().map(|&sample| (sample < 9999).then(|| 2 * sample)).collect());
        write::flac(&mut metadata.clone(), spec);
        for (family, extras) in [(Family::Riff, write::wav(&mut metadata.clone(), spec)), (Family::Aiff, write::aiff(&mut metadata, spec))] {
            let written = [vec![0; 12], extras.before, extras.after].concat();
            let chunks = family.chunks(&mut Cursor::new(&written))?;
            prop_assert_eq!(12 + chunks.iter().map(|chunk| 8 + chunk.size.next_multiple_of(2)).sum::<u64>(), written.len() as u64);
        }
    }

    #[test]
    fn damaged_mpeg_frames_give_no_more_sound_than_they_can_hold(bytes in damaged(fixtures!("chirp.mp3"), 1200)) {
        let mut file = tempfile::NamedTempFile::new()?;
        std::io::Write::write_all(&mut file, &bytes)?;
        let mut spool = input::spool::Spool::new(file.as_file(), super::watch::Watch::NONE).unwrap();
        let _ = input::mpeg::decode(file.as_file(), 0..bytes.len() as u64, &mut spool);
        prop_assert!(spool.length() <= 48 * bytes.len() as u64);
    }

    #[test]
    fn a_written_header_is_read_back_and_is_rf64_past_4_gib(spec in specs()) {
        let header = output::wav::header(&spec, &Extras::default());
        let riff_bytes = header.len() as u64 - 8 + spec.data_bytes();
        prop_assert_eq!(header.starts_with(b"RF64"), riff_bytes > u64::from(u32::MAX));
        let file = &mut Cursor::new(&header);
        let chunks = Family::Riff.chunks(file)?;
        let Ok(Content::Samples(layout)) = input::content(file, Family::Riff, &chunks) else { panic!("{spec:?}") };
        prop_assert_eq!(layout.spec, Spec { length: 0, ..spec });
        prop_assert_eq!((layout.offset, layout.promised.unwrap_or(0)), (header.len() as u64, spec.length as u64));
    }

    #[test]
    fn a_damaged_midi_file_is_refused_or_in_order(bytes in damaged(fixtures!("chord.mid"), usize::MAX)) {
        let messages = midi::parse(&bytes).unwrap_or_default().messages;
        prop_assert!(messages.is_sorted_by(|a, b| a.0 <= b.0) && messages.iter().all(|message| message.0.is_finite()));
    }
}
