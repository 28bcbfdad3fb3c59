//! Puts MCA labels into the header of an MXF file that ffmpeg has written, and moves the partitions behind it.

use super::gap::{move_later, write_at};
use super::track_labels::TrackLabels;
use crate::files::error::{Error, Result, ensure};
use crate::files::formats::bytes::{big, read_at};
use crate::files::formats::mxf::relabel::{self, McaLabel, Soundfield};
use crate::files::formats::part::Part;
use crate::layout::Layout;
use std::fs::File;
use std::path::Path;

// Where the fields of a partition pack lie, after its key and the four bytes that ffmpeg gives to its length.
const GRID_AT: u64 = 24;
const THIS_PARTITION_AT: u64 = 28;
const PREVIOUS_PARTITION_AT: u64 = 36;
const FOOTER_PARTITION_AT: u64 = 44;
const METADATA_LEN_AT: u64 = 52;

/// The first byte of a length that has three more.
const FOUR_BYTE_LENGTH: u64 = 0x83;

/// An entry of the random index, which ends the file, has a stream's ID and then the offset of a partition.
const INDEX_ENTRY_LEN: u64 = 12;

/// The labels that each sound track is to have.
pub(super) struct MxfLabels(Vec<Vec<McaLabel>>);

fn number_at(file: &mut File, at: u64, len: u64) -> Result<u64> {
    Ok(big(&read_at(file, at, len)?))
}

fn add_at(file: &mut File, at: u64, growth: u64) -> Result<u64> {
    let sum = number_at(file, at, 8)? + growth;
    Ok(write_at(file, at, &sum.to_be_bytes()).map(|()| sum)?)
}

impl MxfLabels {
    /// `None` if no track has any. `origin` is given if it is MXF too.
    pub fn new(origin: Option<&Path>, tracks: &[TrackLabels], layout: Layout) -> Result<Option<MxfLabels>> {
        let own = origin.map(|path| relabel::read(&Part::open(path)?)).transpose()?.unwrap_or_default();
        let soundfield = Soundfield::new(layout);
        let of_track = |track: &TrackLabels| {
            let kept = track.own_track.and_then(|index| own.get(index)).filter(|labels| !labels.is_empty()).cloned();
            kept.or_else(|| Some(soundfield.labels(track.channels.clone()?))).unwrap_or_default()
        };
        let labels = Vec::from_iter(tracks.iter().map(of_track));
        Ok(labels.iter().any(|track| !track.is_empty()).then_some(MxfLabels(labels)))
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        let file = &mut File::options().read(true).write(true).open(path)?;
        ensure!(
            number_at(file, 16, 1)? == FOUR_BYTE_LENGTH,
            Ffmpeg,
            "ffmpeg has written a partition that cannot be moved"
        );
        let start = relabel::metadata_start(&read_at(file, 0, 4096)?)
            .ok_or_else(|| Error::ffmpeg("ffmpeg has written no header"))?;
        let (old_len, grid) = (number_at(file, METADATA_LEN_AT, 8)?, number_at(file, GRID_AT, 4)?);
        let metadata = relabel::with_labels(&read_at(file, start, old_len)?, &self.0, grid as usize);
        let (growth, old_end) = (metadata.len() as u64 - old_len, file.metadata()?.len());
        move_later(file, start + old_len..old_end, growth)?;
        write_at(file, start, &metadata)?;
        add_at(file, METADATA_LEN_AT, growth)?;

        // An offset of zero is the header's own, or stands for one that is not known.
        let follow =
            |file: &mut File, at: u64| if number_at(file, at, 8)? == 0 { Ok(0) } else { add_at(file, at, growth) };
        let entries_end = old_end + growth - 4;
        let index_len = number_at(file, entries_end, 4)?;
        // The index's key and length take 17 to 25 bytes, so only its length itself tells where the entries start.
        let length_at = (old_end + growth).saturating_sub(index_len) + 16;
        let entries_start = length_at + 1 + number_at(file, length_at, 1)?.saturating_sub(0x80);
        for entry in (entries_start..entries_end).step_by(INDEX_ENTRY_LEN as usize) {
            let partition = follow(file, entry + 4)?;
            for field in [THIS_PARTITION_AT, PREVIOUS_PARTITION_AT, FOOTER_PARTITION_AT] {
                follow(file, partition + field)?;
            }
        }
        Ok(())
    }
}
