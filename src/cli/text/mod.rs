//! Text files, read as editors and spreadsheets save them.

pub mod automation;
mod dialect;

pub mod table;
pub mod time_map;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Result, ensure};

/// About a million points.
const MAX_BYTES: u64 = 16 << 20;

pub fn read(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() as u64 <= MAX_BYTES, "a text file may have at most {} MiB", MAX_BYTES >> 20);
    decode(&bytes)
}

/// The text, with `\n` between its lines and no byte-order mark.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let utf_16 = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
    };
    let text = match bytes {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf_16(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf_16(u16::from_be_bytes),
        // Values are ASCII but for the degree sign and the hard space, on which Western code pages agree.
        _ => str::from_utf8(bytes)
            .map_or_else(|_| bytes.iter().copied().map(char::from).collect(), str::to_owned),
    };
    ensure!(!text.contains('\0'), "it is not text in UTF-8 or UTF-16; save a spreadsheet as CSV");
    Ok(text.replace(['\u{FEFF}', '\u{1A}'], "").replace("\r\n", "\n").replace('\r', "\n"))
}
