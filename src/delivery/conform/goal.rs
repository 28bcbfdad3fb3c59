//! Which loudness a correction aims with, and at what, for one programme under one spec.

use crate::delivery::specs::{Bounds, Limits};
use crate::meter::levels::Levels;
use crate::meter::{Basis, Programme};
use crate::units::{Db, Lu, Lufs};

/// How far inside its bounds to put a loudness or an RMS that has no target.
const INSET_DB: f64 = 0.3;

/// How far under its ceiling to put the programme's loudness. It is small, since it takes the dialogue off target.
const PROGRAMME_INSET_LU: f64 = 0.1;

/// What a mix should become.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Goal {
    /// Which loudness to put on the target of `limits`.
    pub basis: Basis,
    pub limits: Limits,
    /// Whether the limiter may be used. If not, the gain stops at the ceiling.
    pub may_limit: bool,
    /// How far the mix's loudness lies over its RMS, where the target only stands for an RMS.
    over_rms: Option<Lu>,
}

/// The value nearest to `wanted` that lies `inset` inside the bounds, or in their middle if they are narrower.
fn nearest_inside(Bounds { min, max }: Bounds, wanted: f64, inset: f64) -> f64 {
    let inset = min.zip(max).map_or(inset, |(min, max)| inset.min((max - min) / 2.0));
    wanted.max(min.map_or(wanted, |min| min + inset)).min(max.map_or(f64::INFINITY, |max| max - inset))
}

/// The bounds with one more maximum, unless nothing would meet them then.
fn capped(bounds: Bounds, max: Option<f64>) -> Bounds {
    let max = max.filter(|&max| bounds.min <= Some(max));
    Bounds { max: bounds.max.into_iter().chain(max).reduce(f64::min), ..bounds }
}

/// The loudness that the limits judge. But where either will do, and only the other is in reach, it is the other.
fn basis_in_reach(programme: Programme, limits: &Limits, headroom: Option<Db>) -> Basis {
    let (judged, _) = limits.aim(programme);
    let is_in_reach = |basis: &Basis| {
        let gain = basis.loudness(programme).map(|now| now.gain_to(limits.on(*basis).target));
        gain.is_some() && gain <= headroom
    };
    let other = headroom.and_then(|_| limits.other_basis(programme, judged));
    other.filter(|other| !is_in_reach(&judged) && is_in_reach(other)).unwrap_or(judged)
}

impl Goal {
    /// The goal that `limits` set for a programme. `levels` are the programme's, if known.
    ///
    /// With no `basis`, the goal is for the loudness that the limits judge.
    /// Where the limits give no target, the target is the nearest loudness that they allow.
    pub fn new(
        programme: Programme,
        levels: Option<Levels>,
        limits: Limits,
        basis: Option<Basis>,
        may_limit: bool,
    ) -> Goal {
        let under_sample_peak = |ceiling: Db| Db(limits.max_sample_peak.map_or(ceiling.0, |max| max.0.min(ceiling.0)));
        // Only without the limiter do the peaks bound the gain.
        let peak = programme.true_peak().filter(|_| !may_limit);
        let headroom = peak.map(|peak| under_sample_peak(limits.ceiling) - peak.value);
        let (basis, limits) = basis.map(|basis| (basis, limits)).unwrap_or_else(|| {
            let basis = basis_in_reach(programme, &limits, headroom);
            (basis, limits.on(basis))
        });
        let (mut target, mut over_rms) = (limits.target, None);
        let Levels { rms, noise_floor, .. } = levels.unwrap_or_default();
        match (basis.loudness(programme), limits.allowed(target), rms) {
            (Some(now), Some(allowed), _) => {
                // A gain moves the programme with its dialogue, so the ceiling of one is a ceiling of the other.
                let highest =
                    limits.max_programme.and_then(|max| Some(now + (max - Basis::Programme.loudness(programme)?)));
                let allowed_here = capped(allowed, highest.map(|highest| highest.0));
                if !limits.has_target {
                    target = Lufs(nearest_inside(allowed_here, now.0, INSET_DB));
                } else if allowed_here != allowed {
                    target = Lufs(nearest_inside(allowed_here, target.0, PROGRAMME_INSET_LU).min(target.0));
                }
            }
            (Some(now), None, Some(rms)) if !limits.has_target => {
                let floor_room = limits.max_noise_floor.zip(noise_floor).map(|(max, floor)| max - floor);
                let highest = [floor_room, headroom].map(|room| room.map(|room| (rms + room).0));
                let aim = nearest_inside(highest.into_iter().fold(limits.rms, capped), rms.0, INSET_DB);
                (target, over_rms) = (now + Lu(aim - rms.0), Some(Lu(now.0 - rms.0)));
            }
            _ => {}
        }
        let ceiling = under_sample_peak(limits.ceiling_at(Some(target)));
        let limits = Limits { target, ceiling, dialogue: None, takes_either_basis: false, ..limits };
        Goal { basis, limits, may_limit, over_rms }
    }

    /// The loudness of a result, to hold against the target. Where that stands for an RMS, it follows the result's
    /// RMS, which a limiter or a codec moves by another amount than the loudness.
    #[cfg(feature = "files")]
    pub fn loudness_of(&self, result: Programme, levels: Option<Levels>) -> Option<Lufs> {
        let by_rms = self.over_rms.zip(levels.and_then(|levels| levels.rms)).map(|(over, rms)| Lufs(rms.0) + over);
        by_rms.or_else(|| self.basis.loudness(result))
    }
}
