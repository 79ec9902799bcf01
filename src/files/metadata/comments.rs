//! Vorbis comments and pictures, as FLAC and Ogg files hold them. A reader gives `None` at damage.

use std::io::{self, Read, Seek};

use lofty::config::ParsingMode;
use lofty::picture::{Picture, PictureInformation};

use super::losses::Losses;
use super::tags::Tags;
use super::text::Text;
use crate::files::chunks::{MAX_CHUNK_BYTES, bytes_at, field};

/// The types of FLAC's blocks.
pub const COMMENTS: u8 = 4;
pub const PICTURE: u8 = 6;

fn counted<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let count = u32::from_le_bytes(field(bytes.split_off(..4)?, 0)?);
    bytes.split_off(..count as usize)
}

pub fn read(mut block: &[u8], tags: &mut Tags) -> Option<()> {
    counted(&mut block)?;
    for _ in 0..u32::from_le_bytes(field(block.split_off(..4)?, 0)?) {
        let comment = counted(&mut block)?;
        let Some(at) = comment.iter().position(|&byte| byte == b'=').filter(|&at| at > 0) else {
            tags.add_all("COMMENT", comment);
            continue;
        };
        let (name, value) = (Text::new(&comment[..at]).to_string(), &comment[at + 1..]);
        if !name.eq_ignore_ascii_case("METADATA_BLOCK_PICTURE") {
            tags.add_all(&name, value);
        } else if read_picture(value, true, tags).is_none() {
            tags.lost.add("the damaged picture");
        }
    }
    Some(())
}

pub fn read_picture(block: &[u8], is_base64: bool, tags: &mut Tags) -> Option<()> {
    tags.pictures.push(Picture::from_flac_bytes(block, is_base64, ParsingMode::BestAttempt).ok()?.0);
    Some(())
}

/// From the headers of the first sound in an Ogg file, which begins at `position`.
pub fn of_ogg(file: &mut (impl Read + Seek), mut position: u64) -> io::Result<Tags> {
    const SOUNDS: [&[u8]; 4] = [b"\x01vorbis", b"OpusHead", b"\x7FFLAC", b"Speex   "];
    let (mut tags, mut stream, mut packets, end) =
        (Tags::default(), None, vec![vec![]], position + 2 * MAX_CHUNK_BYTES);
    while let Some(header) =
        field::<27>(&bytes_at(file, position, 27)?, 0).filter(|header| header.starts_with(b"OggS"))
    {
        let sizes = bytes_at(file, position + 27, header[26].into())?;
        position += 27 + sizes.len() as u64;
        let body = bytes_at(file, position, sizes.iter().copied().map(u64::from).sum())?;
        position += body.len() as u64;
        let serial = field::<4>(&header, 14);
        stream = stream.or(serial.filter(|_| SOUNDS.iter().any(|start| body.starts_with(start))));
        let mut rest = &body[..];
        for &size in sizes.iter().filter(|_| stream == serial) {
            packets
                .last_mut()
                .into_iter()
                .for_each(|packet| packet.extend(rest.split_off(..size.into()).unwrap_or_default()));
            packets.extend((size < 255).then(Vec::new));
        }
        // Pages of headers have the time 0, or none.
        if stream == serial && field(&header, 6).is_some_and(|time| i64::from_le_bytes(time) > 0)
            || position > end
        {
            break;
        }
    }
    let start = [7, 8, 4, 0].into_iter().zip(SOUNDS).find(|(_, name)| packets[0].starts_with(name));
    if let Some((start, _)) = start
        && packets.get(1).and_then(|packet| read(packet.get(start..)?, &mut tags)).is_none()
    {
        tags.lost.add("the damaged comments");
    }
    let blocks = packets.iter().filter(|packet| packets[0].starts_with(SOUNDS[2]) && packet.len() > 4);
    for block in blocks.filter(|block| block[0] & 0x7F == PICTURE) {
        read_picture(&block[4..], false, &mut tags).unwrap_or_else(|| tags.lost.add("the damaged picture"));
    }
    Ok(tags)
}

/// FLAC's blocks, each with its type. The text must be Unicode.
pub fn blocks(tags: &Tags, lost: &mut Losses) -> Vec<(u8, Vec<u8>)> {
    let counted = |text: &[u8]| [&(text.len() as u32).to_le_bytes(), text].concat();
    let mut comments = Vec::new();
    for field in &tags.fields {
        let name = field.name.replace(|letter| letter == '=' || !(' '..='}').contains(&letter), "_");
        if name != field.name {
            lost.add(format!("the name of the field {}, which is now {name}", field.name));
        }
        comments.extend(
            field.values.iter().map(|value| counted(&[name.as_bytes(), b"=", value.bytes()].concat())),
        );
    }
    let body = [counted(b"Heddle"), (comments.len() as u32).to_le_bytes().into(), comments.concat()].concat();
    let pictures = tags.pictures.iter().map(|picture| {
        (PICTURE, picture.as_flac_bytes(PictureInformation::from_picture(picture).unwrap_or_default(), false))
    });
    (!comments.is_empty()).then_some((COMMENTS, body)).into_iter().chain(pictures).collect()
}
