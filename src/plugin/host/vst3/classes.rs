//! The classes that a bundle offers.

use crate::plugin::host::instance::NAME;
use vst3::Steinberg::TUID;
use vst3::Steinberg::Vst::{SpeakerArr, SpeakerArrangement};

/// The classes differ only in the arrangement that they start with.
pub struct PluginClass {
    id: [u8; 16],
    pub name: &'static str,
    pub arrangement: SpeakerArrangement,
}

static STEREO: [PluginClass; 1] =
    [PluginClass { id: *b"EvenkeelLoudness", name: NAME, arrangement: SpeakerArr::kStereo }];

/// Classes for hosts that only ever use a class's default arrangement. They have a bundle of their own, because other
/// hosts refuse a bundle with several classes.
static SURROUND: [PluginClass; 3] = [
    PluginClass { id: *b"EvenkeelSurr5.10", name: "Evenkeel 5.1", arrangement: SpeakerArr::k51 },
    PluginClass { id: *b"EvenkeelSurr7.10", name: "Evenkeel 7.1", arrangement: SpeakerArr::k71Music },
    PluginClass { id: *b"EvenkeelSurr7.14", name: "Evenkeel 7.1.4", arrangement: SpeakerArr::k71_4 },
];

impl PluginClass {
    /// The classes of this bundle. Both bundles hold the same library, which the SDK has named after its bundle.
    pub fn all() -> &'static [PluginClass] {
        let name = process_path::get_dylib_path().and_then(|path| Some(path.file_stem()?.to_owned()));
        if name.is_some_and(|name| name.eq_ignore_ascii_case("EvenkeelSurround")) { &SURROUND } else { &STEREO }
    }

    /// The ID in the platform's byte order, so that a project opens on every platform.
    pub fn id(&self) -> TUID {
        let [a, b, c, d] = std::array::from_fn(|index| u32::from_be_bytes(self.id.as_chunks().0[index]));
        vst3::uid(a, b, c, d)
    }
}
