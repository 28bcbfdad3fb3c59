//! Numbers and ranges within a file's bytes.

use std::io::{self, Read, Seek, SeekFrom};

/// The most metadata that is held in memory, in bytes.
pub const MAX_METADATA: u64 = 256 << 20;

/// Up to `most` bytes from `start`.
pub fn read_at(file: &mut (impl Read + Seek), start: u64, most: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(most.min(4096) as usize);
    file.seek(SeekFrom::Start(start))?;
    file.take(most).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// A big-endian number of up to eight bytes.
pub fn big(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// A little-endian number of up to eight bytes.
pub fn little(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// The `len` bytes from `at`, if they are all there.
pub fn field(bytes: &[u8], at: usize, len: usize) -> Option<&[u8]> {
    bytes.get(at..)?.get(..len)
}

pub fn big_at(bytes: &[u8], at: usize, len: usize) -> Option<u64> {
    field(bytes, at, len).map(big)
}

pub fn little_at(bytes: &[u8], at: usize, len: usize) -> Option<u64> {
    field(bytes, at, len).map(little)
}

/// A number in seven bits to the byte, as ID3 has them.
pub fn syncsafe(bytes: &[u8]) -> Option<u64> {
    bytes.iter().try_fold(0, |number, &byte| (byte < 0x80).then(|| number << 7 | u64::from(byte)))
}

/// Text up to its first zero.
pub fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or_default()).into()
}
