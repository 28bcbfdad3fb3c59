//! The packets of an MPEG transport stream (ISO 13818-1, section 2.4.3).

use super::bytes::big;
use super::part::Part;
use crate::files::error::{Error, Result, ensure};
use std::io::Read;
use std::ops::Range;

const PACKET_LEN: usize = 188;
const SYNC: u8 = 0x47;

/// Where the first packet starts, and how far apart they are: further with a timestamp or parity.
pub fn beat(head: &[u8]) -> Option<(usize, usize)> {
    let beats = |&(start, size): &(usize, usize)| (0..5).all(|packet| head.get(start + packet * size) == Some(&SYNC));
    [PACKET_LEN, 192, 204].into_iter().flat_map(|size| (0..size).map(move |start| (start, size))).find(beats)
}

/// Hands over where the elementary stream with this PID lies, piece by piece.
pub fn for_each_piece(file: &Part, pid: u64, mut sink: impl FnMut(Range<u64>) -> Result<()>) -> Result<()> {
    let (start, size) = beat(&file.at(0, 2048)?).ok_or_else(|| Error::malformed("it is no transport stream"))?;
    let (mut reader, mut packet) = (file.from(start as u64).buffered(), [0; PACKET_LEN]);
    for at in (start as u64..).step_by(size).take_while(|at| at + PACKET_LEN as u64 <= file.len()) {
        reader.read_exact(&mut packet)?;
        reader.seek_relative((size - PACKET_LEN) as i64)?;
        ensure!(packet[0] == SYNC, Malformed, "its packets lose their beat");
        if big(&packet[1..3]) & 0x1fff != pid || packet[3] & 0x10 == 0 {
            continue;
        }
        let mut from = 4 + if packet[3] & 0x20 == 0 { 0 } else { 1 + usize::from(packet[4]) };
        if packet[1] & 0x40 != 0 {
            from += 9 + usize::from(*packet.get(from + 8).ok_or_else(|| Error::malformed("a PES header is split"))?);
        }
        ensure!(from <= PACKET_LEN, Malformed, "a PES header is split");
        sink(at + from as u64..at + PACKET_LEN as u64)?;
    }
    Ok(())
}
