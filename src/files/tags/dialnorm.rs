//! Rewrites the dialnorm of AC-3 and E-AC-3 tracks where their frames lie. Only it and the CRCs change.

use crate::delivery::save::Draft;
use crate::files::error::{Error, Result, Within, ensure};
use crate::files::formats::ac3::Framer;
use crate::files::formats::matroska::{self, Places};
use crate::files::formats::mp4::{movie::Movie, samples};
use crate::files::formats::part::Part;
use crate::files::formats::sniff::{Kind, Sniffed};
use crate::files::formats::transport;
use crate::files::read::ffmpeg::Missing;
use crate::files::read::ffmpeg::process;
use crate::files::read::{Input, ReadOptions};
use crate::units::Lufs;
use std::collections::VecDeque;
use std::fs::File;
use std::io::{Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;

/// A track is read this many bytes at a time.
const BLOCK_BYTES: u64 = 1 << 16;

/// The dialnorm that one track is to have.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NewDialnorm {
    /// The index among the audio tracks, from zero.
    pub track: usize,
    pub value: Lufs,
    /// The length of the track's audio, which has to stay, if it is known.
    pub frames: Option<u64>,
}

/// A run of a track's bytes that lie together in the file.
struct Piece {
    in_stream: Range<u64>,
    start_in_file: u64,
}

/// Takes a stream piece by piece, and writes what changes to the same places of a copy.
struct Patcher<'a> {
    copy: &'a mut File,
    code: u8,
    framer: Framer,
    /// The pieces that frames may still lie in.
    pieces: VecDeque<Piece>,
    len: u64,
}

impl Patcher<'_> {
    fn take(&mut self, file: &Part, bytes: Range<u64>) -> Result<()> {
        ensure!(bytes.end <= file.len(), Malformed, "a track reaches past its end");
        for start in bytes.clone().step_by(BLOCK_BYTES as usize) {
            let block = file.slice(start..bytes.end.min(start + BLOCK_BYTES)).load()?;
            self.pieces.push_back(Piece {
                in_stream: self.len..self.len + block.len() as u64,
                start_in_file: file.start() + start,
            });
            self.len += block.len() as u64;
            self.framer.push(&block);
            self.patch()?;
        }
        Ok(())
    }

    fn patch(&mut self) -> Result<()> {
        while let Some((start, header, frame)) = self.framer.next_frame() {
            let before = frame.to_vec();
            header.set_dialnorm(frame, self.code);
            for (at, (&byte, _)) in (start..).zip(frame.iter().zip(&before)).filter(|(_, (new, old))| new != old) {
                while self.pieces.pop_front_if(|piece| piece.in_stream.end <= at).is_some() {}
                let piece = self.pieces.front().ok_or_else(|| Error::malformed("a frame lies outside its track"))?;
                self.copy.seek(SeekFrom::Start(piece.start_in_file + at - piece.in_stream.start))?;
                self.copy.write_all(&[byte])?;
            }
            while self.pieces.pop_front_if(|piece| piece.in_stream.end <= start).is_some() {}
        }
        Ok(())
    }
}

