//! The power of a two-group study, by running it many times on resampled subjects and trials.

use super::t_test::{Difference, Summary};
use crate::random::Generator;
use rand::RngExt;
use rand_distr::StandardNormal;

pub struct Study<'a> {
    /// For each group, each available subject's trial values.
    pub groups: [&'a [Vec<f64>]; 2],
    /// Reduces a subject's trials to one value.
    pub statistic: fn(&[f64]) -> f64,
    /// Further spread between subjects, in the statistic's unit.
    pub between_subject_sd: f64,
    pub alpha: f64,
}

impl Study<'_> {
    /// Whether Welch's test finds a difference in one study with this many subjects in each group.
    pub fn finds_difference(&self, subjects: usize, trials: usize, generator: &mut Generator) -> bool {
        let mut drawn = vec![0.0; trials];
        let [a, b] = self.groups.map(|group| {
            let mut subject = |_| {
                let measured = &group[generator.random_range(0..group.len() as u32) as usize];
                drawn.fill_with(|| measured[generator.random_range(0..measured.len() as u32) as usize]);
                (self.statistic)(&drawn) + self.between_subject_sd * generator.sample::<f64, _>(StandardNormal)
            };
            Summary::of(&(0..subjects).map(&mut subject).collect::<Vec<_>>())
        });
        Difference::welch(a, b).p() < self.alpha
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::summary::mean;
    use crate::random::Stream;

    #[test]
    fn power_matches_the_noncentral_t_and_is_alpha_without_an_effect() {
        // Subjects' means have a variance of 0.5 + 1/2 over 18 trials of ±3. With d = 1 and 17 a group, power is 0.807.
        for (shift, expected) in [(1.0, 0.807), (0.0, 0.05f64)] {
            let groups = [shift, 0.0].map(|centre| vec![vec![centre - 3.0, centre + 3.0]]);
            let study = Study {
                groups: [&groups[0], &groups[1]],
                statistic: mean,
                between_subject_sd: 0.5f64.sqrt(),
                alpha: 0.05,
            };
            let mut generator = Stream::new(1, "test").generator();
            let power = (0..4000).filter(|_| study.finds_difference(17, 18, &mut generator)).count() as f64 / 4000.0;
            assert!((power - expected).abs() < 4.0 * (expected * (1.0 - expected) / 4000.0).sqrt(), "{power}");
        }
    }
}
