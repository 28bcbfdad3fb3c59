//! Finds where programmes start, with the whole recording to go by.
//!
//! The live detector proposes dips. A second network weighs each with what lies around it: the stretches up to the
//! likely joins on either side, and how the station's other programmes are spread. `cargo lab train boundaries` makes it.

use super::history::{AUDIBLE, FLOOR_LUFS, is_digital_silence};
use super::join_detector::FEATURES;
use super::observer::BANDS;
use super::recording::{Cell, Dip, Recording};
use crate::dsp::network::Network;
use crate::meter::grid::{SHORT_TERM_CELLS, SLICES_PER_CELL, SLICES_PER_SECOND};
use std::ops::Range;

/// The width of the network's input.
pub const BOUNDARY_FEATURES: usize = FEATURES + 106;

/// The log odds from which a dip is a join on an uneven feed, where a missed join costs more than a false one.
/// On any other feed the threshold is 0.
const UNEVEN_FEED_LOG_ODDS: f32 = -1.8;

/// Fewer programmes than this do not show that a feed is uneven.
const UNEVEN_MIN_PROGRAMMES: usize = 6;

/// A feed is uneven if half of its programmes lie this far from their median loudness.
const UNEVEN_SCATTER_LU: f32 = 1.0;

/// Joins are kept 4 s apart, and as far from the first and the last sound.
const SHORTEST_PROGRAMME_CELLS: usize = 40;

/// Dips this near each other are the same join.
const SAME_JOIN_CELLS: usize = 12;

/// The programme on each side of a dip is measured up to the next likely join, but over 2 minutes at most.
const LONGEST_STRETCH_CELLS: usize = 1200;

/// Each side is also measured over 30 s, whatever joins lie there, since those may be false.
const FIXED_STRETCH_CELLS: usize = 300;

/// A hard cut needs no dip. This is its smallest step, between two perfectly steady levels.
const HARD_CUT_LU: f32 = 3.0;

/// A hard cut has to be larger by this multiple of the wider swing beside it, so that a change of scene is none.
const HARD_CUT_SWINGS: f32 = 4.0;

/// The level has to hold for 12 s on each side of a hard cut.
const HARD_CUT_CELLS: usize = 120;

/// The shortest digital silence that can be a join whatever the network says.
const GAP_MIN_CELLS: usize = 2;

/// The log odds given to such a gap: enough for a join, but a surer dip nearby wins.
const GAP_LOG_ODDS: f32 = 0.5;

/// One side of a gap has to be free of digital silence for 15 s, or the gap may be an ordinary pause.
const UNBROKEN_CELLS: usize = 150;

/// The level has to step by more than this across a gap, or the gap may be a dropout.
const GAP_STEP_LU: f32 = 3.0;

/// Short-term loudness takes 3 s to follow a step, and there may be a gap too.
const SETTLING_CELLS: usize = SHORT_TERM_CELLS + 15;

/// A cell in which a programme may start.
#[derive(Clone, Copy)]
struct Join {
    cell: usize,
    log_odds: f32,
}

/// How the programmes of a recording are spread in loudness.
struct Spread {
    median_lufs: f32,
    /// The median distance of a programme from `median_lufs`.
    scatter_lu: f32,
}

/// The low and the high end of the short-term loudness over some cells, in LUFS.
#[derive(Clone, Copy)]
struct Swing {
    low: f32,
    high: f32,
}

/// The sound on one side of a dip. Levels are in LUFS.
struct Stretch {
    loudness: f32,
    /// The level of the quietest dips.
    floor: f32,
    /// The level of a typical cell's dip.
    usual_dip: f32,
    /// The spread of the short-term loudness, in LU.
    range: f32,
    /// The mean change of level from cell to cell, in dB.
    flutter: f32,
    /// The share of the cells that hold digital silence.
    silent_share: f32,
    bands: [f32; BANDS],
    band_floors: [f32; BANDS],
}

/// The level that `share` of `values` lie under. With no values, it is the level of digital silence.
fn quantile(values: impl Iterator<Item = f32>, share: f32) -> f32 {
    let mut values = Vec::from_iter(values);
    let Some(last) = values.len().checked_sub(1) else { return FLOOR_LUFS };
    *values.select_nth_unstable_by((last as f32 * share) as usize, f32::total_cmp).1
}

