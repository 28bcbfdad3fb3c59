//! Finds where one programme ends and the next begins.

pub mod joins;
pub mod published;
