//! The source keeps its layout: imports point one way, and every SIMD kernel has its test.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// From the bottom up.
const LAYERS: [&str; 7] = ["dsp", "presets", "files", "link", "editor", "plugin", "cli"];
const DSP_LAYERS: [&str; 10] =
    ["math", "control", "input", "analysis", "playhead", "tracks", "stretch", "engines", "runtime", "api"];
const STRETCH_LAYERS: [&str; 4] = ["transients", "analysis", "phase", "synthesis"];

type Module = Vec<String>;

/// The text of each module in `src`, by its path.
fn sources() -> BTreeMap<Module, String> {
    fn walk(folder: &Path, module: Module, found: &mut BTreeMap<Module, String>) {
        for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
            let own = if ["mod", "lib"].contains(&&*name) {
                module.clone()
            } else {
                [&module[..], &[name]].concat()
            };
            if path.is_dir() {
                walk(&path, own, found);
            } else if own != ["main"] {
                found.insert(own, fs::read_to_string(&path).unwrap());
            }
        }
    }
    let mut found = BTreeMap::new();
    walk(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), vec![], &mut found);
    found
}

/// Each path that a `use` tree names.
fn paths(tree: &str) -> Vec<String> {
    let (mut found, mut prefixes, mut path) = (Vec::new(), Vec::new(), String::new());
    for letter in tree.chars().chain([',']).filter(|letter| !letter.is_whitespace()) {
        match letter {
            '{' => prefixes.push(path.clone()),
            ',' | '}' => {
                found.extend((!path.is_empty() && !path.ends_with("::")).then(|| path.clone()));
                prefixes.pop_if(|_| letter == '}');
                path = prefixes.last().cloned().unwrap_or_default();
            }
            _ => path.push(letter),
        }
    }
    found
}

/// The modules that each one imports from, outside its tests.
fn imports(sources: &BTreeMap<Module, String>) -> BTreeMap<Module, BTreeSet<Module>> {
    let imported = |(module, text): (&Module, &String)| {
        let starts = ["\nuse ", "\npub use ", "\npub(crate) use ", "\npub(super) use "];
        let trees = starts
            .iter()
            .flat_map(|start| text.split(start).skip(1))
            .map(|rest| rest.split(';').next().unwrap());
        let resolve = |path: String| {
            let is_ours = path.starts_with("crate::");
            let mut target = if is_ours { vec![] } else { module.clone() };
            for word in
                path.strip_prefix("crate::").unwrap_or(&path).split("::").filter(|&word| word != "self")
            {
                if word == "super" { drop(target.pop()) } else { target.push(word.into()) }
            }
            (0..=target.len())
                .rev()
                .map(|length| target[..length].to_vec())
                .find(|target| sources.contains_key(target))
        };
        (
            module.clone(),
            trees.flat_map(paths).filter_map(resolve).filter(|target| target != module).collect(),
        )
    };
    let is_test = |module: &Module| module.iter().any(|name| name == "tests" || name.starts_with("test_"));
    sources.iter().filter(|(module, _)| !is_test(module)).map(imported).collect()
}

/// The modules that are left once all that lead to no loop are taken away.
fn in_loops(mut imports: BTreeMap<Module, BTreeSet<Module>>) -> Vec<Module> {
    loop {
        let left: BTreeSet<Module> = imports.keys().cloned().collect();
        imports.retain(|_, targets| !targets.is_disjoint(&left));
        if imports.len() == left.len() {
            return left.into_iter().collect();
        }
    }
}

fn upward(imports: &BTreeMap<Module, BTreeSet<Module>>) -> Vec<(&Module, &Module)> {
    /// Among the layers of a folder, if the module lies in it. The folder's own module comes last.
    fn layer(module: &Module, folder: &[&str], layers: &[&str]) -> Option<usize> {
        let is_inside = module.len() >= folder.len() && module[..folder.len()] == *folder;
        let place = |name: &String| layers.iter().position(|layer| layer == name);
        is_inside.then(|| module.get(folder.len()).map_or(Some(layers.len()), place)).flatten()
    }
    let folders: [(&[&str], &[&str]); 3] =
        [(&[], &LAYERS), (&["dsp"], &DSP_LAYERS), (&["dsp", "stretch"], &STRETCH_LAYERS)];
    let is_upward = |&(from, to): &(&Module, &Module)| {
        let is_linked_in =
            from.first().is_some_and(|top| top == "cli") && layer(to, &[], &LAYERS[3..6]).is_some();
        is_linked_in
            || folders.iter().any(|(folder, layers)| {
                let [from, to] = [from, to].map(|module| layer(module, folder, layers));
                from.is_some() && from < to
            })
    };
    imports
        .iter()
        .flat_map(|(module, targets)| targets.iter().map(move |target| (module, target)))
        .filter(is_upward)
        .collect()
}

#[test]
fn every_folder_imports_only_from_the_layers_below() {
    let (sources, imports) = (sources(), imports(&sources()));
    for module in sources.keys() {
        let is_known = match &module[..] {
            [top, name, ..] if top == "dsp" => DSP_LAYERS.contains(&&**name),
            [top, ..] => LAYERS.contains(&&**top),
            [] => true,
        };
        assert!(is_known, "{module:?} is in no layer");
    }
    assert!(
        imports.values().flatten().count() > 800 && upward(&imports).is_empty(),
        "{:?}",
        upward(&imports)
    );
}

/// In the editor and the plugin, a folder's files may use what its own module defines.
#[test]
fn no_imports_form_a_loop() {
    let mut imports = imports(&sources());
    for (module, targets) in &mut imports {
        let is_own_folder =
            |target: &Module| module.starts_with(target) && ["editor", "plugin"].contains(&&*module[0]);
        targets.retain(|target| !is_own_folder(target));
    }
    assert_eq!(in_loops(imports), [] as [Module; 0]);
}

#[test]
fn an_upward_import_and_a_loop_are_seen() {
    let source = |path: &str, text: &str| (path.split('/').map(String::from).collect(), text.to_owned());
    let sources = [
        source("dsp/math/a", "\nuse crate::dsp::{\n    api::b::{B, C},\n};"),
        source("dsp/api/b", "\nuse super::c::C;"),
        source("dsp/api/c", "\npub use crate::dsp::math::a;"),
        source("editor/d", "\nuse crate::plugin::e::E;"),
        source("plugin/e", ""),
        source("cli/f", "\nuse crate::editor::d::D;"),
    ];
    let imports = imports(&sources.into());
    assert_eq!((upward(&imports).len(), in_loops(imports.clone()).len()), (3, 3));
}

#[test]
fn every_kernel_is_tested_in_each_of_its_versions() {
    let mut kernels = 0;
    for (module, text) in sources().iter().filter(|(module, _)| *module != &["dsp", "math", "simd"]) {
        for rest in text.split("kernel!(").skip(1) {
            let name = rest.split("fn ").nth(1).unwrap().split(['(', '<']).next().unwrap();
            assert!(text.contains(&format!("versions!({name})")), "{module:?} does not test {name}");
            kernels += 1;
        }
    }
    assert!(kernels > 15);
}
