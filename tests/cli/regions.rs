//! `--regions` and `--invert`. A moment at 1 s is heard at 1 s over its region's speed.

use crate::signals::*;
use crate::studio::*;

#[track_caller]
fn assert_arrivals(sound: &[f32], low: f64, high: f64) {
    assert_near(arrival(sound, 2000.0), low, 0.015);
    assert_near(arrival(sound, 6000.0), high, 0.015);
}

fn studio() -> Studio {
    Studio::with(&two_pips(2000.0, 6000.0))
}

#[test]
fn a_list_a_file_and_a_sweep_give_each_region_its_speed() {
    let studio = studio();
    studio.write("regions.csv", "edge (kHz);speed\n3,5;50%\ntop;200%\n");
    for (regions, low, high) in [
        ("3500:50%,20k:2", 2.0, 0.5),
        ("regions.csv", 2.0, 0.5),
        ("3.5k:50%", 2.0, 1.0),
        ("sweep:50%:200%:2", 2.0, 0.5),
        ("sweep:50%:200%:2 --region 2:80%", 2.0, 1.25),
        ("sweep:50%:200%", 1.0 / 0.875, 1.0 / 1.625),
    ] {
        let out = studio.render(&format!("--regions {regions}"));
        assert_eq!(out.len(), samples(4.0), "{regions}");
        assert_arrivals(&out, low, high);
    }
}

#[test]
fn a_seed_gives_the_same_speeds_in_every_version() {
    // The first two numbers of SplitMix64 from 0 are 0xE220A839... and 0x6E789E6A...
    let speed = |bits: u32| 0.5 + f64::from(bits) / 2f64.powi(32);
    let out = studio().render("--regions random:50%:150%:2 --seed 0");
    assert_arrivals(&out, 1.0 / speed(0xE220_A839), 1.0 / speed(0x6E78_9E6A));
}

#[test]
fn invert_restores_the_times_and_the_length() {
    for flags in ["--regions random:50%:200%:5 --seed 3", "--band-7 50% --band-9 125% --speed 80%"] {
        let studio = studio();
        studio.succeed(&format!("render in.wav apart.wav {flags}"));
        studio.succeed(&format!("render apart.wav back.wav {flags} --invert"));
        let back = studio.listen("back.wav").1;
        assert_near(back.len() as f64, samples(2.0) as f64, 1.0);
        assert_arrivals(&back, 1.0, 1.0);
    }
}

#[test]
fn a_region_above_the_spectrum_is_left_out_with_a_warning() {
    let studio = studio();
    assert!(studio.warnings("render in.wav out.wav --regions 10k:1,top:10%").contains("left out"));
    assert_eq!(studio.listen("out.wav").1.len(), samples(2.0));
}

#[test]
fn bad_regions_are_refused() {
    let studio = studio();
    for (flags, cause) in [
        ("--regions 500:1,400:2", "must rise"),
        ("--regions 500:80", "write 80%"),
        ("--regions sweep", "two speeds"),
        ("--regions sweep:1:2:100000", "bins"),
        ("--regions sweep:1:2:4 --region 5:1", "there are 4"),
        ("--regions sweep:1:2 --seed 2", "not random"),
        ("--regions sweep:1:2 --band-1 2", "replaces the ten bands"),
        ("--regions sweep:1:2 --engine warp", "bands engine"),
        ("--regions 500:0 --invert", "speed of 0 %"),
        ("--invert", "--regions or --bands"),
    ] {
        studio.refuse(&format!("render in.wav out.wav {flags}"), cause);
    }
}
