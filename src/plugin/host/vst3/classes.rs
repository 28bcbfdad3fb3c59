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

impl PluginClass {
    /// The classes of this bundle.
    pub fn all() -> &'static [PluginClass] {
        &STEREO
    }

    /// The ID in the platform's byte order, so that a project opens on every platform.
    pub fn id(&self) -> TUID {
        let [a, b, c, d] = std::array::from_fn(|index| u32::from_be_bytes(self.id.as_chunks().0[index]));
        vst3::uid(a, b, c, d)
    }
}
