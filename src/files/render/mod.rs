//! Renders recordings into files, with their loops joined and their metadata moved. The command and the editor's
//! export both do it here.

mod effects;
mod sound;
mod stem;

use anyhow::{Context, Result, ensure};

use self::sound::{Patched, Repeated, Stems};
pub use self::stem::{Outcome, Stem};
use super::input::{Input, Pages};
use super::output;
use super::pcm::{Depth, MAX_SECONDS, Spec};
use super::watch::Watch;
use crate::dsp::graft::Graft;
use crate::dsp::{Job, Param, Renderer, SourceMode};

/// About how much of the time goes to rendering, where the result is kept before it is written.
const KEEPING_SHARE: f64 = 0.9;

/// Recordings that are rendered as one.
pub struct Rendering {
    pub stems: Vec<Stem>,
    /// Whether the result is to be a seamless loop, even if the recordings do not say that they are loops.
    pub loops: bool,
}

impl Rendering {
    /// Cuts the recordings to the range of `job`.
    #[cfg_attr(not(any(feature = "cli", feature = "plugin")), expect(dead_code))]
    pub fn new(mut stems: Vec<Stem>, job: &Job, loops: bool) -> Result<Self> {
        let first = &stems[0].input;
        for Input { name, spec, .. } in stems.iter().map(|stem| &stem.input) {
            let (rate, other) = (first.spec.rate, &first.name);
            ensure!(
                spec.rate == rate,
                "cannot link {name}: it is at {} Hz, and {other} at {rate} Hz",
                spec.rate
            );
        }
        let range = job.range_in(stems.iter().map(|stem| stem.input.spec.length).max().unwrap_or(0));
        for Stem { input, .. } in &mut stems {
            input.cut(range.start.min(input.spec.length)..range.end.min(input.spec.length));
        }
        Ok(Self { stems, loops })
    }

    pub fn names(&self) -> String {
        self.inputs().map(|input| &*input.name).collect::<Vec<_>>().join(", ")
    }

    /// How a message about a failure begins.
    pub fn failure(&self) -> String {
        format!("cannot render {}", self.names())
    }

    fn inputs(&self) -> impl Iterator<Item = &Input> {
        self.stems.iter().map(|stem| &stem.input)
    }

    /// Of all the recordings side by side.
    pub fn spec(&self) -> Spec {
        let specs = || self.inputs().map(|input| input.spec);
        let length = specs().map(|spec| spec.length).max().unwrap_or(0);
        Spec { channels: specs().map(|spec| spec.channels).sum(), length, ..self.stems[0].input.spec }
    }

    /// The first that a recording states.
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    pub fn tempo(&self) -> Option<f64> {
        self.inputs().find_map(|input| input.metadata.tempo)
    }

    /// Writes every result, still without its name. `on_block` sees each one's sound, with the index of its stem.
    #[cfg_attr(not(any(feature = "cli", feature = "plugin")), expect(dead_code))]
    pub fn write(
        &self,
        mut job: Job,
        watch: Watch<'_>,
        mut on_block: impl FnMut(usize, &Spec, &[Vec<f32>]),
    ) -> Result<Vec<Outcome>> {
        // The recordings have been cut already.
        job.settings.source = SourceMode::Input;
        job.automation.retain(|point| point.1 != Param::Source);
        let (stems, spec, failed) = (&self.stems, self.spec(), || self.failure());
        let source = Stems(self.inputs().map(|input| &input.samples).collect());
        let repeated = Repeated(&source);
        let mut renderer = Renderer::linked(&source, spec.rate.into(), &job).with_context(failed)?;
        let seconds = Spec { length: renderer.length(), ..spec }.seconds();
        ensure!(
            seconds <= MAX_SECONDS,
            "{}: the result would last {:.0} hours; cut it with --length",
            failed(),
            seconds / 3600.0
        );

        let is_periodic = spec.length > 0
            && renderer.length() > 0
            && (self.loops || stems.iter().all(|stem| stem.is_one_loop(spec.length)));
        let ends_early = |stem: &Stem| {
            stem.input.spec.length < spec.length && !is_periodic && effects::plays_in_order(&job)
        };
        let mut outcomes: Vec<_> =
            stems.iter().map(|stem| stem.outcome(&job, &renderer, ends_early(stem))).collect();
        if let ([stem], [outcome], false) = (&stems[..], &mut outcomes[..], is_periodic)
            && outcome.metadata.loops.is_empty()
        {
            let own = outcome.spec;
            stem.write(outcome, watch, |block| {
                sound::fill(&mut renderer, block);
                on_block(0, &own, block);
                stem.input.check()
            })?;
            return Ok(outcomes);
        }

        let (mut start, period) = (0, renderer.length());
        if is_periodic {
            let looped;
            (looped, start) = effects::periodic(job, &spec, period, Graft::overrun(spec.rate));
            renderer = Renderer::linked(&repeated, spec.rate.into(), &looped).with_context(failed)?;
        }
        let whole = self.keep(renderer, &outcomes[0].spec, watch.part(0.0, KEEPING_SHARE))?;
        let mut all = Patched { whole: &whole, channels: 0..spec.channels, start, patches: vec![] };
        if is_periodic {
            all.patches.push(Graft { at: 0, from: period, room: [0, period] }.patch(&all, spec.rate));
        }
        let mut channels = 0..0;
        for (index, (stem, outcome)) in stems.iter().zip(&mut outcomes).enumerate() {
            channels = channels.end..channels.end + outcome.spec.channels;
            let [from, to] =
                [channels.start, channels.end].map(|channel| channel as f64 / spec.channels as f64);
            let (own, watch) = (outcome.spec, watch.part(KEEPING_SHARE, 1.0).part(from, to));
            stem.write_kept(all.only(channels.clone()), outcome, period, watch, |block| {
                on_block(index, &own, block)
            })?;
        }
        Ok(outcomes)
    }

    /// Renders into a temporary file beside the `first` result.
    fn keep(&self, renderer: Renderer<'_>, first: &Spec, watch: Watch<'_>) -> Result<Pages> {
        let Stem { target, container, .. } = &self.stems[0];
        let floats = Spec { depth: Depth::Float32, length: renderer.length(), ..self.spec() };
        let scratch = output::check_room(target, *container, first, floats.data_bytes())
            .and_then(|()| target.scratch());
        let check = || self.inputs().try_for_each(Input::check);
        scratch
            .and_then(|scratch| sound::keep(renderer, floats, scratch, watch, check))
            .with_context(|| target.failure())
    }
}
