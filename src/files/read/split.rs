//! Sets of mono files that are the channels of one programme.

use super::input::Input;
use crate::layout::Speaker;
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
        let is_set = |name: &PathBuf| sets.iter().flatten().filter(|(other, _)| other == name).count() > 1;
        let Some((name, speaker)) = own.as_ref().filter(|(name, _)| is_set(name)) else {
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
