//! The frames of AC-3 and E-AC-3 (A/52, section 5 and annex E), as far as their dialnorm and their CRCs.

const SYNC: [u8; 2] = [0x0b, 0x77];

/// Every field that is read or changed lies within this many bytes, and no frame is shorter.
const HEAD_LEN: usize = 16;

/// The bit rates in kbit/s, indexed by half of `frmsizecod`.
pub const BIT_RATES: [usize; 19] =
    [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 448, 512, 576, 640];

/// The sample rates, indexed by `fscod`.
const RATES: [f64; 3] = [48_000.0, 44_100.0, 32_000.0];

/// The generator of both CRCs: x¹⁶ + x¹⁵ + x² + 1.
const POLYNOMIAL: u16 = 0x8005;
const CRC_TABLE: [u16; 256] = {
    let (mut table, mut step) = ([0u16; 256], 0);
    while step < 8 * 256 {
        let crc = if step % 8 == 0 { (step as u16 / 8) << 8 } else { table[step / 8] };
        table[step / 8] = crc << 1 ^ if crc >> 15 == 1 { POLYNOMIAL } else { 0 };
        step += 1;
    }
    table
};

fn crc(bytes: &[u8]) -> u16 {
    bytes.iter().fold(0, |crc, &byte| crc << 8 ^ CRC_TABLE[usize::from((crc >> 8) as u8 ^ byte)])
}

/// The word that makes the CRC zero when it stands before `bytes`: the register, run backwards from there.
fn leading_crc(bytes: &[u8]) -> u16 {
    let back = |crc: u16, _| if crc & 1 == 1 { (crc ^ POLYNOMIAL) >> 1 | 0x8000 } else { crc >> 1 };
    (0..8 * (bytes.len() + 2)).fold(crc(bytes), back)
}

/// Reads the fields of a frame's head. `at` counts bits.
struct Bits<'a> {
    head: &'a [u8; HEAD_LEN],
    at: usize,
}

impl Bits<'_> {
    fn take(&mut self, count: usize) -> usize {
        self.at += count;
        (u128::from_be_bytes(*self.head) >> (8 * HEAD_LEN - self.at)) as usize & ((1 << count) - 1)
    }

    /// Passes a flag, and the field that is there if it is set.
    fn skip_optional(&mut self, count: usize) {
        self.at += count * self.take(1);
    }
}

/// What a frame is to the programme that a decoder plays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Main,
    /// More channels for the frame before it.
    Dependent,
    /// A further programme, such as a description for the blind.
    Other,
}

#[derive(Clone, Copy, Debug)]
pub struct Header {
    /// The length of the frame in bytes.
    pub len: usize,
    pub seconds: f64,
    pub role: Role,
    /// The dialnorm from 1 to 31, in dB under full scale.
    pub dialnorm: u8,
    is_enhanced: bool,
    /// The first bit of the dialnorm, and of the second that dual mono has.
    places: [Option<usize>; 2],
}

