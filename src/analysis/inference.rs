//! From a subject's reaches to the lesions that explain them, with simulations in place of a likelihood.
//!
//! Each lesion's simulated signatures give a mean and an SD for every feature and target. A Student's t
//! with those stands in for the likelihood (a synthetic likelihood). Features are not independent, so it is
//! tempered, by the amount that best predicts the lesions of further simulated subjects.

use super::profile::{Profile, Spread, Subject};
use super::signature::{FEATURES, Signature};
use super::summary::mean;
use crate::random::Generator;
use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::*;
use std::sync::Arc;

/// Two lesions are alike if their profiles differ by less than this many times what sampling alone gives.
const ALIKE: f64 = 1.6;
/// With this, test subjects are about as hard to tell as those whose networks were trained anew.
const SEVERITY_SHARE: f64 = 0.7;

/// Lesions sorted into classes that behave alike. Lesion 0 is the intact model, and leads class 0.
#[derive(Clone)]
pub struct Classes {
    pub of_lesion: Vec<usize>,
    pub members: Vec<Vec<usize>>,
    /// Of each lesion, and of each class's lesions pooled.
    lesions: Arc<[Profile]>,
    pooled: Arc<[Profile]>,
    prior_healthy: f64,
}

/// What simulated subjects with one design of trials show about the method's own errors.
pub struct Calibration {
    pub temperature: f64,
    /// Sorted.
    misfits: Vec<f64>,
}

pub struct Finding {
    /// For each class.
    pub posterior: Vec<f64>,
    pub best: usize,
    /// The share of simulated subjects that fit their own best class as badly.
    pub fit_p: f64,
}

/// A simulated subject with its true lesion, and the classes that are to judge it.
pub struct Test<'a> {
    pub classes: &'a Classes,
    pub lesion: usize,
    pub subject: Subject,
}

impl Calibration {
    pub fn of(tests: &[Test]) -> Self {
        let likelihoods: Vec<Vec<f64>> =
            tests.par_iter().map(|test| test.classes.log_likelihoods(&test.subject)).collect();
        let posteriors = |temperature: f64| {
            tests
                .iter()
                .zip(&likelihoods)
                .map(move |(test, log_likelihoods)| (test, test.classes.posterior(log_likelihoods, temperature)))
        };
        // The floor keeps one freak subject from flattening every answer.
        let score = |temperature: f64| {
            posteriors(temperature)
                .map(|(test, posterior)| libm::log(posterior[test.classes.of_lesion[test.lesion]] + 1e-6))
                .sum::<f64>()
        };
        let scored =
            (0..=24).map(|step| libm::exp2(f64::from(step) / 3.0)).map(|temperature| (score(temperature), temperature));
        let temperature = scored.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(1.0, |best| best.1);
        let misfits: Vec<f64> = posteriors(temperature)
            .map(|(test, posterior)| test.classes.misfit(&test.subject, highest(&posterior)))
            .collect();
        Self { temperature, misfits: super::summary::sorted(&misfits) }
    }
}

impl Classes {
    /// Each lesion joins the first class whose first member it is like. `repeats` is the trials behind a spread.
    pub fn new(lesions: &[Profile], repeats: f64, prior_healthy: f64) -> Self {
        let limit = ALIKE * 2.0 * (FEATURES * lesions[0].len()) as f64 / repeats;
        let (mut of_lesion, mut members) = (Vec::new(), Vec::<Vec<usize>>::new());
        for (lesion, profile) in lesions.iter().enumerate() {
            let is_like = |class: &Vec<usize>| {
                let pairs = profile.iter().zip(&lesions[class[0]]);
                pairs
                    .map(|(a, b)| a.distance(b))
                    .try_fold(0.0, |sum, part| Some(sum + part).filter(|&sum| sum < limit))
                    .is_some()
            };
            let class = members.iter().position(is_like).unwrap_or(members.len());
            members.resize(members.len().max(class + 1), Vec::new());
            members[class].push(lesion);
            of_lesion.push(class);
        }
        Self { lesions: Arc::default(), pooled: Arc::default(), of_lesion, members, prior_healthy }
            .with_profiles(lesions)
    }

    /// The same classes, known by other profiles of their lesions.
    pub fn with_profiles(&self, lesions: &[Profile]) -> Self {
        let pooled = |class: &Vec<usize>| {
            let at = |condition| {
                Spread::pooled(&class.iter().map(|&lesion| &lesions[lesion][condition]).collect::<Vec<_>>())
            };
            (0..lesions[0].len()).map(at).collect()
        };
        Self { lesions: lesions.into(), pooled: self.members.iter().map(pooled).collect(), ..self.clone() }
    }

    /// Makes a simulated subject an individual: each feature in each condition moves by a draw of this many of its SDs.
    /// A lesion is also milder or worse in one subject than in the next, which moves all that it affects together.
    pub fn individualise(&self, lesion: usize, subject: &mut Subject, sds: f64, generator: &mut Generator) {
        let mut draw = || sds * generator.sample::<f64, _>(StandardNormal);
        let severity = SEVERITY_SHARE * draw();
        for ((spread, intact), signatures) in self.lesions[lesion].iter().zip(&self.lesions[0]).zip(subject) {
            let offsets: Signature = std::array::from_fn(|k| {
                spread.sd[k] * draw() + severity * (spread.mean[k] - intact.mean[k]).clamp(-spread.sd[k], spread.sd[k])
            });
            signatures.iter_mut().flatten().zip(offsets.iter().cycle()).for_each(|(value, offset)| *value += offset);
        }
    }

