//! Steers the gain of `Live` mode.
//!
//! An `Observer` reduces the input to one `Observation` per cell. From those alone a `Planner`
//! lays out the gain for the next cell of output, as one of three profiles asks.
//! For a file there is also the `Recording`, which takes in all of it before any gain is set.
//!
//! A cell is 100 ms and a slice is 5 ms. A dip is a moment that is quieter than its neighbours, a join is the place
//! where one programme gives way to the next, and the station is the source that sends the programmes.

mod adaptive;
pub mod boundaries;
pub mod comfort;
pub mod history;
mod integration;
pub mod join_detector;
pub mod leveller;
pub mod observer;
pub mod planner;
mod profile;
pub mod recording;
pub mod segment;
pub mod station;
mod thesis;
pub mod transition_table;
pub mod tuning;
