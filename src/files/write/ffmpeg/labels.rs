//! Decides which speakers each sound track of a MOV or MXF file is labelled with.
//!
//! ffmpeg writes no labels in MXF. In MOV it loses those of mono tracks and gives 7.1 a wrong one. So the labels are put
//! into the file once ffmpeg has written it.

use super::codec::Codec;
use super::mov_labels::MovLabels;
use super::muxers::Muxer;
use super::mxf_labels::MxfLabels;
use super::stream_map::StreamMap;
use super::track_labels::TrackLabels;
use crate::files::error::Result;
use crate::files::formats::ffmpeg_log::Listing;
use crate::files::read::LayoutSource;
use crate::files::write::writer::WriteOrder;
use std::path::Path;

/// The labels that a file gets once ffmpeg has written it.
pub(super) enum Labels {
    Mov(MovLabels),
    Mxf(MxfLabels),
}

impl Labels {
    pub fn new(muxer: &Muxer, order: &WriteOrder, map: &StreamMap, origin: &Listing) -> Result<Option<Labels>> {
        let (tracks, own) = (of_tracks(order, map, origin), muxer.is(&origin.format).then_some(order.origin));
        Ok(match muxer.name {
            "mov" => MovLabels::new(own, &tracks, order.layout, map.codec == Codec::Pcm)?.map(Labels::Mov),
            "mxf" => MxfLabels::new(own, &tracks, order.layout)?.map(Labels::Mxf),
            _ => None,
        })
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        match self {
            Labels::Mov(labels) => labels.write(path),
            Labels::Mxf(labels) => labels.write(path),
        }
    }
}

/// The labels of each sound track of the output, which has the origin's tracks in their order.
fn of_tracks(order: &WriteOrder, map: &StreamMap, origin: &Listing) -> Vec<TrackLabels> {
    let (info, count) = (order.info, origin.audio().count().max(1));
    let mut tracks = vec![TrackLabels { keeps_own: true, channels: None }; count];
    for (&track, channels) in info.tracks.iter().zip(&map.track_channels) {
        // A guess is not made into a statement.
        let is_stated = info.layout_source != LayoutSource::Assumed && !matches!(order.layout.speakers(), [_]);
        // The programmes of an ADM file all lie in its one stream.
        tracks[if track < count { track } else { 0 }] = TrackLabels {
            keeps_own: order.keeps_channels() && info.layout_source != LayoutSource::Given,
            channels: is_stated.then(|| channels.clone()),
        };
    }
    tracks
}
