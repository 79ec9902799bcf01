//! Switching engines while a sound is stretched.

use heddle::{Param, Resolution};

use crate::measure::*;
use crate::play::*;
use crate::signals::*;

#[test]
fn a_held_note_dips_by_no_more_than_1_db() {
    let mut faults = Vec::new();
    for (resolution, hz, speed, pitch) in [
        (Resolution::Fine, 220.0, 0.7, 0.0),
        (Resolution::Fine, 1234.5, 0.5, 5.0),
        (Resolution::Balanced, 443.0, 0.31, 0.0),
        (Resolution::Live, 987.0, 0.8, 0.0),
    ] {
        let changes = [(Param::Resolution, resolution.into()), (Param::Speed, speed), (Param::Pitch, pitch)];
        let all: Vec<_> = ENGINES.iter().map(|subject| changed(subject.neutral(), &changes)).collect();
        // An engine that cannot transpose would play another note.
        let all = all.iter().filter(|settings| pitch == 0.0 || Param::Pitch.why_unused(settings).is_none());
        let (heard_hz, note) = (hz * (pitch / 12.0f64).exp2(), sine(hz, 1.4));
        let mut insert = Insert::new(1, changed(ENGINES[0].neutral(), &changes));
        for (from, to) in all.clone().flat_map(|from| all.clone().map(move |to| (from, to))) {
            if (from.engine, from.solo) == (to.engine, to.solo) {
                continue;
            }
            insert.processor.reset();
            insert.settings = *from;
            let out = insert.play_aligned(&note, &[samples(0.613)], |insert, _| insert.settings = *to);
            let wobble = wobble_db(between(&envelope(&out, 0.3 * heard_hz, 1.7 * heard_hz), 0.45, 1.1));
            if wobble > 1.0 {
                faults.push(format!("{} to {}, {hz} Hz: {wobble:.1} dB", name(from), name(to)));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn a_switch_at_neutral_settings_leaves_the_input_as_it_is() {
    let music = music(1.0, 1);
    let exact = || ENGINES.iter().filter_map(|subject| Some((subject.neutral(), subject.null_db?)));
    for ((from, one), (to, other)) in exact().flat_map(|from| exact().map(move |to| (from, to))) {
        let out =
            Insert::new(1, from).play_aligned(&music, &[samples(0.4)], |insert, _| insert.settings = to);
        assert_below(error_db(&out, &music), one.max(other), format!("{} to {}", from.engine, to.engine));
    }
}
