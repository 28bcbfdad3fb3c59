//! What a movie says of its sound tracks, apart from where their samples are.

use super::boxes::{all, find, top_level};
use super::description::Description;
use super::{items, language};
use crate::files::error::{Error, Result};
use crate::files::formats::bytes::{big, big_at, field, text};
use crate::files::formats::gapless::Gapless;
use crate::files::formats::part::Part;

/// A stretch of a track's timeline, in seconds.
#[derive(Clone, Copy, Debug)]
pub struct Edit {
    /// Where in the media the edit starts. `None` for silence.
    pub start: Option<f64>,
    /// The length, which is infinite where the writer did not know it.
    pub seconds: f64,
    pub has_normal_speed: bool,
}

/// A sound track.
pub struct Sound {
    pub id: u32,
    pub language: String,
    pub name: String,
    /// The ticks of the media's clock in a second.
    pub scale: u64,
    /// The length of the media, without any fragments.
    pub seconds: f64,
    pub edits: Vec<Edit>,
    pub description: Description,
    /// Whether the track has several sample descriptions.
    pub changes_format: bool,
}

/// The start of a timecode track.
pub struct Timecode {
    pub frame: u64,
    pub frames_per_second: f64,
    pub drops_frames: bool,
}

pub struct Movie {
    pub sounds: Vec<Sound>,
    pub has_video: bool,
    /// What iTunes says of the length, in a movie with one sound track.
    pub gapless: Option<Gapless>,
    pub timecode: Option<Timecode>,
    /// The start of the movie's own metadata, which names the program that wrote it.
    pub user_data: Vec<u8>,
    /// Whether another movie follows this one in the file.
    pub is_joined: bool,
    /// Whether the movie is made of fragments, and the file ends within one.
    pub is_cut: bool,
}

/// The field after the two dates of `mvhd`, `tkhd` and `mdhd`.
struct Field {
    value: u64,
    /// Where the next field starts.
    end: usize,
}

fn after_dates(header: &[u8]) -> Option<Field> {
    let at = if *header.first()? == 1 { 20 } else { 12 };
    Some(Field { value: big_at(header, at, 4)?, end: at + 4 })
}

fn handler(track: &[u8]) -> Option<&[u8]> {
    field(find(track, &[b"mdia", b"hdlr"])?, 8, 4)
}

pub fn is_sound(track: &[u8]) -> bool {
    handler(track) == Some(b"soun")
}

pub(super) fn id(track: &[u8]) -> Option<u64> {
    Some(after_dates(find(track, &[b"tkhd"])?)?.value)
}

pub(super) fn table<'a>(track: &'a [u8], name: &[u8; 4]) -> Option<&'a [u8]> {
    find(track, &[b"mdia", b"minf", b"stbl", name])
}

impl Movie {
    pub fn read(file: &Part) -> Result<Movie> {
        let top = top_level(file)?;
        let mut movies = top.iter().filter(|top| &top.name == b"moov");
        let first = movies.next().ok_or_else(|| Error::malformed("truncated or unfinished: it has no movie header"))?;
        let movie = first.load_content(file)?;
        let scale = find(&movie, &[b"mvhd"])
            .and_then(after_dates)
            .ok_or_else(|| Error::malformed("its movie header is cut short"))?
            .value;
        let tracks = |kind: &'static [u8]| all(&movie, b"trak").filter(move |track| handler(track) == Some(kind));
        let sounds = tracks(b"soun").map(|track| Sound::parse(track, scale as f64)).collect::<Option<_>>();
        Ok(Movie {
            sounds: sounds.ok_or_else(|| Error::malformed("a sound track is not described"))?,
            gapless: Gapless::find(&items::fields(items::list(&movie))).filter(|_| tracks(b"soun").count() == 1),
            has_video: tracks(b"vide").next().is_some(),
            timecode: tracks(b"tmcd").find_map(|track| Timecode::read(track, file)),
            user_data: find(&movie, &[b"udta"]).map(|data| data[..data.len().min(4096)].into()).unwrap_or_default(),
            is_joined: movies.next().is_some(),
            is_cut: find(&movie, &[b"mvex"]).is_some() && top.last().is_some_and(|last| last.bytes.end > file.len()),
        })
    }
}

