//! Holds ffmpeg's reading of a movie's sample format against ours. Before version 6, it misreads ISO's PCM.

use crate::files::error::{Result, ensure};
use crate::files::formats::ffmpeg_log::Listing;
use crate::files::formats::mp4::description::Pcm;
use crate::files::formats::mp4::movie::Movie;
use crate::files::formats::pcm::SampleFormat;
use crate::files::formats::sniff::Sniffed;
use std::path::Path;

/// ffmpeg's name for the codec.
fn codec_name(pcm: Pcm) -> String {
    let (bits, order) = (8 * pcm.stored.width(), if pcm.is_big_endian { "be" } else { "le" });
    match pcm.stored {
        SampleFormat::Unsigned8 => "pcm_u8".into(),
        SampleFormat::Signed8 => "pcm_s8".into(),
        SampleFormat::ALaw => "pcm_alaw".into(),
        SampleFormat::MuLaw => "pcm_mulaw".into(),
        SampleFormat::Float32 | SampleFormat::Float64 => format!("pcm_f{bits}{order}"),
        _ => format!("pcm_s{bits}{order}"),
    }
}

/// Fails if ffmpeg takes an audio track for other samples than it holds. To decode or to copy it would then give noise.
pub fn require_same_format(path: &Path, listing: &Listing, track: usize) -> Result<()> {
    if listing.format.split(',').next() != Some("mov") {
        return Ok(());
    }
    let movie = Movie::read(&Sniffed::open(path)?.body()).ok();
    let ours = movie.and_then(|movie| movie.sounds.get(track)?.description.pcm()).map(codec_name);
    if let Some((ours, listed)) = ours.zip(listing.audio().nth(track)) {
        ensure!(
            listed.codec() == ours,
            Unsupported,
            "the sample format of track {} is in doubt: the file says {ours}, and ffmpeg takes it for {}. A newer ffmpeg may agree",
            track + 1,
            listed.codec()
        );
    }
    Ok(())
}
