//! The player: the contract, seeks and loops.

use std::sync::Arc;

use heddle::{Cycle, Engine, Param, Player, Recording, Resolution, Settings};

use crate::measure::*;
use crate::play::*;
use crate::signals::*;

type Mono = Player<Vec<Vec<f32>>>;

fn player(signal: &[f32], settings: &Settings) -> Mono {
    let mut player = Player::new(vec![signal.to_vec()], RATE, settings).unwrap();
    held_notes(settings).for_each(|note| player.midi(note));
    player
}

fn play(player: &mut Player<impl Recording>, settings: &Settings, length: usize) -> Vec<f32> {
    let mut out = vec![f32::NAN; length];
    without_allocating(|| out.chunks_mut(480).for_each(|block| player.fill(&mut [block], settings)));
    out
}

fn chord(seconds: f64) -> Vec<f32> {
    tones(&[(220.0, 0.2), (550.0, 0.1)], seconds)
}

#[test]
fn at_constant_settings_it_plays_what_render_makes_in_blocks_of_any_size() {
    let mut music = music(0.5, 1);
    music[100] = f32::NAN;
    let (mut random, extras) = (
        Random(1),
        [
            (Param::Gain, 0.0),
            (Param::Reverse, 1.0),
            (Param::Mix, 0.5),
            (Param::Freeze, 1.0),
            (Param::Cycle, Cycle::Eighth.into()),
        ],
    );
    for_each_case(|subject, at| {
        for (param, value) in extras {
            let settings = at(subject.busy()).with(param, value);
            let (wanted, mut player) = (render(&music, settings), player(&music, &settings));
            let mut out = Vec::new();
            while out.len() < wanted.len() {
                out.extend(play(&mut player, &settings, random.pick(&[0, 1, 37, 64, 511, 3000])));
            }
            assert!(out[..wanted.len()] == wanted, "{} with {}", name(&settings), param.id());
        }
    });
}

#[test]
fn it_borrows_or_shares_and_interleaves_on_another_thread() {
    let (recording, settings) = (vec![music(0.3, 1), music(0.3, 2)], ENGINES[0].busy());
    let wanted = heddle::render(&recording, RATE, settings).unwrap();
    fn interleaved(mut player: Player<impl Recording + Send>, settings: Settings) -> Vec<f32> {
        let mut out = vec![7.0; 2001];
        let fill = || without_allocating(|| player.fill_interleaved(&mut out, &settings));
        std::thread::scope(|scope| drop(scope.spawn(fill)));
        out
    }
    let wanted: Vec<f32> = (0..2000).map(|index| wanted[index % 2][index / 2]).chain([7.0]).collect();
    assert!(interleaved(Player::new(&recording, RATE, &settings).unwrap(), settings) == wanted);
    assert!(interleaved(Player::new(Arc::new(recording), RATE, &settings).unwrap(), settings) == wanted);
}

#[test]
fn after_a_seek_the_source_is_heard_within_5_ms() {
    let music = music(2.0, 3);
    for_each_case(|subject, at| {
        let (Some(most), settings) = (subject.null_db, at(subject.neutral())) else { return };
        let mut player = player(&music, &settings);
        for start in [50_001, 777, 70_000] {
            without_allocating(|| player.seek(start));
            assert_eq!(player.position(), start as f64);
            let out = play(&mut player, &settings, 5000);
            assert_below(error_db(&out[240..], &music[start + 240..start + 5000]), most, name(&settings));
            assert_eq!(player.position(), (start + 5000) as f64);
        }
    });
}

