//! Ways to run the library, and the engines to run.

use heddle::{Engine, Job, Keys, ModalSynthesis, Param, Processor, Resolution, Settings, Transport};

use crate::signals::RATE;

/// One way of making sound.
pub struct Subject {
    pub engine: Engine,
    /// What selects it beside the engine.
    mode: &'static [(Param, f64)],
    /// Settings under which it is at work.
    busy: &'static [(Param, f64)],
    /// How well neutral settings return any input, in dB. Oscillators are a model, and do not.
    pub null_db: Option<f64>,
}

const STRETCHED: &[(Param, f64)] = &[(Param::Speed, 0.7), (Param::Pitch, 3.0)];
const BANDED: &[(Param, f64)] =
    &[(Param::Band3, 0.5), (Param::Band5, 0.8), (Param::Band9, 1.5), (Param::Pitch, 3.0)];
const FOCUSED: &[(Param, f64)] = &[(Param::ModalFocus, 0.5), (Param::ModalLowCut, 60.0)];
const CHORDS: &[(Param, f64)] = &[(Param::Keys, 2.0), (Param::Speed, 0.7), (Param::KeyAttack, 0.0)];
const WARPED: &[(Param, f64)] = &[(Param::Warp, 200.0), (Param::VibratoDepth, 40.0), (Param::Speed, 0.7)];

/// Every engine. One line here puts a new one under the whole contract.
pub const ENGINES: &[Subject] = &[
    Subject { engine: Engine::Envelope, mode: &[], busy: STRETCHED, null_db: Some(-100.0) },
    Subject { engine: Engine::Envelope, mode: &[(Param::Solo, 1.0)], busy: STRETCHED, null_db: Some(-100.0) },
    Subject { engine: Engine::Bands, mode: &[], busy: BANDED, null_db: Some(-100.0) },
    Subject { engine: Engine::Partials, mode: &[], busy: STRETCHED, null_db: None },
    Subject { engine: Engine::Modal, mode: &[], busy: FOCUSED, null_db: Some(-80.0) },
    Subject { engine: Engine::Modal, mode: &[(Param::ModalSynthesis, 1.0)], busy: STRETCHED, null_db: None },
    Subject { engine: Engine::Warp, mode: &[], busy: WARPED, null_db: Some(-100.0) },
];

/// The features that give frames another route.
const FEATURES: &[Subject] = &[
    Subject { engine: Engine::Envelope, mode: &[(Param::Tape, 1.0)], busy: STRETCHED, null_db: Some(-100.0) },
    Subject { engine: Engine::Envelope, mode: &[(Param::AddWarp, 1.0)], busy: WARPED, null_db: Some(-100.0) },
    Subject { engine: Engine::Envelope, mode: &[], busy: CHORDS, null_db: Some(-100.0) },
];

/// All that is under the contract.
pub fn subjects() -> impl Iterator<Item = &'static Subject> + Clone {
    ENGINES.iter().chain(FEATURES)
}

/// The notes that are held wherever chords are played.
pub fn held_notes(settings: &Settings) -> impl Iterator<Item = [u8; 3]> {
    [[0x90, 60, 127], [0x90, 67, 90]].into_iter().filter(|_| settings.keys == Keys::Chord)
}

pub fn changed(settings: Settings, changes: &[(Param, f64)]) -> Settings {
    changes.iter().fold(settings, |settings, &(param, value)| settings.with(param, value))
}

/// The settings for a file, with one engine.
pub fn using(engine: Engine, changes: &[(Param, f64)]) -> Settings {
    changed(Settings::for_files().with(Param::Engine, engine), changes)
}

impl Subject {
    pub fn neutral(&self) -> Settings {
        using(self.engine, self.mode)
    }

    pub fn busy(&self) -> Settings {
        changed(self.neutral(), self.busy)
    }
}

/// The neutral settings of all that take any sound. `solo` takes one voice.
pub fn polyphonic_engines() -> impl Iterator<Item = Settings> {
    ENGINES.iter().map(Subject::neutral).filter(|settings| !settings.solo)
}

pub fn stretching_engines() -> impl Iterator<Item = Settings> {
    polyphonic_engines().filter(|settings| Param::Speed.why_unused(settings).is_none())
}

/// Calls `test` for every resolution and for zero latency, with the way to that.
pub fn for_each_latency(mut test: impl FnMut(&dyn Fn(Settings) -> Settings)) {
    for &resolution in Resolution::ALL {
        test(&|settings| settings.with(Param::Resolution, resolution));
    }
    test(&|settings| settings.with(Param::Resolution, Resolution::Live).with(Param::ZeroLatency, true));
}

