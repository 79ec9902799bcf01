//! Named sets of values, kept as TOML.

#[cfg(any(feature = "cli", feature = "plugin"))]
pub(crate) mod encoding;
mod factory;
#[cfg(feature = "plugin")]
pub(crate) mod folder;
#[cfg(test)]
mod tests;

use toml::{Table, Value};

use crate::dsp::{Error, ErrorKind, Param, Settings, Shapes};

/// The newest version of the format that can be read.
const VERSION: i64 = 3;
/// A preset is written in the oldest version that holds it, so that earlier releases can open it.
const USUAL_VERSION: i64 = 2;

pub(crate) const FROZEN_KEY: &str = "frozen-sound";

/// Values for some of the parameters, with a name.
///
/// As a file it is TOML: a `version`, optionally a `name` and a `description`, and any parameters
/// by their IDs. A value is a number, a boolean, or text as [`Param::parse_stored`] reads it. Version 1
/// came before `diffuse`, `wheel-depth` and `bend-range`, and sets them to 0 unless it names them.
/// The keys `shape-1` to `shape-12` hold
/// edited [`Shapes`]. Version 3 adds `grid-offset` and the parameters after it, the
/// keys `level-shape-1` to `level-shape-12`, and `frozen-sound`, which only the plugin plays.
///
/// ```
/// use heddle::{Preset, Settings};
///
/// let preset = Preset::parse("version = 2\nname = 'Slow'\nspeed = '80 %'\npitch = -2")?;
/// let settings = preset.apply(Settings::for_files());
/// assert_eq!((preset.name(), settings.speed, settings.pitch), ("Slow", 0.8, -2.0));
/// # Ok::<(), heddle::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Preset {
    name: String,
    description: String,
    /// In the order of [`Param::ALL`], each at most once.
    values: Vec<(Param, f64)>,
    shapes: Box<Shapes>,
    /// As a saved state holds it.
    pub(crate) frozen_sound: Option<String>,
}

impl Preset {
    /// The presets that come with Heddle, in the order of their engines. Those with shapes, with levels and hits,
    /// and for keys follow.
    pub fn factory() -> Vec<Self> {
        factory::FILES.iter().map(|text| Self::parse(text).expect("factory presets are tested")).collect()
    }

