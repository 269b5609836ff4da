//! The values of flags that name one of a closed list of words.

use clap::builder::{PossibleValuesParser, TypedValueParser};

/// On the command line, a word has `-` where the API has `_`.
pub fn word<T: Copy + Send + Sync + 'static>(
    all: &'static [T],
    format: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    let on_command_line = move |value: T| format(value).replace('_', "-");
    PossibleValuesParser::new(all.iter().map(|&value| on_command_line(value)))
        .try_map(move |name| all.iter().copied().find(|&value| on_command_line(value) == name).ok_or("it is unknown"))
}

/// `FIELD=HEADING`
pub fn column<T: Copy + Send + Sync + 'static>(
    all: &'static [T],
    format: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = (T, String)> {
    move |text: &str| {
        let field = |name: &str| all.iter().copied().find(|&field| format(field) == name.trim());
        text.split_once('=').and_then(|(name, heading)| Some((field(name)?, heading.to_owned()))).ok_or_else(|| {
            format!(
                "write FIELD=HEADING, with one of these fields: {}",
                all.iter().map(|&field| format(field)).collect::<Vec<_>>().join(", ")
            )
        })
    }
}