fn rewrite(path: &Path, file: &Sniffed, new: NewDialnorm, draft: &mut Draft) -> Result<()> {
    let (body, copied) = (file.body(), Part::open(draft.path())?);
    let (copy, code) = (draft.file(), -new.value.0 as u8);
    let mut patcher = Patcher { copy, code, framer: Framer::default(), pieces: VecDeque::new(), len: 0 };
    match file.kind {
        Kind::Foreign("AC-3" | "E-AC-3") => patcher.take(&body, 0..body.len()),
        Kind::Foreign("MPEG-TS") => {
            let listing = process::list(path)
                .map_err(|error| Missing::or_crash(error, "a transport stream needs ffmpeg"))?
                .map_err(Error::Ffmpeg)?;
            let pid = listing
                .audio()
                .nth(new.track)
                .and_then(|track| track.id)
                .ok_or_else(|| Error::malformed("its track has no PID"))?;
            transport::for_each_piece(&body, pid, |piece| patcher.take(&body, piece))
        }
        Kind::Mp4 => {
            let id = Movie::read(&body)?
                .sounds
                .get(new.track)
                .ok_or_else(|| Error::malformed("its track is not described"))?
                .id;
            samples::runs(&body, id.into())?.into_iter().try_for_each(|run| patcher.take(&body, run))
        }
        Kind::Matroska => matroska::segments(&body)?.0.iter().try_for_each(|segment| {
            let track = segment.tracks.iter().filter(|track| track.is_audio).nth(new.track);
            let track = track
                .filter(|track| !track.is_wrapped)
                .ok_or_else(|| Error::unsupported("this Matroska file compresses its frames"))?;
            let (places, content) = (Places::of(segment, track.number)?, &segment.content);
            // A CRC that was wrong stays wrong. They are checked first, since the copy may be the file itself.
            let mut right = Vec::new();
            for covered in places.checked {
                if content.at(covered.start - 4, 4)? == matroska::crc(content.slice(covered.clone()))?.to_le_bytes() {
                    right.push(covered);
                }
            }
            places.frames.into_iter().try_for_each(|frames| patcher.take(content, frames))?;
            for covered in right {
                patcher.copy.seek(SeekFrom::Start(content.start() + covered.start - 4))?;
                let crc = matroska::crc(copied.from(content.start()).slice(covered))?;
                patcher.copy.write_all(&crc.to_le_bytes())?;
            }
            Ok(())
        }),
        _ => Err(Error::Unsupported(
            "that can be done in a raw stream, MP4, MOV, Matroska and MPEG-TS, and not in this container".into(),
        )),
    }
}

/// Decodes the track of the copy, which checks its CRCs, and reads its dialnorm through ffmpeg.
fn verify(copy: &Input, new: NewDialnorm) -> Result<()> {
    let (source, mut frames) = (copy.source(&ReadOptions { track: new.track, ..Default::default() })?, 0);
    let is_set = source.info.dialnorm.is_some_and(|found| [found.lowest, found.highest] == [new.value; 2]);
    ensure!(is_set, Verification, "not every frame could be reached");
    let condition = source.read_blocks(|audio| {
        frames += audio[0].len() as u64;
        Ok(())
    })?;
    ensure!(
        new.frames.is_none_or(|before| before == frames) && condition.damage.is_none(),
        Verification,
        "it would have damaged the audio"
    );
    Ok(())
}

/// Changes a copy, checks it, and swaps it in. A dry run stops before that.
pub(crate) fn set_dialnorms(input: &Input, tracks: &[NewDialnorm], is_dry_run: bool) -> Result<()> {
    let path = input.path.as_path();
    ensure!(is_dry_run || !path.metadata()?.permissions().readonly(), Unsupported, "the file is read-only");
    let place = if is_dry_run { &std::env::temp_dir().join("evenkeel-dry-run") } else { path };
    let (file, mut draft) = (Sniffed::open(path)?, Draft::beside(place).within("cannot write beside it")?);
    file.file.copy_to(draft.file())?;
    let rewritten = tracks.iter().try_for_each(|&new| rewrite(path, &file, new, &mut draft));
    rewritten
        .and_then(|()| tracks.iter().try_for_each(|&new| verify(&input.companion(draft.path()), new)))
        .within("its dialnorm cannot be rewritten, and the file was left as it is")?;
    drop(file);
    Ok(if is_dry_run { Ok(()) } else { draft.commit_to_all_links() }?)
}

/// Changes a draft itself, and checks it. `copy` reads that draft.
pub(crate) fn set_dialnorms_of_draft(draft: &mut Draft, copy: &Input, tracks: &[NewDialnorm]) -> Result<()> {
    let file = Sniffed::open(&copy.path)?;
    tracks.iter().try_for_each(|&new| rewrite(&copy.path, &file, new, draft).and_then(|()| verify(copy, new)))
}
