use super::track::*;
use super::*;
use crate::dsp::{Cycle, Param, Processor, Settings, Transport};
use crate::plugin::entry::vst3::controllers::Controller;

#[test]
fn automation_notes_and_the_transport_sound_as_in_the_library() {
    use ProcessContext_::StatesAndFlags_::*;
    let (mut track, mut heard) = (Track::new(), xtask::phrase::stereo(RATE, 1));
    let mut wanted = heard.clone();
    track.start();
    // In 6/8, after an upbeat of one quarter.
    let flags = kPlaying | kTempoValid | kProjectTimeMusicValid | kBarPositionValid | kTimeSigValid;
    let context = &mut track.context;
    (context.state, context.tempo, context.projectTimeMusic) = (i64::from(flags) as u32, 150.0, 2.0);
    (context.barPositionMusic, context.timeSigNumerator, context.timeSigDenominator) = (1.0, 6, 8);
    let changes = [
        (9000, Param::Mix, 1.0),
        (9001, Param::Mix, 0.5),
        (0, Param::Speed, 0.5),
        (0, Param::MidiPitch, 1.0),
    ];
    track.play(&mut heard, &changes, vec![note_on(20_003, 64)]);

    let mut processor = Processor::new(RATE, 2).unwrap();
    let mut settings = Settings { speed: 0.5, midi_pitch: true, cycle: Cycle::Bar, ..Settings::default() };
    for range in [0..9001, 9001..20_003, 20_003..96_000] {
        match range.start {
            9001 => settings.mix = 0.5,
            20_003 => processor.note_on(64),
            _ => {}
        }
        let beat = Some(2.0 + range.start as f64 / RATE * 2.5);
        let transport = Transport {
            tempo: Some(150.0),
            beat,
            bar_start: Some(1.0),
            bar: None,
            beats_per_bar: Some(3.0),
            ..Transport::default()
        };
        let mut block: Vec<_> = wanted.iter_mut().map(|channel| &mut channel[range.clone()]).collect();
        processor.process(&mut block, &settings, &transport);
    }
    assert!(heard == wanted);
}

#[test]
fn changes_are_taken_before_any_setup_and_from_blocks_with_no_sound() {
    let mut track = Track::new();
    for (value, mut sound) in
        [(0.25, vec![vec![1.0; 8]; 2]), (0.5, vec![]), (0.75, vec![vec![]; 2]), (1.0, vec![vec![1.0; 8]])]
    {
        track.play(&mut sound, &[(500, Param::Mix, value)], vec![]);
        let id = track.id(Param::Mix as usize).unwrap();
        // SAFETY: the call takes no pointer.
        assert_eq!(unsafe { track.controller.getParamNormalized(id) }, value);
        assert!(sound.concat().iter().all(|&sample| sample == 1.0), "the sound stays dry");
        track.start();
    }
    assert_eq!(track.id(Param::ALL.len() + Controller::ALL.len()), None);
}

