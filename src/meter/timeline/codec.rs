//! The timeline as bytes, laid out to compress well. docs/internals/formats.md describes the layout.

use super::{CELLS_PER_HOUR, Cell, MAX_HOURS, Side, Sides, Timeline};
use crate::meter::signal::fragment::{CELL_END, Fragment, Slice};
use crate::meter::signal::record::{Coverage, Evidence, Finding, Record, StemLevel};
use crate::units::{Db, Peak, Power};
use std::num::NonZeroU16;

/// Levels are stored in steps of 0.005 dB.
const STEPS_PER_DB: f64 = 200.0;

/// The level of code 0, which stands for silence.
const LOWEST_DB: f64 = -160.0;

/// Each cell is a row with columns for the flags, the gain, five levels for each side, and HELM.
const COLUMNS: usize = 13;
const FLAGS_COLUMN: usize = 0;
const GAIN_COLUMN: usize = 1;
const FIRST_LEVEL_COLUMN: Sides<usize> = Sides([2, 7]);
const HELM_COLUMN: usize = 12;

/// The column that each one is stored relative to, before the change over time is taken.
const RELATIVE_TO: [Option<usize>; COLUMNS] =
    [None, None, None, None, None, None, Some(5), Some(2), Some(3), Some(4), Some(5), Some(6), Some(2)];

// The bits of the flags.
const WHOLE: Sides<u16> = Sides([1, 2]);
const TRANSITION: u16 = 4;
const SPEECH_KNOWN: u16 = 8;
const SPEECH: u16 = 16;
const HELM_KNOWN: u16 = 32;
const DOUBTFUL: u16 = 64;

/// The bits of the flags from this one up hold the level of a dialogue stem, or zero.
const STEM_SHIFT: u32 = 7;

/// A saved timeline has to lie within this many cells of zero: beyond any host's position and far from overflow.
const FARTHEST_CELL: i64 = 1 << 40;

/// The bytes are not a timeline.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the saved timeline is damaged")]
pub struct DamagedTimeline;

fn encode_db(db: f64) -> u16 {
    ((db - LOWEST_DB) * STEPS_PER_DB).round() as u16
}

fn decode_db(code: u16) -> f64 {
    LOWEST_DB + f64::from(code) / STEPS_PER_DB
}

fn encode_power(power: f64) -> u16 {
    encode_db(10.0 * power.log10())
}

fn decode_power(code: u16) -> f64 {
    if code == 0 { 0.0 } else { 10f64.powf(decode_db(code) / 10.0) }
}

fn encode_row(cell: &Sides<Cell>) -> [u16; COLUMNS] {
    let (input, output) = (cell[Side::Input].record.notes, cell[Side::Output].record.notes);
    let mut row = [0; COLUMNS];
    let flags = [
        (cell[Side::Input].record.is_whole(), WHOLE[Side::Input]),
        (cell[Side::Output].record.is_whole(), WHOLE[Side::Output]),
        (output.transition, TRANSITION),
        (input.speech.is_some(), SPEECH_KNOWN),
        (input.speech == Some(true), SPEECH),
        (input.helm.is_some(), HELM_KNOWN),
        (input.evidence == Evidence::Doubtful, DOUBTFUL),
    ];
    row[FLAGS_COLUMN] = flags.iter().filter(|(is_set, _)| *is_set).map(|(_, bit)| bit).sum();
    row[FLAGS_COLUMN] |= input.stem.map_or(0, |level| level.0.get() << STEM_SHIFT);
    row[GAIN_COLUMN] = encode_db(output.gain.0);
    row[HELM_COLUMN] = encode_power(input.helm.unwrap_or(cell[Side::Input].record.power).0);
    for side in Side::BOTH {
        let record = &cell[side].record;
        let [true_peak, sample_peak] = [record.true_peak, record.sample_peak].map(|peak| f64::from(peak.0).powi(2));
        let levels = [record.power.0, record.max_momentary.0, record.max_short_term.0, true_peak, sample_peak];
        row[FIRST_LEVEL_COLUMN[side]..][..5].copy_from_slice(&levels.map(encode_power));
    }
    row
}

fn decode_row(row: &[u16; COLUMNS]) -> Sides<Cell> {
    let has = |flag: u16| row[FLAGS_COLUMN] & flag != 0;
    let mut cell = Sides(Side::BOTH.map(|side| {
        let level = |offset: usize| decode_power(row[FIRST_LEVEL_COLUMN[side] + offset]);
        let record = Record {
            coverage: if has(WHOLE[side]) { Coverage::Whole } else { Coverage::Gap },
            power: Power(level(0)),
            max_momentary: Power(level(1)),
            max_short_term: Power(level(2)),
            true_peak: Peak(level(3).sqrt() as f32),
            sample_peak: Peak(level(4).sqrt() as f32),
            ..Record::default()
        };
        Cell { record, ..Cell::default() }
    }));
    let input = &mut cell[Side::Input].record.notes;
    input.speech = has(SPEECH_KNOWN).then(|| has(SPEECH));
    input.evidence = if has(DOUBTFUL) { Evidence::Doubtful } else { Evidence::Detected };
    NonZeroU16::new(row[FLAGS_COLUMN] >> STEM_SHIFT)
        .into_iter()
        .for_each(|level| Finding::Stem(StemLevel(level)).apply(input));
    input.helm = has(HELM_KNOWN).then(|| Power(decode_power(row[HELM_COLUMN])));
    let output = &mut cell[Side::Output].record.notes;
    (output.gain, output.transition) = (Db(decode_db(row[GAIN_COLUMN])), has(TRANSITION));
    cell
}

struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn bytes(&mut self, count: usize) -> Result<&'a [u8], DamagedTimeline> {
        self.0.split_off(..count).ok_or(DamagedTimeline)
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N], DamagedTimeline> {
        self.bytes(N)?.try_into().map_err(|_| DamagedTimeline)
    }

    fn count(&mut self) -> Result<usize, DamagedTimeline> {
        Ok(u32::from_le_bytes(self.array()?) as usize)
    }

    fn amount(&mut self) -> Result<f32, DamagedTimeline> {
        Some(f32::from_le_bytes(self.array()?))
            .filter(|amount| (0.0..=f32::MAX).contains(amount))
            .ok_or(DamagedTimeline)
    }

    fn fragment(&mut self, cell: i64) -> Result<Fragment, DamagedTimeline> {
        let mut fragment = Fragment { cell, from: self.amount()?, to: self.amount()?, ..Fragment::default() };
        for slice in &mut fragment.slices {
            *slice = Slice {
                power: self.amount()?,
                sample_peak: self.amount()?,
                true_peak: self.amount()?,
                peak_at: self.amount()?.min(CELL_END),
            };
        }
        (fragment.from < fragment.to && fragment.to <= CELL_END).then_some(fragment).ok_or(DamagedTimeline)
    }
}

impl Timeline {
    /// Every record to 0.005 dB, and the slices of cells that are only partly measured.
    pub fn to_bytes(&self) -> Vec<u8> {
        let span = self.span();
        let mut rows = vec![encode_row(&Sides::default()); (span.end - span.start) as usize];
        let mut pieces = Vec::new();
        for (index, cell) in self.cells.range(span.clone()) {
            let row = (index - span.start) as usize;
            rows[row] = encode_row(cell);
            for side in Side::BOTH.into_iter().filter(|&side| !cell[side].record.is_whole()) {
                for piece in &cell[side].pieces {
                    pieces.extend((2 * row as u32 + side as u32).to_le_bytes());
                    let slices = piece.slices.iter().flat_map(|s| [s.power, s.sample_peak, s.true_peak, s.peak_at]);
                    pieces.extend([piece.from, piece.to].into_iter().chain(slices).flat_map(f32::to_le_bytes));
                }
            }
        }
        let mut bytes = [&span.start.to_le_bytes()[..], &(rows.len() as u32).to_le_bytes()].concat();
        for (column, base) in RELATIVE_TO.into_iter().enumerate() {
            let values = rows.iter().map(|row| row[column].wrapping_sub(base.map_or(0, |base| row[base])));
            let changes = values.scan(0, |last, value| Some(value.wrapping_sub(std::mem::replace(last, value)) as i16));
            let zigzag: Vec<_> = changes.map(|change| ((change << 1) ^ (change >> 15)).to_le_bytes()).collect();
            bytes.extend((0..2).flat_map(|plane| zigzag.iter().map(move |pair| pair[plane])));
        }
        bytes.extend(pieces);
        bytes
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Timeline, DamagedTimeline> {
        let mut reader = Reader(bytes);
        let (first, count) = (i64::from_le_bytes(reader.array()?), reader.count()?);
        if !(-FARTHEST_CELL..FARTHEST_CELL - count as i64).contains(&first) || count > MAX_HOURS * CELLS_PER_HOUR {
            return Err(DamagedTimeline);
        }
        let mut planes = Reader(reader.bytes(2 * count * COLUMNS)?);
        let mut rows = vec![[0u16; COLUMNS]; count];
        for (column, base) in RELATIVE_TO.into_iter().enumerate() {
            let mut value = 0u16;
            for ((row, &low), &high) in rows.iter_mut().zip(planes.bytes(count)?).zip(planes.bytes(count)?) {
                let zigzag = u16::from_le_bytes([low, high]);
                value = value.wrapping_add((zigzag >> 1) ^ (zigzag & 1).wrapping_neg());
                row[column] = value.wrapping_add(base.map_or(0, |base| row[base]));
            }
        }
        let blank = encode_row(&Sides::default());
        let stored = (first..).zip(&rows).filter(|(_, row)| **row != blank);
        let mut timeline =
            Timeline { cells: stored.map(|(index, row)| (index, decode_row(row))).collect(), ..Timeline::default() };
        while !reader.0.is_empty() {
            let place = Some(reader.count()?).filter(|place| place / 2 < count).ok_or(DamagedTimeline)?;
            let index = first + (place / 2) as i64;
            let cell = &mut timeline.cells.entry(index).or_default()[Side::BOTH[place % 2]];
            cell.pieces.push(reader.fragment(index)?);
            cell.record.coverage = Coverage::Part;
        }
        Ok(timeline)
    }
}
