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

/// Two lesions are alike if their profiles differ by less than this many times what sampling alone gives.
const ALIKE: f64 = 1.6;

/// Lesions sorted into classes that behave alike. Lesion 0 is the intact model, and leads class 0.
pub struct Classes {
    pub of_lesion: Vec<usize>,
    pub members: Vec<Vec<usize>>,
    profiles: Vec<Profile>,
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
        let pooled = |class: &Vec<usize>| {
            let at = |condition| {
                Spread::pooled(&class.iter().map(|&lesion| &lesions[lesion][condition]).collect::<Vec<_>>())
            };
            (0..lesions[0].len()).map(at).collect()
        };
        Self { profiles: members.iter().map(pooled).collect(), of_lesion, members, prior_healthy }
    }

    /// Makes a simulated subject an individual: each feature in each condition moves by a draw of this many of its SDs.
    pub fn individualise(&self, lesion: usize, subject: &mut Subject, sds: f64, generator: &mut Generator) {
        for (spread, signatures) in self.profiles[self.of_lesion[lesion]].iter().zip(subject) {
            let offsets = spread.sd.map(|sd| sds * sd * generator.sample::<f64, _>(StandardNormal));
            signatures.iter_mut().flatten().zip(offsets.iter().cycle()).for_each(|(value, offset)| *value += offset);
        }
    }

    /// `subjects` come with their true lesions.
    pub fn calibrate(&self, subjects: &[(usize, Subject)]) -> Calibration {
        let likelihoods: Vec<Vec<f64>> =
            subjects.par_iter().map(|(_, subject)| self.log_likelihoods(subject)).collect();
        let score = |temperature: f64| {
            let truth = |((lesion, _), log_likelihoods): (&(usize, Subject), &Vec<f64>)| {
                self.posterior(log_likelihoods, temperature)[self.of_lesion[*lesion]]
            };
            // The floor keeps one freak subject from flattening every answer.
            subjects.iter().zip(&likelihoods).map(|pair| libm::log(truth(pair) + 1e-6)).sum::<f64>()
        };
        let scored =
            (0..=24).map(|step| libm::exp2(f64::from(step) / 3.0)).map(|temperature| (score(temperature), temperature));
        let temperature = scored.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(1.0, |best| best.1);
        let misfit = |((_, subject), log_likelihoods): (&(usize, Subject), &Vec<f64>)| {
            self.misfit(subject, highest(&self.posterior(log_likelihoods, temperature)))
        };
        Calibration {
            temperature,
            misfits: super::summary::sorted(&subjects.iter().zip(&likelihoods).map(misfit).collect::<Vec<_>>()),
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
        finding.posterior[class] * if lesion == 0 { self.prior_healthy } else { self.prior_of_each_lesion() }
            / self.prior(class)
    }

    fn prior_of_each_lesion(&self) -> f64 {
        (1.0 - self.prior_healthy) / (self.of_lesion.len() - 1) as f64
    }

    fn prior(&self, class: usize) -> f64 {
        let lesions = self.members[class].len() - usize::from(class == 0);
        lesions as f64 * self.prior_of_each_lesion() + if class == 0 { self.prior_healthy } else { 0.0 }
    }

    fn log_likelihoods(&self, subject: &Subject) -> Vec<f64> {
        let of_class = |profile: &Profile| {
            profile.iter().zip(subject).map(|(spread, signatures)| spread.log_likelihood(signatures)).sum()
        };
        self.profiles.iter().map(of_class).collect()
    }

    fn posterior(&self, log_likelihoods: &[f64], temperature: f64) -> Vec<f64> {
        let top = log_likelihoods[highest(log_likelihoods)];
        let weight = |(class, log_likelihood): (usize, &f64)| {
            self.prior(class) * libm::exp((log_likelihood - top) / temperature)
        };
        let weights: Vec<f64> = log_likelihoods.iter().enumerate().map(weight).collect();
        let total: f64 = weights.iter().sum();
        weights.into_iter().map(|weight| weight / total).collect()
    }

    /// Grows when the subject's means are off, and when its scatter is too wide or too narrow.
    fn misfit(&self, subject: &Subject, class: usize) -> f64 {
        let mut terms = Vec::new();
        for (spread, signatures) in
            self.profiles[class].iter().zip(subject).filter(|(_, signatures)| !signatures.is_empty())
        {
            let scores: Vec<Signature> = signatures.iter().map(|signature| spread.scores(signature)).collect();
            for k in 0..FEATURES {
                let [sum, squares] = [1, 2].map(|power| scores.iter().map(|z| z[k].powi(power)).sum::<f64>());
                let n = signatures.len() as f64;
                terms.push(libm::log1p(sum * sum / n) + libm::log(squares / n + 0.05).abs());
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
        let (calibration, fresh) = (classes.calibrate(&draw(500)), draw(2000));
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
