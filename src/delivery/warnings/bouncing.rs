//! Why what the plugin measured may not be what is in the bounced file.

use crate::layout::Layout;

/// A reason why what the plugin measured may not be what is in the bounced file. Positions are timecodes.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum BounceWarning {
    /// The host's pre-roll cannot be told from silence at the start of the range.
    #[error(
        "the range opens in silence and another plugin has latency, \
         so this report's start and end may be off by that much. Check the file"
    )]
    UncertainStart,
    /// Evenkeel is not the last plugin on the bus.
    #[error("a plugin with latency follows Evenkeel, and what it does is not in this report")]
    LaterPlugin,
    /// The side-chain stood for the dialogue, and then stopped.
    #[error("Dialogue Side-chain was switched off within the bounce, and from there no dialogue was counted")]
    SideChainSwitchedOff,
    /// The host sent no audio for a while, from this position.
    #[error("the host left out a passage from {0}, and that counts as silence")]
    PassageLeftOut(String),
    /// The host jumped at this position, so the file may be in two reports.
    #[error("the host jumped ahead in silence at {0}. If both parts are in one file, check that file")]
    JumpInSilence(String),
    /// The host rendered a tail.
    #[error("sound went on after the transport had stopped, and is not in this report")]
    SoundAfterStop,
    /// The latency changed at this position.
    #[error("Mode or Look-ahead changed at {0}, where the audio dips. Check the file")]
    LatencyChanged(String),
    /// The host names these speakers, and the plugin was set to others.
    #[error("Channel Order overrides the host's speakers, which are {0}")]
    SpeakersOverridden(Layout),
    /// The end of the file is not known exactly, and it matters.
    #[error(
        "the host renders past the end of the file, which lies between {earliest} and {latest}, \
         and the sound there changes the readings. Check the file"
    )]
    UncertainEnd {
        /// The first position at which the file may end.
        earliest: String,
        /// The last such position.
        latest: String,
    },
    /// A setting has changed the plugin's output since it was measured.
    #[error("some of this was measured before the settings changed")]
    Outdated,
}
