//! The titles and pictures of an origin, for a file of another format that we write ourselves.

use crate::files::error::{Error, Result};
use crate::files::formats::tags::{Fields, describes_audio};
use crate::files::read::guard_decoder;
use flac_codec::metadata::{Picture, PictureType};
use lofty::config::{ParseOptions, WriteOptions};
use lofty::file::TaggedFileExt;
use lofty::id3::v2::Id3v2Tag;
use lofty::ogg::tag::VorbisComments;
use lofty::picture::PictureInformation;
use lofty::tag::{Tag, TagExt, TagType};
use std::fs::File;
use std::io::BufReader;
use std::path::Path;

/// The kinds of picture, in the order of the codes that ID3 and FLAC share.
const PICTURE_TYPES: [PictureType; 21] = {
    use flac_codec::metadata::PictureType::*;
    [
        Other,
        Png32x32,
        GeneralFileIcon,
        FrontCover,
        BackCover,
        LinerNotes,
        MediaLabel,
        LeadArtist,
        Artist,
        Conductor,
        Band,
        Composer,
        Lyricist,
        RecordingLocation,
        DuringRecording,
        DuringPerformance,
        ScreenCapture,
        Fish,
        Illustration,
        BandLogo,
        PublisherLogo,
    ]
};

/// The fields that the origin's tag and a tag of this type both have. One that cannot be read has none.
fn read(origin: &Path, kind: TagType) -> Option<Tag> {
    let probe = lofty::probe::Probe::new(BufReader::new(File::open(origin).ok()?)).guess_file_type().ok()?;
    let tagged = guard_decoder(|| probe.options(ParseOptions::new().read_properties(false)).read()).ok()?.ok()?;
    let mut tag = tagged.primary_tag().or(tagged.first_tag())?.clone();
    tag.retain(|item| {
        let key = item.key().map_key(TagType::VorbisComments).unwrap_or_default();
        ![key, item.description()].iter().any(|name| describes_audio(&name.to_lowercase()))
    });
    tag.re_map(kind);
    Some(tag).filter(|tag| !tag.is_empty())
}

/// An ID3 tag, or no bytes if there is nothing to put in one.
pub(super) fn as_id3(origin: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if let Some(tag) = read(origin, TagType::Id3v2) {
        Id3v2Tag::from(tag)
            .dump_to(&mut bytes, WriteOptions::new().preferred_padding(0))
            .map_err(Error::unsupported)?;
    }
    Ok(bytes)
}

/// Vorbis comments, with their keys as they are to be stored, and pictures.
pub(super) fn for_flac(origin: &Path) -> (Fields, Vec<Picture>) {
    let Some(tag) = read(origin, TagType::VorbisComments) else { return Default::default() };
    let picture = |picture: &lofty::picture::Picture| {
        let size = PictureInformation::from_picture(picture).unwrap_or_default();
        Picture {
            picture_type: PICTURE_TYPES
                .get(usize::from(picture.pic_type().as_u8()))
                .copied()
                .unwrap_or(PictureType::Other),
            media_type: picture.mime_type().map_or("", |kind| kind.as_str()).into(),
            description: picture.description().unwrap_or_default().into(),
            width: size.width,
            height: size.height,
            color_depth: size.color_depth,
            colors_used: size.num_colors.try_into().ok(),
            data: picture.data().into(),
        }
    };
    let pictures = tag.pictures().iter().map(picture).collect();
    (VorbisComments::from(tag).take_items().collect(), pictures)
}
