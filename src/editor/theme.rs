//! Colours and type. Blue is always the sound that comes in, and amber what Heddle does with it.

use egui::{Color32, Context, FontId, Stroke, TextStyle, Theme, vec2};

pub const SCREEN: Color32 = Color32::from_rgb(11, 13, 18);
pub const FOOTER: Color32 = Color32::from_rgb(19, 22, 29);
pub const PANEL: Color32 = Color32::from_rgb(26, 30, 38);
pub const RAISED: Color32 = Color32::from_rgb(39, 44, 55);
pub const LINE: Color32 = Color32::from_rgb(56, 63, 78);
pub const FAINT: Color32 = Color32::from_rgb(126, 135, 153);
pub const MUTED: Color32 = Color32::from_rgb(178, 186, 200);
pub const TEXT: Color32 = Color32::from_rgb(244, 242, 236);
pub const ACCENT: Color32 = Color32::from_rgb(255, 184, 82);
pub const INPUT: Color32 = Color32::from_rgb(92, 170, 214);
pub const ALARM: Color32 = Color32::from_rgb(255, 122, 107);

pub const TINY: FontId = FontId::proportional(10.0);
pub const SMALL: FontId = FontId::proportional(12.0);
pub const LABEL: FontId = FontId::proportional(13.0);
pub const BODY: FontId = FontId::proportional(14.5);
pub const TITLE: FontId = FontId::proportional(23.0);

pub const MARGIN: f32 = 14.0;
pub const ROUNDING: f32 = 6.0;
pub const BUTTON_HEIGHT: f32 = 28.0;
/// How much remains to be seen of a control that is not heard.
pub const UNUSED_OPACITY: f32 = 0.35;

/// Styles what egui draws itself: menus, tooltips, dialogs and text fields.
pub fn install(context: &Context) {
    context.set_theme(Theme::Dark);
    // The zoom keys would resize the window behind the host's back.
    context.options_mut(|options| options.zoom_with_keyboard = false);
    context.all_styles_mut(|style| {
        style.text_styles.extend([
            (TextStyle::Body, BODY),
            (TextStyle::Button, BODY),
            (TextStyle::Small, SMALL),
        ]);
        style.spacing.button_padding = vec2(10.0, 4.0);
        style.spacing.menu_margin = 8.into();
        style.spacing.tooltip_width = 320.0;
        style.interaction.selectable_labels = false;
        let visuals = &mut style.visuals;
        (visuals.window_fill, visuals.extreme_bg_color) = (FOOTER, SCREEN);
        visuals.window_stroke = Stroke::new(1.0, LINE);
        visuals.selection.bg_fill = RAISED.lerp_to_gamma(ACCENT, 0.2);
        visuals.selection.stroke = Stroke::new(1.0, ACCENT);
        visuals.text_cursor.stroke.color = ACCENT;
        visuals.text_cursor.blink = false;
        let widgets = &mut visuals.widgets;
        widgets.noninteractive.fg_stroke.color = TEXT;
        for (state, fill) in
            [(&mut widgets.inactive, RAISED), (&mut widgets.hovered, LINE), (&mut widgets.active, LINE)]
        {
            (state.weak_bg_fill, state.fg_stroke.color, state.bg_stroke) = (fill, TEXT, Stroke::NONE);
            state.corner_radius = 4.into();
        }
    });
}
