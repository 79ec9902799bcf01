//! Durations, tempos, time maps and automation.

use heddle::{Cycle, Job, Param, Settings};

use crate::signals::*;
use crate::studio::*;

fn library(sound: &[f32], job: Job) -> Vec<f32> {
    heddle::render(&vec![sound.to_vec()], RATE.into(), job).unwrap().remove(0)
}

#[test]
fn every_way_to_give_the_speed_gives_the_exact_length() {
    let studio = Studio::with(&sine(440.0, 1.0));
    for (flags, seconds) in [
        ("--speed 0.7", 1.0 / 0.7),
        ("--tempo 120:96", 1.25),
        ("--duration 0:01.777", 1.777),
        ("--duration 300ms", 0.3),
        ("--duration 3 --band-5 50%", 3.0),
        ("--duration 2.5 --freeze", 2.5),
    ] {
        let out = studio.render(flags);
        assert_eq!(out.len(), samples(seconds), "{flags}");
        assert!(amplitude(between(&out, seconds - 0.15, seconds - 0.05), 440.0) > 0.4, "{flags}");
    }
    assert_eq!(peak(between(&studio.render("--length 2"), 1.2, 2.0)), 0.0);
}

#[test]
fn the_shortest_recordings_have_their_exact_length() {
    for length in [0, 1, 101] {
        let studio = Studio::with(&vec![0.25; length]);
        assert_eq!(studio.render("--speed 0.5 --spectrogram out.png").len(), 2 * length);
        assert_eq!(studio.render("--speed 2 --format 24").len(), length.div_ceil(2));
    }
}

#[test]
fn a_stretch_of_a_thousand_times_stays_smooth() {
    let out = Studio::with(&sine(440.0, 0.3)).render("--duration 5:00");
    let levels = between(&out, 100.0, 200.0).chunks_exact(samples(0.025)).map(|part| amplitude(part, 440.0));
    levels.for_each(|level| assert_near(level, 0.5, 0.03));
}

#[test]
fn the_first_time_map_format_and_its_other_spellings_give_their_points() {
    let sound = clicks(&[0.5, 1.25], 2.0);
    let studio = Studio::with(&sound);
    studio.write("map.txt", fixture("time-map-v1.txt"));
    let out = studio.render("--time-map map.txt");
    assert_eq!(out.len(), samples(3.5));
    let mut job = Job::from(Settings::for_files());
    job.time_map = vec![(0.5, 1.0), (1.25, 1.5), (2.0, 3.5)];
    assert!(out == library(&sound, job));
    for same in [
        "0 0\n8000 16000\n20000 24000\n32000 56000\n",
        "8e3,16000.0\n2e4,24000.0\n32000,56000",
        "source,target\nms,s\n500,1\n1250,1.5\n2000,3.5",
        "Target (ms);Source (ms)\n1000;500\n1500;1250\n3500;2000",
    ] {
        studio.write("map.txt", same);
        assert!(studio.render("--time-map map.txt") == out, "{same}");
    }
    studio.write("map.txt", "0,5 1\n1,25 1,5\n");
    assert!(studio.render("--time-map map.txt --duration 3.5") == out);
}

#[test]
fn the_first_automation_format_moves_speed_pitch_and_gain() {
    let studio = Studio::with(&sine(440.0, 2.5));
    studio.write("moves.csv", fixture("automation-v1.csv"));
    let out = studio.render("--automation moves.csv");
    assert_eq!(out.len(), samples(4.0));
    for (from, hz, level) in [(0.4, 440.0, 0.5), (2.0, 880.0, 0.5), (3.2, 880.0, 0.1256)] {
        assert_near(amplitude(between(&out, from, from + 0.2), hz) / level, 1.0, 0.05);
    }
    studio.write("moves.csv", "Take 2\n\nTime;Speed (%);Pitch;Gain\n0;100;0\n1;100;0\n1;50\n1,5;;12\n2,5;;;0\n2,75;;;-12 # out\n;;;\n");
    assert!(studio.render("--automation moves.csv") == out);
}

#[test]
fn cycles_follow_the_tempo() {
    let sound = clicks(&[0.1, 0.85, 1.6], 2.25);
    let mut job = Job::from(Settings::for_files().with(Param::Speed, 0.5).with(Param::Cycle, Cycle::Quarter));
    job.bpm = 80.0;
    assert!(Studio::with(&sound).render("--cycle 1/4 --speed 50% --bpm 80") == library(&sound, job.clone()));
    // A new tempo comes before the cycles, which then count its beats.
    (job.settings.speed, job.time_map) = (1.0, vec![(2.25, 4.5)]);
    assert!(Studio::with(&sound).render("--cycle 1/4 --tempo 160:80") == library(&sound, job));
}

