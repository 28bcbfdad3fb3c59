//! The specs that come with Evenkeel. The figures are from secondary sources.

macro_rules! files {
    ($($name:literal)*) => { [$(($name, include_str!(concat!("built_in/", $name, ".toml")))),*] };
}

/// Each name with its file, in the order in which they are listed.
pub(super) const FILES: &[(&str, &str)] = &files!(
    "ebu-r128" "ebu-r128-live" "ebu-r128-s1" "ebu-r128-s2" "ebu-r128-s2-adapted" "ebu-r128-s4" "dpp" "dpp-live"
    "atsc-a85" "atsc-a85-short" "atsc-a85-long" "atsc-a85-streaming" "arib-tr-b32" "op-59" "netflix" "netflix-qc"
    "amazon-video" "prime-video-direct" "disney-5.1" "disney-stereo" "disney-r128" "disney-a85" "apple-tv" "hbo"
    "apple-podcasts" "acx" "aes-td1008-speech" "aes-td1008-music" "apple-music-atmos" "sony-aswg"
    "sony-aswg-portable" "spotify" "youtube" "apple-music" "tidal" "amazon-music" "deezer" "soundcloud" "portable"
    "portable-speaker" "portable-hifi" "line-out"
);
