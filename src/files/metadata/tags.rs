//! Titles, artists, pictures and the like, in no format's terms.

use lofty::picture::{MimeType, Picture, PictureType};

use super::losses::Losses;
use super::names;
use super::text::Text;

const MAX_FIELDS: usize = 4000;
/// These tell of the source's bytes and not of the recording, so nothing is lost with them.
const OF_THE_FILE: [&str; 18] = [
    "ENCODER",
    "ENCODING",
    "ENCODERSETTINGS",
    "ENCODER_OPTIONS",
    "ENCODING PARAMS",
    "LENGTH",
    "DURATION",
    "TSIZ",
    "TFLT",
    "ITUNSMPB",
    "ITUNPGAP",
    "MAJOR_BRAND",
    "MINOR_VERSION",
    "COMPATIBLE_BRANDS",
    "HANDLER_NAME",
    "VENDOR_ID",
    "APPROXIMATE DURATION IN SECONDS",
    "ENCODING APPLICATION",
];
/// Names that begin so hold what was measured of the source's sound, or times in it.
const OF_THE_SOUND: [&str; 10] = [
    "REPLAYGAIN_",
    "R128_",
    "MP3GAIN_",
    "ITUNNORM",
    "ACOUSTID_",
    "ACCURATERIP",
    "CUESHEET",
    "CUEPOINTS",
    "SERATO",
    "TRAKTOR",
];

#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    /// As the source spelt it, and the [usual](names::usual) spelling.
    pub name: String,
    pub usual_name: String,
    /// In order, and never none.
    pub values: Vec<Text>,
}

#[derive(Clone, Default)]
pub struct Tags {
    pub fields: Vec<Field>,
    pub pictures: Vec<Picture>,
    /// Seconds and names, until they become markers.
    pub chapters: Vec<(f64, Text)>,
    /// Whether the source had an ID3 tag, which its readers may then rely on.
    pub had_id3: bool,
    pub lost: Losses,
}

impl Tags {
    pub fn is_empty(&self) -> bool {
        self.fields.is_empty() && self.pictures.is_empty() && self.chapters.is_empty()
    }

    /// Empty values are left out, and those that would be untrue of a result.
    pub fn add(&mut self, name: &str, value: impl Into<Text>) {
        let (value, usual_name) = (value.into(), names::usual(name));
        let (bare, count) = (usual_name.trim_start_matches("COMMENT:"), self.fields.len());
        if value.is_empty() || OF_THE_FILE.contains(&bare) {
            return;
        } else if OF_THE_SOUND.iter().any(|start| bare.starts_with(start)) {
            return self.lost.add(format!("the field {name}, which would be untrue"));
        }
        match self.fields.iter_mut().find(|field| field.usual_name == usual_name) {
            Some(field) if field.values.len() < MAX_FIELDS => field.values.push(value),
            None if count < MAX_FIELDS => {
                self.fields.push(Field { name: name.into(), usual_name, values: vec![value] })
            }
            _ => self.lost.add(format!("fields beyond {MAX_FIELDS}")),
        }
    }

    /// Adds each of the values that zeros keep apart.
    pub fn add_all(&mut self, name: &str, values: &[u8]) {
        values.split(|&byte| byte == 0).for_each(|value| self.add(name, Text::new(value)));
    }

    /// For a format that may not say what kind of image it is.
    pub fn add_picture(&mut self, kind: PictureType, mime: &str, description: &str, image: &[u8]) {
        let mime = match image {
            [0x89, b'P', b'N', b'G', ..] => MimeType::Png,
            [0xFF, 0xD8, ..] => MimeType::Jpeg,
            _ => MimeType::from_str(mime),
        };
        let picture = Picture::unchecked(image.into()).pic_type(kind).mime_type(mime);
        self.pictures.push(
            if description.is_empty() { picture } else { picture.description(description.to_owned()) }
                .build(),
        );
    }

    /// Removes the field of this usual name, and gives its values.
    pub fn take(&mut self, name: &str) -> Vec<Text> {
        self.fields.extract_if(.., |field| field.usual_name == name).flat_map(|field| field.values).collect()
    }

    /// Adds another tag of the same file. Where the two disagree this one counts, but comments add up.
    pub fn merge(&mut self, other: Self) {
        for field in other.fields {
            let Some(own) = self.fields.iter_mut().find(|own| own.usual_name == field.usual_name) else {
                self.fields.push(field);
                continue;
            };
            let known: std::collections::HashSet<_> = own.values.iter().map(Text::to_string).collect();
            let mut new = field.values.into_iter().filter(|value| {
                !known.contains(value.to_string().trim_end()) && !known.contains(&value.to_string())
            });
            if ["COMMENT", "BPM"].contains(&&*own.usual_name) {
                own.values.extend(new);
            } else if new.next().is_some() {
                self.lost.add(format!("a second {} that differs", field.name));
            }
        }
        let pictures: Vec<_> =
            other.pictures.into_iter().filter(|picture| !self.pictures.contains(picture)).collect();
        self.pictures.extend(pictures);
        self.chapters.extend(other.chapters);
        self.had_id3 |= other.had_id3;
        self.lost.append(other.lost);
    }

    /// Adds the fields that it lacks from a tag that has room for their beginnings only.
    pub fn fill_from(&mut self, mut short: Self) {
        short.fields.retain(|field| self.fields.iter().all(|own| own.usual_name != field.usual_name));
        self.merge(short);
    }

    pub fn texts(&mut self) -> impl Iterator<Item = &mut Text> {
        self.fields.iter_mut().flat_map(|field| &mut field.values)
    }
}
