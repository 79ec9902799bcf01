//! Lets ffmpeg decode what Heddle cannot.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, ErrorKind, Seek};
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, bail, ensure};

use super::spool::scratch;
use crate::files::chunks::bytes_at;
use crate::files::cleanup;
use crate::files::watch::Watch;

#[cfg(windows)]
const CREATE_NO_WINDOW: u32 = 0x0800_0000;

/// A WAV file of floats with the first sound track of `file`. One with no `path` came from a pipe.
pub fn decode(mut file: &File, path: Option<&Path>, watch: Watch<'_>, warn: &dyn Fn(&str)) -> Result<File> {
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
    let (wav, mut messages) = (scratch()?, scratch()?);
    let mut command = Command::new("ffmpeg");
    command.args(["-nostdin", "-v", "error", "-protocol_whitelist", "file", "-i"]).arg(&name);
    // A second more than may be kept shows that it is too long.
    command.args(watch.max_minutes.into_iter().flat_map(|most| ["-t".into(), (60 * most + 2).to_string()]));
    // Started from a plugin, it would open a console of its own.
    #[cfg(windows)]
    std::os::windows::process::CommandExt::creation_flags(&mut command, CREATE_NO_WINDOW);
    command.args(["-map", "0:a:0", "-c:a", "pcm_f32le", "-f", "wav", "pipe:1"]);
    let status = match cleanup::run(
        command.stdin(Stdio::null()).stdout(wav.try_clone()?).stderr(messages.try_clone()?),
        || watch.reach(0.0).is_ok(),
    ) {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            bail!("ffmpeg may read it, but is not on the PATH")
        }
        status => status.context("ffmpeg cannot be started")?,
    };
    watch.reach(1.0)?;
    let said = String::from_utf8_lossy(&bytes_at(&mut messages, 0, 1000)?)
        .replace(&format!("{}: ", name.display()), "");
    let said = said.lines().map(str::trim).find(|line| !line.is_empty());
    ensure!(!said.is_some_and(|said| said.contains("matches no streams")), "ffmpeg finds no sound in it");
    ensure!(status.success(), "ffmpeg fails on it: {}", said.map_or(status.to_string(), String::from));
    said.inspect(|said| warn(&format!("it may be damaged: ffmpeg says {said}")));
    Ok(wav)
}
