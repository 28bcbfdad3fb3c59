//! Translates between the window's events and egui's.

use baseview::{MouseButton, MouseCursor, MouseEvent, ScrollDelta};
use egui::{CursorIcon, Event, Key, Modifiers, MouseWheelUnit, PointerButton, Pos2, pos2, vec2};
use keyboard_types::{KeyState, KeyboardEvent};

fn modifiers(held: keyboard_types::Modifiers) -> Modifiers {
    let mac_cmd = cfg!(target_os = "macos") && held.meta();
    let command = if cfg!(target_os = "macos") { mac_cmd } else { held.ctrl() };
    Modifiers { alt: held.alt(), ctrl: held.ctrl(), shift: held.shift(), mac_cmd, command }
}

/// The events of one key. A paste comes without its text, which the window fetches.
pub fn key_events(key: Option<Key>, character: Option<char>, modifiers: Modifiers, is_down: bool) -> Vec<Event> {
    let key = key.or_else(|| Key::from_name(&character?.to_string()));
    // Windows gives AltGr, with which many keyboards type a backslash, as Ctrl and Alt.
    let is_shortcut = (modifiers.command || modifiers.ctrl) && !modifiers.alt;
    let effect = match key {
        _ if !is_down => None,
        Some(Key::X) if is_shortcut => Some(Event::Cut),
        Some(Key::C) if is_shortcut => Some(Event::Copy),
        Some(Key::V) if is_shortcut => Some(Event::Paste(String::new())),
        _ => character.filter(|it| !is_shortcut && !it.is_control()).map(|it| Event::Text(it.into())),
    };
    let press = key.map(|key| Event::Key { key, physical_key: None, pressed: is_down, repeat: false, modifiers });
    [Some(Event::ModifiersChanged(modifiers)), press, effect].into_iter().flatten().collect()
}

pub fn keyboard_events(event: &KeyboardEvent) -> Vec<Event> {
    let (key, character) = match &event.key {
        keyboard_types::Key::Character(text) => (None, text.chars().next()),
        keyboard_types::Key::Named(name) => (Key::from_name(&name.to_string()), None),
    };
    key_events(key, character, modifiers(event.modifiers), event.state == KeyState::Down)
}

/// Remembers where the pointer is, which the window does not say of a click.
#[derive(Default)]
pub struct Pointer {
    position: Option<Pos2>,
}

impl Pointer {
    pub fn events(&mut self, event: &MouseEvent, pixels_per_point: f32) -> Vec<Event> {
        let (held, event) = match *event {
            MouseEvent::CursorMoved { position, modifiers } => {
                let position = pos2(position.x as f32, position.y as f32) / pixels_per_point;
                (modifiers, Some(Event::PointerMoved(*self.position.insert(position))))
            }
            MouseEvent::ButtonPressed { button, modifiers } => (modifiers, self.button(button, true, modifiers)),
            MouseEvent::ButtonReleased { button, modifiers } => (modifiers, self.button(button, false, modifiers)),
            MouseEvent::WheelScrolled { delta, modifiers } => (modifiers, Some(wheel(delta, modifiers))),
            MouseEvent::CursorLeft => return vec![Event::PointerGone],
            _ => return Vec::new(),
        };
        [Event::ModifiersChanged(modifiers(held))].into_iter().chain(event).collect()
    }

    fn button(&self, button: MouseButton, pressed: bool, held: keyboard_types::Modifiers) -> Option<Event> {
        let button = match button {
            MouseButton::Left => PointerButton::Primary,
            MouseButton::Right => PointerButton::Secondary,
            MouseButton::Middle => PointerButton::Middle,
            _ => return None,
        };
        Some(Event::PointerButton { pos: self.position?, button, pressed, modifiers: modifiers(held) })
    }
}

fn wheel(delta: ScrollDelta, held: keyboard_types::Modifiers) -> Event {
    let (unit, delta) = match delta {
        ScrollDelta::Lines { x, y } => (MouseWheelUnit::Line, vec2(x, y)),
        // Only macOS gives these, and it counts them in points.
        ScrollDelta::Pixels { x, y } => (MouseWheelUnit::Point, vec2(x, y)),
    };
    let (phase, source) = (egui::TouchPhase::Move, egui::MouseWheelSource::Unknown);
    Event::MouseWheel { unit, delta, modifiers: modifiers(held), phase, source }
}

pub fn cursor(icon: CursorIcon) -> MouseCursor {
    match icon {
        CursorIcon::Text => MouseCursor::Text,
        CursorIcon::PointingHand | CursorIcon::Grab => MouseCursor::Hand,
        CursorIcon::Grabbing => MouseCursor::HandGrabbing,
        CursorIcon::ResizeHorizontal | CursorIcon::ResizeEast | CursorIcon::ResizeWest => MouseCursor::EwResize,
        CursorIcon::ResizeNwSe => MouseCursor::NwseResize,
        CursorIcon::Crosshair => MouseCursor::Crosshair,
        _ => MouseCursor::Default,
    }
}
