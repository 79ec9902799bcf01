use egui_kittest::kittest::Queryable;

use super::Desk;
use crate::dsp::{KeyEvent, Note};

impl Desk {
    /// Plays half a second of a tone, lets the editor see it, and gives the left channel.
    pub(super) fn hear(&mut self, hz: f32, level: f32) -> Vec<f32> {
        let tone: Vec<f32> = (0..24_000)
            .map(|index| level * (std::f32::consts::TAU * hz * index as f32 / 48_000.0).sin())
            .collect();
        let heard = self.host.play(&[tone.clone(), tone], 0..24_000).remove(0);
        self.screen.run_steps(2);
        heard
    }
}

#[test]
fn an_over_stays_lit_until_it_is_clicked() {
    let mut desk = Desk::new();
    desk.hear(1000.0, 0.99);
    assert!(desk.screen.query_by_label_contains("Over by").is_none());
    [1.26, 0.1, 0.1].into_iter().for_each(|level| drop(desk.hear(1000.0, level)));
    desk.click("Over by +2.0 dB");
    assert!(desk.screen.query_by_label_contains("Over by").is_none());
}

#[test]
fn held_notes_are_shown_though_the_input_is_silent() {
    let mut desk = Desk::new();
    [60, 66].into_iter().for_each(|key| desk.host.press(KeyEvent::Press(Note::on_key(key), 1.0)));
    desk.hear(0.0, 0.0);
    assert!(desk.screen.state().0.monitor.held_keys().map(crate::editor::keys::note_name).eq(["C4", "F#4"]));
}
