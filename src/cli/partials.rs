//! `heddle partials`: a recording's sine tracks, as SDIF or CSV.

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use crate::dsp::{PartialFrame, PartialFrames, Settings};
use anyhow::{Context, Result, bail};
use clap::ArgMatches;

use crate::cli::console::Console;
use crate::cli::{command, flags};
use crate::files::input::{Input, is_standard};
use crate::files::output::{self, Target};
use crate::files::watch::Watch;

/// The signature, the 8 bytes that follow, version 3 of the format and version 1 of its standard types.
const SDIF_HEADER: &[u8] = b"SDIF\0\0\0\x08\0\0\0\x03\0\0\0\x01";
const CSV_HEADER: &[u8] = b"seconds,track,hz,amplitude,phase\n";

type WriteFrame = fn(&mut dyn Write, &PartialFrame) -> io::Result<()>;

pub fn run(matches: &ArgMatches) -> Result<()> {
    let [from, to] = ["IN", "OUT"].map(|name| command::required::<PathBuf>(matches, name));
    let wishes = flags::wishes(matches)?;
    let settings =
        wishes.iter().fold(Settings::for_files(), |settings, wish| settings.with(wish.param, wish.value));
    let (header, write_frame): (_, WriteFrame) = match output::extension(to).as_str() {
        "sdif" => (SDIF_HEADER, write_sdif),
        extension if extension == "csv" || is_standard(to) => (CSV_HEADER, write_csv),
        _ => bail!("cannot write {}: its name must end in .sdif or .csv", to.display()),
    };
    let target = Target::new(to, from, matches.get_flag("force"))?;
    // A bar would be drawn across the rows, should both go to the terminal.
    let console = if is_standard(to) { Console::without_bar() } else { Console::new(1) };
    let input = Input::open(from, |name, message| console.warn(name, message))?;

    let progress = console.progress();
    let mut frames = PartialFrames::new(&input.samples, input.spec.rate.into(), &settings)?
        .inspect(|frame| progress.reach(frame.seconds / input.spec.seconds()));
    let mut out = BufWriter::with_capacity(1 << 16, &target);
    out.write_all(header)
        .and_then(|()| frames.try_for_each(|frame| write_frame(&mut out, &frame)))
        .and_then(|()| out.flush())
        .with_context(|| target.failure())?;
    drop(out);
    input.check()?;
    target.finish(Watch::NONE)
}

fn write_csv(out: &mut dyn Write, frame: &PartialFrame) -> io::Result<()> {
    frame.partials.iter().try_for_each(|partial| {
        writeln!(
            out,
            "{:.6},{},{:.4},{:.9},{:.5}",
            frame.seconds, partial.id, partial.hz, partial.amplitude, partial.phase
        )
    })
}

/// One 1TRC frame in stream 0, with one 1TRC matrix of doubles: index, frequency, amplitude and phase.
fn write_sdif(out: &mut dyn Write, frame: &PartialFrame) -> io::Result<()> {
    const DOUBLES: u32 = 8;
    const COLUMNS: u32 = 4;
    /// The frame's time, stream and count of matrices, and the matrix's header.
    const HEADER_BYTES: u32 = 16 + 16;
    let rows = frame.partials.len() as u32;
    out.write_all(b"1TRC")?;
    out.write_all(&(HEADER_BYTES + rows * COLUMNS * 8).to_be_bytes())?;
    out.write_all(&frame.seconds.to_be_bytes())?;
    out.write_all([0u32, 1].map(u32::to_be_bytes).as_flattened())?;
    out.write_all(b"1TRC")?;
    out.write_all([DOUBLES, rows, COLUMNS].map(u32::to_be_bytes).as_flattened())?;
    frame.partials.iter().try_for_each(|partial| {
        let row = [partial.id.into(), partial.hz, partial.amplitude, partial.phase];
        out.write_all(row.map(f64::to_be_bytes).as_flattened())
    })
}
