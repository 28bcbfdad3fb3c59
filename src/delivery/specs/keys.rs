//! Reads the keys of a spec file, each by its kind.

use super::limits::Choices;
use std::ops::RangeInclusive;
use toml::{Table, Value};

/// What is wrong with a spec file.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct SpecError(pub(super) String);

/// The keys of a file that have not been read yet, and the names of all that were looked for.
pub(super) struct Keys {
    pub unread: Table,
    pub known: Vec<&'static str>,
}

impl Keys {
    fn take(&mut self, key: &'static str) -> Option<Value> {
        self.known.push(key);
        // A value of `false` takes away what an extended spec has.
        self.unread.remove(key).filter(|value| *value != Value::Boolean(false))
    }

    pub fn text(&mut self, key: &'static str) -> Result<Option<String>, SpecError> {
        match self.take(key) {
            None => Ok(None),
            Some(Value::String(text)) => Ok(Some(text)),
            Some(other) => Err(SpecError(format!("{key} must be text in quotes, not {other}"))),
        }
    }

    pub fn number(&mut self, key: &'static str, range: RangeInclusive<f64>) -> Result<Option<f64>, SpecError> {
        let Some(value) = self.take(key) else { return Ok(None) };
        let quoted = value.as_str().and_then(|text| text.trim().parse().ok());
        let number = value.as_float().or(value.as_integer().map(|whole| whole as f64)).or(quoted);
        let refusal =
            || SpecError(format!("{key} must be a number from {} to {}, not {value}", range.start(), range.end()));
        number.filter(|number| range.contains(number)).map(Some).ok_or_else(refusal)
    }

    /// Reads a key that has one value or a list. `kind` says in words what `read` takes.
    pub fn choices<T: Copy>(
        &mut self,
        key: &'static str,
        kind: &str,
        read: impl Fn(&str) -> Option<T>,
    ) -> Result<Choices<T>, SpecError> {
        let values = match self.take(key) {
            Some(Value::Array(values)) if values.is_empty() => {
                return Err(SpecError(format!("{key} has an empty list")));
            }
            Some(Value::Array(values)) => values,
            single => Vec::from_iter(single),
        };
        let mut choices = Choices([None; _]);
        if values.len() > choices.0.len() {
            return Err(SpecError(format!("{key} may list {} values at most", choices.0.len())));
        }
        for (choice, value) in choices.0.iter_mut().zip(values) {
            let text = value.as_str().map_or_else(|| value.to_string(), String::from);
            *choice = Some(read(text.trim()).ok_or_else(|| SpecError(format!("{key} must be {kind}, not {value}")))?);
        }
        Ok(choices)
    }
}
