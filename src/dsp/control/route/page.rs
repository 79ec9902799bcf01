//! `docs/routes.md` is made from the routes.

use std::fs;
use std::path::Path;

use super::unused::Scene;
use super::{Method, Playback, Route};
use crate::dsp::control::params::Param;
use crate::dsp::control::settings::Settings;
use crate::dsp::control::shapes::Shapes;

const INTRODUCTION: &str = "\
# What plays, and what does not go together

Heddle decides for each frame what plays it. The table shows that for some settings of a live insert, with
the factory's shapes, and names each of those settings that is then not heard. The editor dims a control that is
out of place or overridden, and its tooltip gives the reason. The command warns of a flag that is not heard, and
refuses one that belongs to another engine or mode.

This page is generated: `HEDDLE_WRITE_DOCS=1 cargo test --lib route` writes it.

| settings | what plays | not heard |
|---|---|---|
";

const CASES: &[&str] = &[
    "speed=100%",
    "speed=80%",
    "speed=25%",
    "pitch=3 keep-formants=on",
    "speed=50% tape=on diffuse=100%",
    "freeze=on speed=50% reverse=on shape=6 tape=on",
    "shape=2 tape=on diffuse=100%",
    "shape=6 cycle=off",
    "keys=shapes cycle=off",
    "solo=on speed=25% diffuse=100%",
    "solo=on speed=80% tape=on",
    "solo=on freeze=on tape=on",
    "solo=on shape=2 pitch=3",
    "solo=on keys=chord",
    "solo=on speed=80% add-warp=on vibrato-depth=100 vibrato-rate=0.5",
    "solo=on speed=25% add-warp=on warp=200 diffuse=100%",
    "engine=bands band-3=50%",
    "engine=bands band-3=50% tape=on",
    "level-shape=3 freeze=on hit-trigger=-30",
    "level-shape=3 cycle=off hit-trigger=-30",
    "engine=bands level-shape=1 shape-to=3",
    "source=file cycle=off speed=25% shape=2 level-shape=3 hit-trigger=-30",
    "engine=partials speed=25%",
    "engine=modal modal-focus=50% speed=50%",
    "engine=modal modal-focus=50% freeze=on",
    "engine=modal modal-synthesis=oscillators speed=80%",
    "engine=warp warp=200 formant=3",
];

fn describe(route: Route) -> String {
    let method = match route.method {
        Method::Copy => "a copy",
        Method::Stretcher => "the stretcher",
        Method::Solo => "`solo`",
        Method::Tracks => "oscillators on the partials, and the stretcher for the rest",
        Method::Filter => "a filter",
        Method::Oscillators => "oscillators on the ridges",
        Method::MaskedStretcher => "the stretcher, under the filter's mask",
    };
    let sound = match route.playback {
        Playback::Stretched => method.into(),
        Playback::Tape if route.method == Method::Copy => "the tape".into(),
        Playback::Tape => format!("the tape, and then {method}"),
        Playback::Transposed => format!("{method}, which transposes each band by its speed"),
    };
    sound + if route.diffuses() { ", with diffusion" } else { "" }
}

fn row(case: &str) -> String {
    let (mut settings, mut params, shapes) = (Settings::default(), Vec::new(), Shapes::default());
    for (id, value) in case.split(' ').filter_map(|pair| pair.split_once('=')) {
        let param = *Param::ALL.iter().find(|param| param.id() == id).unwrap();
        settings.set(param, param.parse(value).unwrap());
        params.push(param);
    }
    let scene = Scene { settings: &settings, shapes: Some(&shapes), takes_midi: true, is_render: false };
    let unheard = params
        .iter()
        .filter_map(|&param| Some(format!("`{}`: {}", param.id(), scene.why_unused(param)?.words())));
    let (route, unheard) = (scene.routes().next().unwrap(), unheard.collect::<Vec<_>>().join("<br>"));
    format!("| `{}` | {} | {unheard} |\n", case.replace(' ', "` `"), describe(route))
}

#[test]
fn the_page_is_up_to_date() {
    let page = CASES.iter().fold(INTRODUCTION.to_owned(), |page, case| page + &row(case));
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/routes.md");
    if std::env::var_os("HEDDLE_WRITE_DOCS").is_some() {
        fs::write(&path, &page).unwrap();
    }
    let written = fs::read_to_string(path).unwrap().replace("\r\n", "\n");
    assert!(written == page, "docs/routes.md has drifted; run this test with HEDDLE_WRITE_DOCS=1");
}
