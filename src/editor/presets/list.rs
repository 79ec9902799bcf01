//! The presets on offer, and which of them is being heard.

use crate::dsp::{Error, Keys, Param, Settings, Shapes, SourceMode};
use crate::editor::remote::Remote;
use crate::link::taper::tidy;
use crate::presets::Preset;
use crate::presets::folder::Folder;

pub(super) const USER_GROUP: &str = "Yours";

pub(super) struct Entry {
    /// What [`factory_group`] gives, or [`USER_GROUP`].
    pub group: String,
    pub name: String,
    pub preset: Result<Preset, Error>,
}

impl Entry {
    /// Whether each of these words is in its name, its group or its description.
    pub fn matches(&self, search: &str) -> bool {
        let description = self.preset.as_ref().map_or("", Preset::description);
        let text = format!("{} {} {description}", self.name, self.group).to_lowercase();
        search.to_lowercase().split_whitespace().all(|word| text.contains(word))
    }

    /// What loading it gives. What belongs to the project stays, and a latency that it does not name is the user's.
    fn sound(&self, remote: &Remote) -> Result<(Settings, &Shapes), Error> {
        let preset = self.preset.as_ref().map_err(Error::clone)?;
        // A file has no cycle unless the preset names one, as in a render.
        let base = if remote.settings.source == SourceMode::File {
            Settings::for_files()
        } else {
            Settings::default()
        };
        let loaded = preset.apply(base.with_latency(remote.own_latency()));
        let value =
            |param: Param| if param.belongs_to_project() { remote.get(param) } else { loaded.get(param) };
        let tidied = |settings: Settings, &param: &Param| settings.with(param, tidy(param, value(param)));
        Ok((Param::ALL.iter().fold(loaded, tidied), preset.shapes()))
    }
}

fn factory_group(settings: &Settings) -> String {
    match settings {
        _ if settings.keys != Keys::Restart || settings.wheel_depth != Param::WheelDepth.default_value() => {
            "Keys".into()
        }
        _ if settings.level_shape > 0 || settings.follows_hits() => "Levels and hits".into(),
        _ if settings.shape > 0 => "Shapes".into(),
        _ => Param::Engine.format(settings.engine.into()),
    }
}

pub(super) struct PresetList {
    pub folder: Option<Folder>,
    pub entries: Vec<Entry>,
    /// The entry that the settings last equalled.
    pub current: Option<usize>,
    /// The entry that the arrows step from, which may be a damaged one.
    pub cursor: Option<usize>,
}

impl PresetList {
    pub fn new(folder: Option<Folder>) -> Self {
        let neutral =
            Preset::parse("version = 2\nname = 'Neutral'\ndescription = 'Every control at its default'");
        let entries = neutral.into_iter().chain(Preset::factory()).map(|preset| Entry {
            group: factory_group(&preset.apply(Settings::default())),
            name: preset.name().into(),
            preset: Ok(preset),
        });
        let mut list = Self { folder, entries: entries.collect(), current: None, cursor: None };
        list.rescan();
        list
    }

    /// Reads the user's folder again.
    pub fn rescan(&mut self) {
        let key = |entry: &Entry| (entry.group.clone(), entry.name.clone());
        let marks = [self.current, self.cursor].map(|index| index.map(|index| key(&self.entries[index])));
        self.entries.retain(|entry| entry.group != USER_GROUP);
        let own = self.folder.iter().flat_map(Folder::list);
        self.entries.extend(own.map(|(name, preset)| Entry { group: USER_GROUP.into(), name, preset }));
        [self.current, self.cursor] =
            marks.map(|mark| self.entries.iter().position(|entry| Some(key(entry)) == mark));
    }

    /// Makes the user's preset of this name the current one.
    pub fn choose_saved(&mut self, name: &str) {
        self.rescan();
        self.current = self.entries.iter().rposition(|entry| entry.name == name);
        self.cursor = self.current;
    }

    /// The name of the preset that is heard, or with a star that of the one that was.
    pub fn title(&mut self, remote: &Remote) -> String {
        let matches =
            |&index: &usize| self.entries[index].sound(remote) == Ok((remote.settings, &remote.shapes));
        let found = self.current.into_iter().chain(0..self.entries.len()).find(matches);
        if found.is_some() && found != self.current {
            (self.current, self.cursor) = (found, found);
        }
        let name = self.current.map_or("Custom", |index| &self.entries[index].name);
        if found.is_none() && self.current.is_some() { format!("{name} *") } else { name.into() }
    }

    /// Sets every parameter and shape, or with a damaged preset none.
    pub fn load(&mut self, index: usize, remote: &mut Remote) -> Result<(), String> {
        let entry = &self.entries[index];
        self.cursor = Some(index);
        let sound = entry.sound(remote);
        let (settings, shapes) = sound.map_err(|error| format!("{} was not loaded: {error}.", entry.name))?;
        remote.load_preset(
            &settings,
            shapes,
            entry.preset.as_ref().ok().and_then(|preset| preset.frozen_sound.as_deref()),
        );
        self.current = Some(index);
        Ok(())
    }

    /// Of the entries that a search finds, the one after the last one chosen (1), or before it (-1).
    pub fn neighbour(&self, direction: isize, search: &str) -> Option<usize> {
        let (count, from) =
            (self.entries.len() as isize, self.cursor.map_or(-direction, |index| index as isize));
        let mut around = (1..=count).map(|steps| (from + direction * steps).rem_euclid(count) as usize);
        around.find(|&index| self.entries[index].matches(search))
    }
}
