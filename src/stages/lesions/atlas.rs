//! Reads a lesion atlas back, as inference needs it.

use super::signatures::{
    CONDITIONS, CONTROLS, Condition, PROFILES, SIGNATURES, read_conditions, read_profiles, read_subjects,
};
use super::survey::SUBJECTS;
use crate::analysis::cohort::{Cohort, summarised};
use crate::analysis::inference::{Calibration, Classes, Finding, Test};
use crate::analysis::profile::Subject;
use crate::engine::context::Context;
use crate::random::Stream;
use crate::table::Table;
use crate::table::frame::groups;
use std::collections::HashMap;

pub struct Atlas {
    pub conditions: Vec<Condition>,
    pub classes: Classes,
    /// A row for each lesion, with its `site`, `effect` and `amount`.
    pub lesions: Table,
    /// The lesions at each site, in the atlas's order. The first site is `healthy`.
    pub sites: Vec<Vec<usize>>,
    site_numbers: HashMap<String, usize>,
    /// The names of the controls, if it has people.
    pub controls: Vec<String>,
    cohort: Option<Cohort>,
    /// Each with its true lesion, and the control whose twin it is.
    test_subjects: Vec<(usize, Option<usize>, Subject)>,
    individual_sd: f64,
    stream: Stream,
}

/// Inference for subjects with one design of trials.
pub struct Judge {
    classes: Classes,
    pub calibration: Calibration,
    is_of_people: bool,
}

impl Judge {
    pub fn infer(&self, subject: &Subject) -> Finding {
        let summary = self.is_of_people.then(|| summarised(subject));
        self.classes.infer(summary.as_ref().unwrap_or(subject), &self.calibration)
    }
}

impl Atlas {
    pub fn read(context: &Context, stage: &str, prior_healthy: f64, individual_sd: f64) -> Result<Self, String> {
        let table = context.table(stage, CONDITIONS.name)?;
        let (conditions, repeats) = (read_conditions(&table), table.cell("repeats", 0).number().unwrap_or(f64::NAN));
        let places: Vec<usize> = (0..conditions.len()).collect();
        let (mut controls, mut real) = (Vec::new(), Vec::new());
        if context.has_table(stage, CONTROLS.name) {
            let table = context.table(stage, CONTROLS.name)?;
            controls.extend(groups(&table, &["person"])?.iter().map(|rows| table.cell("person", rows[0]).to_string()));
            real = read_subjects(&table, &places, places.len())?;
        }
        let profiles = read_profiles(&context.table(stage, PROFILES.name)?, conditions.len() * controls.len().max(1))?;
        let effects = context.table(stage, "effects")?;
        let firsts: Vec<usize> = (0..effects.rows()).step_by(effects.rows() / profiles.len()).collect();
        let lesions = effects.select(&["lesion", "site", "effect", "amount"])?.take(&firsts);
        let (mut sites, mut site_numbers) = (Vec::<Vec<usize>>::new(), HashMap::new());
        for (lesion, site) in lesions.column("site")?.cells().enumerate() {
            let number = *site_numbers.entry(site.to_string()).or_insert(sites.len());
            sites.resize(sites.len().max(number + 1), Vec::new());
            sites[number].push(lesion);
        }
        let cohort = (!controls.is_empty()).then(|| Cohort::new(&profiles, &real));
        let classes = match &cohort {
            Some(cohort) => Classes::new(&cohort.profiles(&[]), controls.len() as f64, prior_healthy),
            None => Classes::new(&profiles, repeats, prior_healthy),
        };
        let (test_subjects, stream) = (Vec::new(), context.stream());
        let mut atlas = Self {
            conditions,
            classes,
            lesions,
            sites,
            site_numbers,
            controls,
            cohort,
            test_subjects,
            individual_sd,
            stream,
        };
        let truths = context.table(stage, SUBJECTS.name)?;
        for (row, subject) in
            read_subjects(&context.table(stage, SIGNATURES.name)?, &places, places.len())?.into_iter().enumerate()
        {
            let lesion = atlas.lesion_like(&truths, row).ok_or("a test subject's lesion is not in the atlas")?;
            atlas.test_subjects.push((
                lesion,
                truths.cell("person", row).text().and_then(|name| atlas.control(name)),
                subject,
            ));
        }
        Ok(atlas)
    }

    pub fn control(&self, name: &str) -> Option<usize> {
        self.controls.iter().position(|control| control == name)
    }

    /// The site named in a row of `subjects`, if the atlas has it.
    pub fn site_of(&self, subjects: &Table, row: usize) -> Option<usize> {
        self.site_numbers.get(subjects.cell("site", row).text()?).copied()
    }

    /// The lesion with that row's site and effect, and the nearest amount.
    pub fn lesion_like(&self, subjects: &Table, row: usize) -> Option<usize> {
        let amount = |table: &Table, row: usize| table.cell("amount", row).number().unwrap_or(0.0);
        let gap = |lesion: usize| (amount(&self.lesions, lesion) - amount(subjects, row)).abs();
        let at_site = self.sites[self.site_of(subjects, row)?].iter().copied();
        at_site
            .filter(|&lesion| self.lesions.cell("effect", lesion) == subjects.cell("effect", row))
            .min_by(|&a, &b| gap(a).total_cmp(&gap(b)))
    }

    /// Calibrated on the test subjects, cut down to this number of trials in each condition.
    ///
    /// Among people, no subject is judged by their own twin: not the control who is `left_out`, nor any test subject.
    pub fn judge(&self, design: &[usize], left_out: Option<usize>) -> Judge {
        let without = |person: Option<usize>| match &self.cohort {
            Some(cohort) => {
                self.classes.with_profiles(&cohort.profiles(&Vec::from_iter(left_out.into_iter().chain(person))))
            }
            None => self.classes.clone(),
        };
        let (classes, of_people) = (without(None), Vec::from_iter((0..self.controls.len()).map(Some).map(without)));
        let (mut tests, mut generator) = (Vec::new(), self.stream.generator());
        for (i, (lesion, person, subject)) in self.test_subjects.iter().enumerate() {
            let mut subject: Subject = subject
                .iter()
                .zip(design)
                .map(|(signatures, &trials)| signatures[..trials.min(signatures.len())].to_vec())
                .collect();
            if let Some((cohort, person)) = self.cohort.as_ref().zip(*person) {
                subject = summarised(&subject);
                // Every other round through the controls stands for real people, and the rest for twins.
                if (i / self.controls.len()).is_multiple_of(2) {
                    cohort.make_real(&mut subject, person);
                }
            }
            let classes = person.map_or(&classes, |person| &of_people[person]);
            classes.individualise(*lesion, &mut subject, self.individual_sd, &mut generator);
            tests.extend((left_out.is_none() || *person != left_out).then_some(Test {
                classes,
                lesion: *lesion,
                subject,
            }));
        }
        Judge { calibration: Calibration::of(&tests), classes, is_of_people: self.cohort.is_some() }
    }

    /// A class in words.
    pub fn describe(&self, class: usize) -> String {
        const MOST: usize = 4;
        let members = &self.classes.members[class];
        if class == 0 {
            return "healthy, or a lesion with no visible effect".to_owned();
        }
        let name = |&lesion: &usize| {
            format!("{} ({})", self.lesions.cell("site", lesion), self.lesions.cell("effect", lesion))
        };
        let more = members.len().checked_sub(MOST + 1).map(|beyond| format!("{} more", beyond + 1));
        members.iter().take(MOST).map(name).chain(more).collect::<Vec<_>>().join(" or ")
    }
}