impl Header {
    fn parse(head: &[u8; HEAD_LEN]) -> Option<Header> {
        let (version, mut bits) = (head[5] >> 3, Bits { head, at: 16 });
        if head[..2] != SYNC || version > 16 {
            return None;
        }
        let is_enhanced = version > 10;
        let (words, seconds, role, mode);
        if is_enhanced {
            role = match (bits.take(2), bits.take(3)) {
                (1, _) => Role::Dependent,
                (3, _) => return None,
                (_, 0) => Role::Main,
                _ => Role::Other,
            };
            words = bits.take(11) + 1;
            seconds = match (bits.take(2), bits.take(2)) {
                (3, half) => 6.0 * 256.0 * 2.0 / RATES.get(half)?,
                (rate, blocks) => [1.0, 2.0, 3.0, 6.0][blocks] * 256.0 / RATES[rate],
            };
            mode = bits.take(3);
            bits.at = 45;
        } else {
            bits.at = 32;
            let (rate, size) = (bits.take(2), bits.take(6));
            let (hz, bit_rate) = (*RATES.get(rate)?, BIT_RATES.get(size / 2)?);
            words = bit_rate * 96_000 / hz as usize + if rate == 1 { size & 1 } else { 0 };
            (seconds, role) = (1536.0 / hz * f64::from(1 << version.saturating_sub(8)), Role::Main);
            bits.at = 48;
            mode = bits.take(3);
            let mix_levels = [mode & 1 == 1 && mode != 1, mode & 4 != 0, mode == 2];
            bits.at += 2 * mix_levels.iter().filter(|&&is_there| is_there).count() + 1;
        }
        let (first, code) = (bits.at, bits.take(5) as u8);
        // Optional fields come before a second dialnorm: `compr` and, in AC-3, `langcod` and the production info.
        [8, 8, 7][..if is_enhanced { 1 } else { 3 }].iter().for_each(|&count| bits.skip_optional(count));
        // Zero is reserved, and decoders take it for 31.
        let (dialnorm, places) = (if code == 0 { 31 } else { code }, [Some(first), (mode == 0).then_some(bits.at)]);
        (2 * words >= 2 * HEAD_LEN).then_some(Header { len: 2 * words, seconds, role, dialnorm, is_enhanced, places })
    }

    /// Changes the dialnorm of this frame, and the CRC that covers it.
    pub fn set_dialnorm(&self, frame: &mut [u8], dialnorm: u8) {
        let Some(head) = frame.first_chunk_mut::<HEAD_LEN>() else { return };
        let before = u128::from_be_bytes(*head);
        let after = self.places.iter().flatten().fold(before, |bits, at| {
            let shift = 8 * HEAD_LEN - at - 5;
            bits & !(31 << shift) | u128::from(dialnorm & 31) << shift
        });
        *head = after.to_be_bytes();
        if self.is_enhanced {
            let (covered, last) = frame[2..].split_at_mut(self.len - 4);
            last.copy_from_slice(&crc(covered).to_be_bytes());
        } else {
            // A CRC is linear, so the change in the first follows from the change in the bits. The second stays.
            let change = leading_crc(&(before ^ after).to_be_bytes()[4..]);
            head[2..4].iter_mut().zip(change.to_be_bytes()).for_each(|(byte, change)| *byte ^= change);
        }
    }
}

/// Finds the whole frames of a stream that comes in pieces.
#[derive(Default)]
pub struct Framer {
    bytes: Vec<u8>,
    /// How many bytes of the stream lie before `bytes`.
    start: u64,
    /// How many of `bytes` have been dealt with.
    done: usize,
    is_in_other_programme: bool,
}

impl Framer {
    pub fn push(&mut self, bytes: &[u8]) {
        self.bytes.drain(..self.done);
        self.start += std::mem::take(&mut self.done) as u64;
        self.bytes.extend_from_slice(bytes);
    }

    /// The next frame of the main programme whose CRC holds, and its place in the stream.
    pub fn next_frame(&mut self) -> Option<(u64, Header, &mut [u8])> {
        loop {
            let at = self.done;
            self.done += 1;
            let rest = &self.bytes[at.min(self.bytes.len())..];
            // The outer `None` means that more bytes are needed, and the inner one that no frame starts here.
            let header = rest
                .first_chunk()
                .map(Header::parse)
                .filter(|parsed| parsed.is_none_or(|header| header.len <= rest.len()));
            let Some(header) = header else {
                self.done = at;
                return None;
            };
            let Some(header) = header.filter(|header| crc(&rest[2..header.len]) == 0) else { continue };
            self.done = at + header.len;
            self.is_in_other_programme =
                header.role == Role::Other || header.role == Role::Dependent && self.is_in_other_programme;
            if !self.is_in_other_programme {
                return Some((self.start + at as u64, header, &mut self.bytes[at..self.done]));
            }
        }
    }
}