impl Sound {
    /// The unit of the media's times, in seconds.
    pub fn tick(&self) -> f64 {
        1.0 / self.scale.max(1) as f64
    }

    fn parse(track: &[u8], movie_scale: f64) -> Option<Sound> {
        let media = find(track, &[b"mdia", b"mdhd"])?;
        let Field { value: scale, end: at } = after_dates(media)?;
        let width = if media[0] == 1 { 8 } else { 4 };
        // The times of the samples are exact, where the header's length may leave out the priming.
        let runs = table(track, b"stts").and_then(|times| times.get(8..)).unwrap_or_default().as_chunks::<8>().0;
        let seconds =
            runs.iter().map(|run| big(&run[..4]) as f64 * big(&run[4..]) as f64).sum::<f64>() / scale.max(1) as f64;
        let description = table(track, b"stsd")?;
        let list = find(track, &[b"edts", b"elst"]);
        Some(Sound {
            id: id(track)? as u32,
            language: big_at(media, at + width, 2).map(language::of_code).unwrap_or_default(),
            name: name(track).unwrap_or_default(),
            scale,
            seconds,
            edits: list.and_then(|list| edits(list, movie_scale, scale as f64, seconds)).unwrap_or_default(),
            description: Description::parse(description)?,
            changes_format: big_at(description, 4, 4)? > 1,
        })
    }
}

/// A track's name: QuickTime's own, or else a title, whose text follows its length or its version, and a language.
fn name(track: &[u8]) -> Option<String> {
    let places = [(b"name", 0), (b"\xa9nam", 4), (b"titl", 6)];
    places.into_iter().find_map(|(name, at)| find(track, &[b"udta", name])?.get(at..)).map(text)
}

fn edits(list: &[u8], movie_scale: f64, media_scale: f64, media_seconds: f64) -> Option<Vec<Edit>> {
    let (width, count) = (if *list.first()? == 1 { 8 } else { 4 }, big_at(list, 4, 4)? as usize);
    let edit = |bytes: &[u8]| {
        let start = (bytes[width] < 0x80).then(|| big(&bytes[width..2 * width]) as f64 / media_scale);
        let mut seconds = big(&bytes[..width]) as f64 / movie_scale;
        // The length is in the movie's coarser units. Within one of them, it means the rest of the media.
        if let Some(rest) =
            start.map(|start| media_seconds - start).filter(|rest| (seconds - rest).abs() * movie_scale < 1.0)
        {
            seconds = rest.max(0.0);
        }
        Edit { start, seconds, has_normal_speed: big(&bytes[2 * width..]) == 1 << 16 }
    };
    let mut edits = Vec::from_iter(list[8..].chunks_exact(2 * width + 4).take(count).map(edit));
    if let Some(open) = edits.last_mut().filter(|last| last.seconds == 0.0 && last.start.is_some()) {
        open.seconds = f64::INFINITY;
    }
    (movie_scale > 0.0 && media_scale > 0.0).then_some(edits)
}

impl Timecode {
    fn read(track: &[u8], file: &Part) -> Option<Timecode> {
        let description = table(track, b"stsd")?;
        let offset =
            table(track, b"stco").map_or_else(|| big_at(table(track, b"co64")?, 8, 8), |table| big_at(table, 8, 4))?;
        let [flags, scale, duration] = [28, 32, 36].map(|at| big_at(description, at, 4));
        Some(Timecode {
            frame: big_at(&file.at(offset, 4).ok()?, 0, 4).filter(|&frame| frame < 1 << 31)?,
            frames_per_second: Some(scale? as f64 / duration? as f64).filter(|rate| (1.0..1000.0).contains(rate))?,
            drops_frames: flags? & 1 == 1,
        })
    }
}
