//! Decides which speakers each sound track of a MOV or MXF file is labelled with.
//!
//! ffmpeg writes no labels in MXF. In MOV it loses those of mono tracks and gives 7.1 a wrong one. So the labels are put
//! into the file once ffmpeg has written it.

use super::stream_map::StreamMap;
use crate::files::formats::ffmpeg_log::Listing;
use crate::files::read::LayoutSource;
use crate::files::write::writer::WriteOrder;
use crate::layout::Speaker;

#[derive(Clone, Debug, Default)]
pub(super) struct TrackLabels {
    /// Whether the labels of the origin's track in the same place still hold. They may say more than speakers do.
    pub keeps_own: bool,
    /// The speakers to name otherwise.
    pub speakers: Option<Vec<Speaker>>,
}

/// The labels of each sound track of the output, which has the origin's tracks in their order.
pub(super) fn of_tracks(order: &WriteOrder, map: &StreamMap, origin: &Listing) -> Vec<TrackLabels> {
    let (info, count) = (order.info, origin.audio().count().max(1));
    let mut tracks = vec![TrackLabels { keeps_own: true, speakers: None }; count];
    for (&track, channels) in info.tracks.iter().zip(&map.track_channels) {
        // A guess is not made into a statement.
        let is_stated = info.layout_source != LayoutSource::Assumed && !matches!(order.layout.speakers(), [_]);
        // The programmes of an ADM file all lie in its one stream.
        tracks[if track < count { track } else { 0 }] = TrackLabels {
            keeps_own: order.keeps_channels() && info.layout_source != LayoutSource::Given,
            speakers: is_stated.then(|| order.layout.speakers()[channels.clone()].into()),
        };
    }
    tracks
}
