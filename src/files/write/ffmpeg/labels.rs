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
    let (info, count, new_tracks) = (order.info, origin.audio().count().max(1), order.new_tracks());
    // A guess is not made into a statement.
    let is_stated = info.layout_source != LayoutSource::Assumed && order.layout.channels() > 1;
    let keeps_own = order.keeps_channels() && info.layout_source != LayoutSource::Given;
    let of_track = |track: usize| {
        // The programmes of an ADM file all lie in its one stream.
        match new_tracks.iter().position(|&new| new == track || count == 1) {
            Some(at) => Some(TrackLabels {
                own_track: keeps_own.then_some(track),
                channels: map.track_channels.get(at).cloned().filter(|_| is_stated),
            }),
            None => (!info.tracks.contains(&track)).then_some(TrackLabels { own_track: Some(track), channels: None }),
        }
    };
    (0..count).filter_map(of_track).collect()
}