/// The same for every engine.
pub fn for_each_case(mut test: impl FnMut(&Subject, &dyn Fn(Settings) -> Settings)) {
    subjects().for_each(|subject| for_each_latency(|at| test(subject, at)));
}

/// With zero latency, the seconds by which a sound is late that frames must make of the present.
pub fn lateness(settings: &Settings) -> f64 {
    if settings.zero_latency { 0.015 } else { 0.0 }
}

pub fn name(settings: &Settings) -> String {
    let oscillators =
        if settings.modal_synthesis == ModalSynthesis::Oscillators { " oscillators" } else { "" };
    let features = [
        (settings.solo, " solo"),
        (settings.tape, " tape"),
        (settings.add_warp, " add-warp"),
        (settings.keys == Keys::Chord, " chords"),
    ];
    let features: String = features.iter().filter(|feature| feature.0).map(|feature| feature.1).collect();
    format!(
        "{}{oscillators}{features} at {}",
        settings.engine,
        if settings.zero_latency { "zero latency".into() } else { settings.resolution.to_string() }
    )
}

pub fn render_at(rate: f64, signal: &[f32], job: impl Into<Job>) -> Vec<f32> {
    let mut job = job.into();
    if job.midi.is_empty() {
        job.midi = held_notes(&job.settings).map(|note| (0.0, note)).collect();
    }
    heddle::render(&vec![signal.to_vec()], rate, job).unwrap().remove(0)
}

pub fn render(signal: &[f32], job: impl Into<Job>) -> Vec<f32> {
    render_at(RATE, signal, job)
}

/// Fails if `work` allocates or frees memory.
pub fn without_allocating<T>(work: impl FnOnce() -> T) -> T {
    let before = assert_no_alloc::violation_count();
    let result = assert_no_alloc::assert_no_alloc(work);
    assert_eq!(assert_no_alloc::violation_count(), before, "the audio thread allocated");
    result
}

/// A live insert, which must never allocate.
pub struct Insert {
    pub processor: Processor,
    pub settings: Settings,
    pub transport: Transport,
    pub block: usize,
}

impl Insert {
    pub fn new(channels: usize, settings: Settings) -> Self {
        Self {
            processor: Processor::new(RATE, channels).unwrap(),
            settings,
            transport: Transport::default(),
            block: 480,
        }
    }

    pub fn latency(&self) -> usize {
        self.processor.latency_with(&self.settings)
    }

    /// Plays one block. A transport that has a position moves on.
    pub fn process(&mut self, block: &mut [&mut [f32]]) {
        without_allocating(|| self.processor.process(block, &self.settings, &self.transport));
        let beats = block[0].len() as f64 / RATE * self.transport.tempo.unwrap_or(120.0) / 60.0;
        self.transport.beat = self.transport.beat.map(|beat| beat + beats);
    }

    /// For a subject of the contract, which plays chords on held keys.
    pub fn of_subject(channels: usize, settings: Settings) -> Self {
        let mut insert = Self::new(channels, settings);
        insert.hold_chord();
        insert
    }

    pub fn hold_chord(&mut self) {
        held_notes(&self.settings).for_each(|note| self.processor.midi(note));
    }

    pub fn play_channels(&mut self, channels: &[&[f32]]) -> Vec<Vec<f32>> {
        let mut out: Vec<Vec<f32>> = channels.iter().map(|channel| channel.to_vec()).collect();
        let length = out[0].len();
        for start in (0..length).step_by(self.block) {
            let range = start..length.min(start + self.block);
            self.process(&mut out.iter_mut().map(|channel| &mut channel[range.clone()]).collect::<Vec<_>>());
        }
        out
    }

    pub fn play(&mut self, signal: &[f32]) -> Vec<f32> {
        self.play_channels(&[signal]).remove(0)
    }

    /// Plays a signal and its tail, with `change` called at each of these samples, and takes the
    /// latency off.
    pub fn play_aligned(
        &mut self,
        signal: &[f32],
        times: &[usize],
        mut change: impl FnMut(&mut Self, usize),
    ) -> Vec<f32> {
        let (mut out, mut start) = (Vec::new(), 0);
        for (index, &time) in times.iter().enumerate() {
            out.extend(self.play(&signal[start..time]));
            change(self, index);
            start = time;
        }
        out.extend(self.play(&signal[start..]));
        out.extend(self.play(&vec![0.0; self.latency()]));
        out.split_off(self.latency())
    }
}

/// What a mono insert makes of a signal, with the latency taken off.
pub fn stream(signal: &[f32], settings: Settings) -> Vec<f32> {
    Insert::of_subject(1, settings).play_aligned(signal, &[], |_, _| {})
}
