//! Tests Windows under Wine and AArch64 under QEMU, and checks the code for macOS, all from Linux.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};

use crate::bundle::{MAC_TARGETS, Target};
use crate::toolchain::{self, Tool, WINDOWS, WINDOWS_LINKER};
use crate::{cargo, dist};

const ARM: &str = "aarch64-unknown-linux-gnu";
const ARM_LINKER: Tool = ("aarch64-linux-gnu-gcc", "gcc-aarch64-linux-gnu libc6-dev-arm64-cross");
/// QEMU works out vectors one number at a time, so these stand for all of `tests/dsp`.
const QEMU_TESTS: &str = "contract::neutral_settings contract::denormal_numbers contract::what_is_shifted tape::a_tape_stops warp::flutter";
const OBJDUMP: Tool = ("x86_64-w64-mingw32-objdump", "binutils-mingw-w64-x86-64");
const WINDOWS_TOOLS: [Tool; 6] = [
    WINDOWS_LINKER,
    OBJDUMP,
    dist::ZIP,
    ("unzip", "unzip"),
    ("wine", "wine wine64"),
    ("xvfb-run", "xvfb libgl1 libgl1-mesa-dri"),
];
/// Those that Heddle may ask for. Every Windows 10 has them, and all that begin with `api-ms-win-core-`.
const SYSTEM_LIBRARIES: [&str; 17] = [
    "advapi32",
    "bcrypt",
    "bcryptprimitives",
    "combase",
    "dwmapi",
    "gdi32",
    "kernel32",
    "msvcrt",
    "ntdll",
    "ole32",
    "oleaut32",
    "opengl32",
    "rpcrt4",
    "shell32",
    "user32",
    "userenv",
    "ws2_32",
];
/// Rust takes random numbers from a library that Wine 8 lacks. This has the one function, by way of `RtlGenRandom`.
const RANDOM_SOURCE: &str = "unsigned char SystemFunction036(void *, unsigned long);
__declspec(dllexport) int ProcessPrng(void *bytes, unsigned long long count) { return SystemFunction036(bytes, count); }
";

/// Wine has no way for a test to press Ctrl-C, but takes a signal for it. The command waits for input meanwhile.
const INTERRUPTION: &str = r#"mkfifo pipe; wine "$0" render - stopped.wav 0<>pipe &
until ls -A | grep -q part$; do kill -0 $! || exit 1; sleep 0.1; done
kill -INT $!; wait $!; test $? = 130 && ! ls -A | grep -e part$ -e stopped"#;

struct Check {
    name: &'static str,
    triples: &'static [&'static str],
    tools: &'static [Tool],
    run: fn() -> Result<()>,
}

const CHECKS: [Check; 3] = [
    Check { name: "windows", triples: &[WINDOWS], tools: &WINDOWS_TOOLS, run: windows },
    Check { name: "arm", triples: &[ARM], tools: &[ARM_LINKER, ("qemu-aarch64", "qemu-user")], run: arm },
    Check { name: "mac", triples: &MAC_TARGETS, tools: &[], run: mac },
];

/// Runs the check of this name, or all.
pub fn run(only: Option<&str>) -> Result<()> {
    ensure!(cfg!(target_os = "linux"), "`cross` runs on Linux only");
    let checks: Vec<_> = CHECKS.iter().filter(|check| only.is_none_or(|name| name == check.name)).collect();
    ensure!(!checks.is_empty(), "`cross` takes windows, arm or mac");
    let (triples, tools): (Vec<_>, Vec<_>) = checks.iter().map(|check| (check.triples, check.tools)).unzip();
    toolchain::require(&triples.concat(), &tools.concat())?;
    checks
        .iter()
        .try_for_each(|check| (check.run)().with_context(|| format!("the check for {} fails", check.name)))
}

