//! Titles, artists, pictures and the like, through `lofty`.

use std::io::{Cursor, Read, Seek};

use lofty::config::{ParseOptions, WriteOptions};
use lofty::file::{AudioFile, FileType, TaggedFile, TaggedFileExt};
use lofty::id3::v2::{Frame, Id3v2Tag};
use lofty::ogg::tag::VorbisComments;
use lofty::picture::{Picture, PictureInformation};
use lofty::probe::Probe;
use lofty::tag::{ItemKey, ItemValue, SplitTag, Tag, TagExt, TagItem, TagType};

use crate::files::chunks::Family;

/// These describe the source's encoding or loudness, and would be untrue of a result.
const STALE: [ItemKey; 7] = [
    ItemKey::EncoderSoftware,
    ItemKey::EncoderSettings,
    ItemKey::Length,
    ItemKey::ReplayGainAlbumGain,
    ItemKey::ReplayGainAlbumPeak,
    ItemKey::ReplayGainTrackGain,
    ItemKey::ReplayGainTrackPeak,
];
const STALE_PREFIXES: [&str; 7] =
    ["ITUN", "REPLAYGAIN_", "R128_", "MAJOR_BRAND", "MINOR_VERSION", "COMPATIBLE_BRANDS", "ISFT"];

/// The name of a field, which is a known one or a writer's own.
#[derive(Clone, Debug, PartialEq)]
pub enum Key {
    Known(ItemKey),
    Own(String),
}

impl Key {
    pub fn new(format: TagType, name: &str) -> Self {
        ItemKey::from_key(format, name).map_or_else(|| Self::Own(name.into()), Self::Known)
    }

    fn name(&self) -> String {
        match self {
            Self::Known(key) => key
                .map_key(TagType::VorbisComments)
                .map_or_else(|| format!("{key:?}").to_uppercase(), String::from),
            Self::Own(name) => name.clone(),
        }
    }
}

#[derive(Clone, Default)]
pub struct Tags {
    pub fields: Vec<(Key, String)>,
    pictures: Vec<Picture>,
    /// Whether the source had an ID3 tag, which its readers may then rely on.
    had_id3: bool,
}

fn options() -> ParseOptions {
    ParseOptions::new().read_properties(false)
}

impl Tags {
    pub fn is_empty(&self) -> bool {
        self.fields.is_empty() && self.pictures.is_empty()
    }

    /// Empty and stale fields are left out.
    pub fn add(&mut self, key: Key, value: &str) {
        let is_stale = match &key {
            Key::Known(key) => STALE.contains(key),
            Key::Own(name) => STALE_PREFIXES.iter().any(|prefix| name.to_uppercase().starts_with(prefix)),
        };
        if !is_stale && !value.is_empty() {
            self.fields.push((key, value.into()));
        }
    }

    /// Removes the fields of this name, as Vorbis comments have it, and gives the first.
    pub fn take(&mut self, name: &str) -> Option<String> {
        let taken = self.fields.extract_if(.., |(key, _)| key.name().eq_ignore_ascii_case(name));
        taken.fold(None, |first, (_, value)| first.or(Some(value)))
    }

    /// Adds those of another tag's fields that it has none of.
    pub fn merge(&mut self, other: Self) {
        let own: std::collections::HashSet<_> = self.fields.iter().map(|(key, _)| key.name()).collect();
        self.fields.extend(other.fields.into_iter().filter(|(key, _)| !own.contains(&key.name())));
        self.pictures.extend(other.pictures);
        self.had_id3 |= other.had_id3;
    }

    /// From a whole file, of this type or of one that can be guessed. `None` if its tags cannot be read.
    /// `lose` is told what is passed over.
    pub fn of_file(
        mut file: impl Read + Seek,
        kind: Option<FileType>,
        lose: &mut impl FnMut(String),
    ) -> Option<Self> {
        file.rewind().ok()?;
        let kind = kind.or(Probe::new(&mut file).guess_file_type().ok()?.file_type());
        let Some(kind) = kind else { return Some(Self::default()) };
        file.rewind().ok()?;
        let file = &mut file;
        let mut read = || -> Option<(Option<VorbisComments>, Option<TaggedFile>)> {
            Some(match kind {
                FileType::Flac => {
                    (lofty::flac::FlacFile::read_from(file, options()).ok()?.remove_vorbis_comments(), None)
                }
                FileType::Vorbis => (
                    Some(lofty::ogg::VorbisFile::read_from(file, options()).ok()?.remove_vorbis_comments()),
                    None,
                ),
                FileType::Opus => (
                    Some(lofty::ogg::OpusFile::read_from(file, options()).ok()?.remove_vorbis_comments()),
                    None,
                ),
                _ => (None, Some(Probe::with_file_type(&mut *file, kind).options(options()).read().ok()?)),
            })
        };
        let (comments, tagged) = std::panic::catch_unwind(std::panic::AssertUnwindSafe(&mut read)).ok()??;
        let mut tags = Self::default();
        if let Some((rest, known)) = comments.map(VorbisComments::split_tag) {
            tags.add_known(&known);
            rest.items().for_each(|(name, value)| tags.add(Key::Own(name.into()), value));
        }
        let mut found: Vec<&Tag> = tagged.iter().flat_map(|tagged| tagged.tags()).collect();
        found.sort_by_key(|tag| tag.tag_type() == TagType::Id3v1);
        found.into_iter().for_each(|tag| tags.merge(Self::of_tag(tag, lose)));
        Some(tags)
    }