    /// Reads the text of a preset file.
    ///
    /// # Errors
    /// If it is not TOML, has no version or a newer one, or has an unknown key or a bad value.
    pub fn parse(text: &str) -> Result<Self, Error> {
        let mut table = read_toml(text)?;
        let version = check_version(table.remove("version"))?;
        let edited_slots: Vec<_> =
            Shapes::slots().filter(|&(lane, slot)| table.contains_key(&Shapes::key(lane, slot))).collect();
        let mut words = |key: &str, otherwise: &str| match table.remove(key) {
            None => Ok(otherwise.to_owned()),
            Some(Value::String(words)) => Ok(words),
            Some(_) => Err(ErrorKind::Preset.because(format!("the preset's {key} must be text in quotes"))),
        };
        let (name, description) = (words("name", "Untitled")?, words("description", "")?);
        let mut shapes = Box::<Shapes>::default();
        for (lane, slot) in edited_slots {
            shapes.read(lane, slot, &words(&Shapes::key(lane, slot), "")?)?;
        }
        let frozen_sound = Some(words(FROZEN_KEY, "")?).filter(|sound| !sound.is_empty());
        let mut values = table.iter().map(read_entry).collect::<Result<Vec<_>, _>>()?;
        for &param in Param::ALL.iter().filter(|param| param.value_if_missing() != param.default_value()) {
            if version == 1 && values.iter().all(|value| value.0 != param) {
                values.push((param, param.value_if_missing()));
            }
        }
        values.sort_by_key(|&(param, _)| param);
        if let Some(pair) = values.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(ErrorKind::Preset.because(format!("the preset sets {} twice", pair[0].0.id())));
        }
        Ok(Self { name, description, values, shapes, frozen_sound })
    }

    /// As [`parse`](Self::parse), for a file in any encoding that editors save.
    #[cfg(any(feature = "cli", feature = "plugin"))]
    pub(crate) fn of_file(bytes: &[u8]) -> Result<Self, Error> {
        let is_unicode = str::from_utf8(bytes).is_ok() || bytes.contains(&0);
        Self::parse(&encoding::decode(bytes)).map_err(|error| {
            if is_unicode {
                error
            } else {
                ErrorKind::Preset.because(format!("it is not UTF-8, so save it as that; {error}"))
            }
        })
    }

    /// What it is called.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// One line on how it sounds. It may be empty.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// Its shapes, for [`Job::shapes`](crate::Job::shapes) or `set_shapes`. Those that it does not name are
    /// the factory's.
    pub fn shapes(&self) -> &Shapes {
        &self.shapes
    }

    /// `base` with this preset's values. What the preset does not name stays as it is.
    #[must_use]
    pub fn apply(&self, base: Settings) -> Settings {
        self.values.iter().fold(base, |settings, &(param, value)| settings.with(param, value))
    }

    /// The text of a preset that turns the defaults into `settings`, but for what belongs to the project.
    #[cfg(any(feature = "plugin", test))]
    pub(crate) fn text_for(
        name: &str,
        settings: &Settings,
        shapes: &Shapes,
        frozen_sound: Option<&str>,
    ) -> String {
        let is_new = |&param: &Param| {
            param > Param::GridOffset
                && !param.belongs_to_project()
                && settings.get(param) != param.default_value()
        };
        let has_levels =
            shapes.edited().any(|(_, shape)| shape.lane == crate::dsp::control::shapes::Lane::Level);
        let version = if Param::ALL.iter().any(is_new) || has_levels || frozen_sound.is_some() {
            VERSION
        } else {
            USUAL_VERSION
        };
        let mut text = format!("version = {version}\nname = {}\n\n", Value::from(name));
        for &param in Param::ALL.iter().filter(|param| !param.belongs_to_project()) {
            let value = settings.get(param);
            // A file has no cycle unless it is named.
            let is_needed = param == Param::Engine
                || (param == Param::Cycle
                    && (settings.shape + settings.level_shape > 0
                        || settings.keys == crate::Keys::Shapes
                        || settings.source == crate::SourceMode::File));
            if is_needed || value != param.default_value() {
                let shown = param.format(value);
                let exact = param.parse_stored(&shown) == Ok(value) || param.is_off(value);
                let written = if exact { Value::from(shown) } else { Value::from(value) };
                text += &format!("{} = {written}\n", param.id());
            }
        }
        let texts = shapes
            .edited()
            .map(|(key, shape)| (key, shape.to_string()))
            .chain(frozen_sound.map(|sound| (FROZEN_KEY.into(), sound.into())));
        texts.fold(text, |text, (key, words)| text + &format!("{key} = {}\n", Value::from(words)))
    }
}

fn read_toml(text: &str) -> Result<Table, Error> {
    // Text that is pasted from a page may have no-break spaces between its words.
    let with_plain_spaces =
        |error| text.replace(['\u{A0}', '\u{202F}', '\u{3000}'], " ").parse().map_err(|_| error);
    text.parse().or_else(with_plain_spaces).map_err(|error: toml::de::Error| {
        let before = text.bytes().take(error.span().map_or(0, |span| span.start));
        let line = 1 + before.filter(|&byte| byte == b'\n').count();
        let cause = error.message().replace(char::is_control, " ");
        ErrorKind::Preset.because(format!("the preset is not valid TOML at line {line}: {cause}"))
    })
}

fn check_version(version: Option<Value>) -> Result<i64, Error> {
    let version = version.map(|version| {
        version.as_str().and_then(|text| text.trim().parse().ok()).map_or(version, Value::Integer)
    });
    match version {
        Some(Value::Integer(version @ 1..=VERSION)) => Ok(version),
        Some(Value::Integer(newer)) if newer > VERSION => Err(ErrorKind::NewerVersion.because(format!(
            "the preset is of version {newer} and needs a newer Heddle: this one reads version {VERSION}"
        ))),
        _ => Err(ErrorKind::Preset.because(format!("a preset needs the line `version = {USUAL_VERSION}`"))),
    }
}

fn read_entry((key, value): (&String, &Value)) -> Result<(Param, f64), Error> {
    let param = Param::from_id(key).ok_or_else(|| {
        ErrorKind::Preset.because(format!("the preset sets {key:?}, which is not a parameter"))
    })?;
    let text = match value {
        Value::String(text) => text.replace(char::is_control, " "),
        Value::Integer(number) => number.to_string(),
        Value::Float(number) => number.to_string(),
        Value::Boolean(switch) => switch.to_string(),
        other => {
            let (id, kind, range) = (param.id(), other.type_str(), param.describe_range());
            return Err(ErrorKind::Value.because(format!("{id} cannot be a TOML {kind}: it takes {range}")));
        }
    };
    Ok((param, param.parse_stored(&text)?))
}
