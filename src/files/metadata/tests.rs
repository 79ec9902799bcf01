//! Random tags and chunks go from each format to each other. Every one arrives truly or is named as lost.

use std::io::Cursor;

use super::Change;
use super::model::{Direction, Loop, Metadata};
use super::read::{self, Stream};
use super::write;
use crate::files::chunks::Family;
use crate::files::fuzz::FOUR_SECONDS as SPEC;
use crate::files::input::flac;

/// Each with its name in a WAV file's list, in AIFF and in ID3.
const NAMES: [(&str, &str, &str, &str); 14] = [
    ("TITLE", "INAM", "NAME", "TIT2"),
    ("ARTIST", "IART", "AUTH", "TPE1"),
    ("COMMENT", "ICMT", "ANNO", ""),
    ("DATE", "ICRD", "", "TDRC"),
    ("GENRE", "IGNR", "", ""),
    ("TRACKNUMBER", "ITRK", "", "TRCK"),
    ("LYRICIST", "", "", "TEXT"),
    ("ICMS", "ICMS", "", ""),
    ("PERFORMER", "", "", ""),
    ("LABEL", "", "", ""),
    ("RATING", "", "", ""),
    ("LYRICS", "", "", ""),
    ("My field", "", "", ""),
    ("REPLAYGAIN_TRACK_GAIN", "", "", ""),
];
const VALUES: [&str; 12] = [
    "1997-2003",
    "25.12.2019",
    "2019-12-25",
    "A1",
    "3/12",
    "17",
    "(4)",
    "80",
    "AC/DC",
    "Хедл – 音",
    "a=b\nc",
    " x ",
];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Format {
    Wav,
    Aiff,
    Flac,
}

impl Format {
    fn read(self, body: &[u8]) -> Metadata {
        let bytes = [&[0; 12][..if self == Self::Flac { 4 } else { 12 }], body].concat();
        let (file, end) = (&mut Cursor::new(&bytes), bytes.len() as u64);
        let family = match self {
            Self::Wav => Family::Riff,
            Self::Aiff => Family::Aiff,
            Self::Flac => {
                let blocks = flac::blocks(file, 0, end).unwrap();
                return read::stream(file, Stream::Flac(&blocks), 0..end, &SPEC).unwrap();
            }
        };
        family.chunks(file).and_then(|chunks| read::chunks(file, family, &chunks, &SPEC)).unwrap()
    }

    fn write(self, metadata: &mut Metadata) -> Vec<u8> {
        let extras = [write::wav, write::aiff, write::flac][self as usize](metadata, &SPEC);
        [extras.before, extras.after].concat()
    }
}

/// A source, and what it says.
#[derive(Default)]
struct Source {
    body: Vec<u8>,
    fields: Vec<(&'static str, Vec<&'static str>)>,
    strangers: Vec<String>,
    marker: Option<usize>,
}

impl Source {
    fn new(format: Format, random: &mut fastrand::Rng) -> Self {
        let (mut source, mut list, mut id3, mut comments) =
            (Self::default(), b"INFO".to_vec(), vec![], vec![]);
        let family = if format == Format::Wav { Family::Riff } else { Family::Aiff };
        let counted = |text: &str| [&(text.len() as u32).to_le_bytes(), text.as_bytes()].concat();
        for (name, in_list, in_aiff, frame) in NAMES {
            let values: Vec<_> =
                (0..random.usize(..3)).map(|_| VALUES[random.usize(..VALUES.len())]).collect();
            let chunks = |id: &str| {
                let id = id.as_bytes().try_into().unwrap();
                values.iter().flat_map(|value| family.write(id, value.as_bytes())).collect::<Vec<_>>()
            };
            match format {
                _ if values.is_empty() => continue,
                Format::Flac => {
                    comments.extend(values.iter().map(|value| counted(&format!("{name}={value}"))))
                }
                Format::Wav if !in_list.is_empty() && random.bool() => list.extend(chunks(in_list)),
                Format::Aiff if !in_aiff.is_empty() && random.bool() => source.body.extend(chunks(in_aiff)),
                _ => {
                    let (id, start) =
                        if frame.is_empty() { ("TXXX", format!("{name}\0")) } else { (frame, String::new()) };
                    let text = format!("\x03{start}{}", values.join("\0"));
                    id3.extend([id.as_bytes(), &[0, 0, 0, text.len() as u8, 0, 0], text.as_bytes()].concat());
                }
            }
            source.fields.push((name, values));
        }
        let marker = random.usize(..SPEC.length / 48) * 48;
        source.marker = Some(marker).filter(|_| random.bool());
        if format == Format::Flac {
            comments.extend(
                source.marker.map(|at| counted(&format!("CHAPTER001=00:00:{:06.3}", at as f64 / 48_000.0))),
            );
            let block =
                [counted(""), (comments.len() as u32).to_le_bytes().into(), comments.concat()].concat();
            source.body = [&[0x84], &(block.len() as u32).to_be_bytes()[1..], &block].concat();
            return source;
        }
        for _ in 0..random.usize(..4) {
            let id = [b'X', random.u8(b'A'..=b'Z'), random.u8(b'A'..=b'Z'), b'9'];
            match random.bool() {
                true => source.body.extend(family.write(&id, &vec![7; random.usize(1..9)])),
                false => id3.extend([&id[..], &[0, 0, 0, 1, 0, 0, 7]].concat()),
            }
            source.strangers.push(String::from_utf8(id.into()).unwrap());
        }
        source.body.extend(match (source.marker, format) {
            (None, _) => vec![],
            (_, Format::Wav) => {
                family.write(b"cue ", [1, 1, 0, 0, 0, 0, marker as u32].map(u32::to_le_bytes).as_flattened())
            }
            _ => family
                .write(b"MARK", &[[0, 1, 0, 1], (marker as u32).to_be_bytes(), [1, b'M', 0, 0]].concat()),
        });
        let size = [0, 0, (id3.len() >> 7) as u8, id3.len() as u8 & 0x7F];
        source.body.extend(family.write(b"ID3 ", &[b"ID3\x04\0\0", &size[..], &id3].concat()));
        source.body.extend(if format == Format::Wav { family.write(b"LIST", &list) } else { vec![] });
        source
    }
}

