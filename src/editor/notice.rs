//! Says on the main picture why nothing, or only the input, is heard.

use egui::{Align2, Id, Rect, Role, Sense, Ui, WidgetInfo, pos2, vec2};

use super::monitor::Monitor;
use super::remote::Remote;
use super::theme;
use super::toolbar::Page;
use crate::dsp::SourceMode;
use crate::link::SNAPSHOTS_PER_SECOND;
use crate::link::file::Status;

/// The File page says it in its own way.
fn about_the_file(remote: &Remote, monitor: &Monitor) -> Option<&'static str> {
    match remote.file_status {
        _ if remote.settings.source != SourceMode::File => None,
        Status::Loading => Some("The file is loading."),
        Status::Ready(_) if monitor.file().is_some_and(|file| file.is_playing) => None,
        Status::Ready(_) => Some("The file waits for the song, for a key, or for Play on the File page."),
        Status::Idle => Some("No file is open, so the input passes. Open one on the File page."),
        _ => Some("The file cannot be played, so the input passes. The File page says why."),
    }
}

fn what_it_waits_for(remote: &mut Remote, monitor: &Monitor) -> Option<&'static str> {
    // The gaps between the notes of a tune are no news.
    let lately = monitor.recent.iter().take(if monitor.now().is_some() {
        2 * SNAPSHOTS_PER_SECOND as usize
    } else {
        0
    });
    let lacks_key = remote.settings.plays_chords() && lately.map(|then| then.keys).all(|keys| keys == 0);
    let is_held = monitor.now().map_or_else(|| remote.frozen_db().is_some(), |now| now.is_frozen);
    match (remote.settings.freeze && !is_held, lacks_key) {
        (true, true) => {
            Some("Silent: it waits for a sound to freeze, and then for a key. The Keys page has a keyboard.")
        }
        (true, false) => Some("Silent: Freeze waits for a sound to hold."),
        (false, true) => {
            Some("Silent until a key is held. Send it MIDI, or play the keyboard on the Keys page.")
        }
        (false, false) => None,
    }
}

pub(super) fn show(ui: &Ui, rect: Rect, page: Page, remote: &mut Remote, monitor: &Monitor) {
    let notice = match about_the_file(remote, monitor) {
        None => what_it_waits_for(remote, monitor),
        notice => notice.filter(|_| page != Page::File),
    };
    let Some(text) = notice.filter(|_| !remote.settings.bypass) else { return };
    let words = ui.painter().layout_no_wrap(text.into(), theme::BODY, theme::TEXT);
    let place = Align2::CENTER_CENTER.anchor_size(
        pos2(rect.center().x, rect.top() + if page == Page::Shape { 116.0 } else { 76.0 }),
        words.size(),
    );
    let pill = place.expand2(vec2(14.0, 7.0));
    ui.painter().rect(pill, theme::ROUNDING, theme::FOOTER, (1.0, theme::ACCENT), egui::StrokeKind::Inside);
    ui.painter().galley(place.min, words, theme::TEXT);
    ui.interact(pill, Id::unique("notice"), Sense::hover())
        .widget_info(|| WidgetInfo::labeled(Role::Status, true, text));
}
