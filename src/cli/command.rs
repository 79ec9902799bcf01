//! The subcommands, their arguments and their help.

use std::path::PathBuf;

use crate::dsp::{Engine, Param};
use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};
use clap_complete::Shell;

use crate::cli::flags;
use crate::files::output::FORMATS;

const EXAMPLES: &str = "\
Examples:
  heddle render in.wav out.wav --speed 80% --pitch -2
  heddle render in.wav out.wav --preset half-time-bass
  heddle batch takes --out-dir slow --tempo 120:96
  heddle partials in.wav tracks.sdif

`heddle render --help` lists every flag, by engine.";

const RENDER_EXAMPLES: &str = "\
A ratio is 0.8 or 80%, and a speed also 4/5. A time is 90, 1:30 or 500ms.
A flag of one engine selects that engine.

Examples:
  heddle render in.wav out.wav --speed 80%
  heddle render in.flac out.flac --pitch +7 --keep-formants
  heddle render loop.aiff out.aiff --tempo 136:120 --loop
  heddle render loop.wav out.wav --shape 6 --tape --bpm 96
  heddle render in.wav pad.wav --freeze --keys chord --midi chords.mid
  heddle render in.mp3 drone.wav --duration 1:30
  heddle render in.wav out.wav --bands .5,.5,.5,.5,.5,1,1,1,1,1
  heddle render in.wav out.wav --regions sweep:50%:200% --spectrogram out.png
  heddle render in.wav out.wav --partial-count 8 --partial-residual 0
  heddle render in.wav out.wav --modal-focus 70%
  heddle render in.wav out.wav --vibrato-depth 40 --vibrato-sync 1/8 --bpm 96";

const BATCH_EXAMPLES: &str = "\
Examples:
  heddle batch takes --out-dir slow --speed 50%
  heddle batch stems --out-dir slow --tempo 120:96 --link
  heddle batch a.wav b.mp3 --out-dir up --type flac --suffix _up --pitch 12";

const PARTIALS_EXAMPLES: &str = "\
Examples:
  heddle partials in.wav tracks.sdif
  heddle partials in.wav tracks.csv --partial-count 40 --partial-min-length 50ms";

/// The parameters that `heddle partials` heeds.
const TRACKER_PARAMS: [Param; 5] = [
    Param::Resolution,
    Param::PartialThreshold,
    Param::PartialCount,
    Param::PartialMinLength,
    Param::PartialMaxGap,
];

pub fn heddle() -> Command {
    let shell = Arg::new("SHELL").required(true).value_parser(value_parser!(Shell));
    Command::new("heddle")
        .version(env!("CARGO_PKG_VERSION"))
        .about("Moves time and frequency apart in sound files")
        .after_help(EXAMPLES)
        .max_term_width(110)
        .args_override_self(true)
        .subcommand_required(true)
        .arg_required_else_help(true)
        .subcommands([
            render(),
            batch(),
            export_partials(),
            Command::new("presets").about("Lists the factory presets"),
            Command::new("completions").about("Prints a script that completes flags in a shell").arg(shell),
        ])
}

fn render() -> Command {
    let command = Command::new("render").about("Renders one recording").after_help(RENDER_EXAMPLES).args([
        recording(),
        path("OUT").required(true).help("A .wav, .aiff or .flac file, or - for WAV on the standard output"),
        force(),
        path("spectrogram").long("spectrogram").value_name("FILE.png").help("Draws the input and the output"),
    ]);
    with_rendering_flags(command)
}

fn batch() -> Command {
    let about = "Renders many recordings on all cores, and goes on past a bad one";
    let command = Command::new("batch").about(about).after_help(BATCH_EXAMPLES).args([
        path("IN").required(true).action(ArgAction::Append).help("Recordings, or folders of them"),
        path("out-dir")
            .long("out-dir")
            .short('o')
            .value_name("FOLDER")
            .required(true)
            .help("Where the results go. It is made if need be"),
        option("type", "TYPE", "The type of the results [default: each input's, or else wav]")
            .value_parser(["wav", "aiff", "flac"]),
        option("suffix", "TEXT", "Is added to the name of each result"),
        option("jobs", "COUNT", "How many files are rendered at once [default: one for each core]")
            .short('j')
            .value_parser(value_parser!(u16).range(1..=1024)),
        switch("link", "Renders all as one, so that stems or microphones stay in phase"),
        force(),
        switch("spectrogram", "Draws each input and its output in a PNG file beside the result"),
    ]);
    with_rendering_flags(command)
}