impl Stretch {
    /// Measures the cells of `span`, without the fades at either end.
    fn of(recording: &Recording, span: Range<usize>) -> Stretch {
        let cells = recording.cells.get(span.start + 4..span.end.saturating_sub(11)).unwrap_or_default();
        let quantile_of = |value: &dyn Fn(&Cell) -> f32, share| quantile(cells.iter().map(value), share);
        let short_term = |share| quantile(cells.iter().skip(SHORT_TERM_CELLS).map(|cell| cell.short_term), share);
        let count = cells.len().max(1) as f32;
        Stretch {
            loudness: recording.loudness(span).unwrap_or(AUDIBLE).0 as f32,
            floor: quantile_of(&|cell| cell.dip, 0.01),
            usual_dip: quantile_of(&|cell| cell.dip, 0.3),
            range: short_term(0.95) - short_term(0.05),
            flutter: cells.windows(2).map(|pair| (pair[1].level - pair[0].level).abs().min(20.0)).sum::<f32>() / count,
            silent_share: cells.iter().filter(|cell| is_digital_silence(cell.dip)).count() as f32 / count,
            bands: std::array::from_fn(|band| quantile_of(&|cell| cell.bands[band], 0.7)),
            band_floors: std::array::from_fn(|band| quantile_of(&|cell| cell.bands[band], 0.02)),
        }
    }
}

/// The likeliest joins that leave room for a programme between them, in order of time.
fn likeliest(mut candidates: Vec<Join>) -> Vec<Join> {
    candidates.sort_by(|a, b| b.log_odds.total_cmp(&a.log_odds));
    let mut kept = std::collections::BTreeMap::new();
    for join in candidates {
        let too_near = join.cell.saturating_sub(SHORTEST_PROGRAMME_CELLS)..join.cell + SHORTEST_PROGRAMME_CELLS;
        if kept.range(too_near).next().is_none() {
            kept.insert(join.cell, join);
        }
    }
    kept.into_values().collect()
}

/// The first cell of each programme that `joins` make, and then the end of the recording.
fn programme_edges(recording: &Recording, joins: &[Join]) -> Vec<usize> {
    [0].into_iter().chain(joins.iter().map(|join| join.cell)).chain([recording.cells.len()]).collect()
}

fn spread(recording: &Recording, joins: &[Join]) -> Spread {
    let edges = programme_edges(recording, joins);
    let loudnesses = edges.windows(2).filter_map(|edges| recording.loudness(edges[0]..edges[1]));
    let levels = Vec::from_iter(loudnesses.map(|loudness| loudness.0 as f32));
    let median_lufs = quantile(levels.iter().copied(), 0.5);
    // A few programmes tell little of the station, so four imagined ones at 2 LU make it count as uneven.
    let distances = levels.iter().map(|level| (level - median_lufs).abs()).chain([2.0; 4]);
    Spread { median_lufs, scatter_lu: quantile(distances, 0.5) }
}

