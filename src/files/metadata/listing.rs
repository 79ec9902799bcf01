//! The tags and chapters of any file, as ffmpeg lists them in its `ffmetadata` format.

use lofty::tag::TagType;

use super::names;
use super::tags::Tags;
use super::text::Text;

const NAMES: [(&str, &str); 6] = [
    ("ALBUM_ARTIST", "ALBUMARTIST"),
    ("TRACK", "TRACKNUMBER"),
    ("DISC", "DISCNUMBER"),
    ("WM/BEATSPERMINUTE", "BPM"),
    ("WM/INITIALKEY", "INITIALKEY"),
    ("INITIAL_KEY", "INITIALKEY"),
];

/// The name and the value on each line. A backslash makes the next byte plain.
fn lines(listing: &[u8]) -> Vec<(String, Text)> {
    let (mut lines, mut parts, mut bytes) = (Vec::new(), vec![vec![]], listing.iter().copied());
    while let Some(byte) = bytes.next() {
        let last = parts.len() - 1;
        match byte {
            b'\\' => parts[last].extend(bytes.next()),
            b'=' if last == 0 => parts.push(vec![]),
            b'\n' => {
                lines
                    .push((Text::new(&parts[0]).to_string().to_uppercase(), Text::new(&parts[1..].concat())));
                parts = vec![vec![]];
            }
            _ => parts[last].push(byte),
        }
    }
    lines
}

pub fn read(listing: &[u8]) -> Tags {
    let (mut tags, lines) =
        (Tags::default(), lines(listing.strip_prefix(b";FFMETADATA1\n").unwrap_or_default()));
    let mut sections = lines.split(|line| line.0 == "[CHAPTER]");
    for (name, value) in sections.next().unwrap_or_default() {
        let known = NAMES.iter().find(|known| known.0 == name).map(|known| known.1.into());
        // Matroska's writers count the track's bytes and frames.
        let is_count =
            ["BPS", "NUMBER_OF_", "_STATISTICS_", "DURATION-"].iter().any(|start| name.starts_with(start));
        if !is_count && (&**name, value.bytes()) != ("LANGUAGE", b"und") {
            tags.add(&known.or(names::ours(TagType::Id3v2, name)).unwrap_or(name.clone()), value.clone());
        }
    }
    for chapter in sections {
        let value = |name| chapter.iter().find(|line| line.0 == name).map(|line| line.1.clone());
        let seconds = || {
            let base = value("TIMEBASE")?.to_string();
            let (above, below) = base.split_once('/')?;
            Some(
                value("START")?.to_string().parse::<f64>().ok()? * above.parse::<f64>().ok()?
                    / below.parse::<f64>().ok()?,
            )
        };
        tags.chapters.push((seconds().unwrap_or(f64::NAN), value("TITLE").unwrap_or_default()));
    }
    tags
}
