//! Keys as a VST3 host describes them.

use crate::plugin::editor::HostKey;
use egui::{Key, Modifiers};
use vst3::Steinberg::KeyModifier_::{kAlternateKey, kCommandKey, kControlKey, kShiftKey};
use vst3::Steinberg::VirtualKeyCodes_::*;
use vst3::Steinberg::{KeyModifier, VirtualKeyCodes, char16, int16};

pub fn host_key(unit: char16, code: int16, modifiers: int16, is_down: bool) -> HostKey {
    let code = code as VirtualKeyCodes;
    let key = match code {
        KEY_BACK => Some(Key::Backspace),
        KEY_DELETE => Some(Key::Delete),
        KEY_TAB => Some(Key::Tab),
        KEY_RETURN | KEY_ENTER => Some(Key::Enter),
        KEY_ESCAPE => Some(Key::Escape),
        KEY_HOME => Some(Key::Home),
        KEY_END => Some(Key::End),
        KEY_LEFT => Some(Key::ArrowLeft),
        KEY_RIGHT => Some(Key::ArrowRight),
        KEY_UP => Some(Key::ArrowUp),
        KEY_DOWN => Some(Key::ArrowDown),
        _ => None,
    };
    let character = match code {
        _ if key.is_some() => None,
        KEY_SPACE => Some(' '),
        KEY_NUMPAD0..=KEY_NUMPAD9 => char::from_digit(code.abs_diff(KEY_NUMPAD0), 10),
        KEY_SUBTRACT => Some('-'),
        KEY_ADD => Some('+'),
        KEY_DECIMAL => Some('.'),
        _ => char::from_u32(unit.into()).filter(|&character| character != '\0'),
    };
    let is_held = |flag| modifiers as KeyModifier & flag != 0;
    // The SDK's Command is Ctrl outside macOS, and its Control is the Windows key there.
    let (command, is_mac) = (is_held(kCommandKey), cfg!(target_os = "macos"));
    let modifiers = Modifiers {
        alt: is_held(kAlternateKey),
        shift: is_held(kShiftKey),
        ctrl: if is_mac { is_held(kControlKey) } else { command },
        mac_cmd: is_mac && command,
        command,
    };
    HostKey { key, character, modifiers, is_down }
}
