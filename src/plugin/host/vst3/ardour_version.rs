//! Tells which Ardour has loaded us, since its versions start and end an export differently.

use std::ffi::{CStr, c_char};

/// The versions of Ardour that behave alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ArdourVersion {
    /// An export ends once the plugins are flushed. A stopped position includes the latency after the plugin.
    Before8_2,
    /// An export has a post-roll.
    From8_2,
    /// An export has a post-roll, and a stopped position is the playhead's, less the latency up to the plugin's output.
    From8_7,
    /// A product that is built from Ardour's source has version numbers of its own.
    Unknown,
}

impl ArdourVersion {
    /// Asks the Ardour that has loaded us.
    pub fn running() -> ArdourVersion {
        ardour_revision().map_or(ArdourVersion::Unknown, |revision| ArdourVersion::of_revision(&revision))
    }

    /// Reads a version such as `8.12.0~ds`.
    fn of_revision(revision: &str) -> ArdourVersion {
        let mut numbers = revision.split(|it: char| !it.is_ascii_digit()).map(|number| number.parse::<u32>().ok());
        match numbers.next().flatten().zip(numbers.next().flatten()) {
            Some(version) if version >= (8, 7) => ArdourVersion::From8_7,
            Some(version) if version >= (8, 2) => ArdourVersion::From8_2,
            Some(_) => ArdourVersion::Before8_2,
            None => ArdourVersion::Unknown,
        }
    }
}

/// The value of `ARDOUR::revision`, which Ardour's library exports.
fn ardour_revision() -> Option<String> {
    const SYMBOL: &CStr = c"_ZN6ARDOUR8revisionE";
    #[cfg(unix)]
    // SAFETY: the name is a C string.
    let address = unsafe { libc::dlsym(libc::RTLD_DEFAULT, SYMBOL.as_ptr()) };
    #[cfg(windows)]
    // SAFETY: the names are C strings, and the library stays loaded for as long as the host runs.
    let address = unsafe {
        use windows_sys::Win32::System::LibraryLoader::{GetModuleHandleA, GetProcAddress};
        let library = Some(GetModuleHandleA(c"ardour-3.dll".as_ptr().cast())).filter(|it| !it.is_null())?;
        GetProcAddress(library, SYMBOL.as_ptr().cast())? as *const ()
    };
    // SAFETY: the symbol is a `const char*` in every version, and points to a literal.
    let text = unsafe { CStr::from_ptr(address.cast::<*const c_char>().as_ref()?.as_ref()?) };
    Some(text.to_string_lossy().into_owned())
}

#[cfg(test)]
mod tests {
    use super::ArdourVersion::{self, *};

    #[test]
    fn versions_are_compared_by_number() {
        let revisions = ["7.3.0~ds0", "8.1-12-gabc", "8.2", "8.6", "8.12.0~ds", "9.0-rc1", "unknown"];
        assert_eq!(
            revisions.map(ArdourVersion::of_revision),
            [Before8_2, Before8_2, From8_2, From8_2, From8_7, From8_7, Unknown]
        );
    }
}
