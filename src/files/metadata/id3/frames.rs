//! How an ID3 tag is cut into frames, in versions 2.2, 2.3 and 2.4.

use crate::files::chunks::field;
use crate::files::metadata::text;

const IS_UNSYNCHRONISED: u8 = 0x80;
const HAS_EXTENSION: u8 = 0x40;
/// The byte that opens a text frame, for UTF-8.
pub const UTF_8: u8 = 3;
/// What players store for one to five stars.
pub const STARS: [u8; 5] = [1, 64, 128, 196, 255];

pub struct Frame {
    /// As version 2.3 or 2.4 has it.
    pub id: String,
    /// `None` if it is compressed or encrypted.
    pub body: Option<Vec<u8>>,
}

/// A number of which each byte holds this many bits.
fn number(bytes: &[u8], bits: usize) -> usize {
    bytes.iter().fold(0, |number, &byte| number << bits | usize::from(byte))
}

/// Without the zero that was put after each 0xFF.
fn resynchronised(bytes: &[u8]) -> Vec<u8> {
    let before = [0].iter().chain(bytes);
    bytes
        .iter()
        .zip(before)
        .filter(|&(&byte, &before)| (before, byte) != (0xFF, 0))
        .map(|pair| *pair.0)
        .collect()
}

/// The version of the tag that these bytes begin, the bytes of its frames, and what follows it.
pub fn of_tag(bytes: &[u8]) -> Option<(u8, Vec<u8>, &[u8])> {
    let (&[b'I', b'D', b'3', version @ 2..=4, _, flags, ref size @ ..], rest) =
        bytes.split_first_chunk::<10>()?
    else {
        return None;
    };
    let (body, rest) = rest.split_at(number(size, 7).min(rest.len()));
    let body = if flags & IS_UNSYNCHRONISED != 0 && version < 4 { resynchronised(body) } else { body.into() };
    let extension = match version {
        _ if flags & HAS_EXTENSION == 0 => 0,
        3 => 4 + number(body.get(..4)?, 8),
        4 => number(body.get(..4)?, 7),
        _ => return None,
    };
    Some((version, body.get(extension..)?.into(), rest))
}

/// The frames that can be found, and whether they are all.
pub fn split(mut bytes: &[u8], version: u8) -> (Vec<Frame>, bool) {
    let (letters, header) = if version == 2 { (3, 6) } else { (4, 10) };
    let is_frame = |bytes: &[u8]| {
        bytes.len() >= header
            && bytes[..letters].iter().all(|letter| matches!(letter, b'A'..=b'Z' | b'0'..=b'9' | b' '))
    };
    let is_padding = |bytes: &[u8]| bytes.iter().take(header).all(|&byte| byte == 0);
    let mut frames = Vec::new();
    while is_frame(bytes) {
        let size = |bits| number(&bytes[letters..2 * letters], bits);
        let fits =
            |&size: &usize| bytes.get(header + size..).is_some_and(|rest| is_frame(rest) || is_padding(rest));
        // Some writers of version 2.4 count as 2.3 does.
        let sizes = [size(if version == 4 { 7 } else { 8 }), size(8)];
        let size = sizes.into_iter().find(fits).unwrap_or(sizes[0]);
        let Some(body) = bytes.get(header..header + size) else { break };
        let id = text::id(&bytes[..letters]);
        let id = lofty::id3::v2::upgrade_v2(id.trim_end()).map_or(id.clone(), String::from);
        frames
            .push(Frame { id, body: plain(body, version, field::<1>(bytes, 9).map_or(0, |flags| flags[0])) });
        bytes = &bytes[header + size..];
    }
    (frames, is_padding(bytes))
}

/// A body without what its flags have added.
fn plain(body: &[u8], version: u8, flags: u8) -> Option<Vec<u8>> {
    let has = |flag: u8| flags & flag != 0;
    match version {
        2 => Some(body.into()),
        3 if !has(0xC0) => Some(body.get(usize::from(has(0x20))..)?.into()),
        4 if !has(0x0C) => {
            let body = body.get(usize::from(has(0x40)) + 4 * usize::from(has(0x01))..)?;
            Some(if has(0x02) { resynchronised(body) } else { body.into() })
        }
        _ => None,
    }
}

/// A tag's header or a frame, in version 2.4. `before` and `after` stand around the size.
pub fn sized(before: &[u8], after: &[u8], body: &[u8]) -> Vec<u8> {
    [before, &[21, 14, 7, 0].map(|shift| (body.len() >> shift) as u8 & 0x7F), after, body].concat()
}
