//! The licence notices of all that is compiled into the plugin and the command.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use cargo_metadata::MetadataCommand;

use crate::cargo;

/// One text with every crate, its licence and its authors, and then each distinct licence file once.
/// Without a `triple` it is for this machine.
pub(crate) fn collect(triple: Option<&str>) -> Result<String> {
    let linked = linked_crates(triple)?;
    let mut list = String::from(
        "Heddle is built with the Rust standard library (MIT OR Apache-2.0) and these crates.\n\
         The source of each is published under its name and version in Rust's package registry.\n\n",
    );
    let mut texts = BTreeMap::<String, BTreeSet<String>>::new();
    for package in MetadataCommand::new().current_dir(cargo::root()).exec()?.packages {
        let name = format!("{} v{}", package.name, package.version);
        if package.source.is_none() || !linked.contains(&name) {
            continue;
        }
        let licence = package.license.with_context(|| format!("{name} names no licence"))?;
        let has_other_terms = licence.split(" OR ").any(|choice| !choice.contains("GPL"));
        ensure!(has_other_terms, "{name} is under {licence}, which Heddle cannot ship");
        writeln!(list, "{name}: {licence}")?;
        if !package.authors.is_empty() {
            writeln!(list, "    by {}", package.authors.join(", "))?;
        }
        for file in licence_files(package.manifest_path.with_file_name("").as_std_path())? {
            let text = String::from_utf8_lossy(&fs::read(file)?).trim().replace('\r', "");
            texts.entry(text).or_default().insert(name.clone());
        }
    }
    for (text, names) in texts {
        write!(list, "\n{:=<100}\n{}\n\n{text}\n", "", Vec::from_iter(names).join(", "))?;
    }
    Ok(list)
}

/// Each as "name v1.2.3".
fn linked_crates(triple: Option<&str>) -> Result<BTreeSet<String>> {
    let tree = cargo::command("tree --package heddle --edges normal,no-proc-macro --prefix none")
        .args(triple.map(|triple| format!("--target={triple}")))
        .output()?;
    ensure!(tree.status.success(), "`cargo tree` failed: {}", String::from_utf8_lossy(&tree.stderr));
    let name_and_version = |line: &str| line.split(' ').take(2).collect::<Vec<_>>().join(" ");
    Ok(String::from_utf8(tree.stdout)?.lines().map(name_and_version).collect())
}

fn licence_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let (path, name) = (entry.path(), entry.file_name().to_string_lossy().to_lowercase());
        let is_notice =
            ["licen", "copying", "notice", "unlicense"].iter().any(|start| name.starts_with(start));
        if path.is_dir() && (is_notice || name == "fonts") {
            // Fonts keep their own licences beside them.
            let inside = fs::read_dir(path)?.flatten().map(|entry| entry.path());
            files.extend(
                inside.filter(|path| path.is_file() && path.extension().is_none_or(|end| end != "ttf")),
            );
        } else if is_notice {
            files.push(path);
        }
    }
    Ok(files)
}
