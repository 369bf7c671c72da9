//! Reads a lesion atlas back, as inference needs it.

use super::signatures::{CONDITIONS, Condition, PROFILES, SIGNATURES, read_conditions, read_profiles, read_subjects};
use super::survey::SUBJECTS;
use crate::analysis::inference::{Calibration, Classes};
use crate::analysis::profile::Subject;
use crate::engine::context::Context;
use crate::table::Table;
use std::collections::HashMap;

pub struct Atlas {
    pub conditions: Vec<Condition>,
    pub classes: Classes,
    /// A row for each lesion, with its `site`, `effect` and `amount`.
    pub lesions: Table,
    /// The lesions at each site, in the atlas's order. The first site is `healthy`.
    pub sites: Vec<Vec<usize>>,
    site_numbers: HashMap<String, usize>,
    /// With their true lesions.
    pub test_subjects: Vec<(usize, Subject)>,
}

impl Atlas {
    pub fn read(context: &Context, stage: &str, prior_healthy: f64, individual_sd: f64) -> Result<Self, String> {
        let table = context.table(stage, CONDITIONS.name)?;
        let (conditions, repeats) = (read_conditions(&table), table.cell("repeats", 0).number().unwrap_or(f64::NAN));
        let profiles = read_profiles(&context.table(stage, PROFILES.name)?, conditions.len())?;
        let effects = context.table(stage, "effects")?;
        let firsts: Vec<usize> = (0..effects.rows()).step_by(effects.rows() / profiles.len()).collect();
        let lesions = effects.select(&["lesion", "site", "effect", "amount"])?.take(&firsts);
        let (mut sites, mut site_numbers) = (Vec::<Vec<usize>>::new(), HashMap::new());
        for (lesion, site) in lesions.column("site")?.cells().enumerate() {
            let number = *site_numbers.entry(site.to_string()).or_insert(sites.len());
            sites.resize(sites.len().max(number + 1), Vec::new());
            sites[number].push(lesion);
        }
        let classes = Classes::new(&profiles, repeats, prior_healthy);
        let mut atlas = Self { classes, lesions, sites, site_numbers, test_subjects: Vec::new(), conditions };

        let (truths, places) = (context.table(stage, SUBJECTS.name)?, (0..atlas.conditions.len()).collect::<Vec<_>>());
        let mut generator = context.stream().generator();
        for (row, mut subject) in
            read_subjects(&context.table(stage, SIGNATURES.name)?, &places, places.len())?.into_iter().enumerate()
        {
            let lesion = atlas.lesion_like(&truths, row).ok_or("a test subject's lesion is not in the atlas")?;
            atlas.classes.individualise(lesion, &mut subject, individual_sd, &mut generator);
            atlas.test_subjects.push((lesion, subject));
        }
        Ok(atlas)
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

    /// On the test subjects, cut down to this number of trials in each condition.
    pub fn calibrate(&self, design: &[usize]) -> Calibration {
        let cut = |(lesion, subject): &(usize, Subject)| {
            (
                *lesion,
                subject
                    .iter()
                    .zip(design)
                    .map(|(signatures, &trials)| signatures[..trials.min(signatures.len())].to_vec())
                    .collect(),
            )
        };
        self.classes.calibrate(&self.test_subjects.iter().map(cut).collect::<Vec<_>>())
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