#[test]
fn a_value_that_is_set_while_no_block_comes_is_saved_but_not_over_later_automation() {
    let mut track = Track::new();
    let saved = |track: &Track| state::save(&track.processor.cast().unwrap());
    let id = track.id(Param::Mix as usize).unwrap();
    track.start();
    // SAFETY: the call takes no pointer.
    unsafe { track.controller.setParamNormalized(id, 0.25) };
    assert!(saved(&track).contains(r#""mix":{"f32":0.25}"#));
    track.play(&mut [vec![0.0; 8], vec![0.0; 8]], &[(3, Param::Mix, 0.5)], vec![]);
    assert!(saved(&track).contains(r#""mix":{"f32":0.5}"#));
}

#[test]
fn saving_a_value_that_lags_behind_the_automation_does_not_make_it_heard() {
    let (mut track, mut sound) = (Track::new(), vec![vec![1.0; 48_000]; 2]);
    track.start();
    // SAFETY: the call takes no pointer.
    unsafe { track.controller.setParamNormalized(track.id(Param::Gain as usize).unwrap(), 0.0) };
    state::save(&track.processor.cast().unwrap());
    track.play(&mut sound, &[], vec![]);
    assert!((sound[0][47_999] - 1.0).abs() < 1e-4);
}

#[test]
fn a_ramp_sounds_the_same_in_long_blocks_as_in_short_ones() {
    let levels = [64, 2048].map(|length| {
        let mut track = Track::new();
        track.start();
        let block = |index: usize| {
            let (mut sound, end) = (vec![vec![1.0; length]; 2], (index + 1) * length);
            let decibels = -24.0 * end as f64 / 32_768.0;
            track.play(&mut sound, &[(length as int32 - 1, Param::Gain, decibels)], vec![]);
            sound.swap_remove(0)
        };
        (0..32_768 / length).flat_map(block).collect::<Vec<_>>()
    });
    assert!(levels[0][32_767] < 0.15);
    // A step at the end of each long block would be 1.5 dB away.
    let apart = levels[0].iter().zip(&levels[1]).skip(6000).map(|(short, long)| (long / short).log10().abs());
    assert!(20.0 * apart.fold(0.0, f32::max) < 0.05);
}

#[test]
fn the_latency_of_a_loaded_state_is_told_once_and_before_the_next_block() {
    let mut track = Track::new();
    track.start();
    // SAFETY: the call takes no pointer.
    let known = |track: &Track| (track.handler.0.take(), unsafe { track.processor.getLatencySamples() });
    assert_eq!(known(&track), (1, 5760));
    assert!(state::load(&track.processor.cast().unwrap(), state::FIXTURE));
    assert_eq!(known(&track), (1, 2880));
    track.start();
    track.play(&mut [vec![0.0; 8], vec![0.0; 8]], &[], vec![]);
    assert_eq!(known(&track), (0, 2880));
    // SAFETY: the call takes no pointer.
    unsafe { track.controller.setParamNormalized(track.id(Param::Resolution as usize).unwrap(), 0.0) };
    assert_eq!(known(&track).0, 1);
}

#[test]
fn activation_alone_empties_the_history() {
    let (mut track, mut silence) = (Track::new(), vec![vec![0.0; 9600]; 2]);
    track.start();
    track.play(&mut xtask::phrase::stereo(RATE, 1), &[], vec![]);
    // SAFETY: the calls take no pointer.
    let set_active = |on| unsafe { track.processor.cast::<IComponent>().unwrap().setActive(on) };
    assert_eq!([0, 1].map(set_active), [kResultOk; 2]);
    track.play(&mut silence, &[], vec![]);
    assert!(silence.concat().iter().all(|&sample| sample == 0.0));
}

#[test]
fn the_tail_is_known_before_the_first_block() {
    let track = Track::new();
    track.set_up(96_000.0);
    // SAFETY: the call takes no pointer.
    assert_eq!(unsafe { track.processor.getTailSamples() }, 48 * 96_000 + 11_520);
}

#[test]
fn choices_are_flagged_as_lists() {
    let track = Track::new();
    for &param in Param::ALL {
        // SAFETY: zeros are a valid `ParameterInfo`.
        let flags = unsafe {
            let mut info: ParameterInfo = std::mem::zeroed();
            track.controller.getParameterInfo(param as int32, &mut info);
            info.flags
        };
        let is_choice = !param.choices().is_empty() && !param.is_switch();
        assert_eq!(flags & ParameterInfo_::ParameterFlags_::kIsList != 0, is_choice, "{param:?}");
    }
}

#[test]
fn a_setup_for_64_bit_samples_is_refused() {
    let mut setup =
        ProcessSetup { processMode: 0, symbolicSampleSize: 1, maxSamplesPerBlock: 64, sampleRate: RATE };
    // SAFETY: the setup outlives the call.
    assert_eq!(unsafe { Track::new().processor.setupProcessing(&mut setup) }, kResultFalse);
}

#[test]
fn of_two_notes_on_one_key_the_end_of_one_leaves_the_other_held() {
    let note = |velocity, channel, id| {
        let mut event = note_on(0, 72);
        event.__field0.noteOn =
            NoteOnEvent { channel, pitch: 72, tuning: 0.0, velocity, length: 0, noteId: id };
        event
    };
    let heard = |notes| {
        let (mut track, mut sound) = (Track::new(), xtask::phrase::stereo(RATE, 1));
        track.start();
        track.play(&mut sound, &[(0, Param::MidiPitch, 1.0)], notes);
        sound
    };
    let held = heard(vec![note(1.0, 0, -1)]);
    assert!(heard(vec![note(1.0, 0, 1), note(1.0, 0, 2), note(0.0, 0, 2)]) == held);
    assert!(heard(vec![note(1.0, 0, -1), note(1.0, 1, -1), note(0.0, 1, -1)]) == held);
    assert!(heard(vec![note(1.0, 0, 1), note(0.0, 0, 1)]) != held);
}

#[test]
fn mapped_controllers_sound_as_midi_does_in_the_library() {
    let (mut track, mut heard) = (Track::new(), xtask::phrase::stereo(RATE, 1));
    let mut wanted = heard.clone();
    track.start();
    let messages = [
        (9000, [0xB0, 64, 127], (64, 1.0)),
        (12_000, [0xB0, 1, 127], (1, 1.0)),
        (30_000, [0xE0, 0, 0], (129, 0.0)),
        (45_000, [0xB0, 121, 0], (121, 0.0)),
        (50_000, [0xD0, 127, 0], (128, 1.0)),
        (70_000, [0xB0, 123, 0], (123, 0.0)),
        (72_000, [0xB0, 120, 0], (120, 0.0)),
    ];
    track.controllers = messages.iter().map(|&(time, _, (number, travel))| (number, time, travel)).collect();
    track.play(&mut heard, &[(0, Param::Keys, 2.0), (0, Param::AddWarp, 1.0)], vec![note_on(0, 64)]);

    let (mut processor, mut done) = (Processor::new(RATE, 2).unwrap(), 0);
    let settings = Settings::default().with(Param::Keys, 2).with(Param::AddWarp, true);
    processor.midi([0x90, 64, 127]);
    for (time, message) in messages.iter().map(|event| (event.0 as usize, event.1)).chain([(96_000, [0; 3])])
    {
        let mut block: Vec<_> = wanted.iter_mut().map(|channel| &mut channel[done..time]).collect();
        processor.process(&mut block, &settings, &Transport::default());
        processor.midi(message);
        done = time;
    }
    assert!(heard == wanted && heard[0][60_000] != 0.0 && heard[0][90_000] == 0.0);

    let ids: std::collections::HashSet<_> = (0..).map_while(|index| track.id(index)).collect();
    assert_eq!(ids.len(), Param::ALL.len() + 7);
}

#[test]
fn a_strict_host_may_change_the_controllers() {
    use ParameterInfo_::ParameterFlags_::{kIsHidden, kIsReadOnly};
    let track = Track::new();
    for index in Param::ALL.len()..Param::ALL.len() + Controller::ALL.len() {
        // SAFETY: zeros are a valid `ParameterInfo`.
        let mut info: ParameterInfo = unsafe { std::mem::zeroed() };
        // SAFETY: there is room for the answer.
        assert_eq!(unsafe { track.controller.getParameterInfo(index as int32, &mut info) }, kResultOk);
        assert_eq!(info.flags & (kIsHidden | kIsReadOnly), 0);
    }
}

/// The left channel of two seconds of a 440 Hz tone that is played as a chord.
fn chord(controllers: &[(CtrlNumber, int32, ParamValue)], release: f64, notes: Vec<Event>) -> Vec<f32> {
    let tone = (0..96_000)
        .map(|index| 0.25 * (std::f64::consts::TAU * 440.0 * f64::from(index) / RATE).sin() as f32);
    let (mut track, mut sound) = (Track::new(), vec![tone.collect::<Vec<_>>(); 2]);
    track.start();
    track.controllers = controllers.into();
    track.play(&mut sound, &[(0, Param::Keys, 2.0), (0, Param::KeyRelease, release)], notes);
    sound.remove(0).split_off(5760)
}

fn hz(tone: &[f32]) -> f64 {
    let rises: Vec<_> =
        (1..tone.len()).filter(|&index| tone[index - 1] < 0.0 && tone[index] >= 0.0).collect();
    (rises.len() - 1) as f64 * RATE / (rises[rises.len() - 1] - rises[0]) as f64
}

#[test]
fn all_notes_off_waits_for_the_pedal_and_all_sound_off_for_nothing() {
    let is_silent = |samples: &[f32]| samples.iter().all(|&sample| sample == 0.0);
    let heard = chord(&[(64, 0, 1.0), (123, 9600, 0.0), (64, 48_000, 0.0)], 0.1, vec![note_on(10, 60)]);
    assert!(!is_silent(&heard[47_000..48_000]) && is_silent(&heard[55_000..]));
    let heard = chord(&[(120, 24_000, 0.0)], 4.0, vec![note_on(0, 60)]);
    assert!(!is_silent(&heard[22_000..24_000]) && is_silent(&heard[24_960..]));
}

#[test]
fn a_notes_tuning_moves_it_and_a_ninth_note_leaves_the_held_one() {
    let note = |time, pitch, velocity, tuning| {
        let mut event = note_on(time, pitch);
        event.__field0.noteOn = NoteOnEvent { channel: 0, pitch, tuning, velocity, length: 0, noteId: -1 };
        event
    };
    let ringing = (61..69).flat_map(|key| {
        [note(100 * i32::from(key), key, 1.0, 0.0), note(100 * i32::from(key) + 50, key, 0.0, 0.0)]
    });
    let heard = chord(
        &[(64, 0, 1.0), (64, 24_000, 0.0)],
        0.1,
        [note(1, 60, 1.0, 50.0)].into_iter().chain(ringing).collect(),
    );
    assert!((hz(&heard[48_000..]) - 452.89).abs() < 0.1, "{}", hz(&heard[48_000..]));
}
