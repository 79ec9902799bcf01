//! What hosts store of the parameters, and what they show.

use heddle::Param;

use super::*;

/// Projects keep automation by these numbers and as travel, so a line may be added but none changed.
#[test]
fn ids_ranges_tapers_and_the_order_of_choices_never_change() {
    let mut host = load(&[]);
    let mut lines = vec![host.plugin_id.clone()];
    for (parameter, param) in host.parameters.clone().iter().zip(Param::ALL) {
        let steps = if param.choices().is_empty() { 4 } else { parameter.most as usize };
        let mut text = |value: f64| host.text(&parameter.name, value).unwrap();
        let texts: Vec<_> =
            (0..=steps).map(|step| text(parameter.most * step as f64 / steps as f64)).collect();
        let (default, texts) = (text(parameter.default), texts.join(", "));
        lines.push(format!("{} | {} | {} | {default} | {texts}", param.id(), parameter.id, parameter.name));
    }
    let pinned: Vec<_> = include_str!("../fixtures/parameters.txt").lines().collect();
    assert!(lines == pinned, "the plugin now has:\n{}", lines.join("\n"));
}

#[test]
fn every_text_converts_to_a_value_and_back_unchanged() {
    let mut host = load(&[]);
    for parameter in host.parameters.clone() {
        for step in 0..=500 {
            let text = host.text(&parameter.name, parameter.most * f64::from(step) / 500.0).unwrap();
            host.set(&parameter.name, &text).unwrap();
            assert_eq!(host.shown(&parameter.name).unwrap(), text, "{}", parameter.name);
        }
        assert!(host.set(&parameter.name, "nonsense").is_err());
    }
}

#[test]
fn parameters_are_grouped_by_engine_and_flagged() {
    let parameters = load(&[]).parameters.clone();
    for (parameter, param) in parameters.iter().zip(Param::ALL) {
        let engine = param.engine().map(|engine| engine.to_string());
        assert_eq!(parameter.group.to_lowercase(), engine.unwrap_or_default());
        assert_eq!(parameter.automatable, !["Resolution", "Zero Latency"].contains(&&*parameter.name));
        assert_eq!(parameter.bypass, parameter.name == "Bypass");
        assert_eq!(parameter.list, !param.choices().is_empty() && !param.is_switch());
    }
}

#[test]
fn remote_control_pages_reach_every_automatable_parameter_once() {
    let mut host = load(&[]);
    let pages = host.pages().unwrap();
    assert_eq!(pages[0].0, "Perform");
    let mut paged: Vec<_> = pages.into_iter().flat_map(|(_, ids)| ids).collect();
    let mut wanted: Vec<_> =
        host.parameters.iter().filter(|each| each.automatable).map(|each| each.id).collect();
    paged.sort();
    wanted.sort();
    assert_eq!(paged, wanted);
}