/// The cell of each dip, with the network's input.
///
/// The order and the scale of the values are those that `boundaries.bin` was trained with.
pub fn describe_dips(recording: &Recording) -> impl Iterator<Item = (usize, [f32; BOUNDARY_FEATURES])> {
    // The two ends of the recording count as sure joins.
    const END_LOG_ODDS: f32 = 6.0;
    let [first, last] = [0, recording.cells.len()].map(|cell| Join { cell, log_odds: END_LOG_ODDS });
    let likely = recording.dips.iter().filter(|dip| dip.log_odds > 0.0);
    let likely = likeliest(likely.map(|dip| Join { cell: dip.cell, log_odds: dip.log_odds }).collect());
    let Spread { median_lufs: usual, scatter_lu: scatter } = spread(recording, &likely);
    let joins = [vec![first], likely, vec![last]].concat();
    recording.dips.iter().enumerate().map(move |(index, dip)| {
        let Dip { cell, log_odds, features } = *dip;
        let before = joins[joins.partition_point(|join| join.cell + SAME_JOIN_CELLS < cell).max(1) - 1];
        let after = joins[joins.partition_point(|join| join.cell <= cell + SAME_JOIN_CELLS).min(joins.len() - 1)];
        let mut values = Vec::from(features);
        let mut add = |db: f32| values.push((db / 6.0).asinh());
        // The likely joins on either side: how sure they are, and how far away.
        [log_odds, before.log_odds, after.log_odds].into_iter().for_each(|log_odds| add(2.0 * log_odds));
        [cell - before.cell, after.cell.saturating_sub(cell)]
            .into_iter()
            .for_each(|cells| add(6.0 * ((cells + 10) as f32 / 200.0).ln()));
        // The strongest rival dip on each side, at three distances.
        for reach in [SAME_JOIN_CELLS, 80, 600] {
            let (earlier, later) = (recording.dips[..index].iter().rev(), recording.dips[index + 1..].iter());
            for side in [&mut earlier.into_iter() as &mut dyn Iterator<Item = &Dip>, &mut later.into_iter()] {
                let near = side.take_while(|other| other.cell.abs_diff(cell) <= reach);
                add(2.0 * near.map(|other| other.log_odds).fold(-8.0, f32::max));
            }
        }
        // The sound on each side, and how it changes across the dip.
        let whole =
            before.cell.max(cell.saturating_sub(LONGEST_STRETCH_CELLS))..after.cell.min(cell + LONGEST_STRETCH_CELLS);
        let fixed = cell.saturating_sub(FIXED_STRETCH_CELLS)..recording.cells.len().min(cell + FIXED_STRETCH_CELLS);
        let depth = recording.cells[cell].dip;
        for span in [whole, fixed] {
            let sides = [span.start..cell, cell..span.end].map(|cells| Stretch::of(recording, cells));
            for side in &sides {
                let off = side.loudness - usual;
                [side.floor - depth, side.loudness - side.floor, side.loudness - side.usual_dip, side.range]
                    .into_iter()
                    .for_each(&mut add);
                [3.0 * side.flutter, 100.0 * side.silent_share, off, 3.0 * off.abs() / (scatter + 0.3)]
                    .into_iter()
                    .for_each(&mut add);
            }
            let [a, b] = &sides;
            let step = b.loudness - a.loudness;
            [step, b.floor - a.floor, b.usual_dip - a.usual_dip, b.range - a.range, 3.0 * (b.flutter - a.flutter)]
                .into_iter()
                .for_each(|change| add(2.0 * change.abs()));
            add(3.0 * (recording.loudness(span).unwrap_or(AUDIBLE).0 as f32 - usual).abs());
            for band in 0..BANDS {
                add(2.0 * (b.bands[band] - a.bands[band] - step).abs());
                add(2.0 * (b.band_floors[band] - a.band_floors[band]).abs());
                add(recording.cells[cell].bands[band] - a.band_floors[band].min(b.band_floors[band]));
            }
        }
        // How uneven the feed is, and how deep the joins on either side are beside this dip.
        add(6.0 * scatter);
        for edge in [before.cell, after.cell] {
            add(recording.cells.get(edge).map_or(0.0, |edge| edge.dip - depth));
        }
        debug_assert_eq!(values.len(), BOUNDARY_FEATURES);
        (cell, std::array::from_fn(|index| values[index]))
    })
}

/// Whether the step from one swing of loudness to the next is a hard cut.
fn is_hard_cut(before: Swing, after: Swing) -> bool {
    let step = (after.low - before.high).max(before.low - after.high);
    let is_sound = f64::from(before.low.min(after.low)) > AUDIBLE.0;
    let wider_swing = (before.high - before.low).max(after.high - after.low);
    is_sound && step > HARD_CUT_LU + HARD_CUT_SWINGS * wider_swing
}

/// The cells at which one steady level gives way to another.
fn steps(cells: &[Cell]) -> Vec<usize> {
    let swing = |cells: &[Cell]| {
        cells.iter().fold(Swing { low: f32::MAX, high: f32::MIN }, |Swing { low, high }, cell| Swing {
            low: low.min(cell.short_term),
            high: high.max(cell.short_term),
        })
    };
    let is_cut = |&at: &usize| {
        is_hard_cut(
            swing(&cells[at + SHORT_TERM_CELLS - HARD_CUT_CELLS..at]),
            swing(&cells[at + SETTLING_CELLS..at + HARD_CUT_CELLS]),
        )
    };
    let near = Vec::from_iter((HARD_CUT_CELLS..cells.len().saturating_sub(HARD_CUT_CELLS)).filter(is_cut));
    // Several cells in a row pass that test. The cut is where the level changes most.
    let steepest = |run: &[usize]| {
        let step = |at: usize| {
            (cells[at + 1].level - cells[at - 1].level).abs() + (cells[at].level - cells[at - 1].level).abs()
        };
        (run[0]..run[run.len() - 1] + SETTLING_CELLS - SHORT_TERM_CELLS).max_by(|&a, &b| step(a).total_cmp(&step(b)))
    };
    near.chunk_by(|a, b| b - a < SHORT_TERM_CELLS).filter_map(steepest).collect()
}

