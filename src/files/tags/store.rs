//! Named text fields in each format's own tag, so that every other field survives.

use anyhow::{Context, Result, bail};
use lofty::config::{ParseOptions, WriteOptions};
use lofty::file::{AudioFile, FileType};
use lofty::flac::FlacFile;
use lofty::id3::v2::{Frame, Id3v2Tag, Id3v2Version};
use lofty::mp4::{Atom, AtomData, AtomIdent, Ilst};
use lofty::ogg::tag::VorbisComments;
use lofty::tag::TagExt;
use std::fs::File;
use std::io::{BufReader, Seek};
use std::path::Path;

/// The `mean` under which MP4 freeform atoms are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Mp4Mean {
    /// com.apple.iTunes, which players read.
    #[default]
    Itunes,
    /// org.hydrogenaudio.replaygain, as the portable-player paper has it.
    Paper,
}

pub(super) enum Store {
    Id3(Id3v2Tag),
    Mp4(Ilst),
    Vorbis(VorbisComments),
    Opus(VorbisComments),
    /// The whole file, since its pictures lie outside the comments.
    Flac(Box<FlacFile>),
}

impl Store {
    pub fn read(path: &Path) -> Result<Store> {
        let probe = lofty::probe::Probe::new(BufReader::new(File::open(path)?)).guess_file_type()?;
        let (file_type, file) = (probe.file_type(), &mut probe.into_inner());
        let options = ParseOptions::new().read_properties(false);
        let id3 = |tag: Option<&Id3v2Tag>| Store::Id3(tag.cloned().unwrap_or_default());
        let store = match file_type {
            Some(FileType::Mpeg) => lofty::mpeg::MpegFile::read_from(file, options).map(|file| id3(file.id3v2())),
            Some(FileType::Aac) => lofty::aac::AacFile::read_from(file, options).map(|file| id3(file.id3v2())),
            Some(FileType::Aiff) => lofty::iff::aiff::AiffFile::read_from(file, options).map(|file| id3(file.id3v2())),
            Some(FileType::Wav) => lofty::iff::wav::WavFile::read_from(file, options).map(|file| id3(file.id3v2())),
            Some(FileType::Mp4) => lofty::mp4::Mp4File::read_from(file, options)
                .map(|file| Store::Mp4(file.ilst().cloned().unwrap_or_default())),
            Some(FileType::Vorbis) => lofty::ogg::VorbisFile::read_from(file, options)
                .map(|file| Store::Vorbis(file.vorbis_comments().clone())),
            Some(FileType::Opus) => {
                lofty::ogg::OpusFile::read_from(file, options).map(|file| Store::Opus(file.vorbis_comments().clone()))
            }
            Some(FileType::Flac) => FlacFile::read_from(file, options).map(|file| Store::Flac(Box::new(file))),
            _ => bail!("this format cannot be tagged; WAV, AIFF, FLAC, MP3, AAC, MP4, Vorbis and Opus can"),
        };
        store.context("its tags cannot be read")
    }

    pub fn is_opus(&self) -> bool {
        matches!(self, Store::Opus(_))
    }

    /// A field, in any letter case and under any `mean`.
    pub fn get(&self, key: &str) -> Option<String> {
        match self {
            Store::Id3(tag) => tag.into_iter().find_map(|frame| user_text(frame, key)).map(String::from),
            Store::Mp4(atoms) => {
                atoms.into_iter().filter(|atom| is_freeform(atom, key)).flat_map(Atom::data).find_map(|data| match data
                {
                    AtomData::UTF8(text) | AtomData::UTF16(text) => Some(text.clone()),
                    _ => None,
                })
            }
            Store::Vorbis(comments) | Store::Opus(comments) => comments.get(key).map(String::from),
            Store::Flac(file) => file.vorbis_comments()?.get(key).map(String::from),
        }
    }

    /// Replaces a field, however it was spelt.
    pub fn set(&mut self, key: &str, value: &str, mean: Mp4Mean) {
        match self {
            Store::Id3(tag) => {
                tag.retain(|frame| user_text(frame, key).is_none());
                tag.insert_user_text(key.into(), value.into());
            }
            Store::Mp4(atoms) => {
                let mean = if mean == Mp4Mean::Paper { "org.hydrogenaudio.replaygain" } else { "com.apple.iTunes" };
                atoms.retain(|atom| !is_freeform(atom, key));
                atoms.insert(Atom::new(
                    AtomIdent::Freeform { mean: mean.into(), name: key.to_owned().into() },
                    AtomData::UTF8(value.into()),
                ));
            }
            Store::Vorbis(comments) | Store::Opus(comments) => comments.insert(key.to_ascii_uppercase(), value.into()),
            Store::Flac(file) => {
                let mut comments = file.remove_vorbis_comments().unwrap_or_default();
                comments.insert(key.to_ascii_uppercase(), value.into());
                file.set_vorbis_comments(comments);
            }
        }
    }

    pub fn save(&self, file: &mut File) -> Result<()> {
        file.rewind()?;
        let mut options = WriteOptions::new();
        match self {
            Store::Id3(tag) => tag.save_to(file, options.use_id3v23(tag.original_version() != Id3v2Version::V4))?,
            Store::Mp4(atoms) => atoms.save_to(file, options)?,
            Store::Vorbis(comments) | Store::Opus(comments) => comments.save_to(file, options)?,
            Store::Flac(flac) => flac.save_to(file, options)?,
        }
        Ok(())
    }
}

fn user_text<'a>(frame: &'a Frame, key: &str) -> Option<&'a str> {
    match frame {
        Frame::UserText(text) if text.description.eq_ignore_ascii_case(key) => Some(&text.content),
        _ => None,
    }
}

fn is_freeform(atom: &Atom, key: &str) -> bool {
    matches!(atom.ident(), AtomIdent::Freeform { name, .. } if name.eq_ignore_ascii_case(key))
}
