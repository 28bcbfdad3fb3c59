//! Judges a line-up tone.

use super::criterion::{Choice, Criterion};
use super::specs::Bounds;
use crate::layout::{Layout, Speaker};
use crate::meter::ChannelTone;
use crate::units::Db;

/// The alignment levels in use, in dBFS: the EBU's and SMPTE's.
const LEVELS: [Db; 2] = [Db(-18.0), Db(-20.0)];

/// How far a tone may be from its level. The figure is Evenkeel's own, and leaves room for a codec.
const TOLERANCE_DB: f64 = 0.5;

/// The criterion on the tone's polarity if that is wrong, and otherwise the one on its level.
pub(super) fn criterion(
    channels: &[Option<ChannelTone>],
    layout: &Layout,
    required: Option<Db>,
    is_strict: bool,
) -> Option<Criterion> {
    let tones =
        Vec::from_iter(layout.speakers().iter().zip(channels).filter_map(|(&speaker, &tone)| Some((speaker, tone?))));
    inversion(&tones).or_else(|| level(&tones, required, is_strict))
}

fn inversion(tones: &[(Speaker, ChannelTone)]) -> Option<Criterion> {
    let inverted =
        Vec::from_iter(tones.iter().filter(|(_, tone)| tone.is_inverted).map(|(speaker, _)| speaker.label()));
    let (first, _) = tones.first().filter(|_| !inverted.is_empty())?;
    let found = format!("inverted in {} against {}", inverted.join(", "), first.label());
    Some(Criterion {
        own_fault: Some(format!("line-up tone is {found}")),
        choice: Some(Choice { found: Some(found), allowed: vec!["in phase".into()] }),
        ..Criterion::new(["lineup_polarity", "Line-up tone", ""], None, Bounds::default(), false)
    })
}

/// Holds the channel that is furthest off against the `required` level, or else the usual one that is nearest.
fn level(tones: &[(Speaker, ChannelTone)], required: Option<Db>, is_strict: bool) -> Option<Criterion> {
    let levels = Vec::from_iter(tones.iter().map(|(speaker, tone)| (speaker, tone.level.0)));
    let distance = |from: &Db| levels.iter().map(|(_, level)| (level - from.0).abs()).fold(f64::INFINITY, f64::min);
    let Db(wanted) = required.or(LEVELS.into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b))))?;
    let &(speaker, furthest) =
        levels.iter().max_by(|(_, a), (_, b)| (a - wanted).abs().total_cmp(&(b - wanted).abs()))?;
    let is_even = levels.iter().all(|(_, level)| (level - furthest).abs() < 0.1);
    let within = if is_even { String::new() } else { format!(" in {}", speaker.label()) };
    let fault = format!("line-up tone{within} is {:+.1} dB from {wanted} dBFS", furthest - wanted);
    let bounds = Bounds { min: Some(wanted - TOLERANCE_DB), max: Some(wanted + TOLERANCE_DB) };
    let criterion = Criterion::new(["lineup_dbfs", "Line-up tone", "dBFS"], Some(furthest), bounds, is_strict);
    Some(Criterion { own_fault: Some(fault), ..criterion })
}
