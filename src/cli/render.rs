//! `heddle render`: one recording in, one out.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::ArgMatches;
use heddle::{Renderer, Settings};

use crate::output::{self, Staged};
use crate::pcm::{self, Depth, Spec};
use crate::{flags, input};

pub fn run(matches: &ArgMatches) -> Result<()> {
    let path = |name| matches.get_one::<PathBuf>(name).context("a path is missing");
    let (from, to) = (path("IN")?, path("OUT")?);
    let wishes = flags::wishes(matches)?;
    let mut settings = Settings::for_files();
    settings.engine = flags::implied_engine(wishes.iter()).unwrap_or(settings.engine);
    wishes.iter().for_each(|wish| settings.set(wish.param, wish.value));
    wishes.iter().try_for_each(|wish| wish.check_heard(&[settings]))?;
    let input = input::open(from).with_context(|| format!("cannot read {}", from.display()))?;
    let staged = Staged::new(to, matches.get_flag("force"))
        .with_context(|| format!("cannot write {}", to.display()))?;
    let mut renderer = Renderer::new(&input.samples, input.spec.rate.into(), &settings.into())?;
    let spec = Spec { depth: Depth::Float32, length: renderer.length(), ..input.spec };
    staged.file().write_all(&output::wav::header(&spec))?;
    let (mut block, mut bytes) = (vec![vec![0.0; 16_384]; spec.channels], vec![]);
    loop {
        let count = renderer.fill(&mut block.iter_mut().map(Vec::as_mut_slice).collect::<Vec<_>>());
        input.samples.check()?;
        if count == 0 {
            return staged.finish();
        }
        block.iter_mut().for_each(|channel| channel.truncate(count));
        pcm::interleave(&block, &mut bytes, f32::to_le_bytes);
        staged.file().write_all(&bytes)?;
    }
}
