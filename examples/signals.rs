//! Synthesises the three signals of `docs/regions.md` into a folder:
//!
//!     cargo run --example signals -- FOLDER

use std::error::Error;
use std::f64::consts::TAU;
use std::path::PathBuf;

const RATE: u32 = 44_100;

fn main() -> Result<(), Box<dyn Error>> {
    let folder = PathBuf::from(std::env::args_os().nth(1).ok_or("name the folder to write to")?);
    std::fs::create_dir_all(&folder)?;
    let spec = hound::WavSpec {
        channels: 1,
        sample_rate: RATE,
        bits_per_sample: 24,
        sample_format: hound::SampleFormat::Int,
    };
    for (name, samples) in [("burst.wav", burst()), ("music.wav", music()), ("voice.wav", voice())] {
        let peak = samples.iter().fold(0.0, |peak: f64, sample| peak.max(sample.abs()));
        let path = folder.join(name);
        let mut file = hound::WavWriter::create(&path, spec)?;
        for sample in samples {
            file.write_sample((sample / peak * f64::from(1 << 21)) as i32)?;
        }
        file.finalize()?;
        println!("{}", path.display());
    }
    Ok(())
}

fn signal(seconds: f64, at: impl FnMut(f64) -> f64) -> Vec<f64> {
    let rate = f64::from(RATE);
    (0..(seconds * rate) as u32).map(|sample| f64::from(sample) / rate).map(at).collect()
}

fn white_noise() -> impl FnMut() -> f64 {
    let mut state = 1u64;
    move || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 32) as f64 / f64::from(1u32 << 31) - 1.0
    }
}

/// A quarter of a second of noise, starting at 1 s.
fn burst() -> Vec<f64> {
    let mut noise = white_noise();
    signal(1.5, |time| if (1.0..1.25).contains(&time) { noise() } else { 0.0 })
}

/// Two bars at 120 BPM: a kick on the beat, a bass and a hi-hat between, and an arpeggio.
fn music() -> Vec<f64> {
    let mut noise = white_noise();
    let pluck = |age: f64, hz: f64, harmonics: u8, decay: f64| {
        let wave: f64 = (1..=harmonics).map(f64::from).map(|k| (TAU * k * hz * age).sin() / k).sum();
        wave * (-age / decay).exp() * (age / 0.003).min(1.0)
    };
    signal(4.0, |time| {
        let (beat, offbeat, eighth) = (time % 0.5, (time + 0.25) % 0.5, time % 0.25);
        let kick = (TAU * (50.0 * beat + 2.0 * (1.0 - (-beat / 0.03).exp()))).sin() * (-beat / 0.06).exp();
        let bass = pluck(offbeat, if time < 2.25 { 110.0 } else { 87.3 }, 3, 0.06);
        let hat = noise() * (-offbeat / 0.015).exp();
        let note = [880.0, 1046.5, 1318.5, 1046.5][(time / 0.25) as usize % 4];
        kick + 0.5 * bass + 0.15 * hat + 0.2 * pluck(eighth, note, 5, 0.035)
    })
}

/// Six sung syllables on a falling pitch.
fn voice() -> Vec<f64> {
    const SYLLABLE_SECONDS: f64 = 0.42;
    const FORMANTS_HZ: [[f64; 3]; 3] =
        [[730.0, 1150.0, 2450.0], [300.0, 2200.0, 2950.0], [450.0, 850.0, 2400.0]];
    let mut phase = 0.0;
    signal(6.0 * SYLLABLE_SECONDS, |time| {
        let (syllable, along) = ((time / SYLLABLE_SECONDS) as usize, (time / SYLLABLE_SECONDS).fract());
        let pitch = 150.0 - 14.0 * time + 12.0 * (TAU * along / 2.0).sin();
        phase += TAU * pitch / f64::from(RATE);
        let resonance = |hz: f64| {
            FORMANTS_HZ[syllable % 3]
                .iter()
                .map(|centre| 1.0 / (1.0 + ((hz - centre) / 90.0).powi(2)))
                .sum::<f64>()
        };
        let wave: f64 =
            (1..50).map(f64::from).map(|k| resonance(k * pitch) * (k * phase).sin() / k.sqrt()).sum();
        wave * (TAU / 2.0 * (along / 0.7).min(1.0)).sin().powi(2)
    })
}
