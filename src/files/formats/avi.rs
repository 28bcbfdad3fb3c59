//! The outermost chunks of AVI.

use super::bytes::little;
use super::part::Part;
use std::io;

/// Whether the file ends within such a chunk. A large file has several, and one that was written to a pipe has no size.
pub fn is_cut(file: &Part) -> io::Result<bool> {
    let mut at = 0;
    while let [b'R', b'I', b'F', b'F', ref size @ ..] = file.at(at, 8)?[..]
        && let size @ 1..0xffff_ffff = little(size)
    {
        if at + 8 + size > file.len() {
            return Ok(true);
        }
        at += 8 + size.next_multiple_of(2);
    }
    Ok(false)
}
