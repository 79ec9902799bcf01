//! What each format calls a field. Our own names are those of Vorbis comments.

use lofty::tag::{ItemKey, TagType};

/// Where `lofty` has no name, or not the usual one.
const MORE: [(TagType, &str, &str); 14] = [
    (TagType::Ape, "Disc", "DISCNUMBER"),
    (TagType::Ape, "Track", "TRACKNUMBER"),
    (TagType::Id3v2, "MVIN", "MOVEMENT"),
    (TagType::Id3v2, "TPOS", "DISCNUMBER"),
    (TagType::Id3v2, "TRCK", "TRACKNUMBER"),
    (TagType::Id3v2, "TEXT", "LYRICIST"),
    (TagType::Id3v2, "TBPM", "BPM"),
    (TagType::Id3v2, "USLT", "LYRICS"),
    (TagType::Mp4Ilst, "tmpo", "BPM"),
    (TagType::Mp4Ilst, "©lyr", "LYRICS"),
    (TagType::RiffInfo, "IENG", "ENGINEER"),
    (TagType::RiffInfo, "IKEY", "KEYWORDS"),
    (TagType::RiffInfo, "ISBJ", "SUBJECT"),
    (TagType::RiffInfo, "ISRC", "SOURCE"),
];

/// Our name for what a format calls `id`, if it is a known field.
pub fn ours(format: TagType, id: &str) -> Option<String> {
    if let Some(more) = MORE.iter().find(|more| more.0 == format && more.1.eq_ignore_ascii_case(id)) {
        return Some(more.2.into());
    }
    let key = ItemKey::from_key(format, id)?;
    Some(key.map_key(TagType::VorbisComments).map_or_else(|| format!("{key:?}").to_uppercase(), String::from))
}

/// One spelling for all of a name's, such as `KEY` and `InitialKey`.
pub fn usual(name: &str) -> String {
    ours(TagType::VorbisComments, name).unwrap_or_else(|| name.to_uppercase())
}

/// What a format calls the field of this usual name, if that is read back as the same field.
pub fn theirs(format: TagType, name: &str) -> Option<&'static str> {
    let more = MORE.iter().filter(|more| more.0 == format).map(|more| more.1);
    let known = ItemKey::supported_keys(format).iter().filter_map(|key| key.map_key(format));
    more.chain(known).find(|id| ours(format, id).as_deref() == Some(name))
}