fn export_partials() -> Command {
    Command::new("partials")
        .about("Writes a recording's sine tracks as SDIF or CSV")
        .after_help(PARTIALS_EXAMPLES)
        .args([
            recording(),
            path("OUT").required(true).help("A .sdif or .csv file, or - for CSV on the standard output"),
            force(),
        ])
        .args(TRACKER_PARAMS.map(|param| flags::flag(param).help_heading("The tracker")))
}

fn with_rendering_flags(command: Command) -> Command {
    let params = |engine| Param::ALL.iter().filter(move |param| param.engine() == engine).copied();
    let mut command = command
        .args([
            option("spectrogram-axis", "AXIS", "The picture's frequency axis [default: log]")
                .value_parser(["log", "linear"])
                .requires("spectrogram"),
            option("format", "FORMAT", "Bits per sample of the output [default: the input's]")
                .value_parser(FORMATS.map(|format| format.0))
                .ignore_case(true),
            option("preset", "NAME|FILE", "Starts from a preset, which flags override. See `heddle presets`"),
        ])
        .next_help_heading("Time")
        .args(time_flags())
        .args(params(None).map(flags::flag));
    for &engine in Engine::ALL {
        command = command.next_help_heading(flags::heading(Some(engine)));
        if engine == Engine::Bands {
            command = command.args(region_flags());
        }
        command = command.args(params(Some(engine)).map(flags::flag));
    }
    command
}

fn time_flags() -> [Arg; 9] {
    let file = |name| path(name).long(name).value_name("FILE");
    [
        option(
            "duration",
            "TIME",
            "Sets the speed so that the result lasts this long, or holds a freeze this long",
        ),
        option(
            "tempo",
            "[FROM:]TO",
            "Sets the speed from two tempos, such as 120:96, or from the file's own and one",
        ),
        switch("loop", "Treats the recording as one period, so that the result loops without a seam"),
        file("time-map").help("Pairs of source and target times, in seconds or in frames as for Rubber Band"),
        file("automation").help("Rows of a time in the result, a parameter and its value"),
        file("midi").help(
            "A standard MIDI file: its notes play as --keys says, and cycles follow its tempos and metres",
        ),
        option("length", "TIME", "Cuts or pads the result to this length, and leaves the speed alone"),
        option(
            "bpm",
            "TEMPO",
            "The result's tempo, for cycle and vibrato-sync [default: that of --tempo, --midi or the recording, or 120]",
        ),
        option("metre", "METRE", "The length of a bar, such as 7/8 [default: that of --midi, or 4/4]")
            .alias("meter"),
    ]
}

fn region_flags() -> [Arg; 5] {
    let regions = "Any regions in place of the ten bands: upper edges with speeds (300:50%,2k:1,top:2), a \
                   file of them, sweep:LOW:HIGH[:COUNT] or random:LEAST:MOST[:COUNT]. Without COUNT there is \
                   one region for each bin";
    [
        option("bands", "A,B,...", "The speeds of all ten bands, from the lowest up"),
        option("regions", "REGIONS", regions),
        option("region", "NUMBER:SPEED", "Replaces the speed of one of the regions, counted from 1")
            .action(ArgAction::Append)
            .requires("regions"),
        option("seed", "NUMBER", "Picks another set of random speeds [default: 1]").requires("regions"),
        switch("invert", "Undoes the speeds that the same flags gave, and restores the length"),
    ]
}

fn recording() -> Arg {
    path("IN")
        .required(true)
        .help("A WAV, AIFF, FLAC, CAF, Ogg Vorbis, MP3 or M4A file, any other that ffmpeg reads, or - for the standard input")
}

fn force() -> Arg {
    switch("force", "Replaces files that exist").short('f')
}

fn path(name: &'static str) -> Arg {
    Arg::new(name).value_parser(value_parser!(PathBuf))
}

fn option(name: &'static str, value: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).value_name(value).allow_hyphen_values(true).help(help)
}

fn switch(name: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).action(ArgAction::SetTrue).help(help)
}

/// The value of an argument that is declared here as required.
pub fn required<'a, T: Clone + Send + Sync + 'static>(matches: &'a ArgMatches, name: &str) -> &'a T {
    matches.get_one(name).expect("clap checks required arguments")
}

/// Clap's cause and its tip on a misspelt name, without the usage that follows them.
pub fn in_one_line(error: &clap::Error) -> String {
    let text = error.to_string();
    let wanted = |part: &&str| part.starts_with("error:") || part.contains("similar");
    let parts = text.split("\n\n").filter(wanted).map(|part| {
        let lines = part.lines().filter(|line| !line.contains("as a value"));
        let words = lines.flat_map(str::split_whitespace).filter(|word| !["error:", "tip:"].contains(word));
        words.collect::<Vec<_>>().join(" ")
    });
    parts.collect::<Vec<_>>().join("; ")
}
