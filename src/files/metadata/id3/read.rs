//! What the frames of an ID3 tag say.

use lofty::id3::v1::GENRES;
use lofty::picture::PictureType;
use lofty::tag::TagType;

use super::frames::{self, Frame, STARS};
use crate::files::chunks::field;
use crate::files::metadata::names;
use crate::files::metadata::tags::Tags;
use crate::files::metadata::text::{self, Text};

const LATIN_1: u8 = 0;

/// The rest of a frame's body, and the encoding of the texts in it.
struct Body<'a> {
    rest: &'a [u8],
    encoding: u8,
    is_big_endian: bool,
}

impl<'a> Body<'a> {
    fn new(rest: &'a [u8], encoding: u8) -> Self {
        Self { rest, encoding, is_big_endian: encoding == 2 }
    }

    /// From a body that begins with its encoding.
    fn encoded(body: &'a [u8]) -> Option<Self> {
        body.split_first()
            .filter(|(encoding, _)| **encoding <= 3)
            .map(|(&encoding, rest)| Self::new(rest, encoding))
    }

    fn take(&mut self, count: usize) -> Option<&'a [u8]> {
        self.rest.split_off(..count)
    }

    fn terminated(&mut self, width: usize) -> &'a [u8] {
        let units = self.rest.chunks(width).take_while(|unit| unit.iter().any(|&byte| byte != 0)).count();
        let (text, rest) = self.rest.split_at((units * width).min(self.rest.len()));
        self.rest = rest.get(width..).unwrap_or_default();
        text
    }

    fn text(&mut self) -> Text {
        match self.encoding {
            LATIN_1 => Text::of_latin_1(self.terminated(1)),
            frames::UTF_8 => Text::new(self.terminated(1)),
            _ => {
                let bytes = self.terminated(2);
                self.is_big_endian =
                    bytes.starts_with(b"\xFE\xFF") || self.is_big_endian && !bytes.starts_with(b"\xFF\xFE");
                text::of_utf_16(bytes, self.is_big_endian).trim_start_matches('\u{FEFF}').into()
            }
        }
    }

    fn texts(mut self) -> impl Iterator<Item = Text> {
        std::iter::from_fn(move || (!self.rest.is_empty()).then(|| self.text()))
    }
}

/// All the tags that follow each other in these bytes. `None` if they begin none.
pub fn read(mut bytes: &[u8]) -> Option<Tags> {
    let mut all: Option<Tags> = None;
    while let Some((version, body, rest)) = frames::of_tag(bytes) {
        let (mut tags, (frames, is_whole)) =
            (Tags { had_id3: true, ..Tags::default() }, frames::split(&body, version));
        for Frame { id, body } in frames {
            if body
                .and_then(|body| if body.is_empty() { Some(()) } else { add(&mut tags, &id, &body, version) })
                .is_none()
            {
                tags.lost.add(format!("the ID3 frame {id}"));
            }
        }
        tags.lost.add_if([(!is_whole, "the damaged end of the ID3 tag")]);
        join_date(&mut tags);
        all.get_or_insert_default().merge(tags);
        bytes = rest;
    }
    all
}

