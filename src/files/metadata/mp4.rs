//! The tags and chapters in the index of an M4A or MOV file.

use lofty::id3::v1::GENRES;
use lofty::picture::PictureType;
use lofty::tag::TagType;

use super::names;
use super::tags::Tags;
use super::text::{self, Text};
use crate::files::atoms::{all, children, descend};
use crate::files::chunks::field;

/// What QuickTime calls some fields, where iTunes has another name or none.
const QUICKTIME: [(&str, &str); 5] = [
    ("©swr", "ENCODER"),
    ("©cpy", "COPYRIGHT"),
    ("©des", "DESCRIPTION"),
    ("©xyz", "LOCATION"),
    ("©inf", "COMMENT"),
];

pub fn read(index: &[u8]) -> Tags {
    let (mut tags, mut plain) = (Tags::default(), Tags::default());
    children(index, b"meta").for_each(|meta| read_list(meta, &mut tags));
    for (id, body) in children(index, b"udta").flat_map(all) {
        let outcome = match &id {
            b"meta" => Some(body).map(|meta| read_list(meta, &mut tags)),
            b"chpl" => read_chapters(body, &mut tags),
            b"free" | b"skip" => Some(()),
            // A length and a language come before the text.
            [0xA9, ..] => field(body, 0)
                .and_then(|length| body.get(4..4 + usize::from(u16::from_be_bytes(length))))
                .map(|value| plain.add(&name(&text::id(&id)), Text::new(value))),
            _ => None,
        };
        outcome.unwrap_or_else(|| tags.lost.add(format!("the atom {}", text::id(&id))));
    }
    let has_chapter_track =
        children(index, b"trak").any(|track| descend(track, &[b"tref", b"chap"]).is_some());
    tags.lost.add_if([(has_chapter_track && tags.chapters.is_empty(), "the chapters")]);
    tags.merge(plain);
    tags
}

fn name(id: &str) -> String {
    let older = QUICKTIME.iter().find(|older| older.0 == id).map(|older| older.1.into());
    older.or(names::ours(TagType::Mp4Ilst, id)).unwrap_or_else(|| {
        let own = id.trim_start_matches("com.apple.quicktime.").trim_start_matches('©');
        own.strip_prefix("----:").and_then(|own| own.split_once(':')).map_or(own, |(_, name)| name).into()
    })
}

fn read_list(meta: &[u8], tags: &mut Tags) {
    // It begins with a version, but not in QuickTime.
    let meta = meta.strip_prefix(&[0; 4]).unwrap_or(meta);
    let keys: Vec<_> =
        all(descend(meta, &[b"keys"]).and_then(|keys| keys.get(8..)).unwrap_or_default()).collect();
    for (id, item) in children(meta, b"ilst").flat_map(all).filter(|atom| &atom.0 != b"free") {
        let part =
            |name| Text::new(descend(item, &[name]).and_then(|body| body.get(4..)).unwrap_or_default());
        let id = match keys.get((u32::from_be_bytes(id) as usize).wrapping_sub(1)) {
            Some((_, key)) => Text::new(key).to_string(),
            None if &id == b"----" => format!("----:{}:{}", part(b"mean"), part(b"name")),
            None => text::id(&id),
        };
        for data in children(item, b"data") {
            read_value(&id, data, tags).unwrap_or_else(|| tags.lost.add(format!("the field {}", name(&id))));
        }
    }
}

fn read_value(id: &str, data: &[u8], tags: &mut Tags) -> Option<()> {
    let (kind, value) = (u32::from_be_bytes(field(data, 0)?), data.get(8..)?);
    let short = |at| field(value, at).map(u16::from_be_bytes);
    match (id, kind) {
        ("covr", _) => tags.add_picture(PictureType::CoverFront, "", "", value),
        ("trkn" | "disk", _) => {
            let names =
                if id == "trkn" { ["TRACKNUMBER", "TRACKTOTAL"] } else { ["DISCNUMBER", "DISCTOTAL"] };
            for (name, number) in
                names.into_iter().zip([short(2)?, short(4).unwrap_or(0)]).filter(|pair| pair.1 > 0)
            {
                tags.add(name, &*number.to_string());
            }
        }
        ("gnre", _) => tags.add("GENRE", *GENRES.get(usize::from(short(0)?).checked_sub(1)?)?),
        // Whether a player is to leave a gap, and what the encoder noted of itself.
        ("pgap" | "----:com.apple.iTunes:Encoding Params", _) => {}
        (_, 1) => tags.add_all(&name(id), value),
        (_, 2) => tags.add(&name(id), &*text::of_utf_16(value, true)),
        (_, 0 | 21 | 22) if value.len() <= 8 => {
            let number = value.iter().fold(0u64, |number, &byte| number << 8 | u64::from(byte));
            tags.add(&name(id), &*number.to_string());
        }
        _ => return None,
    }
    Some(())
}

/// Nero's list, whose times count 100 ns.
fn read_chapters(body: &[u8], tags: &mut Tags) -> Option<()> {
    let (&count, mut rest) = body.get(if *body.first()? == 0 { 4 } else { 8 }..)?.split_first()?;
    for _ in 0..count {
        let [time @ .., letters] = field::<9>(rest.split_off(..9)?, 0)?;
        tags.chapters
            .push((u64::from_be_bytes(time) as f64 / 1e7, Text::new(rest.split_off(..letters.into())?)));
    }
    Some(())
}
