//! JSON that is safe to show on a terminal.

use fflash_core::printable;

/// Compact `json` with `\u` escapes for the control and direction-changing characters that JSON
/// itself allows in strings. It parses to the same value.
pub fn printable_json(json: &str) -> String {
    let mut safe = String::with_capacity(json.len());
    for character in json.chars() {
        let mut bytes = [0; 4];
        let text = &*character.encode_utf8(&mut bytes);
        if character.is_ascii_graphic() || printable(text) == text {
            safe.push(character);
        } else {
            safe.extend(text.encode_utf16().map(|unit| format!("\\u{unit:04x}")));
        }
    }
    safe
}