/// `None` for a frame that is damaged or has no place.
fn add(tags: &mut Tags, id: &str, bytes: &[u8], version: u8) -> Option<()> {
    let name = names::ours(TagType::Id3v2, lofty::id3::v2::upgrade_v3(id).unwrap_or(id)).unwrap_or(id.into());
    let mut plain = Body::new(bytes, LATIN_1);
    match id {
        "TXXX" | "WXXX" => {
            let mut body = Body::encoded(bytes)?;
            let own = Some(body.text().to_string()).filter(|own| !own.is_empty()).unwrap_or(id.into());
            let name = names::ours(TagType::Id3v2, &own).filter(|_| own.len() > 4).unwrap_or(own);
            body.encoding = if id == "WXXX" { LATIN_1 } else { body.encoding };
            body.texts().for_each(|value| tags.add(&name, value));
        }
        "COMM" | "USLT" => {
            let mut body = Body::encoded(bytes)?;
            body.take(3)?;
            let described = format!("{name}:{}", body.text());
            body.texts().for_each(|value| tags.add(described.trim_end_matches(':'), value));
        }
        "TIPL" | "IPLS" | "TMCL" => {
            for pair in Body::encoded(bytes)?.texts().collect::<Vec<_>>().chunks(2) {
                match pair {
                    [role, who] if id != "TMCL" && !role.is_empty() => {
                        tags.add(&role.to_string(), who.clone())
                    }
                    [part, who] => tags.add("PERFORMER", &*format!("{who} ({part})")),
                    _ => tags.add("PERFORMER", pair[0].clone()),
                }
            }
        }
        "TCON" => Body::encoded(bytes)?.texts().for_each(|value| tags.add(&name, genre(value))),
        "APIC" => {
            let mut body = Body::encoded(bytes)?;
            let mime = text::id(if version == 2 { body.take(3)? } else { body.terminated(1) });
            let (kind, description) = (PictureType::from_u8(body.take(1)?[0]), body.text().to_string());
            tags.add_picture(kind, &mime, &description, body.rest);
        }
        "POPM" => {
            plain.text();
            let rating = plain.take(1)?[0];
            let stars =
                (1..).zip(STARS).min_by_key(|(_, stored)| stored.abs_diff(rating)).filter(|_| rating > 0);
            stars.inspect(|(stars, _)| tags.add("RATING", &*(20 * stars).to_string()));
            add_play_count(tags, plain.rest)?;
        }
        "PCNT" => add_play_count(tags, bytes)?,
        "UFID" => {
            (plain.text().bytes() == b"http://musicbrainz.org").then(|| tags.add(&name, plain.text()))?
        }
        "CHAP" => {
            plain.text();
            let seconds = f64::from(u32::from_be_bytes(field(plain.take(16)?, 0)?)) / 1000.0;
            let mut title = Text::default();
            for Frame { id, body } in frames::split(plain.rest, version).0 {
                match body.as_deref().and_then(Body::encoded) {
                    Some(mut body) if id == "TIT2" => title = body.text(),
                    _ => tags.lost.add(format!("a chapter's ID3 frame {id}")),
                }
            }
            tags.chapters.push((seconds, title));
        }
        // It lists the chapters.
        "CTOC" => {}
        _ if id.starts_with('T') || ["GRP1", "MVNM", "MVIN", "WFED"].contains(&id) => {
            Body::encoded(bytes)?.texts().for_each(|value| tags.add(&name, value));
        }
        _ => id.starts_with('W').then(|| tags.add(&name, plain.text()))?,
    }
    Some(())
}

fn add_play_count(tags: &mut Tags, bytes: &[u8]) -> Option<()> {
    let count =
        bytes.iter().try_fold(0u64, |count, &byte| Some(count.checked_mul(256)? + u64::from(byte)))?;
    if count > 0 {
        tags.add("PLAYCOUNT", &*count.to_string());
    }
    Some(())
}

/// It may be a number, as in `17`, `(17)` and `(17)Rock`.
fn genre(value: Text) -> Text {
    let text = value.to_string();
    let (number, refinement) =
        text.strip_prefix('(').and_then(|rest| rest.split_once(')')).unwrap_or((&text, ""));
    match number.parse().ok().and_then(|number: usize| GENRES.get(number)) {
        Some(&known) if refinement.is_empty() || refinement == known => known.into(),
        _ => value,
    }
}

/// Version 2.3 has the year, the day with the month, and the time in three frames.
fn join_date(tags: &mut Tags) {
    for (name, length) in [("TDAT", 4), ("TIME", 10)] {
        let only = |name| {
            let field =
                tags.fields.iter().find(|field| field.usual_name == name && field.values.len() == 1)?;
            Some(field.values[0].to_string()).filter(|text| text.is_ascii())
        };
        let date = only("DATE").filter(|date| date.len() == length);
        let Some((date, part)) =
            date.zip(only(name).filter(|part| part.len() == 4 && part.parse::<u16>().is_ok()))
        else {
            return;
        };
        let (first, second) = part.split_at(2);
        let joined = if name == "TDAT" {
            format!("{date}-{second}-{first}")
        } else {
            format!("{date}T{first}:{second}")
        };
        tags.fields.retain(|field| ![name, "DATE"].contains(&&*field.usual_name));
        tags.add("DATE", &*joined);
    }
}
