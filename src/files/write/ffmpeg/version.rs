//! What the installed ffmpeg can write, where that depends on its version.

use crate::files::read::ffmpeg::process;
use std::process::Stdio;
use std::sync::OnceLock;

/// The version of libavformat. Builds from git have no version of their own, but always have this.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Version {
    major: u32,
    minor: u32,
}

const FFMPEG_5_0: Version = Version { major: 59, minor: 16 };
const FFMPEG_6_0: Version = Version { major: 60, minor: 3 };
const FFMPEG_6_1: Version = Version { major: 60, minor: 16 };

impl Version {
    /// Reads a line such as `libavformat    61.  7.100 / 61.  7.100`.
    fn parse(text: &str) -> Option<Version> {
        let running = text.lines().find(|line| line.starts_with("libavformat"))?.rsplit('/').next()?;
        let mut numbers = running.split('.').map(|number| number.trim().parse().ok());
        Some(Version { major: numbers.next()??, minor: numbers.next()?? })
    }

    /// An ffmpeg that does not tell counts as the oldest, and is asked again the next time.
    fn installed() -> Version {
        static KNOWN: OnceLock<Version> = OnceLock::new();
        let ask = || {
            let output = process::command("error").arg("-version").stdout(Stdio::piped()).output().ok()?;
            Version::parse(&String::from_utf8_lossy(&output.stdout)).map(|version| *KNOWN.get_or_init(|| version))
        };
        KNOWN.get().copied().or_else(ask).unwrap_or_default()
    }

    /// Whether MP4's edit lists can count in samples, and not only in milliseconds.
    pub fn has_movie_timescale() -> bool {
        Version::installed() >= FFMPEG_5_0
    }

    /// Whether it allows for the codec delay that it states in Matroska. An older one leaves Opus early by that delay.
    pub fn allows_for_codec_delay() -> bool {
        Version::installed() >= FFMPEG_6_0
    }

    /// Whether it knows PCM in MP4 (ISO 23003-5). An older one takes all of it for 16 bits.
    pub fn has_pcm_in_mp4() -> bool {
        Version::installed() >= FFMPEG_6_1
    }
}
