//! The `modal` engine, a filter. The distribution that shapes its mask is tested beside its code.

use heddle::{Engine, ModalSynthesis, Param, Settings};

use crate::measure::*;
use crate::play::*;
use crate::signals::*;

fn both_syntheses(changes: &[(Param, f64)]) -> impl Iterator<Item = Settings> {
    ModalSynthesis::ALL
        .iter()
        .map(|&synthesis| using(Engine::Modal, changes).with(Param::ModalSynthesis, synthesis))
}

#[test]
fn a_cut_between_two_tones_removes_one_and_keeps_the_other() {
    for (low, high) in [(110.0, 220.0), (440.0, 880.0), (1000.0, 7000.0), (8000.0, 16_000.0)] {
        let input = tones(&[(low, 0.1), (high, 0.1)], 0.8);
        for (cut, gone, kept) in [(Param::ModalLowCut, low, high), (Param::ModalHighCut, high, low)] {
            for settings in both_syntheses(&[(cut, f64::sqrt(low * high))]) {
                let spectrum = Spectrum::of(between(&render(&input, settings), 0.2, 0.6));
                assert_near(spectrum.level_db(kept), -20.0, 1.0, format!("{}: {kept} Hz", name(&settings)));
                assert_below(
                    spectrum.elsewhere_db(&[kept]),
                    -40.0,
                    format!("{}: {gone} Hz", name(&settings)),
                );
            }
        }
    }
}

#[test]
fn cuts_reach_the_ends_of_the_spectrum_at_a_high_rate() {
    let input = tones_at(96_000.0, &[(15.0, 0.1), (1000.0, 0.1), (30_000.0, 0.1)], 1.0);
    let out = render_at(
        96_000.0,
        &input,
        using(Engine::Modal, &[(Param::ModalLowCut, 300.0), (Param::ModalHighCut, 5000.0)]),
    );
    assert_below(Spectrum::at(96_000.0, &out[20_000..76_000]).elsewhere_db(&[1000.0]), -30.0, "what is left");
}

#[test]
fn the_gate_removes_only_what_is_softer() {
    for settings in both_syntheses(&[(Param::ModalGate, -30.0)]) {
        let out = render(&tones(&[(500.0, 0.3), (1500.0, 0.02), (3000.0, 0.05)], 0.8), settings);
        let spectrum = Spectrum::of(between(&out, 0.2, 0.6));
        assert_near(spectrum.level_db(3000.0), db(0.0025), 1.0, name(&settings));
        assert_below(spectrum.level_db(1500.0), -74.0, name(&settings));
    }
}

#[test]
fn focus_lifts_a_tone_over_its_noise_at_the_same_loudness() {
    let noisy = sum(&voice(220.0, 0.0, 1.5, falling), &noise(0.04, 1.5, 1));
    let harmonics: Vec<f64> = (1..=20).map(|order| 220.0 * f64::from(order)).collect();
    let noise_db = |signal: &[f32]| Spectrum::of(between(signal, 0.2, 1.3)).elsewhere_db(&harmonics);
    for (focus, lift) in [(0.3, 3.0), (1.0, 10.0)] {
        for settings in both_syntheses(&[(Param::ModalFocus, focus)]) {
            let out = render(&noisy, settings);
            assert_below(noise_db(&out), noise_db(&noisy) - lift, name(&settings));
            assert_near(db(power(&out) / power(&noisy)), 0.0, 2.0, name(&settings));
        }
    }
}

#[test]
fn no_setting_peaks_6_db_over_the_input() {
    let clipped: Vec<f32> = music(0.5, 1).iter().map(|sample| (20.0 * sample).clamp(-0.5, 0.5)).collect();
    let mut random = Random(5);
    for input in [music(0.5, 2), clipped, voice(100.0, 60.0, 0.5, falling)] {
        for _ in 0..6 {
            let hz = |random: &mut Random| 20.0 * 1000f64.powf(random.unit());
            let cut = (random.pick(&[Param::ModalLowCut, Param::ModalHighCut]), hz(&mut random));
            let changes = [
                (Param::ModalFocus, random.unit()),
                (Param::ModalSpacing, random.pick(&[40.0, 100.0, 1000.0])),
                cut,
            ];
            for settings in both_syntheses(&changes) {
                assert_below(
                    peak(&render(&input, settings)) / peak(&input),
                    1.995,
                    format!("{}: {changes:?}", name(&settings)),
                );
            }
        }
    }
}

#[test]
fn oscillators_stretch_and_shift_a_chord() {
    for chord in
        [[(261.63, 0.15), (329.63, 0.1), (392.0, 0.12)], [(220.0, 0.2), (554.4, 0.05), (1318.5, 0.1)]]
    {
        let settings = using(Engine::Modal, &[(Param::Speed, 0.5), (Param::Pitch, 5.0)]);
        let out =
            render(&tones(&chord, 1.0), settings.with(Param::ModalSynthesis, ModalSynthesis::Oscillators));
        let spectrum = Spectrum::of(between(&out, 0.4, 1.6));
        for (hz, level) in chord {
            let (heard_hz, heard_level) = spectrum.near(hz * f64::exp2(5.0 / 12.0));
            assert_near(cents(heard_hz, hz), 500.0, 2.0, hz);
            assert_near(heard_level, db(level * level), 1.5, hz);
        }
    }
}
