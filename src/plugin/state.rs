//! Saves a state, and reads all that can be read of one.
//!
//! A state is the framework's JSON: the version of Heddle that wrote it, and each parameter's plain
//! value under its ID. A change in what a value means would be migrated here, by that version.

use nice_plug::plugin::{ParamValue, PluginState};
use nice_plug::prelude::Params;
use serde_json::{Deserializer, Value};

use crate::dsp::{Param, Shapes};
use crate::link::file;
use crate::link::params::{HostParams, LATCHED_KEY, LENT_LATENCY_KEY, WINDOW_SIZE_KEY};
use crate::presets::FROZEN_KEY;

/// Twice the largest state. It ends the reading of a stream that has no end.
const MAX_BYTES: usize = 1 << 21;

/// The state's JSON.
pub(super) fn save(params: &HostParams) -> Option<Vec<u8>> {
    serde_json::to_vec(&capture(params)).ok()
}

/// Hands all of `bytes` to a host's stream. `take` says how many it has taken: 0 or less if it fails.
pub(super) fn write(mut bytes: &[u8], mut take: impl FnMut(&[u8]) -> i64) -> bool {
    while !bytes.is_empty() {
        match take(bytes) {
            ..=0 => return false,
            count => bytes = &bytes[bytes.len().min(count as usize)..],
        }
    }
    true
}

fn capture(params: &HostParams) -> PluginState {
    let saved = |&param| entry(param, params.saved(param));
    PluginState {
        version: env!("CARGO_PKG_VERSION").into(),
        params: Param::ALL.iter().map(saved).collect(),
        fields: params.serialize_fields(),
    }
}

/// Takes a state that [`read`] has given.
pub(super) fn apply(state: &PluginState, params: &HostParams) {
    for &param in Param::ALL {
        params.restore(param, typed_value(state, param).unwrap_or(param.default_value()));
    }
    params.deserialize_fields(&state.fields);
}

fn typed_value(state: &PluginState, param: Param) -> Option<f64> {
    match *state.params.get(param.id())? {
        ParamValue::F32(number) => Some(number.into()),
        ParamValue::I32(number) => Some(number.into()),
        ParamValue::Bool(on) => Some(on.into()),
        ParamValue::String(_) => None,
    }
}

fn entry(param: Param, value: f64) -> (String, ParamValue) {
    let typed = match param {
        _ if param.is_switch() => ParamValue::Bool(value != 0.0),
        _ if param.is_stepped() => ParamValue::I32(value as i32),
        _ => ParamValue::F32(value as f32),
    };
    (param.id().to_owned(), typed)
}

/// Reads a host's stream. `fill` says how many bytes it has written: 0 or less at the end.
pub(super) fn read(mut fill: impl FnMut(&mut [u8]) -> i64) -> Option<PluginState> {
    let (mut bytes, mut buffer) = (Vec::new(), [0; 4096]);
    while bytes.len() < MAX_BYTES {
        let count = fill(&mut buffer).clamp(0, buffer.len() as i64) as usize;
        if count == 0 {
            break;
        }
        bytes.extend(&buffer[..count]);
    }
    mend(&String::from_utf8_lossy(&bytes))
}

/// A state with exactly one value for each parameter, of its own type and in its range. What is
/// missing or unreadable is the default, so that nothing lingers from before the load. `None` if no
/// value can be read at all.
fn mend(json: &str) -> Option<PluginState> {
    let saved: Vec<_> = Param::ALL.iter().map(|&param| (param, saved_value(json, param))).collect();
    let typed = |&(param, value): &(Param, Option<f64>)| {
        let (least, most) = param.range().into_inner();
        let value = value.unwrap_or(param.value_if_missing()).clamp(least, most);
        entry(param, if param.is_stepped() { value.round() } else { value })
    };
    let text = |key: &str| Some(value_after(json, key)?.as_str()?.to_owned());
    let keys = Shapes::slots().map(|(lane, slot)| Shapes::key(lane, slot)).chain(
        [WINDOW_SIZE_KEY, LATCHED_KEY, LENT_LATENCY_KEY, FROZEN_KEY, file::PATH_KEY, file::FINGERPRINT_KEY]
            .map(String::from),
    );
    saved.iter().any(|(_, value)| value.is_some()).then(|| PluginState {
        version: text("version").unwrap_or_default(),
        params: saved.iter().map(typed).collect(),
        fields: keys.filter_map(|key| Some((key.clone(), text(&key)?))).collect(),
    })
}

/// A value stands under the name of its type, as in `{"f32": 0.8}`.
fn saved_value(json: &str, param: Param) -> Option<f64> {
    match value_after(json, param.id())?.as_object()?.values().next()? {
        Value::Bool(on) => Some(f64::from(*on)),
        Value::String(text) => param.parse_typed(text),
        number => number.as_f64(),
    }
}