    pub fn of_id3(tag: &[u8], lose: &mut impl FnMut(String)) -> Option<Self> {
        // lofty reads a tag only out of a file.
        let file = Family::Riff.write(b"RIFF", &[b"WAVE", &Family::Riff.write(b"id3 ", tag)[..]].concat());
        Self::of_file(Cursor::new(file), Some(FileType::Wav), lose).filter(|tags| tags.had_id3)
    }

    /// From the body of a FLAC file's block of comments.
    pub fn of_comments(block: &[u8]) -> Option<Self> {
        let size = (block.len() as u32).to_be_bytes();
        let file = [&b"fLaC\0\0\0\x22"[..], &[0; 34], &[0x84], &size[1..], block].concat();
        Self::of_file(Cursor::new(file), Some(FileType::Flac), &mut drop)
    }

    /// From the body of a FLAC file's picture block.
    pub fn of_picture(block: &[u8]) -> Option<Self> {
        let (picture, _) =
            Picture::from_flac_bytes(block, false, lofty::config::ParsingMode::BestAttempt).ok()?;
        Some(Self { pictures: vec![picture], ..Self::default() })
    }

    fn add_known(&mut self, tag: &Tag) {
        for item in tag.items().filter(|item| !item.description().starts_with("iTun")) {
            let text = item.value().text().or(item.value().locator());
            self.add(Key::Known(item.key()), text.unwrap_or_default());
        }
        self.pictures.extend_from_slice(tag.pictures());
    }

    fn of_tag(tag: &Tag, lose: &mut impl FnMut(String)) -> Self {
        let mut tags = Self { had_id3: tag.tag_type() == TagType::Id3v2, ..Self::default() };
        tags.add_known(tag);
        if tags.had_id3 {
            for frame in &*Id3v2Tag::from(tag.clone()).split_tag().0 {
                match frame {
                    Frame::UserText(own) => {
                        tags.add(Key::new(TagType::VorbisComments, &own.description), &own.content)
                    }
                    other => lose(format!("the ID3 frame {}", other.id_str())),
                }
            }
        }
        tags
    }

    /// The fields that a format has a name for.
    pub fn named(&self, format: TagType) -> Vec<(&str, &str)> {
        let is_info = |name: &str| {
            format == TagType::RiffInfo
                && name.len() == 4
                && name.starts_with('I')
                && name.bytes().all(|letter| letter.is_ascii_uppercase())
        };
        let names = self.fields.iter().filter_map(|(key, value)| match key {
            Key::Known(key) => Some((key.map_key(format)?, &**value)),
            Key::Own(name) => is_info(name).then_some((&**name, &**value)),
        });
        names.collect()
    }

    /// An ID3 tag, unless this simpler format holds all and the source had none.
    pub fn id3_beside(&self, format: TagType) -> Option<Vec<u8>> {
        let holds_all =
            !self.had_id3 && self.pictures.is_empty() && self.named(format).len() == self.fields.len();
        (!holds_all && !self.is_empty()).then_some(())?;
        let (mut known, mut own) = (Tag::new(TagType::Id3v2), Vec::new());
        for (key, value) in &self.fields {
            if !matches!(key, Key::Known(key) if known.push(TagItem::new(*key, ItemValue::Text(value.clone()))))
            {
                own.push((key.name(), value.clone()));
            }
        }
        self.pictures.iter().for_each(|picture| known.push_picture(picture.clone()));
        let (mut tag, mut bytes) = (Id3v2Tag::from(known), Vec::new());
        own.into_iter().for_each(|(name, value)| drop(tag.insert_user_text(name, value)));
        tag.dump_to(&mut bytes, WriteOptions::new().preferred_padding(0)).ok().map(|()| bytes)
    }

    /// The body of a FLAC file's block of comments.
    pub fn comments(&self) -> Vec<u8> {
        let counted = |text: String| [&(text.len() as u32).to_le_bytes(), text.as_bytes()].concat();
        let name =
            |key: &Key| key.name().replace(|letter| letter == '=' || !(' '..='}').contains(&letter), "_");
        let fields = self.fields.iter().flat_map(|(key, value)| counted(format!("{}={value}", name(key))));
        counted("Heddle".into())
            .into_iter()
            .chain((self.fields.len() as u32).to_le_bytes())
            .chain(fields)
            .collect()
    }

    /// The bodies of a FLAC file's picture blocks.
    pub fn picture_blocks(&self) -> impl Iterator<Item = Vec<u8>> {
        self.pictures.iter().map(|picture| {
            picture.as_flac_bytes(PictureInformation::from_picture(picture).unwrap_or_default(), false)
        })
    }
}
