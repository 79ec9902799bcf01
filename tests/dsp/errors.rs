//! Each refusal has its kind.

use heddle::laguerre::{Parameter, short_time};
use heddle::modal::{Complex, Kernel, distribution, synthesise};
use heddle::{Engine, ErrorKind, Job, Param, Player, Processor, Settings};

use crate::signals::RATE;

#[test]
fn each_refusal_has_its_kind() {
    let render = |change: fn(&mut Job)| {
        let mut job = Job::from(Settings::for_files());
        change(&mut job);
        heddle::render(&vec![vec![0.0; 10]], RATE, job).err()
    };
    let (signal, kernel) = ([Complex::ONE; 40], Kernel { lags: 8, smoothing: 0 });
    let refusals = [
        (Processor::new(10.0, 1).err(), ErrorKind::SampleRate),
        (Player::new(Vec::new(), RATE, &Settings::for_files()).err(), ErrorKind::Channels),
        (Param::Pitch.parse("high").err(), ErrorKind::Value),
        (render(|job| job.automation.push((0.0, Param::Resolution, 1.0))), ErrorKind::Automation),
        (render(|job| job.time_map = vec![(2.0, 2.0), (3.0, 1.0)]), ErrorKind::TimeMap),
        (render(|job| job.regions = vec![(200.0, 1.0), (100.0, 1.0)]), ErrorKind::Regions),
        #[cfg(feature = "presets")]
        (heddle::Preset::parse("pitch = ").err(), ErrorKind::Preset),
        #[cfg(feature = "presets")]
        (heddle::Preset::parse("version = 99").err(), ErrorKind::NewerVersion),
    ];
    let arguments = [
        Processor::with_capacity(RATE, 1, f64::NAN, Engine::ALL).err(),
        Processor::with_capacity(RATE, 1, 2.0, &[]).err(),
        short_time(&[1.0], Parameter::Constant(1.0), 8, 4).err(),
        short_time(&[1.0], Parameter::PerSample(&[]), 8, 4).err(),
        short_time(&[1.0], Parameter::Constant(0.1), 8, 3).err(),
        distribution(&signal, 0, kernel).err(),
        synthesise(&distribution(&signal, 8, kernel).unwrap(), &signal).err(),
        synthesise(&distribution(&signal, 4, kernel).unwrap(), &signal[..4]).err(),
    ];
    for (error, kind) in refusals.into_iter().chain(arguments.map(|error| (error, ErrorKind::Argument))) {
        assert_eq!(error.as_ref().map(heddle::Error::kind), Some(kind), "{error:?}");
    }
}
