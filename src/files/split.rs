//! Sets of mono files that are the channels of one programme.

use super::source::{Audio, Condition, Decoder, Input, ReadOptions, StreamInfo, open_file};
use crate::layout::{ChannelOrder, Layout, Speaker};
use anyhow::{Context, Result, ensure};
use std::path::{Path, PathBuf};

/// `mix.L.wav`, `mix_L.wav` or `mix L.wav` as `mix.wav` and the speaker.
fn parts(path: &Path) -> Option<(PathBuf, Speaker)> {
    let (stem, label) = path.file_stem()?.to_str()?.rsplit_once(['.', '_', '-', ' '])?;
    let speaker = Speaker::from_label(label).filter(|&speaker| speaker != Speaker::Other)?;
    Some((path.with_file_name(format!("{stem}.{}", path.extension()?.to_str()?)), speaker))
}

/// Joins the files of each set, at the place of its first.
pub(super) fn group(files: Vec<Input>) -> Vec<Input> {
    let sets: Vec<_> = files.iter().map(|file| parts(&file.path)).collect();
    let mut inputs: Vec<Input> = Vec::new();
    for (mut file, own) in files.into_iter().zip(&sets) {
        let is_set = |name: &PathBuf| sets.iter().flatten().filter(|other| other.0 == *name).count() > 1;
        let Some((name, speaker)) = own.as_ref().filter(|own| is_set(&own.0)) else {
            inputs.push(file);
            continue;
        };
        let stem = (*speaker, std::mem::replace(&mut file.path, name.clone()));
        match inputs.iter_mut().find(|input| input.path == *name && !input.stems.is_empty()) {
            Some(set) => set.stems.push(stem),
            None => {
                file.relative.set_file_name(name.file_name().unwrap_or_default());
                file.stems.push(stem);
                inputs.push(file);
            }
        }
    }
    inputs
}

struct Stem {
    path: PathBuf,
    decoder: Box<dyn Decoder>,
    waiting: Vec<f32>,
    frames: u64,
}

struct SplitDecoder(Vec<Stem>);

pub(super) fn open(files: &[(Speaker, PathBuf)], options: &ReadOptions) -> Result<(StreamInfo, Box<dyn Decoder>)> {
    let layout = Layout::new(&Vec::from_iter(files.iter().map(|file| file.0)))?.in_order(ChannelOrder::Wav);
    let (mut stems, mut first) = (Vec::new(), None);
    for speaker in layout.speakers() {
        let mut named = files.iter().filter(|file| file.0 == *speaker).map(|file| &file.1);
        let (Some(path), None) = (named.next(), named.next()) else {
            anyhow::bail!("more than one file is for {}", speaker.label())
        };
        let (info, decoder) = open_file(path, options, false).with_context(|| path.display().to_string())?;
        ensure!(info.layout.channels() == 1, "{} is not mono", path.display());
        let rate = first.get_or_insert(info.clone()).rate;
        ensure!(
            info.rate == rate,
            "{} is at {} Hz, and the others at {} Hz",
            path.display(),
            info.rate.hz(),
            rate.hz()
        );
        stems.push(Stem { path: path.clone(), decoder, waiting: Vec::new(), frames: 0 });
    }
    let info = StreamInfo {
        layout,
        layout_origin: "from the file names",
        bext_loudness: None,
        ..first.context("the set is empty")?
    };
    Ok((info, Box::new(SplitDecoder(stems))))
}

impl Decoder for SplitDecoder {
    fn read(&mut self, audio: &mut Audio) -> Result<bool> {
        const BLOCK: usize = 4096;
        let mut mono = vec![Vec::new()];
        for stem in &mut self.0 {
            while stem.waiting.len() < BLOCK && stem.decoder.read(&mut mono)? {
                stem.frames += mono[0].len() as u64;
                stem.waiting.extend(&mono[0]);
            }
        }
        let frames = self.0.iter().map(|stem| stem.waiting.len().min(BLOCK)).max().unwrap_or(0);
        for (channel, stem) in audio.iter_mut().zip(&mut self.0) {
            *channel = stem.waiting.drain(..frames.min(stem.waiting.len())).collect();
            channel.resize(frames, 0.0);
        }
        Ok(frames > 0)
    }

    fn condition(&mut self) -> Condition {
        let longest = self.0.iter().map(|stem| stem.frames).max().unwrap_or(0);
        let mut all = Condition::default();
        for stem in &mut self.0 {
            let Condition { damage, warnings } = stem.decoder.condition();
            let short = (stem.frames < longest)
                .then(|| format!("{} frames shorter than the longest of the set", longest - stem.frames));
            let named = |text: String| format!("{}: {text}", stem.path.display());
            all.damage = all.damage.or(damage.or(short).map(named));
            all.warnings.extend(warnings.into_iter().map(named));
        }
        all
    }
}
