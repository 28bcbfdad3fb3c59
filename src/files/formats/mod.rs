//! The bytes of each format. Nothing here knows of reading, writing or tagging a programme.

pub mod ac3;
pub mod aiff;
pub mod avi;
pub mod bytes;
pub mod core_audio;
pub mod cues;
pub mod envelope;
pub mod ffmpeg_log;
pub mod flac;
pub mod frames;
pub mod gapless;
pub mod labels;
pub mod matroska;
pub mod mp4;
pub mod mxf;
pub mod ogg;
pub mod part;
pub mod pcm;
pub mod sniff;
pub mod speakers;
pub mod tags;
pub mod transport;
pub mod wav;
