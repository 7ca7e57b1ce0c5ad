//! The message for an error in settings, whether they came as JSON in a request or as TOML in a file.

use confed_store::wording::nearest;

/// serde's `message`, with advice for a misspelled key, and without the value that it quotes, which may be a secret.
///
/// serde gives its errors no structure, so this has to read their text.
pub fn settings_fault(message: &str) -> String {
    if let Some(rest) = message.strip_prefix("unknown field") {
        // The unknown key and then the known ones, each in backquotes.
        let mut keys = rest.split('`').skip(1).step_by(2);
        return match keys.next().and_then(|unknown| nearest(unknown, keys)) {
            Some(known) => format!("{message}; did you mean `{known}`?"),
            None => message.to_owned(),
        };
    }
    let quotes_value =
        ["invalid type", "invalid value", "unknown variant"].iter().any(|kind| message.starts_with(kind));
    match message.rsplit_once(", expected ") {
        Some((_, "a sequence")) if quotes_value => "expected a list in brackets, even of one item: [\"…\"]".to_owned(),
        Some((_, wanted)) if quotes_value => format!("expected {wanted}"),
        _ => message.to_owned(),
    }
}
