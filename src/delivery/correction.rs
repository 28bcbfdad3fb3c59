//! The names of version 0.1.0 for what is now in [`conform`].

use super::conform::{self, first_solver};
use crate::meter::{Basis, Programme};
use crate::units::{Db, Lu, Lufs};

#[allow(deprecated)]
pub use first_solver::{Correction, Goal, Solver};

/// How near the target the result has to be.
#[deprecated(note = "moved to `conform`")]
pub const TOLERANCE: Lu = conform::TOLERANCE;

/// See [`conform::safe_ceiling`].
#[deprecated(note = "moved to `conform`")]
pub fn safe_ceiling(ceiling: Db, dither: f64) -> Db {
    conform::safe_ceiling(ceiling, dither)
}

/// See [`conform::gain_to_target`].
#[deprecated(note = "moved to `conform`")]
pub fn gain_to_target(programme: Programme, basis: Basis, target: Lufs) -> Option<Db> {
    conform::gain_to_target(programme, basis, target)
}
