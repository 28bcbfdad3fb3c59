//! Works out how far Ardour renders past the end of an export.
//!
//! Every version renders on to flush the plugins that follow ours. From 8.2 it then adds a post-roll: the session's
//! worst output latency and its worst input latency, in whole blocks. No call tells a plugin either figure,
//! but the way in which the transport starts shows most of both.

use crate::plugin::link::feed::Overrun;
use std::ffi::{CStr, c_char};

/// An audio interface has a latency of at most this number of blocks. A longer latency is a plugin's.
pub const INTERFACE_BLOCKS: usize = 4;

/// The major and the minor version of the first Ardour that adds a post-roll.
const FIRST_VERSION_WITH_POST_ROLL: [u32; 2] = [8, 2];

/// Whether the host adds a post-roll to an export.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PostRoll {
    No,
    Yes,
    /// The version is unknown. A product that is built from Ardour's source has version numbers of its own.
    Perhaps,
}

impl PostRoll {
    /// Asks the Ardour that has loaded us for its version.
    pub fn of_running_ardour() -> PostRoll {
        ardour_revision().map_or(PostRoll::Perhaps, |revision| PostRoll::of_revision(&revision))
    }

    /// Reads a version such as `8.12.0~ds`.
    fn of_revision(revision: &str) -> PostRoll {
        let mut numbers = revision.split(|it: char| !it.is_ascii_digit()).map(|number| number.parse().ok());
        match [numbers.next().flatten(), numbers.next().flatten()] {
            [Some(major), Some(minor)] if [major, minor] >= FIRST_VERSION_WITH_POST_ROLL => PostRoll::Yes,
            [Some(_), Some(_)] => PostRoll::No,
            _ => PostRoll::Perhaps,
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

/// What the start of the transport has shown, in frames.
#[derive(Clone, Copy, Debug)]
pub struct Latencies {
    pub block_len: usize,
    /// This plugin's latency.
    pub own: usize,
    /// The latency of the plugins after ours, and of the audio interface.
    pub later: usize,
    /// The latency of the plugins before ours, as far as it could be seen.
    pub earlier: usize,
    /// How long the transport rolled before the start. No input latency is longer.
    pub rolled: usize,
    /// Whether our bus feeds another, such as the monitor section, whose input latency includes ours.
    pub feeds_a_bus: Option<bool>,
}

impl Latencies {
    /// The latency of the plugins after ours. The interface's share is taken as one block.
    pub fn of_later_plugins(&self) -> usize {
        if self.later > INTERFACE_BLOCKS * self.block_len { self.later - self.block_len } else { 0 }
    }

    /// The bounds and the best estimate of how far Ardour will render past the end of the file.
    pub fn overrun(&self, post_roll: PostRoll) -> Overrun {
        let Latencies { block_len, own, later, earlier, rolled, feeds_a_bus } = *self;
        let flush = self.of_later_plugins();
        let with_post_roll =
            |input_latency: usize| flush + (own + later + input_latency).max(1).next_multiple_of(block_len);
        let likely_input = if feeds_a_bus == Some(true) { rolled } else { earlier };
        let most_input =
            if feeds_a_bus == Some(false) { rolled.min(earlier + INTERFACE_BLOCKS * block_len) } else { rolled };
        // The file ends anywhere within a block.
        let most = with_post_roll(most_input) + block_len;
        match post_roll {
            PostRoll::No => Overrun { least: flush, likely: flush, most: flush + block_len, block_len },
            PostRoll::Yes => {
                Overrun { least: with_post_roll(earlier), likely: with_post_roll(likely_input), most, block_len }
            }
            PostRoll::Perhaps => Overrun { least: flush, likely: flush, most, block_len },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_post_roll_came_with_version_8_2() {
        let found = ["7.3.0~ds0", "8.1-12-gabc", "8.2", "8.12.0~ds", "9.0-rc1", "unknown"].map(PostRoll::of_revision);
        assert_eq!(found, [PostRoll::No, PostRoll::No, PostRoll::Yes, PostRoll::Yes, PostRoll::Yes, PostRoll::Perhaps]);
    }
}
