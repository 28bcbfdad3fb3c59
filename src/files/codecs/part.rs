//! A range of a file, as a file of its own.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use symphonia::core::io::MediaSource;

/// It keeps its own position, since handles share theirs.
pub(super) struct Part {
    file: File,
    bytes: Range<u64>,
    position: u64,
}

impl Part {
    pub fn new(file: File, bytes: Range<u64>) -> Part {
        Part { file, bytes, position: 0 }
    }
}

impl Read for Part {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let at = self.bytes.start.saturating_add(self.position).min(self.bytes.end);
        self.file.seek(SeekFrom::Start(at))?;
        let count = (&self.file).take(self.bytes.end - at).read(buffer)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Part {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = match to {
            SeekFrom::Start(position) => position,
            SeekFrom::Current(by) => self.position.saturating_add_signed(by),
            SeekFrom::End(by) => (self.bytes.end - self.bytes.start).saturating_add_signed(by),
        };
        Ok(self.position)
    }
}

impl MediaSource for Part {
    fn is_seekable(&self) -> bool {
        true
    }

    fn byte_len(&self) -> Option<u64> {
        Some(self.bytes.end - self.bytes.start)
    }
}
