//! What cannot be seen from outside the bundle. The rest is in `tests/host`.

use std::sync::atomic::Ordering::Relaxed;

use nice_plug::prelude::{Plugin, Vst3Plugin};
use xtask::phrase;

use super::Heddle;
use super::safety_net::SafetyNet;
use super::script::Event;
use super::test_host::{RATE, TestHost, allocations, bytes_in_use};
use crate::dsp::{KeyEvent, Note, Param, Resolution, Settings};
use crate::link::taper;

#[test]
fn the_vst3_class_id_never_changes() {
    assert_eq!(&Heddle::VST3_CLASS_ID, b"HeddleTimeAndFrq");
}

#[test]
fn defaults_and_round_values_survive_the_hosts_travel_exactly() {
    let host = TestHost::new();
    assert_eq!(host.settings(), Settings::default());
    for &param in Param::ALL {
        let whole = (-2000..=24_000).map(f64::from);
        let hundredths = (-1200..=1200).map(|count| f64::from(count) / 100.0);
        let values = whole.chain(hundredths).filter(|value| !param.is_stepped() || value.fract() == 0.0);
        for value in values.filter(|value| param.range().contains(value) && !param.is_off(*value)) {
            assert_eq!(taper::value_at(param, taper::travel(param, value)), value, "{param:?}");
        }
        for value in [*param.range().start(), *param.range().end(), param.default_value()] {
            host.automate(param, value);
            assert_eq!(host.settings().get(param), value, "{param:?}");
        }
    }
}

#[test]
fn the_allocation_check_sees_an_allocation() {
    assert_eq!(allocations(|| drop(std::hint::black_box(vec![0u8; 8]))), 2);
}

#[test]
fn nothing_allocates_whatever_the_host_does_with_the_editor_open() {
    let (mut host, music) = (TestHost::new(), phrase::stereo(RATE.into(), 2));
    let mut random = fastrand::Rng::with_seed(1);
    host.plugin.shared.link.editors.store(1, Relaxed);
    for block in 0..375 {
        for _ in 0..4 {
            let param = *random.choice(Param::ALL).unwrap();
            host.automate(param, taper::value_at(param, random.f32()));
        }
        let (key, time) = (random.u8(..128), random.u32(..1000));
        let notes = [
            Event::Key(KeyEvent::Press(Note::on_key(key), 1.0)),
            Event::Key(KeyEvent::Release(Note::on_key(key))),
            Event::Key(KeyEvent::Release(Note::default())),
        ];
        host.plugin.shared.script.borrow_mut().push(time, notes[random.usize(..3)]);
        host.play(&music, 512 * block..512 * (block + 1));
        if block % 100 == 99 {
            while host.plugin.shared.link.snapshots.pop().is_some() {}
            assert_eq!(allocations(|| host.plugin.reset()), 0);
        }
    }
    assert!(!host.plugin.shared.link.snapshots.is_empty() && !host.plugin.shared.link.has_failed());
}

#[test]
fn under_vst3_a_new_resolution_is_played_at_once_and_reactivation_allocates_nothing() {
    let mut host = TestHost::new();
    host.automate(Param::Resolution, Resolution::Live);
    host.play(&[vec![0.0], vec![0.0]], 0..1);
    host.play(&[vec![0.0], vec![0.0]], 0..1);
    let shown = host.plugin.shared.link.latency_ms.load(Relaxed);
    // On Linux the entry point tells the host, and its tests count that.
    let restarts = u32::from(!cfg!(target_os = "linux"));
    assert_eq!((host.audio.restarts.get(), host.plugin.shared.tell_latency(), shown), (restarts, 720, 15.0));
    let before = bytes_in_use();
    assert_eq!((allocations(|| host.activate()), bytes_in_use()), (0, before));

    host.automate(Param::ZeroLatency, true);
    host.play(&[vec![0.0], vec![0.0]], 0..1);
    assert_eq!(
        (host.plugin.shared.tell_latency(), host.plugin.shared.link.latency_ms.load(Relaxed)),
        (0, 0.0)
    );
}

#[test]
fn pictures_are_taken_only_for_an_open_editor_and_stop_in_silence() {
    let (mut host, music) = (TestHost::new(), phrase::stereo(RATE.into(), 1));
    let link = host.plugin.shared.link.clone();
    let snapshots = || std::iter::from_fn(|| link.snapshots.pop()).count();
    host.play(&music, 0..24_000);
    assert_eq!((snapshots(), link.peaks[0][0].load(Relaxed)), (0, 0.0));
    link.editors.store(1, Relaxed);
    host.play(&music, 24_000..48_000);
    assert_eq!(snapshots(), 20);
    let silence = vec![vec![0.0; 9 * 48_000]; 2];
    host.play(&silence, 0..9 * 48_000);
    snapshots();
    host.play(&silence, 0..24_000);
    assert_eq!(snapshots(), 0);
}

#[test]
fn a_panic_in_the_dsp_leaves_the_dry_signal_with_its_latency() {
    let mut net = SafetyNet::new(1, 3, Default::default());
    let mut play = |mut samples: [f32; 4], dsp: fn(&mut [&mut [f32]])| {
        net.process(&mut [&mut samples], 3, dsp);
        samples
    };
    assert_eq!(play([1.0, 2.0, 3.0, 4.0], |block| block[0].fill(0.5)), [0.5; 4]);
    let half_done = |block: &mut [&mut [f32]]| {
        block[0].fill(f32::NAN);
        panic!("a fault in an engine");
    };
    assert_eq!(play([5.0, f32::NAN, 7.0, 8.0], half_done), [2.0, 3.0, 4.0, 5.0]);
    assert_eq!(play([9.0; 4], |block| block[0].fill(0.5)), [0.0, 7.0, 8.0, 9.0]);
}

#[test]
fn output_that_is_not_finite_never_reaches_the_host() {
    let link = std::sync::Arc::<crate::link::Link>::default();
    let mut samples = [1.0, 2.0, 3.0];
    SafetyNet::new(1, 1, link.clone()).process(&mut [&mut samples], 1, |block| block[0][2] = f32::INFINITY);
    assert_eq!((samples, link.has_failed()), ([0.0, 1.0, 2.0], true));
}

#[test]
fn a_failed_plugin_is_dry_until_it_is_reactivated() {
    let (mut host, music) = (TestHost::new(), phrase::stereo(RATE.into(), 1));
    host.automate(Param::Gain, -20);
    host.plugin.shared.link.failed.store(true, Relaxed);
    assert_eq!(host.play(&music, 0..9600)[1][5760..], music[1][..3840]);
    host.activate();
    assert!((host.play(&music, 0..9600)[1][6000] / music[1][240] - 0.1).abs() < 1e-3);
}
