//! The bytes of each format. Nothing here knows of reading, writing or tagging a programme.

pub mod ac3;
pub mod aiff;
pub mod aiff_markers;
pub mod avi;
pub mod bytes;
pub mod chapter;
pub mod core_audio;
pub mod cues;
pub mod envelope;
pub mod ffmetadata;
pub mod ffmpeg_log;
pub mod flac;
pub mod flac_cuesheet;
pub mod frames;
pub mod matroska;
pub mod mp4;
pub mod ogg;
pub mod part;
pub mod pcm;
pub mod sniff;
pub mod speakers;
pub mod tags;
pub mod transport;
pub mod wav;
