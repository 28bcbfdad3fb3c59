//! Makes one programme of the tracks and channels that were asked for, and names what that leaves out.

use super::options::ReadOptions;
use super::reader::Reader;
use super::registry::{Request, reader};
use super::side_by_side::{joined_labels, side_by_side};
use super::stream::Stream;
use crate::delivery::warnings::{LeftOut, Omission, ReadWarning};
use crate::files::cancel::Cancel;
use crate::files::error::{Error, Result, Within, ensure};
use crate::files::formats::labels::{self, Label};
use crate::files::formats::speakers::Route;
use crate::layout::{ChannelOrder, Layout, MAX_CHANNELS, Speaker};
use std::path::{Path, PathBuf};

pub(super) struct Selected {
    pub stream: Stream,
    /// Where the stream's speakers come from, if it has any.
    pub layout_origin: &'static str,
    pub tracks: Vec<usize>,
    /// What to call the selection, in a file that has more.
    pub part: Option<String>,
    /// The tracks and channels that are not read.
    pub left_out: Vec<LeftOut>,
}

pub(super) fn open_reader(
    path: &Path,
    options: &ReadOptions,
    is_piped: bool,
    cancel: &Cancel,
) -> Result<Box<dyn Reader>> {
    let names_channels = options.layout.is_some() || !options.channels.to_vec().is_empty();
    reader(path, Request { is_piped, ignores_adm: names_channels && options.chosen_tracks().is_none(), cancel })
}

/// Whether a file has several tracks and all are mono, as when each holds one speaker of the same programme.
pub(super) fn has_only_mono_tracks(reader: &dyn Reader) -> bool {
    let tracks = reader.tracks();
    let is_mono = |track: usize| tracks[track].channels.or_else(|| Some(reader.open(track).ok()?.channels)) == Some(1);
    tracks.len() > 1 && !reader.has_programmes() && (0..tracks.len()).all(is_mono)
}

/// Why the first of a file's mono tracks is no programme. It names the first tracks whose labels make one.
fn first_of_mono_tracks(reader: &dyn Reader, count: usize) -> Omission {
    let label = |track| reader.labels(track, 1).and_then(|labels| labels.first().copied());
    let all = Vec::from_iter((0..count.min(MAX_CHANNELS)).map(label));
    let mut runs = (0..all.len()).flat_map(|first| (first + 1..all.len()).rev().map(move |last| (first, last)));
    let programme = |(first, last): (usize, usize)| {
        let labels = joined_labels(all[first..=last].iter().map(|label| (1, label.map(|label| vec![label]))))?;
        let layout = Some(Layout::new(&labels::speakers(&labels)).ok()?.name()).filter(|&name| name != "custom")?;
        Some(Omission::FirstOfLabelledTracks { count, first: first + 1, last: last + 1, layout })
    };
    runs.find_map(programme).unwrap_or(Omission::FirstOfMonoTracks(count))
}

/// Gives tracks time references that lie as far apart as their `starts`, which are in seconds.
fn keep_offsets(streams: &mut [(String, Stream)], starts: &[f64]) {
    let reference = streams.iter().map(|(_, stream)| stream.time_reference).min().unwrap_or(0);
    let first = starts.iter().copied().fold(f64::INFINITY, f64::min);
    for ((_, stream), start) in streams.iter_mut().zip(starts) {
        stream.time_reference = reference.saturating_add(stream.rate.frames(start - first) as u64);
    }
}

/// Such as `track 2` or `channels 3, 4`.
fn numbered(noun: &str, indices: &[usize]) -> String {
    let numbers = Vec::from_iter(indices.iter().map(|index| (index + 1).to_string()));
    format!("{noun}{} {}", if indices.len() > 1 { "s" } else { "" }, numbers.join(", "))
}

