//! Checks that ten times the length costs at most eleven times the time, and that an hour of stereo
//! needs under 150 MB. It runs the real command from file to file, and needs 4 GB of temporary disk.
//!
//!     cargo bench --bench long_files

use std::error::Error;

#[cfg(unix)]
fn main() -> Result<(), Box<dyn Error>> {
    // `cargo test --all-targets` runs this too, but without the flag.
    if std::env::args().any(|argument| argument == "--bench") { unix::compare() } else { Ok(()) }
}

#[cfg(not(unix))]
fn main() -> Result<(), Box<dyn Error>> {
    eprintln!("This benchmark needs getrusage, which only Unix has.");
    Ok(())
}

#[cfg(unix)]
mod unix {
    use std::error::Error;
    use std::f32::consts::TAU;
    use std::path::Path;
    use std::process::Command;

    const RATE: u32 = 48_000;
    const SHORT_MINUTES: u32 = 6;
    const MAX_RATIO: f64 = 11.0;
    const MAX_MEGABYTES: f64 = 150.0;

    pub fn compare() -> Result<(), Box<dyn Error>> {
        let folder = tempfile::tempdir()?;
        let [short, long] = ["short.wav", "long.wav"].map(|name| folder.path().join(name));
        write_programme(&short, SHORT_MINUTES)?;
        write_programme(&long, 10 * SHORT_MINUTES)?;
        // Half an hour of short runs on either side of the long one evens out a machine whose load drifts.
        let five_short = || (0..5).map(|_| render(&short)).sum::<Result<f64, _>>();
        let (before, long_seconds, after) = (five_short()?, render(&long)?, five_short()?);
        let short_seconds = (before + after) / 10.0;
        let (ratio, megabytes) = (long_seconds / short_seconds, children().1);
        println!("{SHORT_MINUTES} minutes: {short_seconds:.2} s of CPU");
        println!("{} minutes: {long_seconds:.2} s of CPU, {ratio:.2} times as much", 10 * SHORT_MINUTES);
        println!("peak resident memory, heap included: {megabytes:.1} MB");
        if ratio > MAX_RATIO || megabytes > MAX_MEGABYTES {
            return Err(format!("the limits are {MAX_RATIO} times and {MAX_MEGABYTES} MB").into());
        }
        Ok(())
    }

    /// One second of a chord and a decaying burst of noise, over and over, as 16-bit stereo.
    fn write_programme(path: &Path, minutes: u32) -> Result<(), hound::Error> {
        let sample = |index: u32| {
            let time = (index / 2) as f32 / RATE as f32;
            let chord: f32 = [110.0, 277.0, 330.0, 880.0]
                .iter()
                .map(|hz| (TAU * hz * time + (index % 2) as f32).sin())
                .sum();
            let noise = (index.wrapping_mul(index).wrapping_mul(0x9E37_79B1) >> 16) as f32 / 32_768.0 - 1.0;
            (3000.0 * (chord + 2.0 * noise * (-20.0 * time).exp())) as i16
        };
        let second: Vec<i16> = (0..2 * RATE).map(sample).collect();
        let spec = hound::WavSpec {
            channels: 2,
            sample_rate: RATE,
            bits_per_sample: 16,
            sample_format: hound::SampleFormat::Int,
        };
        let mut file = hound::WavWriter::create(path, spec)?;
        for _ in 0..60 * minutes {
            let mut writer = file.get_i16_writer(2 * RATE);
            second.iter().for_each(|&sample| writer.write_sample(sample));
            writer.flush()?;
        }
        file.finalize()
    }

    /// The CPU seconds that it takes.
    fn render(input: &Path) -> Result<f64, Box<dyn Error>> {
        let (output, before) = (input.with_file_name("out.wav"), children().0);
        let status = Command::new(env!("CARGO_BIN_EXE_heddle"))
            .arg("render")
            .args([input, &output])
            .arg("--speed=80%")
            .status()?;
        if !status.success() {
            return Err(format!("heddle ended with {status}").into());
        }
        std::fs::remove_file(output)?;
        Ok(children().0 - before)
    }

    /// The CPU seconds of all children so far, and the most megabytes that one of them held.
    fn children() -> (f64, f64) {
        // SAFETY: `rusage` is integers only, so zeros are valid, and the call writes just that struct.
        let usage = unsafe {
            let mut usage = std::mem::zeroed();
            libc::getrusage(libc::RUSAGE_CHILDREN, &mut usage);
            usage
        };
        let seconds = |time: libc::timeval| time.tv_sec as f64 + time.tv_usec as f64 / 1e6;
        let unit_bytes = if cfg!(target_os = "macos") { 1.0 } else { 1024.0 };
        (seconds(usage.ru_utime) + seconds(usage.ru_stime), usage.ru_maxrss as f64 * unit_bytes / 1e6)
    }
}
