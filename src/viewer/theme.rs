//! Colours and spacing: quiet greys, so that the picture is the brightest thing in the window.

use bevy_egui::egui::{self, Color32, CornerRadius, FontId, Frame, Margin, Shadow, Stroke, TextStyle, vec2};

pub const WELL: Color32 = Color32::from_rgb(19, 21, 25);
pub const PANEL: Color32 = Color32::from_rgb(31, 34, 40);
pub const RAISED: Color32 = Color32::from_rgb(46, 50, 59);
pub const LINE: Color32 = Color32::from_rgb(56, 61, 71);
pub const TEXT: Color32 = Color32::from_rgb(212, 216, 223);
pub const FAINT: Color32 = Color32::from_rgb(138, 145, 158);
pub const ACCENT: Color32 = Color32::from_rgb(104, 178, 204);
pub const ACCENT_FILL: Color32 = Color32::from_rgb(44, 88, 108);
/// Whatever is selected in the picture, and keys.
pub const AMBER: Color32 = Color32::from_rgb(244, 184, 92);
pub const ALARM: Color32 = Color32::from_rgb(238, 118, 108);
/// X, Y and Z.
pub const AXES: [Color32; 3] =
    [Color32::from_rgb(234, 96, 102), Color32::from_rgb(138, 204, 92), Color32::from_rgb(92, 152, 242)];

pub fn apply(context: &egui::Context) {
    context.set_theme(egui::Theme::Dark);
    // A press and its release may fall in two slow frames, and are still a click.
    context.options_mut(|options| options.input_options.max_click_duration = 5.0);
    context.global_style_mut(|style| {
        let sizes =
            [(TextStyle::Body, 13.0), (TextStyle::Button, 13.0), (TextStyle::Small, 11.0), (TextStyle::Heading, 17.0)];
        style.text_styles.extend(sizes.map(|(name, size)| (name, FontId::proportional(size))));
        style.text_styles.insert(TextStyle::Monospace, FontId::monospace(12.0));
        style.interaction.selectable_labels = false;
        let spacing = &mut style.spacing;
        (spacing.item_spacing, spacing.button_padding) = (vec2(6.0, 4.0), vec2(8.0, 3.0));
        (spacing.interact_size, spacing.indent) = (vec2(36.0, 21.0), 12.0);
        (spacing.window_margin, spacing.menu_margin) = (Margin::same(14), Margin::same(6));

        let visuals = &mut style.visuals;
        (visuals.panel_fill, visuals.window_fill, visuals.extreme_bg_color) = (PANEL, PANEL, WELL);
        (visuals.window_stroke, visuals.window_corner_radius) = (Stroke::new(1.0, LINE), CornerRadius::same(8));
        visuals.window_shadow = Shadow { offset: [0, 6], blur: 24, spread: 0, color: Color32::from_black_alpha(110) };
        (visuals.selection.bg_fill, visuals.selection.stroke) = (ACCENT_FILL, Stroke::new(1.0, Color32::WHITE));
        (visuals.weak_text_color, visuals.error_fg_color, visuals.warn_fg_color) = (Some(FAINT), ALARM, AMBER);
        visuals.indent_has_left_vline = false;
        // A blinking cursor would keep the window drawing for ever.
        visuals.text_cursor.blink = false;
        let widgets = &mut visuals.widgets;
        for (widget, fill, text) in [
            (&mut widgets.noninteractive, PANEL, TEXT),
            (&mut widgets.inactive, RAISED, TEXT),
            (&mut widgets.hovered, Color32::from_rgb(62, 68, 80), Color32::WHITE),
            (&mut widgets.active, ACCENT_FILL, Color32::WHITE),
            (&mut widgets.open, RAISED, TEXT),
        ] {
            (widget.bg_fill, widget.weak_bg_fill, widget.fg_stroke) = (fill, fill, Stroke::new(1.2, text));
            (widget.bg_stroke, widget.corner_radius, widget.expansion) = (Stroke::NONE, CornerRadius::same(4), 0.0);
        }
        widgets.noninteractive.bg_stroke = Stroke::new(1.0, LINE);
    });
}

/// The frame of a panel, with these margins across and down.
pub fn panel(across: i8, down: i8) -> Frame {
    Frame::new().fill(PANEL).inner_margin(Margin::symmetric(across, down))
}
