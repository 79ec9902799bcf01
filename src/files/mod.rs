//! Recordings on disk. It needs the feature `files`.

mod atoms;
pub(crate) mod chunks;
pub(crate) mod cleanup;
#[cfg(feature = "plugin")]
pub(crate) mod decoded;
#[cfg(test)]
pub(crate) mod fuzz;
pub(crate) mod input;
pub(crate) mod metadata;
#[cfg(feature = "cli")]
pub(crate) mod midi;
#[cfg(any(feature = "cli", feature = "plugin"))]
pub(crate) mod number;
pub(crate) mod output;
mod panics;
pub(crate) mod pcm;
pub(crate) mod render;
pub(crate) mod speakers;
pub(crate) mod watch;

use std::path::Path;

#[cfg(any(feature = "cli", feature = "plugin"))]
pub(crate) use panics::catching_panics;
#[cfg(any(feature = "cli", feature = "plugin"))]
pub(crate) use pcm::MAX_SECONDS;

use crate::dsp::{Error, ErrorKind, Recording};

/// Reads a recording into memory, one `Vec` per channel, and gives its sample rate in hertz too.
///
/// It reads what the `heddle` command does: WAV, AIFF, FLAC, CAF, Ogg Vorbis, MP3 and M4A, and other formats if
/// `ffmpeg` is installed. A file that is cut short gives the sound that it has.
///
/// ```no_run
/// let (recording, sample_rate) = heddle::files::open("loop.flac")?;
/// let player = heddle::Player::new(recording, sample_rate, &heddle::Settings::for_files())?;
/// # Ok::<(), heddle::Error>(())
/// ```
///
/// # Errors
/// If the file cannot be read or decoded, or its sound does not fit in memory.
pub fn open(path: impl AsRef<Path>) -> Result<(Vec<Vec<f32>>, f64), Error> {
    let refuse = |error: anyhow::Error| ErrorKind::File.because(format!("{error:#}"));
    let input = input::Input::open_file(path.as_ref(), watch::Watch::NONE, |_, _| {}).map_err(refuse)?;
    let (mut channels, length) = (vec![Vec::new(); input.spec.channels], input.spec.length);
    for samples in &mut channels {
        let no_room =
            |_| ErrorKind::File.because(format!("cannot read {}: it does not fit in memory", input.name));
        samples.try_reserve_exact(length).map_err(no_room)?;
    }
    // The channels lie in turn in the file, so they are read in step.
    for start in (0..length).step_by(input::PAGE_FRAMES) {
        for (channel, samples) in channels.iter_mut().enumerate() {
            samples.resize(length.min(start + input::PAGE_FRAMES), 0.0);
            input.samples.read(channel, start, &mut samples[start..]);
        }
    }
    input.check().map_err(refuse)?;
    Ok((channels, input.spec.rate.into()))
}