pub(super) fn from_file(path: &Path, options: &ReadOptions, is_piped: bool, cancel: &Cancel) -> Result<Selected> {
    let reader = open_reader(path, options, is_piped, cancel)?;
    let (all, chosen) = (reader.tracks(), options.chosen_tracks());
    let (noun, tracks) =
        (if reader.has_programmes() { "programme" } else { "track" }, chosen.clone().unwrap_or(vec![0]));
    match all.len() {
        count if tracks.iter().all(|&track| track < count) => {}
        0 => return Err(Error::Mismatch("it has no audio track".into())),
        1 => return Err(Error::Mismatch(format!("it has only one audio {noun}"))),
        count => return Err(Error::Mismatch(format!("it has only {count} audio {noun}s"))),
    }
    let name = |track: usize| match all[track].name.as_str() {
        "" => numbered(noun, &[track]),
        name => format!("{} ({name})", numbered(noun, &[track])),
    };
    let (mut stream, part) = match tracks[..] {
        [only] => (reader.open(only)?, name(only)),
        _ => {
            let open = |&track: &usize| Ok((name(track), reader.open(track).within(name(track))?));
            let mut streams: Vec<_> = tracks.iter().map(open).collect::<Result<_>>()?;
            let starts: Vec<_> = tracks.iter().map(|&track| reader.start(track)).collect::<Result<_>>()?;
            keep_offsets(&mut streams, &starts);
            let labels = joined_labels(streams.iter().map(|(_, stream)| (stream.channels, stream.labels.clone())));
            let mut stream = side_by_side(streams, true)?.labelled(labels);
            // Tracks are laid out in SMPTE's order, where the channels of a file are in WAV's.
            stream.guessed_order = ChannelOrder::Smpte;
            (stream, numbered(noun, &tracks))
        }
    };
    if chosen.is_none() && stream.channels == 1 && has_only_mono_tracks(&*reader) {
        stream.omission = Some(first_of_mono_tracks(&*reader, all.len()));
    }
    let others = (0..all.len()).filter(|track| !tracks.contains(track));
    let left_out = |index| LeftOut::Track { index, name: name(index), is_adm_programme: reader.has_programmes() };
    let (part, left_out) = ((all.len() > 1).then_some(part), others.map(left_out).collect());
    pick(Selected { stream, layout_origin: "from the file", tracks, part, left_out }, options)
}

/// The files of a set with their speakers, in WAV's order.
pub(super) fn in_wav_order(files: &[(Label, PathBuf)]) -> Result<Vec<(Speaker, &Path)>> {
    let labels = Vec::from_iter(files.iter().map(|&(label, _)| label));
    let speakers = labels::speakers(&labels);
    if let Some(twice) = (0..labels.len()).find(|&at| labels[..at].contains(&labels[at])) {
        return Err(Error::Mismatch(format!("more than one file is for {}", speakers[twice].label())));
    }
    let layout = Layout::new(&speakers)?.in_order(ChannelOrder::Wav);
    let mut files = Vec::from_iter(speakers.into_iter().zip(files.iter().map(|(_, path)| path.as_path())));
    files.sort_by_key(|(own, _)| layout.speakers().iter().position(|speaker| speaker == own));
    Ok(files)
}

/// Mono files that are the channels of one programme. Any of the `namesakes` that is mono may be missing from it.
pub(super) fn from_stems(
    files: &[(Label, PathBuf)],
    namesakes: &[PathBuf],
    options: &ReadOptions,
    cancel: &Cancel,
) -> Result<Selected> {
    let files = in_wav_order(files)?;
    let layout = Layout::new(&Vec::from_iter(files.iter().map(|&(speaker, _)| speaker)))?;
    let open = |path: &Path| from_file(path, &ReadOptions { channels: Default::default(), ..*options }, false, cancel);
    let mut stems = Vec::new();
    for (_, path) in files {
        let name = path.display().to_string();
        let stream = open(path).within(&name)?.stream;
        ensure!(stream.channels == 1, Mismatch, "{name} is not mono");
        stems.push((name, stream));
    }
    let mut stream = Stream { speakers: Some(layout.speakers().into()), ..side_by_side(stems, false)? };
    let left_out = namesakes.iter().filter(|path| open(path).map_or(true, |file| file.stream.channels == 1));
    let names = Vec::from_iter(left_out.map(|path| path.file_name().unwrap_or_default().display().to_string()));
    if !names.is_empty() {
        stream.condition.warn(ReadWarning::LeftOutOfSet(names));
    }
    pick(
        Selected { stream, layout_origin: "from the file names", tracks: vec![0], part: None, left_out: Vec::new() },
        options,
    )
}

/// Keeps only the channels that the options pick, if they pick any.
fn pick(mut selected: Selected, options: &ReadOptions) -> Result<Selected> {
    let (channels, count) = (options.channels.to_vec(), selected.stream.channels);
    if channels.is_empty() {
        return Ok(selected);
    }
    ensure!(
        channels.iter().all(|&channel| channel < count),
        ChannelsDoNotFit,
        "it has only {count} channel{}",
        if count > 1 { "s" } else { "" }
    );
    let others = Vec::from_iter((0..count).filter(|channel| !channels.contains(channel)).map(|channel| channel + 1));
    selected.left_out.extend((!others.is_empty()).then_some(LeftOut::Channels(others)));
    let picked = numbered("channel", &channels);
    let part = Some(selected.part.map_or(picked.clone(), |track| format!("{track}, {picked}")));
    Ok(Selected { stream: selected.stream.routed(Route::picking(channels.clone()), channels.len()), part, ..selected })
}