/// The steps within one programme that have steady sound all the way to the next. A film's scenes do not.
fn hard_cuts(cells: &[Cell]) -> Vec<usize> {
    let mut cuts = steps(cells);
    // Dropping a step lengthens the stretches beside its neighbours, so those are judged again.
    loop {
        let edges = [&[0], &cuts[..], &[cells.len()]].concat();
        let swing = |from: usize, to: usize| {
            let audible = cells[from..to].iter().filter(|cell| f64::from(cell.level) > AUDIBLE.0);
            let levels = audible.skip(SETTLING_CELLS).map(|cell| cell.short_term);
            Swing { low: quantile(levels.clone(), 0.05), high: quantile(levels, 0.95) }
        };
        let holds = |edges: &&[usize]| is_hard_cut(swing(edges[0], edges[1]), swing(edges[1], edges[2]));
        let kept = Vec::from_iter(edges.windows(3).filter(holds).map(|edges| edges[1]));
        if std::mem::replace(&mut cuts, kept).len() == cuts.len() {
            return cuts;
        }
    }
}

/// The last cell of each stretch of digital silence that has unbroken sound on one side, and a step across it.
fn gaps(cells: &[Cell]) -> impl Iterator<Item = usize> {
    let mut end = 0;
    cells.chunk_by(move |a, b| is_digital_silence(a.level) == is_digital_silence(b.level)).filter_map(move |run| {
        end += run.len();
        let (start, reach) = (end - run.len(), UNBROKEN_CELLS + 1);
        let sides = [cells.get(start.checked_sub(reach)?..start - 1)?, cells.get(end + 1..end + reach)?];
        let is_gap = is_digital_silence(run[0].level) && run.len() >= GAP_MIN_CELLS;
        let [before, after] = sides.map(|side| quantile(side.iter().filter(|_| is_gap).map(|cell| cell.level), 0.8));
        let is_unbroken = sides.iter().any(|side| side.iter().all(|cell| !is_digital_silence(cell.dip)));
        let is_join = is_gap && is_unbroken && (after - before).abs() > GAP_STEP_LU;
        let last_silent_cell = if is_digital_silence(cells[end].dip) { end } else { end - 1 };
        is_join.then_some(last_silent_cell)
    })
}

/// The seconds at which each programme but the first starts.
pub fn boundaries(recording: &Recording) -> Vec<f64> {
    boundaries_by(recording, &mut Network::from_bytes(include_bytes!("boundaries.bin")))
}

/// [`boundaries`] with another network, such as one in training.
#[doc(hidden)]
pub fn boundaries_by(recording: &Recording, network: &mut Network) -> Vec<f64> {
    let cells = &recording.cells;
    let is_audible = |cell: &Cell| f64::from(cell.level) > AUDIBLE.0;
    let (first, last) =
        (cells.iter().position(is_audible).unwrap_or(0), cells.iter().rposition(is_audible).unwrap_or(0));
    let dips = describe_dips(recording)
        .filter_map(|(cell, features)| Some(Join { cell, log_odds: *network.push(&features)?.first()? }));
    let is_inside = |cell: usize| cell >= first + SHORTEST_PROGRAMME_CELLS && cell + SHORTEST_PROGRAMME_CELLS <= last;
    let candidates = dips.chain(gaps(cells).map(|cell| Join { cell, log_odds: GAP_LOG_ODDS }));
    let mut joins =
        likeliest(candidates.filter(|join| join.log_odds > UNEVEN_FEED_LOG_ODDS && is_inside(join.cell)).collect());
    let likely = Vec::from_iter(joins.iter().copied().filter(|join| join.log_odds > 0.0));
    // Only an uneven feed keeps the joins of less than even odds.
    if likely.len() + 1 < UNEVEN_MIN_PROGRAMMES || spread(recording, &likely).scatter_lu < UNEVEN_SCATTER_LU {
        joins = likely;
    }
    let edges = programme_edges(recording, &joins);
    let cuts = edges.windows(2).flat_map(|edges| {
        hard_cuts(&cells[edges[0]..edges[1]]).into_iter().map(|cut| (edges[0] + cut) * SLICES_PER_CELL)
    });
    let mut slices = Vec::from_iter(
        joins.iter().map(|join| join.cell * SLICES_PER_CELL + usize::from(cells[join.cell].dip_slice)).chain(cuts),
    );
    slices.sort_unstable();
    slices.into_iter().map(|slice| slice as f64 / SLICES_PER_SECOND as f64).collect()
}
