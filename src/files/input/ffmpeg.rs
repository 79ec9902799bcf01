//! Lets ffmpeg decode what Heddle cannot.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, ErrorKind, Seek};
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::OnceLock;

use anyhow::{Context, Result, bail, ensure};

use super::spool::{LOSSY_DEPTH, scratch};
use crate::files::chunks::{MAX_CHUNK_BYTES, bytes_at};
use crate::files::cleanup;
use crate::files::pcm::Depth;
use crate::files::watch::Watch;

#[cfg(windows)]
const CREATE_NO_WINDOW: u32 = 0x0800_0000;
/// The formats that make it open other files.
const LISTS: [&str; 14] = [
    "applehttp",
    "avisynth",
    "concat",
    "dash",
    "hls",
    "image2",
    "imf",
    "lavfi",
    "mlv",
    "rtsp",
    "sdp",
    "vapoursynth",
    "vobsub",
    "webm_dash_manifest",
];

/// What it finds in a file beside the sound.
#[derive(Default)]
pub struct Findings {
    /// The tags and chapters, in its `ffmetadata` format.
    pub listing: Vec<u8>,
    pub has_picture: bool,
}

/// The first sound track of a file.
pub struct Decoded {
    /// A WAV file of floats.
    pub wav: File,
    pub depth: Depth,
    pub findings: Findings,
}

/// Gives its status, its output and its messages.
fn run(
    watch: Watch<'_>,
    arguments: impl FnOnce(&mut Command) -> &mut Command,
) -> Result<(ExitStatus, File, String)> {
    let (output, mut messages, mut command) = (scratch()?, scratch()?, Command::new("ffmpeg"));
    // Started from a plugin, it would open a console of its own.
    #[cfg(windows)]
    std::os::windows::process::CommandExt::creation_flags(&mut command, CREATE_NO_WINDOW);
    arguments(command.args(["-nostdin", "-hide_banner"]));
    command.stdin(Stdio::null()).stdout(output.try_clone()?).stderr(messages.try_clone()?);
    let status = match cleanup::run(&mut command, || watch.reach(0.0).is_ok()) {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            bail!("ffmpeg may read it, but is not on the PATH")
        }
        status => status.context("ffmpeg cannot be started")?,
    };
    watch.reach(0.0)?;
    Ok((status, output, String::from_utf8_lossy(&bytes_at(&mut messages, 0, 1 << 20)?).into()))
}

/// All the formats that it reads but for the lists. It can be told only what to allow.
fn safe_formats(watch: Watch<'_>) -> Result<&'static str> {
    static FORMATS: OnceLock<String> = OnceLock::new();
    if let Some(formats) = FORMATS.get() {
        return Ok(formats);
    }
    let table = bytes_at(&mut run(watch, |command| command.arg("-demuxers"))?.1, 0, 1 << 20)?;
    let table = String::from_utf8_lossy(&table);
    let names = table.lines().filter_map(|line| line.strip_prefix(" D ")?.split_whitespace().next());
    let is_safe = |names: &&str| {
        names.is_ascii() && !names.contains('\0') && !names.split(',').any(|name| LISTS.contains(&name))
    };
    Ok(FORMATS.get_or_init(|| names.filter(is_safe).collect::<Vec<_>>().join(",")))
}

/// From what it says of a file's streams. Lossy codecs give floats too, but do not store them.
fn depth(description: &str) -> Depth {
    let sound = description.lines().find_map(|line| line.split_once(": Audio: ")).unwrap_or_default().1;
    match sound {
        _ if sound.starts_with("pcm_f64") => Depth::Float64,
        _ if sound.starts_with("pcm_f") || sound.starts_with("wavpack") && sound.contains(", flt") => {
            Depth::Float32
        }
        _ => LOSSY_DEPTH,
    }
}

/// A file with no `path` came from a pipe.
pub fn decode(
    mut file: &File,
    path: Option<&Path>,
    watch: Watch<'_>,
    warn: &dyn Fn(&str),
) -> Result<Decoded> {
    let Some(path) = path else {
        let mut leftovers = cleanup::hold();
        let mut copy = tempfile::Builder::new().prefix("heddle-").tempfile()?;
        let _entry = leftovers.add_file(copy.path());
        drop(leftovers);
        file.rewind()
            .and_then(|()| io::copy(&mut file, &mut copy))
            .context("cannot keep a temporary copy")?;
        return decode(file, Some(copy.path()), watch, warn);
    };
    // With its protocol before it, no name can pass for an option or a URL.
    let mut name = OsString::from("file:");
    name.push(std::path::absolute(path)?);
    let formats = safe_formats(watch)?;
    let convert = |level: &str, how: &str| {
        run(watch, |command| {
            command.args(["-v", level, "-guess_layout_max", "0", "-format_whitelist", formats]);
            command
                .args(["-protocol_whitelist", "file", "-i"])
                .arg(&name)
                .args(how.split_whitespace())
                .arg("pipe:1")
        })
    };
    let (_, mut listing, description) =
        convert("info", "-map_metadata 0 -map_metadata 0:s:a:0 -f ffmetadata")?;
    // A second more than may be kept shows that it is too long.
    let limit = watch.max_minutes.map(|most| format!("-t {}", 60 * most + 2)).unwrap_or_default();
    let (status, wav, said) = convert("error", &format!("{limit} -map 0:a:0 -c:a pcm_f32le -f wav"))?;
    watch.reach(1.0)?;
    let said = said.replace(&format!("{}: ", name.display()), "");
    ensure!(!said.contains("Format not on whitelist"), "ffmpeg takes it for a list of other files");
    let said = said
        .lines()
        .map(str::trim)
        .find(|line| !line.is_empty())
        .map(|line| &line[..line.floor_char_boundary(1000)]);
    ensure!(!said.is_some_and(|said| said.contains("matches no streams")), "ffmpeg finds no sound in it");
    ensure!(status.success(), "ffmpeg fails on it: {}", said.map_or(status.to_string(), String::from));
    said.inspect(|said| warn(&format!("it may be damaged: ffmpeg says {said}")));
    let findings = Findings {
        listing: bytes_at(&mut listing, 0, MAX_CHUNK_BYTES)?,
        has_picture: description.contains("(attached pic)"),
    };
    Ok(Decoded { wav, depth: depth(&description), findings })
}
