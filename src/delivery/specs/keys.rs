//! Reads the keys of a spec file, each by its kind.

use super::limits::{Bounds, Choices};
use std::ops::RangeInclusive;
use toml::{Table, Value};

/// What is wrong with a spec file.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct SpecError(pub(super) String);

pub(super) fn refuse<T>(cause: impl Into<String>) -> Result<T, SpecError> {
    Err(SpecError(cause.into()))
}

/// The keys of a file that have not been read yet, and the names of all that were looked for.
pub(super) struct Keys {
    pub unread: Table,
    pub known: Vec<&'static str>,
}

pub(super) fn is_word(value: &Value, word: &str) -> bool {
    value.as_str().is_some_and(|text| text.trim().eq_ignore_ascii_case(word))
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

    /// Reads a lowest and a highest value.
    pub fn bounds(&mut self, [min, max]: [&'static str; 2], range: RangeInclusive<f64>) -> Result<Bounds, SpecError> {
        let bounds = Bounds { min: self.number(min, range.clone())?, max: self.number(max, range)? };
        if bounds.min > bounds.max.or(bounds.min) { refuse(format!("{min} is above {max}")) } else { Ok(bounds) }
    }

    pub fn flag(&mut self, key: &'static str) -> Result<bool, SpecError> {
        match self.take(key) {
            None => Ok(false),
            Some(Value::Boolean(is_set)) => Ok(is_set),
            Some(other) => refuse(format!("{key} must be true or false, not {other}")),
        }
    }

    /// Reads a key only if it has this word in place of a number.
    pub fn has_word(&mut self, key: &'static str, word: &str) -> bool {
        self.unread.get(key).is_some_and(|value| is_word(value, word)) && self.unread.remove(key).is_some()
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
