//! Hands key presses to egui, each with the modifiers that were down at its own moment, and works the clipboard.
//!
//! bevy_egui gives every press of a frame the modifiers at the frame's end. A quick Ctrl+S within one slow frame would
//! then arrive as a plain S, and fly backwards instead of saving. It also announces the modifiers in every frame,
//! changed or not, and as egui answers any event by asking for another frame, the window would never rest.

use bevy::input::keyboard::{Key, KeyboardFocusLost, KeyboardInput};
use bevy::prelude::*;
use bevy_egui::egui::{self, Event, Modifiers, OutputCommand};
use bevy_egui::{EguiInput, helpers};

/// The system's, which is opened when it is first wanted. Where there is none, copying and pasting do nothing.
#[derive(Default)]
pub struct Clipboard(Option<arboard::Clipboard>);

impl Clipboard {
    fn open(&mut self) -> Option<&mut arboard::Clipboard> {
        self.0 = self.0.take().or_else(|| arboard::Clipboard::new().ok());
        self.0.as_mut()
    }

    /// Takes whatever egui has copied in this frame.
    pub fn collect(&mut self, context: &egui::Context) {
        for command in context.output(|output| output.commands.clone()) {
            if let (OutputCommand::CopyText(text), Some(clipboard)) = (command, self.open()) {
                clipboard.set_text(text).ok();
            }
        }
    }

    /// What a key means when it is pressed with Ctrl.
    fn event(&mut self, key: egui::Key) -> Option<Event> {
        match key {
            egui::Key::C => Some(Event::Copy),
            egui::Key::X => Some(Event::Cut),
            egui::Key::V => self.open()?.get_text().ok().map(Event::Paste),
            _ => None,
        }
    }
}

pub fn forward(
    mut presses: MessageReader<KeyboardInput>,
    mut focus_losses: MessageReader<KeyboardFocusLost>,
    mut inputs: Query<&mut EguiInput>,
    mut clipboard: NonSendMut<Clipboard>,
    mut modifiers: Local<Modifiers>,
    mut announced: Local<Modifiers>,
) {
    let Ok(mut input) = inputs.single_mut() else { return };
    input.events.retain(|event| match *event {
        Event::ModifiersChanged(now) => std::mem::replace(&mut *announced, now) != now,
        _ => true,
    });
    for press in presses.read() {
        let pressed = press.state.is_pressed();
        match &press.logical_key {
            Key::Shift => modifiers.shift = pressed,
            Key::Control => modifiers.ctrl = pressed,
            Key::Alt => modifiers.alt = pressed,
            Key::Super | Key::Meta => modifiers.mac_cmd = pressed && cfg!(target_os = "macos"),
            _ => {}
        }
        modifiers.command = if cfg!(target_os = "macos") { modifiers.mac_cmd } else { modifiers.ctrl };
        // Windows reports AltGr as Ctrl with Alt.
        let types = pressed && (modifiers.alt || !(modifiers.ctrl || modifiers.mac_cmd));
        let text = press.text.as_ref().filter(|text| types && !text.chars().any(char::is_control));
        input.events.extend(text.map(|text| Event::Text(text.to_string())));
        let physical_key = helpers::bevy_to_egui_physical_key(&press.key_code);
        if let Some(key) = helpers::bevy_to_egui_key(&press.logical_key).or(physical_key) {
            input.events.push(Event::Key { key, physical_key, pressed, repeat: press.repeat, modifiers: *modifiers });
            if pressed && modifiers.command && !modifiers.alt {
                input.events.extend(clipboard.event(key));
            }
        }
    }
    if focus_losses.read().count() > 0 {
        *modifiers = Modifiers::NONE;
    }
}
