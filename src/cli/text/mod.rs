//! Text files, read as editors and spreadsheets save them.

pub mod automation;
mod dialect;

pub mod table;
pub mod time_map;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Result, ensure};

use crate::presets::encoding;

/// About a million points.
const MAX_BYTES: u64 = 16 << 20;

pub fn read(path: &Path) -> Result<String> {
    decode(&read_bytes(path)?)
}

pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() as u64 <= MAX_BYTES, "a text file may have at most {} MiB", MAX_BYTES >> 20);
    Ok(bytes)
}

pub fn decode(bytes: &[u8]) -> Result<String> {
    let text = encoding::decode(bytes);
    ensure!(!text.contains('\0'), "it is not text in UTF-8 or UTF-16; save a spreadsheet as CSV");
    Ok(text)
}
