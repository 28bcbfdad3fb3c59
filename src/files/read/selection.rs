//! Makes one programme of the tracks and channels that were asked for, and names what that leaves out.

use super::abreast::abreast;
use super::options::ReadOptions;
use super::reader::Reader;
use super::registry::{Request, reader};
use super::stream::Stream;
use crate::files::formats::speakers::Route;
use crate::layout::{ChannelOrder, Layout, Speaker};
use anyhow::{Context, Result, bail, ensure};
use std::path::{Path, PathBuf};

pub(super) struct Selected {
    pub stream: Stream,
    /// Where its speakers come from, if it has any.
    pub layout_origin: &'static str,
    pub tracks: Vec<usize>,
    /// What to call it, in a file that has more.
    pub part: Option<String>,
    /// What to call each of the others.
    pub left_out: Vec<String>,
}

pub(super) fn open_reader(path: &Path, options: &ReadOptions, is_piped: bool) -> Result<Box<dyn Reader>> {
    let names_channels = options.layout.is_some() || !options.channels.to_vec().is_empty();
    reader(path, Request { is_piped, ignores_adm: names_channels && options.chosen_tracks().is_none() })
}

/// Such as `track 2` or `channels 3, 4`.
fn numbered(noun: &str, indices: &[usize]) -> String {
    let numbers = Vec::from_iter(indices.iter().map(|index| (index + 1).to_string()));
    format!("{noun}{} {}", if indices.len() > 1 { "s" } else { "" }, numbers.join(", "))
}

pub(super) fn from_file(path: &Path, options: &ReadOptions, is_piped: bool) -> Result<Selected> {
    let reader = open_reader(path, options, is_piped)?;
    let (all, chosen) = (reader.tracks(), options.chosen_tracks());
    let (noun, tracks) =
        (if reader.has_programmes() { "programme" } else { "track" }, chosen.clone().unwrap_or(vec![0]));
    match all.len() {
        count if tracks.iter().all(|&track| track < count) => {}
        0 => bail!("it has no audio track"),
        1 => bail!("it has only one audio {noun}"),
        count => bail!("it has {count} audio {noun}s"),
    }
    let name = |track: usize| match all[track].name.as_str() {
        "" => numbered(noun, &[track]),
        name => format!("{} ({name})", numbered(noun, &[track])),
    };
    let (mut stream, part) = match tracks[..] {
        [only] => (reader.open(only)?, name(only)),
        _ => {
            let open = |&track: &usize| Ok((name(track), reader.open(track).with_context(|| name(track))?));
            let mut stream = abreast(tracks.iter().map(open).collect::<Result<_>>()?, true)?;
            // Tracks are laid out in SMPTE's order, where the channels of a file are in WAV's.
            stream.guessed_order = ChannelOrder::Smpte;
            (stream, numbered(noun, &tracks))
        }
    };
    let others = (0..all.len()).filter(|track| !tracks.contains(track));
    let is_mono = |track: usize| all[track].channels.or_else(|| Some(reader.open(track).ok()?.channels)) == Some(1);
    if chosen.is_none()
        && all.len() > 1
        && stream.channels == 1
        && !reader.has_programmes()
        && others.clone().all(is_mono)
    {
        stream.omission = Some(format!(
            "this is only the first of {} mono tracks. Choose those of one programme, as with --track 1,2",
            all.len()
        ));
    }
    let (part, left_out) = ((all.len() > 1).then_some(part), others.map(name).collect());
    pick(Selected { stream, layout_origin: "from the file", tracks, part, left_out }, options)
}

/// Mono files that are the channels of one programme.
pub(super) fn from_stems(files: &[(Speaker, PathBuf)], options: &ReadOptions) -> Result<Selected> {
    let layout = Layout::new(&Vec::from_iter(files.iter().map(|file| file.0)))?.in_order(ChannelOrder::Wav);
    let mut stems = Vec::new();
    for speaker in layout.speakers() {
        let mut named = files.iter().filter(|file| file.0 == *speaker).map(|file| &file.1);
        let (Some(path), None) = (named.next(), named.next()) else {
            bail!("more than one file is for {}", speaker.label())
        };
        let name = path.display().to_string();
        let whole = ReadOptions { channels: Default::default(), ..*options };
        let stream = from_file(path, &whole, false).context(name.clone())?.stream;
        ensure!(stream.channels == 1, "{name} is not mono");
        stems.push((name, stream));
    }
    let stream = Stream { speakers: Some(layout.speakers().into()), ..abreast(stems, false)? };
    pick(
        Selected { stream, layout_origin: "from the file names", tracks: vec![0], part: None, left_out: Vec::new() },
        options,
    )
}

fn pick(mut selected: Selected, options: &ReadOptions) -> Result<Selected> {
    let (channels, count) = (options.channels.to_vec(), selected.stream.channels);
    if channels.is_empty() {
        return Ok(selected);
    }
    ensure!(
        channels.iter().all(|&channel| channel < count),
        "it has only {count} channel{}",
        if count > 1 { "s" } else { "" }
    );
    let others = Vec::from_iter((0..count).filter(|channel| !channels.contains(channel)));
    selected.left_out.extend((!others.is_empty()).then(|| numbered("channel", &others)));
    let picked = numbered("channel", &channels);
    let part = Some(selected.part.map_or(picked.clone(), |track| format!("{track}, {picked}")));
    Ok(Selected { stream: selected.stream.routed(Route::picking(channels.clone()), channels.len()), part, ..selected })
}
