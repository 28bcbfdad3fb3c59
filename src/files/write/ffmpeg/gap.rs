//! Makes room within a file.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

/// The file is moved this many bytes at a time.
const BLOCK_BYTES: u64 = 1 << 20;

pub(super) fn write_at(file: &mut File, at: u64, bytes: &[u8]) -> io::Result<()> {
    file.seek(SeekFrom::Start(at))?;
    file.write_all(bytes)
}

/// Moves a range of the file towards its end. It needs no second copy, which for a movie could fill the disk.
pub(super) fn move_later(file: &mut File, bytes: Range<u64>, by: u64) -> io::Result<()> {
    let (mut end, mut block) = (bytes.end, Vec::new());
    while end > bytes.start && by > 0 {
        let start = end.saturating_sub(BLOCK_BYTES).max(bytes.start);
        block.resize((end - start) as usize, 0);
        file.seek(SeekFrom::Start(start))?;
        file.read_exact(&mut block)?;
        write_at(file, start + by, &block)?;
        end = start;
    }
    Ok(())
}
