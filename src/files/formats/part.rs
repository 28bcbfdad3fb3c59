//! A range of a file, as a file of its own.

use super::bytes::{MAX_METADATA, read_at};
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

/// A range of an open file. Each part keeps its own position, since its clones share one handle.
#[derive(Clone)]
pub struct Part {
    file: Arc<File>,
    bytes: Range<u64>,
    position: u64,
}

impl Part {
    /// A whole file.
    pub fn open(path: &Path) -> io::Result<Part> {
        let file = File::open(path)?;
        Ok(Part { bytes: 0..file.metadata()?.len(), file: Arc::new(file), position: 0 })
    }

    pub fn len(&self) -> u64 {
        self.bytes.end - self.bytes.start
    }

    /// Where the part starts in its file.
    pub fn start(&self) -> u64 {
        self.bytes.start
    }

    /// As much of a range as lies within this part.
    pub fn slice(&self, range: Range<u64>) -> Part {
        let [start, end] = [range.start, range.end.max(range.start)].map(|at| self.bytes.start + at.min(self.len()));
        Part { file: self.file.clone(), bytes: start..end, position: 0 }
    }

    pub fn from(&self, start: u64) -> Part {
        self.slice(start..self.len())
    }

    /// Up to `most` bytes from `start`.
    pub fn at(&self, start: u64, most: u64) -> io::Result<Vec<u8>> {
        read_at(&mut self.clone(), start, most)
    }

    /// Reads a whole part into memory. It fails for a part that is larger than metadata may be.
    pub fn load(&self) -> io::Result<Vec<u8>> {
        if self.len() > MAX_METADATA {
            return Err(io::Error::other(format!(
                "it has more than the limit of {} MB of metadata",
                MAX_METADATA >> 20
            )));
        }
        self.at(0, self.len())
    }

    /// A reader from the start.
    pub fn buffered(&self) -> BufReader<Part> {
        BufReader::with_capacity(1 << 16, self.from(0))
    }

    pub fn copy_to(&self, out: &mut (impl Write + ?Sized)) -> io::Result<()> {
        let is_whole = io::copy(&mut self.buffered(), out)? == self.len();
        if is_whole { Ok(()) } else { Err(io::Error::other("the file shrank while it was read")) }
    }
}

impl Read for Part {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let at = self.bytes.start.saturating_add(self.position).min(self.bytes.end);
        (&*self.file).seek(SeekFrom::Start(at))?;
        let count = (&*self.file).take(self.bytes.end - at).read(buffer)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Part {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = match to {
            SeekFrom::Start(position) => position,
            SeekFrom::Current(by) => self.position.saturating_add_signed(by),
            SeekFrom::End(by) => self.len().saturating_add_signed(by),
        };
        Ok(self.position)
    }
}
