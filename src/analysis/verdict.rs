//! The rules that judge a measurement against a published claim.

use super::t_test::Summary;

/// Keeps a value that is exactly on a bound from failing by rounding.
const SLACK: f64 = 1e-12;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rule {
    Near,
    AtMost,
    AtLeast,
    Share,
    /// The summary is of one 0 or 1 per seed.
    Holds,
}

impl Rule {
    /// The share of what the rule allows that our result takes up: 0 at the published figure, and 1 on the bound.
    pub fn bound_used(self, ours: Summary, published: f64, published_sd: Option<f64>, is_correlation: bool) -> f64 {
        let without_sd = if is_correlation && self != Self::Near { 0.02 } else { 0.2 * published.abs() };
        let excess = ours.mean - published;
        let share = if excess == 0.0 { 0.0 } else { excess / published_sd.unwrap_or(without_sd) };
        match self {
            Self::Near => {
                let of_sd = published_sd.filter(|sd| *sd != ours.sd).map_or(0.0, |sd| libm::log2(ours.sd / sd).abs());
                if (share.abs() + of_sd).is_nan() { f64::NAN } else { share.abs().max(of_sd) }
            }
            Self::AtMost => share,
            Self::AtLeast => -share,
            Self::Share => excess.abs() / 0.15,
            Self::Holds => (1.0 - ours.mean) * if ours.n == 3.0 { 3.0 } else { 5.0 },
        }
    }
}

/// Anything undefined fails.
pub fn passes(bound_used: f64) -> bool {
    bound_used <= 1.0 + SLACK
}

/// Wilson's 95% interval of a share.
pub fn wilson_interval(share: f64, n: f64) -> [f64; 2] {
    let z2 = 1.959_963_984_540_054f64.powi(2) / n;
    [-1.0, 1.0]
        .map(|side| (share + z2 / 2.0 + side * (z2 * share * (1.0 - share) + z2 * z2 / 4.0).sqrt()) / (1.0 + z2))
        .map(|end| if end < SLACK { 0.0 } else { end })
}

#[cfg(test)]
mod tests {
    use super::Rule::*;
    use super::*;

    #[test]
    fn each_rule_passes_just_inside_its_bound_and_fails_just_outside() {
        for (rule, inside, outside, published_sd, is_correlation) in [
            (Near, (1.19, 0.0), (1.21, 0.0), None, false),
            (Near, (0.91, 0.1), (0.89, 0.1), Some(0.1), false),
            (Near, (1.0, 0.19), (1.0, 0.21), Some(0.1), false),
            (Near, (1.0, 0.06), (1.0, 0.04), Some(0.1), false),
            (Near, (1.0, 0.1), (1.0, f64::NAN), Some(0.1), false),
            (AtMost, (-5.0, 9.0), (1.11, 0.1), Some(0.1), false),
            (AtLeast, (0.81, 0.0), (0.79, 0.0), None, false),
            (AtLeast, (0.98, 0.0), (0.97, 0.0), None, true),
            (Share, (0.85, 0.0), (0.84, 0.0), None, false),
            (Holds, (0.8, 0.0), (0.6, 0.0), None, false),
        ] {
            let passes =
                |(mean, sd)| passes(rule.bound_used(Summary { mean, sd, n: 5.0 }, 1.0, published_sd, is_correlation));
            assert!(passes(inside) && !passes(outside) && !passes((f64::NAN, 0.1)), "{rule:?} {inside:?}");
        }
        assert!(passes(Holds.bound_used(Summary::of(&[1.0, 0.0, 1.0]), f64::NAN, None, false)));
        assert_eq!(Near.bound_used(Summary { mean: 1.25, sd: 0.5, n: 5.0 }, 1.0, Some(0.5), false), 0.5);
    }

    #[test]
    fn wilsons_interval_matches_scipy() {
        // scipy.stats.binomtest(4, 5).proportion_ci(method="wilson")
        let [low, high] = wilson_interval(0.8, 5.0);
        assert!((low - 0.3755346297625253).abs() < 1e-12 && (high - 0.9637758913675698).abs() < 1e-12);
    }
}
