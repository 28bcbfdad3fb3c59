//! The packets of an MPEG transport stream (ISO 13818-1, section 2.4.3).

use super::bytes::big;
use super::part::Part;
use crate::files::error::{Error, Result, ensure};
use std::io::Read;
use std::ops::Range;

const PACKET_LEN: usize = 188;
const SYNC: u8 = 0x47;

/// Where the packets of a stream lie, in bytes.
pub struct PacketGrid {
    start: usize,
    /// The distance from one packet to the next, which is more than a packet with a timestamp or parity.
    size: usize,
}

/// Finds the grid on which five packets in a row start with the sync byte.
pub fn packet_grid(head: &[u8]) -> Option<PacketGrid> {
    let fits = |grid: &PacketGrid| (0..5).all(|packet| head.get(grid.start + packet * grid.size) == Some(&SYNC));
    [PACKET_LEN, 192, 204]
        .into_iter()
        .flat_map(|size| (0..size).map(move |start| PacketGrid { start, size }))
        .find(fits)
}

/// Hands over where the elementary stream with this PID lies, piece by piece.
pub fn for_each_piece(file: &Part, pid: u64, mut sink: impl FnMut(Range<u64>) -> Result<()>) -> Result<()> {
    let PacketGrid { start, size } =
        packet_grid(&file.at(0, 2048)?).ok_or_else(|| Error::malformed("it is no transport stream"))?;
    let (mut reader, mut packet) = (file.from(start as u64).buffered(), [0; PACKET_LEN]);
    for at in (start as u64..).step_by(size).take_while(|at| at + PACKET_LEN as u64 <= file.len()) {
        reader.read_exact(&mut packet)?;
        reader.seek_relative((size - PACKET_LEN) as i64)?;
        ensure!(packet[0] == SYNC, Malformed, "its packets lose their beat");
        let (has_payload, has_adaptation_field) = (packet[3] & 0x10 != 0, packet[3] & 0x20 != 0);
        if big(&packet[1..3]) & 0x1fff != pid || !has_payload {
            continue;
        }
        let mut from = 4 + if has_adaptation_field { 1 + usize::from(packet[4]) } else { 0 };
        let starts_pes_packet = packet[1] & 0x40 != 0;
        if starts_pes_packet {
            from += 9 + usize::from(*packet.get(from + 8).ok_or_else(|| Error::malformed("a PES header is split"))?);
        }
        ensure!(from <= PACKET_LEN, Malformed, "a PES header is split");
        sink(at + from as u64..at + PACKET_LEN as u64)?;
    }
    Ok(())
}
