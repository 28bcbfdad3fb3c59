//! The constants of the adaptive profile that are found by search. `cargo lab tune` rewrites their values.

macro_rules! tuning {
    ($($(#[$doc:meta])* $name:ident = $value:literal;)*) => {
        /// One value for each constant.
        #[derive(Clone, Copy)]
        pub struct Tuning {
            $($(#[$doc])* pub(super) $name: f64,)*
        }

        impl Tuning {
            /// The values in use.
            pub const FOUND: Tuning = Tuning { $($name: $value,)* };

            /// Each constant, with its name.
            pub fn constants(&mut self) -> Vec<(&'static str, &mut f64)> {
                vec![$((stringify!($name), &mut self.$name),)*]
            }
        }
    };
}

tuning! {
    /// Over these log odds of a join, when a dip can first be judged, the gain holds still until the dip has played.
    suspect_odds = -2.0;
    /// Over these log odds at the first look, a join is acted on, on trial.
    trial_odds = -1.7;
    /// From these log odds at the first look, a join needs no trial.
    sure_odds = 4.0;
    /// At these log odds, the gain goes half of the way to the new programme's during a trial.
    half_way_odds = -1.4;
    /// Over these log odds at the second look, a join on trial is upheld.
    uphold_odds = -1.0;
    /// Over these log odds, the second look finds a join that the first passed over.
    late_odds = 0.3;
    /// The first look's share in the verdict on a trial.
    first_look_weight = 0.4;
    /// What each LU of the programme's short-term deviation takes off the log odds of a join.
    caution_per_lu = 0.165;
    /// The largest short-term deviation, in LU, that counts for `caution_per_lu`.
    widest_swing = 8.0;
    /// While the gain settles, it moves by this many dB/s for each dB of error beyond its tolerance.
    settling_rate = 4.0;
    /// The tolerance while the gain settles, as a multiple of the estimate's uncertainty.
    settling_tolerance = 0.05;
    /// The tolerance once the gain has settled, as a multiple of the estimate's uncertainty.
    tolerance = 0.42;
    /// The dB added to the settled tolerance for each LU of short-term deviation, up to 1 LU.
    swing_tolerance = 0.82;
    /// The settled gain moves by this many dB/s for each dB of error beyond its tolerance.
    slow_rate = 0.09;
    /// The age of a programme at which `slow_rate` has fallen to half.
    halving_seconds = 60.0;
    /// An error is large from this many dB beyond the tolerance.
    large_error = 0.27;
    /// The dB/s added for each dB by which an error is large.
    fast_rate = 0.55;
    /// The chance that the station changes its ways from one programme to the next.
    station_change = 0.02;
    /// With no station to go by, a lopsided estimate is moved by this share of the difference between its scales.
    lean = 0.4;
    /// The first programme's gain moves by this many dB for each LU by which its output has missed the target.
    first_feedback = 2.5;
    /// The seconds of audible output after which `first_feedback` has its full strength.
    feedback_seconds = 25.0;
    /// The first programme's gain falls faster by this many dB/s for each dB by which it is urgently too high.
    first_haste = 2.5;
}