fn windows() -> Result<()> {
    clippy(WINDOWS)?;
    let (archive, unpacked, wine) = (dist::write(Target::Windows)?, tempfile::tempdir()?, Wine::new()?);
    cargo::finish(Command::new("unzip").arg("-q").arg(&archive).current_dir(&unpacked))?;
    let (folder, system) =
        (unpacked.path().join(archive.file_stem().unwrap_or_default()), Target::Windows.system());
    let ([clap, vst3], command) =
        (system.bundled_libraries().map(|path| folder.join(path)), folder.join(system.command()));
    [&clap, &vst3, &command].into_iter().try_for_each(|binary| check_imports(binary))?;

    fs::copy(cargo::root().join("tests/fixtures/chirp.flac"), folder.join("in.flac"))?;
    wine.run(
        Command::new("wine")
            .arg(&command)
            .args(["render", "in.flac", "out.wav", "--speed", "0.5"])
            .current_dir(&folder),
    )?;
    ensure!(
        hound::WavReader::open(folder.join("out.wav"))?.duration() == 4000,
        "the render has the wrong length"
    );

    wine.run(Command::new("sh").args(["-c", INTERRUPTION]).arg(&command).current_dir(&folder))?;

    for tests in [
        "--lib --test cli --test host --test dsp --no-fail-fast",
        "--lib -- real_windows --ignored --test-threads 1",
    ] {
        let mut command = toolchain::cargo(WINDOWS, "test", &format!("--release {tests}"))?;
        command.env("CARGO_TARGET_X86_64_PC_WINDOWS_GNU_RUNNER", "wine");
        wine.run(command.env("HEDDLE_CLAP", &clap).env("HEDDLE_VST3", &vst3))?;
    }
    Ok(())
}

fn check_imports(binary: &Path) -> Result<()> {
    let headers =
        String::from_utf8(Command::new(OBJDUMP.0).arg("-p").arg(binary).output()?.stdout)?.to_lowercase();
    let names: Vec<_> = headers.lines().filter_map(|line| line.trim().strip_prefix("dll name: ")).collect();
    ensure!(!names.is_empty(), "cannot read what {} imports", binary.display());
    let is_foreign = |name: &&str| {
        !name.starts_with("api-ms-win-core-") && !SYSTEM_LIBRARIES.contains(&name.trim_end_matches(".dll"))
    };
    match names.into_iter().find(is_foreign) {
        Some(name) => bail!("{} needs {name}, which Windows may lack", binary.display()),
        None => Ok(()),
    }
}

/// A Windows of our own, with its screen at 150 %.
struct Wine {
    prefix: PathBuf,
}

impl Wine {
    fn new() -> Result<Self> {
        let wine = Self { prefix: toolchain::folder()?.join("wine") };
        // The second lets a program choose how it is scaled, as on Windows.
        for (name, value) in [("LogPixels", "144"), ("DpiScalingVer", "4096")] {
            let entry = [r"HKCU\Control Panel\Desktop", "/f", "/t", "REG_DWORD", "/v", name, "/d", value];
            wine.run(Command::new("wine").args(["reg", "add"]).args(entry))?;
        }
        let library = wine.prefix.join("drive_c/windows/system32/bcryptprimitives.dll");
        if !library.exists() {
            let source = wine.prefix.join("random.c");
            fs::write(&source, RANDOM_SOURCE)?;
            cargo::finish(
                Command::new(WINDOWS_LINKER.0).arg(source).args(["-shared", "-ladvapi32", "-o"]).arg(library),
            )?;
        }
        Ok(wine)
    }

    /// Runs a command on a display of its own, and waits until Wine has let go of that.
    fn run(&self, inner: &Command) -> Result<()> {
        let mut command = Command::new("xvfb-run");
        command.args(["-a", "-s", "-noreset -screen 0 2560x1440x24", "sh", "-c"]);
        command
            .args([r#""$@"; code=$?; wineserver -w; exit $code"#, "sh"])
            .arg(inner.get_program())
            .args(inner.get_args());
        for (name, value) in inner.get_envs() {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
        command.current_dir(inner.get_current_dir().unwrap_or(cargo::root())).env("WINEPREFIX", &self.prefix);
        cargo::finish(command.envs([
            ("WINEDEBUG", "-all"),
            ("WINEDLLOVERRIDES", "mscoree,mshtml,winemenubuilder.exe="),
            ("LC_ALL", "C.UTF-8"),
        ]))
    }
}

/// The DSP's unit tests, which have every kernel, and some that play each engine.
fn arm() -> Result<()> {
    let names = std::env::var("HEDDLE_QEMU_TESTS").unwrap_or(QEMU_TESTS.into());
    ["--lib".into(), format!("--test dsp -- {names}")].iter().try_for_each(|tests| {
        let mut command = toolchain::cargo(ARM, "test", &format!("--release --no-default-features {tests}"))?;
        cargo::finish(command.envs([
            ("CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER", ARM_LINKER.0),
            ("CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER", "qemu-aarch64 -L /usr/aarch64-linux-gnu"),
        ]))
    })
}

fn mac() -> Result<()> {
    MAC_TARGETS.into_iter().try_for_each(clippy)
}

/// It does all that `cargo check` does.
fn clippy(triple: &str) -> Result<()> {
    cargo::finish(&mut toolchain::cargo(triple, "clippy", "--workspace --all-targets -- -D warnings")?)
}