#[test]
fn seeks_loops_and_controls_neither_click_nor_drop_out() {
    let (chord, mut random) = (chord(8.0), Random(4));
    for_each_case(|subject, at| {
        let mut settings = at(subject.busy());
        let (mut player, mut out) = (player(&chord, &settings), vec![0.0; 4]);
        for step in 0..60 {
            let here = player.position() as usize;
            without_allocating(|| match if step % 8 == 0 { 0 } else { random.below(7) } {
                0 | 1 => player.seek(samples(3.0) + random.below(samples(2.0))),
                2 => player.set_loop(Some(here - random.below(9000)..here + 500 + random.below(9000))),
                3 => player.set_loop(None),
                4 => settings.reverse ^= true,
                5 => settings.mix = random.pick(&[0.8, 1.0, 1.0]),
                _ => settings.speed = 0.5 + random.unit(),
            });
            out.extend(play(&mut player, &settings, random.pick(&[16, 100, 1000, 4000])));
        }
        assert_below(sharpest_corner(&out), MAX_CORNER, name(&settings));
        assert!(
            out.chunks_exact(samples(0.02)).all(|part| peak(part) > 0.03),
            "{} drops out",
            name(&settings)
        );
    });
}

#[test]
fn the_position_is_what_is_heard_while_the_speed_changes() {
    let times = [0.3, 0.6, 0.9, 1.2, 1.5];
    for &resolution in Resolution::ALL {
        let mut settings = Settings::for_files().with(Param::Resolution, resolution);
        let (mut player, mut out, mut positions) =
            (player(&hits(&times, 1.8), &settings), Vec::new(), Vec::new());
        while !player.has_ended() {
            settings.speed = 1.0 + 0.5 * (out.len() as f64 / RATE * 4.0).sin();
            positions.push(player.position() / RATE);
            out.extend(play(&mut player, &settings, 48));
        }
        let heard: Vec<f64> =
            hit_times(&out).iter().map(|time| positions[(time * 1000.0).round() as usize]).collect();
        assert_eq!(heard.len(), times.len(), "{resolution}");
        heard.iter().zip(times).for_each(|(&heard, time)| assert_near(heard, time, 0.003, resolution));
    }
}

#[test]
fn new_settings_are_heard_after_the_latency_and_the_engine_stays() {
    let settings = Settings::for_files();
    let mut player = player(&sine(1000.0, 2.0), &settings);
    play(&mut player, &settings, 9600);
    let higher = settings.with(Param::Pitch, 12).with(Param::Freeze, true).with(Param::Engine, Engine::Modal);
    let out = play(&mut player, &higher, 9600);
    assert_eq!((player.latency(), player.position()), (samples(0.064), 9600.0 + samples(0.064) as f64));
    assert_near(Spectrum::of(between(&out, 0.0, 0.04)).strongest_hz(), 1000.0, 5.0, "before");
    assert_near(Spectrum::of(between(&out, 0.1, 0.2)).strongest_hz(), 2000.0, 5.0, "after");
}

#[test]
fn a_loop_is_entered_repeated_and_left() {
    let (music, settings) = (music(2.0, 5), Settings::for_files());
    for (start, end) in [(20_000, 50_000), (0, 30_000), (0, music.len())] {
        let (mut player, lap) = (player(&music, &settings), end - start);
        player.set_loop(Some(start..end));
        let out = play(&mut player, &settings, end + lap + 15_000);
        assert_below(error_db(&out[..end - 240], &music[..end - 240]), -100.0, "the first time");
        let faded = if start == 0 { 240..lap } else { 0..lap - 240 };
        assert_below(error_db(&out[end..][faded.clone()], &music[start..][faded]), -100.0, "the second");
        assert_eq!(player.position(), (start + 15_000) as f64);
        player.set_loop(None);
        let rest = &music[start + 15_000..];
        assert_below(error_db(&play(&mut player, &settings, rest.len()), rest), -100.0, "the rest");
        assert!(player.has_ended());
    }
}

#[test]
fn a_loop_that_ends_on_the_present_position_repeats_at_once() {
    let settings = Settings::for_files().with(Param::Speed, 0.77);
    let mut player = player(&chord(1.0), &settings);
    play(&mut player, &settings, 20_001);
    player.set_loop(Some(5000..player.position() as usize));
    play(&mut player, &settings, 1000);
    assert_near(player.position(), 5770.0, 1e-6, "the position");
}

