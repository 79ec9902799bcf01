use super::stream::Stream;
use super::*;

pub(super) const FIXTURE: &str = include_str!("../../../../../tests/fixtures/state-0.1.0.json");

pub(super) fn load(component: &ComPtr<IComponent>, json: &str) -> bool {
    let stream = Stream::new(json).to_com_ptr::<IBStream>().unwrap();
    // SAFETY: the stream outlives the call.
    unsafe { component.setState(stream.as_ptr()) == kResultOk }
}

pub(super) fn save(component: &ComPtr<IComponent>) -> String {
    let stream = Stream::new("");
    // SAFETY: the stream outlives the call.
    assert_eq!(unsafe { component.getState(stream.as_com_ref().unwrap().as_ptr()) }, kResultOk);
    String::from_utf8(stream.0.take().into()).unwrap()
}

#[test]
fn a_whole_state_opens_whole() {
    let component = component();
    assert!(load(&component, FIXTURE));
    let (saved, wanted) = (save(&component), FIXTURE.split_once(r#""params""#).unwrap().1.trim());
    for entry in wanted.trim_start_matches(":{").split("},") {
        assert!(saved.contains(entry.trim_end_matches('}')), "{entry} is not in {saved}");
    }
}

#[test]
fn a_truncated_state_gives_what_can_be_read_or_is_refused() {
    let component = component();
    assert!(load(&component, &FIXTURE[..FIXTURE.find(r#""speed""#).unwrap() + 15]));
    let saved = save(&component);
    assert!(saved.contains(r#""pitch":{"f32":-3.0}"#) && saved.contains(r#""speed":{"f32":1.0}"#), "{saved}");
    assert!(!load(&component, &FIXTURE[..30]) && !load(&component, ""));
    assert_eq!(save(&component), saved);
}