    pub fn infer(&self, subject: &Subject, calibration: &Calibration) -> Finding {
        let posterior = self.posterior(&self.log_likelihoods(subject), calibration.temperature);
        let (best, null) = (highest(&posterior), &calibration.misfits);
        let misfit = self.misfit(subject, best);
        let as_bad = null.len() - null.partition_point(|&other| other < misfit);
        Finding { posterior, best, fit_p: (as_bad + 1) as f64 / (null.len() + 1) as f64 }
    }

    /// A lesion's part of its class's probability.
    pub fn probability(&self, finding: &Finding, lesion: usize) -> f64 {
        let class = self.of_lesion[lesion];
        let of_class: f64 = self.members[class].iter().map(|&member| self.prior(member)).sum();
        finding.posterior[class] * self.prior(lesion) / of_class
    }

    fn prior(&self, lesion: usize) -> f64 {
        if lesion == 0 { self.prior_healthy } else { (1.0 - self.prior_healthy) / (self.of_lesion.len() - 1) as f64 }
    }

    /// For each lesion.
    fn log_likelihoods(&self, subject: &Subject) -> Vec<f64> {
        let of_lesion = |profile: &Profile| {
            profile.iter().zip(subject).map(|(spread, signatures)| spread.log_likelihood(signatures)).sum()
        };
        self.lesions.iter().map(of_lesion).collect()
    }

    /// For each class, the sum over its lesions. Lesions near the edge of a class would be misjudged by its mean.
    fn posterior(&self, log_likelihoods: &[f64], temperature: f64) -> Vec<f64> {
        let (top, mut weights) = (log_likelihoods[highest(log_likelihoods)], vec![0.0; self.members.len()]);
        for (lesion, log_likelihood) in log_likelihoods.iter().enumerate() {
            weights[self.of_lesion[lesion]] += self.prior(lesion) * libm::exp((log_likelihood - top) / temperature);
        }
        let total: f64 = weights.iter().sum();
        weights.into_iter().map(|weight| weight / total).collect()
    }

    /// Grows when the subject's means are off, and when its scatter is too wide or too narrow.
    fn misfit(&self, subject: &Subject, class: usize) -> f64 {
        let mut terms = Vec::new();
        for (spread, signatures) in
            self.pooled[class].iter().zip(subject).filter(|(_, signatures)| !signatures.is_empty())
        {
            let scores: Vec<Signature> = signatures.iter().map(|signature| spread.scores(signature)).collect();
            for k in 0..FEATURES {
                let [sum, squares] = [1, 2].map(|power| scores.iter().map(|z| z[k].powi(power)).sum::<f64>());
                let n = signatures.len() as f64;
                let scatter = if n > 1.0 { libm::log(squares / n + 0.05).abs() } else { 0.0 };
                terms.push(libm::log1p(sum * sum / n) + scatter);
            }
        }
        mean(&terms)
    }
}

fn highest(values: &[f64]) -> usize {
    (0..values.len()).reduce(|best, i| if values[i] > values[best] { i } else { best }).unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Stream;

    /// Every feature is one and the same normal draw, so 14 of them are worth only one.
    fn subject(centre: f64, trials: usize, generator: &mut Generator) -> Subject {
        vec![(0..trials).map(|_| [centre + generator.sample::<f64, _>(StandardNormal); FEATURES]).collect()]
    }

    #[test]
    fn tempering_makes_probabilities_honest_and_a_stranger_is_unexplained() {
        let (centres, mut generator) = ([0.0, 0.0, 0.8, 0.8, -0.8], Stream::new(1, "test").generator());
        let profiles = centres.map(|centre| vec![Spread::new([centre; FEATURES], [1.0; FEATURES])]);
        let classes = Classes::new(&profiles, 100.0, 0.2);
        assert_eq!(classes.of_lesion, [0, 0, 1, 1, 2]);

        let mut draw = |count: usize| -> Vec<_> {
            (0..count).map(|i| (i % 5, subject(centres[i % 5], 8, &mut generator))).collect()
        };
        let tests: Vec<Test> =
            draw(500).into_iter().map(|(lesion, subject)| Test { classes: &classes, lesion, subject }).collect();
        let (calibration, fresh) = (Calibration::of(&tests), draw(2000));
        let findings: Vec<Finding> = fresh.iter().map(|(_, subject)| classes.infer(subject, &calibration)).collect();
        let share = |test: &dyn Fn(usize, &Finding) -> f64| {
            fresh.iter().zip(&findings).map(|((lesion, _), found)| test(*lesion, found)).sum::<f64>() / 2000.0
        };
        let (claimed, right) = (
            share(&|_, found| found.posterior[found.best]),
            share(&|lesion, found| f64::from(found.best == classes.of_lesion[lesion])),
        );
        assert!(calibration.temperature > 3.0 && (claimed - right).abs() < 0.04, "{claimed} {right}");
        assert!((share(&|_, found| f64::from(found.fit_p < 0.1)) - 0.1).abs() < 0.04);
        assert!(((0..5).map(|lesion| classes.probability(&findings[0], lesion)).sum::<f64>() - 1.0).abs() < 1e-12);
        assert!(classes.infer(&subject(6.0, 8, &mut generator), &calibration).fit_p < 0.01);
    }
}