#[test]
fn every_field_is_carried_over_truly_or_named_and_none_is_made_up() {
    const FORMATS: [Format; 3] = [Format::Wav, Format::Aiff, Format::Flac];
    for seed in 0..900 {
        let (random, from, to) =
            (&mut fastrand::Rng::with_seed(seed), FORMATS[seed as usize % 3], FORMATS[seed as usize / 3 % 3]);
        let (source, length) = (Source::new(from, random), random.usize(SPEC.length..2 * SPEC.length));
        let mut metadata = from.read(&source.body);
        let direction =
            [Direction::Forwards, Direction::Alternating, Direction::Backwards][random.usize(..3)];
        let looped = Loop { id: 0, samples: 10..random.usize(11..999), direction, count: random.u32(..2) };
        (metadata.loops, metadata.root, metadata.tempo) =
            (vec![looped.clone()], Some(50.25), Some(random.u8(60..).into()));
        let (tempo, semitones) =
            (metadata.tempo.map(|tempo| tempo / 2.0), Some(3.0).filter(|_| random.bool()));
        let doubled = |&sample: &usize| Some(2 * sample).filter(|&sample| sample <= length);
        metadata.follow(Change { speed: Some(0.5), semitones }, &SPEC, length, |samples| {
            samples.iter().map(doubled).collect()
        });
        let mut result = to.read(&to.write(&mut metadata));

        let warning = metadata.lost.warning().unwrap_or_default();
        let case = format!("seed {seed}, {from:?} to {to:?}: {warning}");
        assert_eq!(result.lost.warning(), None, "{case}");
        assert!(source.strangers.iter().all(|id| warning.contains(id)), "{case}");
        for (name, values) in &source.fields {
            let found: Vec<_> =
                result.tags.take(&name.to_uppercase()).iter().map(ToString::to_string).collect();
            let is_stale = name.starts_with("REPLAYGAIN");
            assert!(
                if is_stale { found.is_empty() && warning.contains(name) } else { found == *values },
                "{case}: {name} {found:?}"
            );
        }
        assert_eq!((&result.tags.fields[..], result.tempo), (&[][..], tempo), "{case}");
        let marker = source.marker.as_ref().and_then(doubled);
        assert_eq!(
            Vec::from_iter(result.markers.iter().map(|marker| marker.samples.start)),
            marker.as_slice(),
            "{case}"
        );
        assert_eq!(warning.contains("markers"), marker.is_none() && source.marker.is_some(), "{case}");
        match &result.loops[..] {
            [] => assert!(warning.contains("loops"), "{case}"),
            [own] => {
                assert_eq!(*own, Loop { id: own.id, samples: 20..2 * looped.samples.end, ..looped }, "{case}")
            }
            _ => panic!("{case}"),
        }
        assert_eq!(result.root, Some(53.25).filter(|_| !warning.contains("root note")), "{case}");
    }
}

#[test]
fn ffmpegs_listing_gives_fields_and_chapters() {
    let listing = b";FFMETADATA1\ncomposer=A\\=B\\\nC\nTBPM=90\nencoder=Lavf\n[CHAPTER]\nTIMEBASE=1/1000\nSTART=500\ntitle=Two\n";
    let stream = Stream::Listed { listing, has_picture: true };
    let mut metadata = read::stream(&mut Cursor::new([]), stream, 0..0, &SPEC).unwrap();
    assert_eq!((metadata.tags.take("COMPOSER"), metadata.tempo), (vec!["A=B\nC".into()], Some(90.0)));
    assert_eq!((metadata.markers[0].samples.start, metadata.markers[0].name.bytes()), (24_000, &b"Two"[..]));
    assert!(metadata.tags.is_empty() && metadata.lost.warning().unwrap().contains("picture"));
}
