//! Writes an ID3 tag of version 2.4. A value that its standard frame does not allow goes in a frame of the user's.

use lofty::picture::MimeType;
use lofty::tag::TagType;

use super::frames::{STARS, UTF_8, sized};
use crate::files::metadata::losses::Losses;
use crate::files::metadata::names;
use crate::files::metadata::tags::{Field, Tags};
use crate::files::metadata::text::{self, Text};

const DATES: [&str; 5] = ["TDRC", "TDOR", "TDRL", "TDEN", "TDTG"];

/// A tag for a file that has its own place for some fields. None, if that holds all and the source had none.
pub fn beside(tags: &Tags, has_place: impl Fn(&Field) -> bool, lost: &mut Losses) -> Option<Vec<u8>> {
    let is_held = |field: &Field| field.values.len() == 1 && has_place(field);
    let holds_all = !tags.had_id3 && tags.pictures.is_empty() && tags.fields.iter().all(is_held);
    (!holds_all).then_some(())?;
    // Text that has kept its bytes there is not guessed at here.
    let mut fields: Vec<_> =
        tags.fields.iter().filter(|field| field.values[0].is_unicode() || !is_held(field)).cloned().collect();
    text::to_unicode(fields.iter_mut().flat_map(|field| &mut field.values), lost);
    let mut body: Vec<u8> = fields.iter().flat_map(frames).collect();
    for picture in &tags.pictures {
        let mime = Text::from(picture.mime_type().map_or("", MimeType::as_str)).terminated();
        let description = Text::from(picture.description().unwrap_or_default()).terminated();
        body.extend(frame(
            "APIC",
            &[&[UTF_8], &mime, &[picture.pic_type().as_u8()], &description, picture.data()],
        ));
    }
    (!body.is_empty()).then(|| sized(b"ID3\x04\0\0", &[], &body))
}

fn frame(id: &str, parts: &[&[u8]]) -> Vec<u8> {
    sized(id.as_bytes(), &[0, 0], &parts.concat())
}

fn is_timestamp(value: &Text) -> bool {
    let mut pairs = value.bytes().iter().zip(b"0000-00-00T00:00:00");
    [4, 7, 10, 13, 16, 19].contains(&value.bytes().len())
        && pairs.all(|(&byte, &kind)| if kind == b'0' { byte.is_ascii_digit() } else { byte == kind })
}

fn frames(Field { name, usual_name, values }: &Field) -> Vec<u8> {
    let joined = values.iter().map(Text::bytes).collect::<Vec<_>>().join(&0);
    let (stem, description) = match name.split_once(':') {
        Some((stem @ ("COMMENT" | "LYRICS"), description)) if !description.is_empty() => (stem, description),
        _ => (&**usual_name, ""),
    };
    let (id, is_single) = (names::theirs(TagType::Id3v2, stem).unwrap_or_default(), values.len() == 1);
    let own = |name: &str| frame("TXXX", &[&[UTF_8], &Text::from(name).terminated(), &joined]);
    let number = str::from_utf8(&joined).ok().and_then(|text| text.parse::<f64>().ok());
    let stars = (1..).zip(STARS).find(|(stars, _)| joined == (20 * stars).to_string().as_bytes());
    match (id, number, stars) {
        ("COMM" | "USLT", ..) if is_single => {
            frame(id, &[&[UTF_8], b"XXX", &Text::from(description).terminated(), &joined])
        }
        ("POPM", _, Some((_, stored))) => frame(id, &[&[0, stored]]),
        // That frame takes whole numbers only.
        ("TBPM", Some(bpm), _) if bpm.fract() != 0.0 => {
            [frame(id, &[&[UTF_8], bpm.round().to_string().as_bytes()]), own(name)].concat()
        }
        ("TCON", ..) if values.iter().any(|value| matches!(value.bytes()[0], b'(' | b'+' | b'0'..=b'9')) => {
            own(name)
        }
        _ if DATES.contains(&id) && !values.iter().all(is_timestamp) => own(name),
        _ if id.len() > 4 => own(id),
        ("TIPL" | "WORK" | "WFED", ..) => own(name),
        _ if id.starts_with('T') || ["GRP1", "MVNM", "MVIN"].contains(&id) => frame(id, &[&[UTF_8], &joined]),
        _ if id.starts_with('W') && is_single && joined.is_ascii() => frame(id, &[&joined]),
        _ => own(name),
    }
}
