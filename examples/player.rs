//! Scrubs and loops a recording through a `Player`, and writes what an audio device would have got:
//!
//!     cargo run --release --example player -- IN.flac OUT.wav

use std::error::Error;
use std::fs::File;

use heddle::{Player, Recording, Settings};
use hound::{SampleFormat, WavSpec, WavWriter};

const BLOCK: usize = 256;

fn main() -> Result<(), Box<dyn Error>> {
    let [_, input, output] = &std::env::args_os().collect::<Vec<_>>()[..] else {
        return Err("name the recording to play, and a new WAV file to write".into());
    };
    let (recording, rate) = heddle::files::open(input)?;
    let (channels, length) = (recording.channels(), recording.length());

    let mut settings = Settings::for_files();
    let mut player = Player::new(recording, rate, &settings)?;
    let float = WavSpec {
        channels: channels as u16,
        sample_rate: rate as u32,
        bits_per_sample: 32,
        sample_format: SampleFormat::Float,
    };
    let mut writer = WavWriter::new(std::io::BufWriter::new(File::create_new(output)?), float)?;
    let mut block = vec![0.0; BLOCK * channels];
    let mut play = |player: &mut Player<_>, settings: &Settings| {
        player.fill_interleaved(&mut block, settings);
        block.iter().try_for_each(|&sample| writer.write_sample(sample))
    };
    let second = rate as usize / BLOCK;

    // Scrub: a hand rocks the sound to and fro around the middle, and the pitch stays.
    player.seek(length / 2);
    for index in 0..3 * second {
        let hand = 1.5 * (std::f64::consts::TAU * index as f64 / second as f64).cos();
        (settings.speed, settings.reverse) = (hand.abs(), hand < 0.0);
        play(&mut player, &settings)?;
    }
    // Loop the second quarter, slower and a tone higher. Then leave the loop, and play to the end.
    (settings.speed, settings.reverse, settings.pitch) = (0.8, false, 2.0);
    player.set_loop(Some(length / 4..length / 2));
    player.seek(length / 4);
    (0..6 * second).try_for_each(|_| play(&mut player, &settings))?;
    println!("leaving the loop at {:.2} s", player.position() / rate);
    player.set_loop(None);
    while !player.has_ended() {
        play(&mut player, &settings)?;
    }
    Ok(writer.finalize()?)
}
