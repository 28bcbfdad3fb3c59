//! Corrections and the plots of reports, against arithmetic.

use crate::support::signal::tones;
use crate::support::{HZ, analyse, assert_near};
use evenkeel::delivery::conform::safe_ceiling;
use evenkeel::delivery::report::{Presentation, Report, to_html};
use evenkeel::{Db, Layout, Spec};

#[test]
fn a_safe_ceiling_lies_under_the_ceiling_by_the_dither_and_a_thousandth_of_a_decibel() {
    assert_near(safe_ceiling(Db(-1.0), 0.0).0, -1.001, 1e-9);
    assert_near(safe_ceiling(Db(0.0), 0.1).0, 20.0 * 0.9f64.log10() - 0.001, 1e-9);
}

#[test]
fn the_plots_have_a_grid_of_5_db_and_one_mark_for_each_over_at_its_time() {
    let (spec, mut audio): (Spec, _) = ("ebu-r128".parse().unwrap(), tones(HZ, &[(10.0, -23.0)]));
    [48_000, 240_000, 432_000].into_iter().for_each(|frame| audio[0][frame] = 0.99);
    let measurement = analyse(HZ, Layout::STEREO, &audio, |extras| *extras = spec.limits.require(*extras));
    let mut presentation = Presentation::default();
    presentation.spec = Some(spec);
    let html = to_html(&[Ok(Report::new("mix".into(), &measurement, presentation))]);
    let peaks = html.split("aria-label=\"Peaks over time\"").nth(1).unwrap();
    let after = |start: &str, end: char| -> Vec<f64> {
        peaks.split(start).skip(1).map(|rest| rest.split(end).next().unwrap().parse().unwrap()).collect()
    };
    assert_eq!(after("text-anchor=\"end\">", '<'), [0.0, -5.0, -10.0, -15.0, -20.0, -25.0, -30.0]);
    // The plot is 820 wide.
    assert_eq!(after("class=\"over\" d=\"M", ' '), [82.0, 410.0, 738.0]);
}
