//! Inference among people, who differ from each other by more than their reaches do.
//!
//! A subject is then one observation: the mean and the log SD of each feature. A lesion's profile is the spread of
//! those over the controls' twins, widened by how far the intact twins are from the controls themselves.

use super::profile::{Profile, Spread, Subject};
use super::signature::{FEATURES, Signature};
use super::summary::{mean, sd};

/// Fewer reaches than this in a condition give no SD.
const LEAST_FOR_SD: usize = 3;

pub struct Cohort {
    /// By lesion, then by person, then a mean and a log SD for each condition.
    twins: Vec<Vec<Vec<Signature>>>,
    /// By person: the real summary less that of the intact twin, where they made those reaches.
    gaps: Vec<Vec<Option<Signature>>>,
}

/// Two conditions for each of a subject's, each with one signature or none: the means, and the log SDs.
pub fn summarised(subject: &Subject) -> Subject {
    let of_condition = |signatures: &Vec<Signature>| {
        let [means, ln_sds] = Spread::of(signatures).summary();
        [
            Vec::from_iter((!signatures.is_empty()).then_some(means)),
            Vec::from_iter((signatures.len() >= LEAST_FOR_SD).then_some(ln_sds)),
        ]
    };
    subject.iter().flat_map(of_condition).collect()
}

impl Cohort {
    /// A lesion's profile holds all the conditions of the first control, then those of the second, and so on.
    pub fn new(lesions: &[Profile], controls: &[Subject]) -> Self {
        let by_person = |profile: &Profile| {
            let summary = |spreads: &[Spread]| spreads.iter().flat_map(Spread::summary).collect();
            profile.chunks(profile.len() / controls.len()).map(summary).collect()
        };
        let twins: Vec<Vec<Vec<Signature>>> = lesions.iter().map(by_person).collect();
        let gaps = |(control, twin): (&Subject, &Vec<Signature>)| {
            let gap = |(real, twin): (&Vec<Signature>, &Signature)| {
                real.first().map(|real| std::array::from_fn(|k| real[k] - twin[k]))
            };
            summarised(control).iter().zip(twin).map(gap).collect()
        };
        Self { gaps: controls.iter().zip(&twins[0]).map(gaps).collect(), twins }
    }

    pub fn people(&self) -> usize {
        self.gaps.len()
    }

    /// Each lesion's profile, from all but these people.
    pub fn profiles(&self, without: &[usize]) -> Vec<Profile> {
        let people: Vec<usize> = (0..self.people()).filter(|person| !without.contains(person)).collect();
        let gap_square = |place: usize| -> Signature {
            let gaps: Vec<Signature> = people.iter().filter_map(|&person| self.gaps[person][place]).collect();
            std::array::from_fn(|k| gaps.iter().map(|gap| gap[k] * gap[k]).sum::<f64>() / gaps.len().max(1) as f64)
        };
        let gap_squares: Vec<Signature> = (0..self.gaps[0].len()).map(gap_square).collect();
        let profile = |twins: &Vec<Vec<Signature>>| {
            let spread = |(place, gap_square): (usize, &Signature)| {
                let values: [Vec<f64>; FEATURES] =
                    std::array::from_fn(|k| people.iter().map(|&person| twins[person][place][k]).collect());
                // A new person also differs by the error of the mean.
                let variance = |k: usize| sd(&values[k]).powi(2) * (1.0 + 1.0 / people.len() as f64) + gap_square[k];
                Spread::new(values.each_ref().map(|values| mean(values)), std::array::from_fn(|k| variance(k).sqrt()))
            };
            gap_squares.iter().enumerate().map(spread).collect()
        };
        self.twins.iter().map(profile).collect()
    }

    /// Moves the summary of a person's twin by as much as that person differs from the intact one.
    pub fn make_real(&self, summary: &mut Subject, person: usize) {
        for (signatures, gap) in summary.iter_mut().zip(&self.gaps[person]) {
            signatures.iter_mut().flatten().zip(gap.iter().flatten()).for_each(|(value, gap)| *value += gap);
        }
    }
}
