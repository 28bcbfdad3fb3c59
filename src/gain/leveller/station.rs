//! What the station has been sending, and what that says about the programme now on air.

/// A noisy look at a programme's loudness, in LU from the target.
#[derive(Clone, Copy, Debug)]
pub(super) struct Glimpse {
    pub offset: f64,
    pub variance: f64,
}

/// One theory of the station: its programmes scatter about a mean.
#[derive(Clone, Copy)]
struct Theory {
    belief: f64,
    scatter: f64,
    mean: f64,
    mean_variance: f64,
    /// How much variance the mean gains from one programme to the next.
    wander: f64,
}

/// Compliant; steady but off target; uneven; wild. Scatter is a standard deviation in LU.
const THEORIES: [Theory; 4] = [
    Theory { belief: 0.4, scatter: 0.3, mean: 0.0, mean_variance: 0.0, wander: 0.0 },
    Theory { belief: 0.05, scatter: 0.5, mean: 0.0, mean_variance: 100.0, wander: 0.02 },
    Theory { belief: 0.35, scatter: 2.8, mean: 0.0, mean_variance: 4.0, wander: 0.05 },
    Theory { belief: 0.2, scatter: 6.0, mean: 0.0, mean_variance: 16.0, wander: 0.1 },
];

/// Beliefs over the theories, updated by Bayes' rule after each programme.
#[derive(Clone, Copy)]
pub(super) struct Station {
    theories: [Theory; 4],
    has_history: bool,
}

impl Theory {
    fn variance(&self) -> f64 {
        self.scatter * self.scatter + self.mean_variance
    }

    /// Student's t rather than a normal, since now and then a glimpse is of one odd scene.
    fn weight(&self, glimpse: Glimpse) -> f64 {
        let freedom = crate::p(0);
        let variance = self.variance() + glimpse.variance;
        let surprise = (glimpse.offset - self.mean).powi(2) / variance;
        self.belief * (1.0 + surprise / freedom).powf(-(freedom + 1.0) / 2.0) / variance.sqrt()
    }
}

impl Station {
    pub const UNKNOWN: Station = Station { theories: THEORIES, has_history: false };

    /// The expected offset of the programme. The first one is taken at its word.
    pub fn expect(&self, glimpse: Glimpse) -> f64 {
        if !self.has_history {
            return glimpse.offset;
        }
        let (sum, total) = self.theories.iter().fold((0.0, 0.0), |(sum, total), theory| {
            let trust = theory.variance() / (theory.variance() + glimpse.variance);
            let weight = theory.weight(glimpse);
            (sum + weight * (theory.mean + trust * (glimpse.offset - theory.mean)), total + weight)
        });
        sum / total
    }

    /// Learns from a programme that has ended.
    pub fn learn(&mut self, glimpse: Glimpse) {
        let change = crate::p(1);
        let total: f64 = self.theories.iter().map(|theory| theory.weight(glimpse)).sum();
        for (theory, prior) in self.theories.iter_mut().zip(THEORIES) {
            theory.belief = (1.0 - change) * theory.weight(glimpse) / total + change * prior.belief;
            let share = theory.mean_variance / (theory.variance() + glimpse.variance);
            theory.mean += share * (glimpse.offset - theory.mean);
            theory.mean_variance = theory.mean_variance * (1.0 - share) + theory.wander;
        }
        self.has_history = true;
    }
}
