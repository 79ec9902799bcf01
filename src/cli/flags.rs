//! A flag for each of the library's parameters, and the settings that they add up to.

use crate::dsp::{Engine, Param, Reason, Scene, Settings};
use anyhow::{Context, Result, bail, ensure};
use clap::builder::{PossibleValue, StringValueParser, TypedValueParser};
use clap::{Arg, ArgMatches};

/// The heading in `--help` for an engine's flags, or for those of all engines.
pub fn heading(engine: Option<Engine>) -> String {
    engine.map_or("Every engine".into(), |engine| format!("The {engine} engine"))
}

/// Offers words to shell completion, and leaves it to [`Param::parse`] to judge what was typed.
#[derive(Clone)]
struct Suggesting(&'static [&'static str]);

impl TypedValueParser for Suggesting {
    type Value = String;

    fn parse_ref(
        &self,
        command: &clap::Command,
        arg: Option<&Arg>,
        value: &std::ffi::OsStr,
    ) -> Result<String, clap::Error> {
        StringValueParser::new().parse_ref(command, arg, value)
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        let words = self.0.iter().map(|word| PossibleValue::new(word.replace(' ', "-")));
        (!self.0.is_empty()).then(|| Box::new(words) as _)
    }
}

pub fn flag(param: Param) -> Arg {
    let flag = Arg::new(param.id()).long(param.id()).help_heading(heading(param.engine()));
    if param.is_switch() {
        let flag = flag.num_args(0..=1).require_equals(true).default_missing_value("on");
        return flag.value_name("off").help(param.help());
    }
    let mut default = param.format(Settings::for_files().get(param));
    if default.starts_with(char::is_alphabetic) {
        default.make_ascii_lowercase();
    }
    flag.value_name(if param.choices().is_empty() { "VALUE" } else { "CHOICE" })
        .value_parser(Suggesting(param.choices()))
        .hide_possible_values(true)
        .allow_hyphen_values(true)
        .help(format!("{} [{}; default {default}]", param.help(), param.describe_range()))
}

/// The text of a flag, if the subcommand has that flag and it was given.
pub fn text<'a>(matches: &'a ArgMatches, flag: &str) -> Option<&'a str> {
    matches.try_get_one::<String>(flag).ok().flatten().map(String::as_str)
}

/// A parameter that the user asked for, and the words to call it by in an error.
#[derive(Clone)]
pub struct Wish {
    pub name: String,
    pub param: Param,
    pub value: f64,
}

impl Wish {
    /// Stands for a flag that changes `param` by an amount that is not known yet.
    pub fn any(flag: &str, param: Param) -> Self {
        Self { name: flag.into(), param, value: f64::NAN }
    }

    /// Scripts pass the same flags to every engine, so a default value is welcome everywhere.
    pub fn is_neutral(&self) -> bool {
        self.value == Settings::for_files().get(self.param)
    }

    /// Refuses a wish that is no part of the engine or mode in any of these settings.
    pub fn check_placed(&self, states: &[Settings]) -> Result<()> {
        if self.is_neutral() {
            return Ok(());
        }
        let causes: Option<Vec<_>> = states
            .iter()
            .map(|settings| {
                Scene::of(settings)
                    .why_unused(self.param)
                    .filter(|reason| matches!(reason, Reason::Misplaced(_)))
            })
            .collect();
        match causes.as_deref() {
            Some([cause, ..]) => {
                bail!("{} does nothing with the {} engine: {}", self.name, states[0].engine, cause.words())
            }
            _ => Ok(()),
        }
    }
}

/// The parameters that were given as flags. A single band comes after `--bands`, and so wins.
pub fn wishes(matches: &ArgMatches) -> Result<Vec<Wish>> {
    let mut wishes = Vec::new();
    if let Some(list) = text(matches, "bands") {
        let speeds = split_list(list);
        let count = speeds.len();
        ensure!(count == Param::BANDS.len(), "--bands takes ten speeds with commas between, not {count}");
        for (param, speed) in Param::BANDS.into_iter().zip(speeds) {
            wishes.push(Wish {
                name: "--bands".into(),
                param,
                value: param.parse(speed).context("--bands")?,
            });
        }
    }
    for &param in Param::ALL {
        if let Some(text) = text(matches, param.id()) {
            wishes.push(Wish { name: format!("--{}", param.id()), param, value: param.parse(text)? });
        }
    }
    Ok(wishes)
}

/// The items of a list. Semicolons between them leave commas free for decimals.
pub fn split_list(list: &str) -> Vec<&str> {
    list.split(if list.contains(';') { ';' } else { ',' }).map(str::trim).collect()
}

/// The engine that these wishes belong to. One that changes something counts before one that does not.
/// With `add_warp`, the warp's go with any.
pub fn implied_engine<'a>(wishes: impl Iterator<Item = &'a Wish>, add_warp: bool) -> Option<Engine> {
    let is_telling = |engine| engine != Engine::Warp || !add_warp;
    wishes
        .filter(|wish| wish.param.engine().is_some_and(is_telling))
        .min_by_key(|wish| wish.is_neutral())?
        .param
        .engine()
}
