//! `docs/parameters.md` is made from the table of parameters.

use std::fmt::Write;
use std::fs;
use std::path::Path;

use heddle::{Engine, Param, Settings};

const INTRODUCTION: &str = "\
# Parameters

An ID is also the flag (`--ID`), the key in a preset and the name in an automation file. Values are
read in any letter case, with or without their unit. In flags and files a ratio is `0.8` or `80%`,
and a speed also `4/5`.

This page is generated: `HEDDLE_WRITE_DOCS=1 cargo test --test cli reference` writes it.
";

fn row(param: Param) -> String {
    let (least, most) = param.range().into_inner();
    let mut range = param.describe_range();
    if param.range() != param.file_range() {
        range = format!("{} to {}; for files {range}", param.format(least), param.format(most));
    }
    let [live, file] = [Settings::default(), Settings::for_files()].map(|settings| {
        let text = param.format(settings.get(param));
        if text.starts_with(char::is_alphabetic) { text.to_lowercase() } else { text }
    });
    let default = if live == file { live } else { format!("{live}; for files {file}") };
    format!("| `{}` | {} | {range} | {default} | {}. |", param.id(), param.name(), param.help())
}

fn page() -> Result<String, std::fmt::Error> {
    let mut page = String::from(INTRODUCTION);
    for engine in [None].into_iter().chain(Engine::ALL.iter().copied().map(Some)) {
        let rows: Vec<_> =
            Param::ALL.iter().copied().filter(|param| param.engine() == engine).map(row).collect();
        if !rows.is_empty() {
            writeln!(
                page,
                "\n## {}\n",
                engine.map_or("Every engine".into(), |engine| format!("`{engine}`"))
            )?;
            writeln!(
                page,
                "| ID | name in a host | range | default | what it does |\n|---|---|---|---|---|"
            )?;
            writeln!(page, "{}", rows.join("\n"))?;
        }
    }
    Ok(page)
}

#[test]
fn the_parameter_reference_is_up_to_date() {
    let (path, page) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/parameters.md"), page().unwrap());
    if std::env::var_os("HEDDLE_WRITE_DOCS").is_some() {
        fs::write(&path, &page).unwrap();
    }
    let written = fs::read_to_string(path).unwrap().replace("\r\n", "\n");
    assert!(written == page, "docs/parameters.md has drifted; run this test with HEDDLE_WRITE_DOCS=1");
}
