//! Hosts that need something other than what the SDKs' texts would suggest.

/// A family of hosts, known by the name that it gives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Daw {
    /// Ardour, and the products that are built from its source.
    Ardour,
    #[default]
    Other,
}

impl Daw {
    pub fn named(name: &str) -> Daw {
        let name = name.to_lowercase();
        if ["ardour", "mixbus", "livetrax"].iter().any(|family| name.contains(family)) {
            Daw::Ardour
        } else {
            Daw::Other
        }
    }
}
