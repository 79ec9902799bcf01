//! One recording of a rendering, and the writing of its result.

use crate::dsp::{Job, Recording, Renderer};
use anyhow::Result;

use super::effects;
use super::sound::Patched;

use crate::dsp::graft::{self, Graft};
use crate::files::input::Input;
use crate::files::metadata::{Direction, Loop, Metadata};
use crate::files::output::{self, Container, Target};
use crate::files::pcm::{Depth, Spec};
use crate::files::watch::Watch;

/// Of a recording's own loops, no more than these are made seamless.
const MAX_LOOPS: usize = 16;

pub struct Stem {
    pub input: Input,
    pub container: Container,
    /// The one that was asked for.
    pub depth: Option<Depth>,
    pub target: Target,
}

/// What a stem's result is, beside its sound.
pub struct Outcome {
    pub spec: Spec,
    pub metadata: Metadata,
    /// What was needed so as not to clip.
    pub gain: f64,
}

impl Stem {
    /// Whether its sampler's loop is the whole of a sound of this length.
    pub(super) fn is_one_loop(&self, length: usize) -> bool {
        let is_whole = |own: &Loop| {
            own.direction != Direction::Alternating && own.samples.start == 0 && own.samples.end >= length
        };
        self.input.metadata.loops.iter().any(is_whole)
    }

    /// With `ends_early`, the result ends when its own sound does, and not with the renderer's.
    pub(super) fn outcome(&self, job: &Job, renderer: &Renderer<'_>, ends_early: bool) -> Outcome {
        let Input { spec, metadata, .. } = &self.input;
        let own_end = ends_early.then(|| renderer.positions(&[spec.length])[0]).flatten();
        let mut metadata = metadata.clone();
        // Some writers give the sample after a loop for its last.
        metadata
            .loops
            .iter_mut()
            .filter(|own| own.samples.end == spec.length + 1)
            .for_each(|own| own.samples.end -= 1);
        let length = own_end.unwrap_or(renderer.length());
        metadata.follow(effects::change(job, spec), spec, length, |samples| renderer.positions(samples));
        let depth = self.depth.unwrap_or(self.container.nearest(spec.depth));
        Outcome { spec: Spec { depth, length, ..*spec }, metadata, gain: 1.0 }
    }

    /// Writes the sound that `render` gives block by block.
    pub(super) fn write(
        &self,
        Outcome { spec, metadata, gain }: &mut Outcome,
        watch: Watch<'_>,
        render: impl FnMut(&mut [Vec<f32>]) -> Result<()>,
    ) -> Result<()> {
        output::write(&self.target, self.container, (spec, metadata), watch, render)
            .map(|needed| *gain = needed)
    }

    /// Writes its own channels of a kept result. It joins the ends of its loops, and comes to zero if it ends
    /// before the `longest` does.
    pub(super) fn write_kept(
        &self,
        mut own: Patched<'_>,
        outcome: &mut Outcome,
        longest: usize,
        watch: Watch<'_>,
        mut on_block: impl FnMut(&[Vec<f32>]),
    ) -> Result<()> {
        let (Outcome { spec, metadata, .. }, source) = (&*outcome, &self.input.samples);
        let has_seam =
            |looped: &&Loop| looped.direction != Direction::Alternating && looped.samples != (0..spec.length);
        for Loop { samples, .. } in metadata.loops.iter().filter(has_seam).take(MAX_LOOPS) {
            let has_stayed = self.input.metadata.loops.iter().any(|looped| looped.samples == *samples);
            if !(has_stayed && graft::is_unchanged(source, &own, samples)) {
                own.patches.push(Graft::within(samples, spec.length).patch(&own, spec.rate));
            }
        }
        if spec.length < longest {
            own.patches.push(graft::settled_end(source, &own, spec.length, spec.rate));
        }
        let mut done = 0;
        self.write(outcome, watch, |block| {
            block.iter_mut().enumerate().for_each(|(channel, samples)| own.read(channel, done, samples));
            done += block[0].len();
            on_block(block);
            Ok(own.whole.check()?)
        })
    }

    /// Gives the file its name, and says what the result lacks.
    #[cfg_attr(not(any(feature = "cli", feature = "plugin")), expect(dead_code))]
    pub fn finish(self, Outcome { spec, metadata, gain }: &Outcome, watch: Watch<'_>) -> Result<Vec<String>> {
        let (mut warnings, source_depth) = (Vec::new(), self.input.spec.depth);
        self.target.finish(watch)?;
        if self.depth.is_none() && spec.depth != source_depth {
            warnings.push(format!("it is {}, because FLAC cannot be {source_depth}", spec.depth));
        }
        if *gain < 1.0 {
            let lowered = (-20.0 * gain.log10()).max(0.01);
            warnings.push(format!(
                "it was lowered by {lowered:.2} dB so as not to clip; heddle render --format float keeps a WAV's level"
            ));
        }
        warnings.extend(metadata.lost.warning());
        Ok(warnings)
    }
}
