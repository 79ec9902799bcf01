//! The APE and ID3v1 tags at a file's end.

use std::io::{self, Read, Seek};

use lofty::id3::v1::GENRES;
use lofty::picture::PictureType;
use lofty::tag::TagType;

use super::names;
use super::tags::Tags;
use super::text::{self, Text};
use crate::files::chunks::{MAX_CHUNK_BYTES, bytes_at, field};

const ID3_BYTES: u64 = 128;
const FOOTER_BYTES: u64 = 32;

/// Positions in the file.
pub struct Trailer {
    pub sound_end: u64,
    ape_items: std::ops::Range<u64>,
    id3: Option<u64>,
}

impl Trailer {
    pub fn find(file: &mut (impl Read + Seek), end: u64) -> io::Result<Self> {
        let start = end.saturating_sub(ID3_BYTES);
        let id3 = (bytes_at(file, start, 3)? == b"TAG").then_some(start);
        let end = id3.unwrap_or(end);
        let footer = bytes_at(file, end.saturating_sub(FOOTER_BYTES), FOOTER_BYTES)?;
        let size =
            field(&footer, 12).filter(|_| footer.starts_with(b"APETAGEX")).map_or(0, u32::from_le_bytes);
        let has_header = size > 0 && footer.get(23).is_some_and(|flags| flags & 0x80 != 0);
        let ape_items = end.saturating_sub(size.into())..end.saturating_sub(FOOTER_BYTES);
        let sound_end = ape_items.start.saturating_sub(if has_header { FOOTER_BYTES } else { 0 });
        Ok(Self { sound_end, ape_items, id3 })
    }

    pub(super) fn add_to(&self, file: &mut (impl Read + Seek), tags: &mut Tags) -> io::Result<()> {
        let (size, mut ape) = (self.ape_items.end.saturating_sub(self.ape_items.start), Tags::default());
        if read_ape(&bytes_at(file, self.ape_items.start, size.min(MAX_CHUNK_BYTES))?, &mut ape).is_none() {
            ape.lost.add("the damaged end of the APE tag");
        }
        tags.merge(ape);
        let before = bytes_at(file, self.sound_end.saturating_sub(10), 10)?;
        let has_lyrics = before.ends_with(b"LYRICS200") || before.ends_with(b"LYRICSEND");
        tags.lost.add_if([
            (before.starts_with(b"3DI\x04"), "the ID3 tag at its end"),
            (has_lyrics, "the Lyrics3 tag"),
        ]);
        if let Some(start) = self.id3 {
            field(&bytes_at(file, start, ID3_BYTES)?, 0).inspect(|tag| tags.fill_from(read_id3(tag)));
        }
        Ok(())
    }
}

fn read_ape(mut items: &[u8], tags: &mut Tags) -> Option<()> {
    const IS_BINARY: u8 = 2;
    while !items.is_empty() {
        let header = items.split_off(..8)?;
        let key = text::id(items.split_off(..=items.iter().position(|&byte| byte == 0)?)?);
        let value = items.split_off(..u32::from_le_bytes(field(header, 0)?) as usize)?;
        // A picture follows the name of its file.
        let image =
            value.splitn(2, |&byte| byte == 0).nth(1).filter(|_| key.to_lowercase().starts_with("cover art"));
        match (header[4] & 6 == IS_BINARY, image) {
            (false, _) => tags.add_all(&names::ours(TagType::Ape, &key).unwrap_or(key), value),
            (true, Some(image)) => tags.add_picture(PictureType::from_ape_key(&key), "", "", image),
            (true, None) => tags.lost.add(format!("the APE item {key}")),
        }
    }
    Some(())
}

fn read_id3(tag: &[u8; ID3_BYTES as usize]) -> Tags {
    let mut tags = Tags::default();
    for (name, bytes) in
        [("TITLE", 3..33), ("ARTIST", 33..63), ("ALBUM", 63..93), ("DATE", 93..97), ("COMMENT", 97..127)]
    {
        tags.add(name, Text::of_latin_1(Text::new(&tag[bytes]).bytes().trim_ascii_end()));
    }
    if let [0, track @ 1..=255] = tag[125..127] {
        tags.add("TRACKNUMBER", &*track.to_string());
    }
    // A tag of zeros does not mean the first genre.
    if let Some(&genre) = GENRES.get(usize::from(tag[127])).filter(|_| tag[127] > 0 || !tags.is_empty()) {
        tags.add("GENRE", genre);
    }
    tags
}