/// Each value is looked for by its own key, so that damage elsewhere does not cost it.
fn value_after(json: &str, key: &str) -> Option<Value> {
    let quoted = format!("\"{key}\"");
    let rest = json.split(&quoted).skip(1).find_map(|rest| rest.trim_start().strip_prefix(':'))?;
    Deserializer::from_str(rest).into_iter().next()?.ok()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::dsp::Settings;

    const FIXTURE: &str = include_str!("../../tests/fixtures/state-0.1.0.json");

    fn number(state: &PluginState, param: Param) -> f64 {
        typed_value(state, param).expect("every parameter is saved as a number")
    }

    #[test]
    fn a_state_that_is_saved_loaded_and_saved_again_has_the_same_bytes_and_values() {
        let (mut random, params, other) =
            (fastrand::Rng::with_seed(1), HostParams::default(), HostParams::default());
        for _ in 0..500 {
            Param::ALL.iter().for_each(|&param| params.set(param, random.f32()));
            let saved = save(&params).unwrap();
            apply(&mend(str::from_utf8(&saved).unwrap()).unwrap(), &other);
            assert_eq!((other.settings(), save(&other)), (params.settings(), Some(saved)));
            assert!(Param::ALL.iter().all(|&param| other.shown(param) == params.shown(param)));
        }
    }

    #[test]
    fn a_state_from_before_a_feature_has_it_off() {
        let params = HostParams::default();
        params.set(Param::Solo, 1.0);
        apply(&mend(FIXTURE).unwrap(), &params);
        let Settings { solo, diffuse, wheel_depth, bend_range, add_warp, shape, .. } = params.settings();
        assert_eq!((solo, add_warp, shape, [diffuse, wheel_depth, bend_range]), (false, false, 0, [0.0; 3]));
    }

    #[test]
    fn edited_shapes_are_saved_and_a_damaged_one_costs_only_itself() {
        let (params, mut shapes) = (HostParams::default(), Shapes::default());
        shapes.set(12, "0 -0.123456 curve 0.3, 1/3 0 jump").unwrap();
        let one = shapes.clone();
        shapes.set(2, "0 0, 1 1/7").unwrap();
        params.shapes.write(shapes.clone());
        let saved = String::from_utf8(save(&params).unwrap()).unwrap();
        for (json, wanted) in
            [(FIXTURE, Shapes::default()), (&saved, shapes), (&saved.replace("1/7", "7/1"), one)]
        {
            apply(&mend(json).unwrap(), &params);
            assert_eq!(params.shapes.read(), wanted);
        }
    }

    #[test]
    fn a_cut_keeps_every_value_before_it_and_never_half_of_one() {
        let whole: PluginState = serde_json::from_str(FIXTURE).unwrap();
        let end_of = |param: Param| {
            let start = FIXTURE.find(&format!("\"{}\"", param.id()));
            start.map_or(usize::MAX, |start| start + FIXTURE[start..].find('}').unwrap() + 1)
        };
        for length in 0..=FIXTURE.len() {
            let Some(state) = mend(&FIXTURE[..length]) else {
                assert!(length < end_of(Param::Band1));
                continue;
            };
            for &param in Param::ALL {
                let wanted =
                    if end_of(param) <= length { number(&whole, param) } else { param.value_if_missing() };
                assert_eq!(number(&state, param) as f32, wanted as f32, "{param:?} in {length} bytes");
            }
        }
    }

    #[test]
    fn a_stream_is_read_in_pieces_of_any_size_and_not_for_ever() {
        let mut rest = FIXTURE.bytes();
        let state = read(|buffer| {
            rest.next().map_or(-1, |byte| {
                buffer[0] = byte;
                1
            })
        })
        .unwrap();
        assert_eq!((&*state.version, &*state.fields[WINDOW_SIZE_KEY]), ("0.1.0", "1200x700"));
        assert!(read(|_| i64::MAX).is_none());
    }

    #[test]
    fn a_stream_is_written_in_pieces_of_any_size_until_it_fails() {
        let mut written = Vec::new();
        assert!(write(FIXTURE.as_bytes(), |bytes| {
            written.push(bytes[0]);
            1
        }));
        assert_eq!(written, FIXTURE.as_bytes());
        assert!(!write(b"{}", |_| 0) && !write(b"{}", |_| -1));
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn damage_costs_only_the_values_that_it_hits_and_leaves_all_in_range(
            edits in prop::collection::vec((0..FIXTURE.len(), r#"[-{}\[":,.e0-9]{1,6}|null|1e999|."#), 0..4),
        ) {
            let mut bytes = FIXTURE.as_bytes().to_vec();
            for (at, text) in &edits {
                bytes.splice(*at..=*at, text.bytes());
            }
            let (state, whole) = (mend(&String::from_utf8_lossy(&bytes)).unwrap(), mend(FIXTURE).unwrap());
            let changed = Param::ALL.iter().filter(|&&param| number(&state, param) != number(&whole, param));
            prop_assert!(changed.count() <= edits.len());
            for &param in Param::ALL {
                let (least, most) = param.range().into_inner();
                prop_assert!((least as f32..=most as f32).contains(&(number(&state, param) as f32)));
            }
        }
    }
}