#[test]
fn an_error_in_a_text_file_names_the_file_the_line_and_the_cause() {
    let studio = Studio::with(&sine(440.0, 2.0));
    for (flag, text, cause) in [
        ("automation", "0,speed,1\n\n1,sped,2", "a.txt: line 3: \"sped\" is not a parameter"),
        ("automation", "0,speed,80", "a.txt: line 1: speed 80 is out of range"),
        ("automation", "0,speed,0,8", "a.txt: line 1: it has 4 cells"),
        ("automation", "O.5,speed,1\n1,speed,2", "a.txt: line 1: \"O.5\" is not a time"),
        ("automation", "2,pitch,1\n1,pitch,2", "a.txt: line 2: pitch goes back in time"),
        ("automation", "0,resolution,live", "a.txt: line 1: resolution cannot be automated"),
        ("automation", "time,speed,pich\n0,1,2", "a.txt: line 1: \"pich\""),
        ("automation", "0,band-1,2\n0,flutter,1", "flutter in a.txt, line 2, does nothing"),
        ("automation", "# nothing", "a.txt: it has no rows"),
        ("time-map", "1 2\n0.5 3", "a.txt: line 2: the source time goes back"),
        ("time-map", "1 2\n1.5 2", "a.txt: line 2: the target time"),
        ("time-map", "#N/A,1\n1,2", "a.txt: line 1: \"#N/A\" is not a time"),
        ("time-map", "about 1,2\n2,3", "a.txt: line 1: \"about\" is not a time"),
        ("time-map", "10 20", "a.txt: line 1: the source time 10.000 s lies after"),
        ("time-map", "1 0.01", "a.txt: line 1: it needs a speed"),
        ("time-map", "1 2\n1.5", "a.txt: line 2: a cell is missing"),
        ("regions", "500 1\n400 2", "a.txt: line 2: upper edges must rise"),
    ] {
        studio.write("a.txt", text);
        studio.refuse(&format!("render in.wav out.wav --{flag} a.txt"), cause);
    }
    studio.refuse("render in.wav out.wav --automation in.wav", "not text");
}

#[test]
fn a_range_is_rendered_as_if_it_were_the_whole_file() {
    let sound: Vec<f32> = (0..40_000).map(|n| 0.3 * (n as f32 * (0.02 + n as f32 * 1e-6)).sin()).collect();
    let (studio, part) = (Studio::with(&sound), Studio::with(&sound[10_000..30_000]));
    studio.write("range.csv", "0, file-start, 25%\n0, file-end, 75%\n");
    for flags in ["--speed 0.7", "--duration 1", "--reverse", "--speed 0.5 --loop"] {
        for range in ["--file-start 25% --file-end 0.75", "--automation range.csv"] {
            assert!(studio.render(&format!("{flags} {range}")) == part.render(flags), "{flags} {range}");
        }
    }
    studio.write("range.csv", "0, file-end, 75%\n1, file-end, 50%\n");
    assert!(
        studio
            .warnings("render in.wav a.wav --automation range.csv")
            .contains("file-end keeps its first value")
    );
    assert!(studio.warnings("render in.wav b.wav --source file").contains("a render always plays its file"));
}

#[test]
fn a_new_tempo_with_a_shape_keeps_every_beat_and_swings_at_that_tempo() {
    let eighths: Vec<f64> = (0..32).map(|eighth| 0.002 + 0.25 * f64::from(eighth)).collect();
    let out = Studio::with(&clicks(&eighths, 8.0)).render("--tempo 120:96 --preset swing");
    assert_eq!(out.len(), samples(10.0));
    for beat in (0..16).map(|beat| 0.625 * f64::from(beat)) {
        let peak_in = |from: f64, to: f64| peak(between(&out, beat + 0.625 * from, beat + 0.625 * to));
        let [on, straight, swung] = [peak_in(0.0, 0.01), peak_in(0.47, 0.53), peak_in(0.56, 0.72)];
        assert!(on > 0.1 && straight < 0.02 && swung > 0.1, "at {beat} s: {on}, {straight}, {swung}");
    }
}
