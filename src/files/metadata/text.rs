//! Text as files hold it: in UTF-8, or in a code page that they do not name.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, WINDOWS_1252};

use super::losses::Losses;

/// It keeps its bytes until a format asks for Unicode. It holds no zero.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Text(Vec<u8>);

impl From<&str> for Text {
    fn from(text: &str) -> Self {
        Self::new(text.as_bytes())
    }
}

impl Text {
    /// Up to its first zero.
    pub fn new(bytes: &[u8]) -> Self {
        Self(bytes.split(|&byte| byte == 0).next().unwrap_or_default().into())
    }

    /// From a format that says it is Latin-1. That is believed if it looks so.
    pub fn of_latin_1(bytes: &[u8]) -> Self {
        let text = Self::new(bytes);
        if code_page([&text]) == WINDOWS_1252 { text.to_string().as_str().into() } else { text }
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn terminated(&self) -> Vec<u8> {
        [&self.0[..], &[0]].concat()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_unicode(&self) -> bool {
        str::from_utf8(&self.0).is_ok()
    }

    /// Its first bytes, up to this many. No letter of UTF-8 is cut in two.
    pub fn start(&self, most: usize) -> &[u8] {
        &self.0
            [..str::from_utf8(&self.0).map_or(most.min(self.0.len()), |text| text.floor_char_boundary(most))]
    }

    fn looks_western(&self) -> bool {
        let foreign = self.0.iter().filter(|byte| !byte.is_ascii()).count();
        5 * foreign < 2 * self.0.len()
            && !self.0.windows(3).any(|run| run.iter().all(|byte| !byte.is_ascii()))
    }
}

/// By a guess at its code page, if it needs one.
impl std::fmt::Display for Text {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match str::from_utf8(&self.0) {
            Ok(text) => f.write_str(text),
            Err(_) => f.write_str(&code_page([self]).decode_without_bom_handling(&self.0).0),
        }
    }
}

/// Titles are too short for a detector to tell the Latin code pages apart, so the commonest is taken for all of them.
fn code_page<'a>(texts: impl IntoIterator<Item = &'a Text>) -> &'static Encoding {
    let texts: Vec<_> = texts.into_iter().filter(|text| !text.is_unicode()).collect();
    if texts.iter().all(|text| text.looks_western()) {
        return WINDOWS_1252;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    for text in texts {
        detector.feed(&[text.start(4096), b" "].concat(), false);
    }
    detector.guess(None, Utf8Detection::Deny)
}

/// Converts those that need it, by one guess from all of them.
pub fn to_unicode<'a>(texts: impl Iterator<Item = &'a mut Text>, lost: &mut Losses) {
    let texts: Vec<_> = texts.filter(|text| !text.is_unicode()).collect();
    let page = code_page(texts.iter().map(|text| &**text));
    for text in texts {
        *text = Text::from(&*page.decode_without_bom_handling(&text.0).0);
        lost.add(format!("the code page of some text, which was guessed to be {}", page.name()));
    }
}

/// The name of a chunk, a frame or an atom.
pub fn id(bytes: &[u8]) -> String {
    bytes.iter().take_while(|&&byte| byte != 0).copied().map(char::from).collect()
}

pub fn of_utf_16(bytes: &[u8], is_big_endian: bool) -> String {
    let unit = if is_big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
    String::from_utf16_lossy(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
}