#[test]
fn a_stretched_note_goes_through_the_seam_and_the_end_of_a_loop_undisturbed() {
    for reverse in [false, true] {
        let settings = Settings::for_files()
            .with(Param::Speed, 0.7)
            .with(Param::Pitch, 12)
            .with(Param::Reverse, reverse);
        let mut player = player(&sine(400.0, 3.0), &settings);
        player.seek(72_000);
        player.set_loop(Some(60_000..84_000));
        let mut out = play(&mut player, &settings, 68_571);
        assert_near(player.position(), 72_000.0, 1.0, "two laps");
        player.set_loop(None);
        out.extend(play(&mut player, &settings, 24_000));
        assert_below(Spectrum::of(&out[4800..]).elsewhere_db(&[800.0]), -60.0, reverse);
    }
}

#[test]
fn it_has_ended_once_all_that_is_heard_has() {
    let cases: [(&[(Param, f64)], f64); 5] = [
        (&[(Param::Speed, 2.0)], 0.25),
        (&[(Param::Speed, 2.0), (Param::Mix, 0.5)], 0.5),
        (&[(Param::Reverse, 1.0), (Param::Bypass, 1.0)], 0.5),
        (&[(Param::Reverse, 1.0), (Param::Cycle, Cycle::Eighth.into())], 0.5),
        (&[(Param::Engine, Engine::Bands.into()), (Param::Band4, 0.5)], 1.0),
    ];
    for (changes, seconds) in cases {
        let settings = changed(Settings::for_files(), changes);
        let mut player = player(&chord(0.5), &settings);
        play(&mut player, &settings, samples(seconds) - 2);
        assert!(!player.has_ended(), "{changes:?}");
        play(&mut player, &settings, 4);
        assert!(player.has_ended(), "{changes:?}");
    }
}

#[test]
fn a_slow_band_plays_on_when_a_loop_is_left() {
    let settings = using(Engine::Bands, &[(Param::Band4, 0.25)]);
    let mut player = player(&sine(250.0, 2.0), &settings);
    player.set_loop(Some(6000..36_000));
    play(&mut player, &settings, 141_000);
    player.set_loop(None);
    assert!(play(&mut player, &settings, 9600).chunks(960).all(|part| peak(part) > 0.1));
}

#[test]
fn a_reversal_stays_in_the_loop_and_comes_straight_back_from_the_end() {
    let (forwards, backwards) = (Settings::for_files(), Settings::for_files().with(Param::Reverse, true));
    let mut player = player(&chord(1.0), &forwards);
    player.set_loop(Some(10_000..20_000));
    play(&mut player, &forwards, 25_000);
    play(&mut player, &backwards, 60_000);
    assert!((10_000.0..20_000.0).contains(&player.position()));

    player.set_loop(Some(usize::MAX - 1..usize::MAX));
    assert_eq!(peak(&play(&mut player, &forwards, 96_000)[60_000..]), 0.0);
    assert!(player.has_ended() && player.position() == 48_000.0);
    assert!(peak(&play(&mut player, &backwards, 1000)) > 0.1 && player.position() == 47_000.0);
}

#[test]
fn the_range_of_the_settings_is_the_renderers_whole_source_and_the_players_loop() {
    let (sound, range) =
        (music(1.0, 4), [(Param::Source, 1.0), (Param::FileStart, 0.25), (Param::FileEnd, 0.5)]);
    let (part, settings) = (&sound[samples(0.25)..samples(0.5)], changed(Settings::for_files(), &range));
    assert!(
        render(&sound, settings.with(Param::Speed, 0.6))
            == render(part, Settings::for_files().with(Param::Speed, 0.6))
    );

    let (mut player, mut out) = (Player::new(vec![sound.clone()], RATE, &settings).unwrap(), silence(0.5));
    without_allocating(|| player.fill(&mut [&mut out], &settings));
    for lap in [0.0, 0.25] {
        assert_below(error_db(between(&out, lap + 0.01, lap + 0.24), between(part, 0.01, 0.24)), -100.0, lap);
    }
}
