//! Gives each instance a name that no other in the host has, so that a report says whose it is.

use crate::plugin::link::lock;
use std::collections::BTreeMap;
use std::sync::Mutex;

/// A report's file name has 255 bytes, which must hold the date and this number of characters of up to four bytes.
const MAX_NAME_CHARS: usize = 48;

/// The name that each living instance asks for, by its number.
static WANTED_NAMES: Mutex<BTreeMap<u32, String>> = Mutex::new(BTreeMap::new());

pub(super) struct InstanceName {
    number: u32,
}

impl InstanceName {
    pub fn new() -> InstanceName {
        let mut names = lock(&WANTED_NAMES);
        let number = (1..).find(|number| !names.contains_key(number)).unwrap_or_default();
        names.insert(number, String::new());
        InstanceName { number }
    }

    /// The name that the user has `typed`, or else the track's. A number is added while another instance has the same.
    pub fn claim(&self, typed: &str, track: &str) -> String {
        let wanted = if typed.trim().is_empty() { track } else { typed };
        let wanted: String = wanted.trim().chars().take(MAX_NAME_CHARS).collect();
        let mut names = lock(&WANTED_NAMES);
        let is_shared = names.iter().any(|(&number, name)| number != self.number && *name == wanted);
        names.insert(self.number, wanted.clone());
        if is_shared { format!("{wanted} (instance {})", self.number).trim().into() } else { wanted }
    }
}

impl Drop for InstanceName {
    fn drop(&mut self) {
        lock(&WANTED_NAMES).remove(&self.number);
    }
}
