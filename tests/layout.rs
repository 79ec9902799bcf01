//! The source keeps its layout: imports point one way, and every SIMD kernel has its test.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// From the bottom up.
const LAYERS: [&str; 10] =
    ["math", "control", "input", "playhead", "analysis", "tracks", "stretch", "engines", "runtime", "api"];
const STRETCH_LAYERS: [&str; 4] = ["transients", "analysis", "phase", "synthesis"];

type Module = Vec<String>;

/// The text of each module under a folder of `src`, by its path from that folder.
fn sources(folder: &str) -> BTreeMap<Module, String> {
    fn walk(folder: &Path, module: Module, found: &mut BTreeMap<Module, String>) {
        for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
            let own = if ["mod", "main"].contains(&&*name) {
                module.clone()
            } else {
                [&module[..], &[name]].concat()
            };
            if path.is_dir() {
                walk(&path, own, found);
            } else {
                found.insert(own, fs::read_to_string(&path).unwrap());
            }
        }
    }
    let mut found = BTreeMap::new();
    walk(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(folder), vec![], &mut found);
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

/// The modules that each one imports from, outside its tests. `root` is the path of their folder.
fn imports(sources: &BTreeMap<Module, String>, root: &str) -> BTreeMap<Module, BTreeSet<Module>> {
    let imported = |(module, text): (&Module, &String)| {
        let starts = ["\nuse ", "\npub use ", "\npub(crate) use ", "\npub(super) use "];
        let trees = starts
            .iter()
            .flat_map(|start| text.split(start).skip(1))
            .map(|rest| rest.split(';').next().unwrap());
        let resolve = |path: String| {
            let is_ours = path.starts_with("crate::");
            assert!(!is_ours || path.starts_with(root), "{module:?} imports {path}");
            let mut target = if is_ours { vec![] } else { module.clone() };
            for word in path.strip_prefix(root).unwrap_or(&path).split("::").filter(|&word| word != "self") {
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
    sources.iter().map(imported).collect()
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
    let layer = |module: &Module| match module.first() {
        Some(name) => LAYERS.iter().position(|layer| layer == name).expect("every folder is a layer"),
        None => LAYERS.len(),
    };
    let stage = |module: &Module| match &module[..] {
        [folder, name, ..] if folder == "stretch" => STRETCH_LAYERS.iter().position(|layer| layer == name),
        _ => None,
    };
    let pairs =
        imports.iter().flat_map(|(module, targets)| targets.iter().map(move |target| (module, target)));
    pairs
        .filter(|(from, to)| {
            layer(from) < layer(to) || stage(from).is_some_and(|from| Some(from) < stage(to))
        })
        .collect()
}

#[test]
fn the_dsp_imports_only_from_the_layers_below() {
    let imports = imports(&sources("dsp"), "crate::dsp::");
    assert!(
        imports.values().flatten().count() > 200 && upward(&imports).is_empty(),
        "{:?}",
        upward(&imports)
    );
}

#[test]
fn no_imports_form_a_loop() {
    for (folder, root) in [("dsp", "crate::dsp::"), ("cli", "crate::")] {
        assert_eq!(in_loops(imports(&sources(folder), root)), [] as [Module; 0]);
    }
}

#[test]
fn an_upward_import_and_a_loop_are_seen() {
    let source = |path: [&str; 2], text: &str| (path.map(String::from).into(), text.to_owned());
    let sources = [
        source(["math", "a"], "\nuse crate::dsp::{\n    api::b::{B, C},\n};"),
        source(["api", "b"], "\nuse super::c::C;"),
        source(["api", "c"], "\npub use crate::dsp::math::a;"),
    ];
    let imports = imports(&sources.into(), "crate::dsp::");
    assert_eq!((upward(&imports).len(), in_loops(imports.clone()).len()), (1, 3));
}

#[test]
fn every_kernel_is_tested_in_each_of_its_versions() {
    let mut kernels = 0;
    for (module, text) in sources("dsp").iter().filter(|(module, _)| *module != &["math", "simd"]) {
        for rest in text.split("kernel!(").skip(1) {
            let name = rest.split("fn ").nth(1).unwrap().split(['(', '<']).next().unwrap();
            assert!(text.contains(&format!("versions!({name})")), "{module:?} does not test {name}");
            kernels += 1;
        }
    }
    assert!(kernels > 15);
}
