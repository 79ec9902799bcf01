//! Hosts that stop and start processing, reset, or render offline.

use super::*;

#[test]
fn stopping_and_starting_around_every_block_changes_nothing() {
    let [steady, stopping] = [false, true].map(|stops| {
        let mut host = insert(&[("Speed", "70 %")]);
        host.stops_between_blocks = stops;
        play(&mut host, &music(1.0))
    });
    assert!(level_db(&steady[0]) > -30.0 && steady == stopping);
}

#[test]
fn after_a_real_gap_none_of_the_old_sound_is_heard() {
    let mut host = insert(&[("Speed", "50 %")]);
    play(&mut host, &music(1.0));
    host.pause(samples(5.0) as u64).unwrap();
    assert_eq!(energy(&play(&mut host, &silence(1.0))[0]), 0.0);
}

#[test]
fn a_freeze_outlasts_a_pause_a_reset_and_a_restart_and_nothing_else_does() {
    let interruptions: [fn(&mut Host); 4] = [
        |host| host.pause(0).unwrap(),
        |host| host.pause(1 << 20).unwrap(),
        |host| host.reset().unwrap(),
        |host| host.activate(RATE, Layout::Stereo).unwrap(),
    ];
    for (index, interrupt) in interruptions.into_iter().enumerate() {
        let (mut host, tone) = (insert(&[("Cycle", "Off")]), sine(440.0, 0.6, RATE));
        let freeze = host.typed("Freeze", "On").unwrap();
        host.play(&tone, &[(samples(0.45), freeze)], || 512).unwrap();
        interrupt(&mut host);
        let held = &play(&mut host, &silence(1.0))[0][samples(0.2)..];
        assert_near(level_db(held), level_db(&tone[0]), 0.5);
        assert_near(pitch_hz(held, RATE), 440.0, 0.5);
        if index > 0 {
            host.set("Freeze", "Off").unwrap();
            play(&mut host, &silence(0.4));
            host.set("Reverse", "On").unwrap();
            assert_eq!(energy(&play(&mut host, &silence(2.5))[0]), 0.0);
        }
    }
}

#[test]
fn offline_rendering_asks_for_no_restart() {
    let mut host = insert(&[]);
    host.render_offline().unwrap();
    play(&mut host, &music(0.1));
    assert!(!host.wants_restart());
}
