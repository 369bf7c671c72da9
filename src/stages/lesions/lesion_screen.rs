//! The `lesion-screen` kind.

use super::lesion_atlas::METRICS;
use super::neurons::INJURED_UNITS;
use crate::analysis::summary::mean;
use crate::analysis::t_test::{Difference, Summary};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::report::roles;
use crate::stages::statistics::sample::Sample;
use crate::table::Table;
use crate::table::cell::Type::{Bool, Float, Int, Text};
use crate::table::frame::groups;
use crate::table::spec::{Spec, row};
use crate::words::unknown;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const RANKING: Spec = Spec {
    name: "ranking",
    about: "The lesions, best first. Those with a reach that diverged on a choosing seed are left out.",
    columns: &[
        ("rank", Int, "", "on the choosing seeds"),
        ("lesion", Int, "", "its number in the atlas"),
        ("site", Text, "", "its site"),
        ("effect", Text, "", "its effect"),
        ("amount", Float, "", "its amount"),
        (
            "distance",
            Float,
            "",
            "root mean square miss on the choosing seeds, in units of each target's SD, or of 20% without one",
        ),
        ("confirmed_distance", Float, "", "the same on the other seeds"),
        ("confirmed_rank", Int, "", "its rank there"),
    ],
};

const CONFIRMATION: Spec = Spec {
    name: "confirmation",
    about: "The best lesions against each target, on each seed that had no part in choosing them.",
    columns: &[
        ("seed", Text, "", "the seed"),
        ("rank", Int, "", "the lesion's rank"),
        ("site", Text, "", "its site"),
        ("effect", Text, "", "its effect"),
        ("metric", Text, "", "the target's metric"),
        ("statistic", Text, "", "mean or sd"),
        ("measured", Float, "", "the lesion's figure, scaled"),
        ("reference", Float, "", "the target's"),
        ("margin", Float, "", "`margin_sd` times the target's SD, or times 20% of it"),
        ("p_equivalence", Float, "", "for a mean, the p of two one-sided tests that it lies within the margin"),
        ("equivalent", Bool, "", "whether that p is below 0.05"),
    ],
};

const UNITS: Spec = Spec { about: "The best lesion, which a `reach` can take as its `lesion`.", ..INJURED_UNITS };

/// Ranks the lesions of an atlas by their likeness to published figures or a lab's group. It chooses on some seeds and confirms on the rest, so give it `gather = ["seed"]`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct LesionScreen {
    /// A `lesion-atlas`, over two or more seeds.
    #[schemars(extend("x-stage" = "table", "x-tables" = ["effects", "units"]))]
    atlas: String,
    /// The figures to match.
    #[schemars(length(min = 1))]
    targets: Vec<Target>,
    /// The seeds to choose on.
    #[schemars(length(min = 1))]
    choose_on: Vec<u64>,
    /// How many of the best to confirm.
    #[schemars(range(min = 1, max = 10_000), extend("default" = 10))]
    confirm: usize,
    /// The margin of equivalence.
    #[schemars(range(min = 1e-6, max = 100), extend("default" = 0.5))]
    margin_sd: f64,
}

#[derive(Serialize, Deserialize, JsonSchema)]
struct Target {
    /// A metric of the atlas.
    metric: String,
    /// What to take of it over a lesion's trials.
    #[schemars(extend("default" = "mean", "enum" = ["mean", "sd"]))]
    statistic: String,
    /// Multiplies the model's figure, to bring it to the reference's unit and size of reach.
    #[schemars(range(min = 1e-12, max = 1e12), extend("default" = 1.0))]
    scale: f64,
    /// A published figure as `mean`, with its `sd`; or a `column` with that figure for each of a group's subjects.
    reference: Sample,
}

/// One seed's atlas: for each lesion, the summary of each metric.
type Seed = Vec<[Summary; METRICS.len()]>;

impl Kind for LesionScreen {
    const NAME: &str = "lesion-screen";
    const ROLES: &[&str] = &["lesion", roles::RANKING];
    const TABLES: &[Spec] = &[RANKING, CONFIRMATION, UNITS];

    fn check(&self, check: &mut Check) {
        if check.upstream(&self.atlas).is_some_and(|atlas| !atlas.plays("atlas")) {
            check.problem("atlas", format!("`{}` is not a lesion-atlas", self.atlas));
        } else if check
            .columns_of("atlas", &self.atlas, None)
            .is_some_and(|columns| columns.iter().all(|name| name != "seed"))
        {
            check.problem(
                "atlas",
                "confirming needs further seeds: list `seeds` under [experiment], and set gather = [\"seed\"] here",
            );
        }
        for (i, target) in self.targets.iter().enumerate() {
            target.reference.check(check, &format!("targets.{i}.reference"));
            if !METRICS.contains(&target.metric.as_str()) {
                check.problem(&format!("targets.{i}.metric"), unknown("metric", &target.metric, METRICS));
            }
        }
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let effects = context.table(&self.atlas, "effects")?;
        let by_seed = groups(&effects, &["seed"])?;
        let names: Vec<String> = by_seed.iter().map(|rows| effects.cell("seed", rows[0]).to_string()).collect();
        let chooses = |name: &String| self.choose_on.iter().any(|seed| seed.to_string() == *name);
        if let Some(seed) = self.choose_on.iter().find(|seed| !names.contains(&seed.to_string())) {
            return Err(format!("`choose_on` has {seed}, but the atlas's seeds are {}", names.join(", ")));
        } else if names.iter().all(chooses) {
            return Err("`choose_on` takes every seed, which leaves none to confirm on".to_owned());
        }
        let seeds: Vec<Seed> = by_seed.iter().map(|rows| read_seed(&effects.take(rows))).collect::<Result<_, _>>()?;
        let (choosing, held_out): (Vec<usize>, Vec<usize>) = (0..seeds.len()).partition(|&seed| chooses(&names[seed]));
        let goals: Vec<[f64; 2]> = self.targets.iter().map(|target| target.goal(context)).collect::<Result<_, _>>()?;

        let distance = |lesion: usize, on: &[usize]| {
            let miss = |(target, [figure, spread]): (&Target, &[f64; 2])| {
                ((mean(&on.iter().map(|&seed| target.figure(&seeds[seed], lesion)).collect::<Vec<_>>()) - figure)
                    / spread)
                    .powi(2)
            };
            let distance = mean(&self.targets.iter().zip(&goals).map(miss).collect::<Vec<_>>()).sqrt();
            if distance.is_nan() { f64::INFINITY } else { distance }
        };
        let is_stable =
            |&lesion: &usize| choosing.iter().all(|&seed| seeds[seed][lesion][place_of("diverged")].mean == 0.0);
        let mut ranking: Vec<(usize, f64, f64)> = (0..seeds[0].len())
            .filter(is_stable)
            .map(|lesion| (lesion, distance(lesion, &choosing), distance(lesion, &held_out)))
            .collect();
        ranking.sort_by(|a, b| a.1.total_cmp(&b.1));
        let confirmed = crate::analysis::summary::sorted(&ranking.iter().map(|entry| entry.2).collect::<Vec<_>>());

        let about = |lesion: usize, column: &str| effects.cell(column, by_seed[0][lesion * METRICS.len()]);
        let (mut ranks, mut confirmation) = (RANKING.rows(), CONFIRMATION.rows());
        for (place, &(lesion, chosen, again)) in ranking.iter().enumerate() {
            let outcome = row![chosen, again, confirmed.partition_point(|&other| other < again) + 1];
            ranks.push(
                row![place + 1, lesion]
                    .into_iter()
                    .chain(["site", "effect", "amount"].map(|column| about(lesion, column)))
                    .chain(outcome),
            );
            for &seed in held_out.iter().filter(|_| place < self.confirm) {
                for (target, &[figure, spread]) in self.targets.iter().zip(&goals) {
                    let margin = self.margin_sd * spread;
                    let p = (target.statistic == "mean").then(|| {
                        Difference::one_sample(target.scaled(&seeds[seed], lesion), figure).p_equivalent(margin)
                    });
                    let lesion_cells =
                        [(&names[seed]).into(), (place + 1).into(), about(lesion, "site"), about(lesion, "effect")];
                    let tested = row![
                        &target.metric,
                        &target.statistic,
                        target.figure(&seeds[seed], lesion),
                        figure,
                        margin,
                        p,
                        p.map(|p| p < 0.05)
                    ];
                    confirmation.push(lesion_cells.into_iter().chain(tested));
                }
            }
        }
        let best = ranking.first().ok_or("every lesion diverged, and so did the intact model")?.0;
        let units = context.table(&self.atlas, UNITS.name)?;
        let is_best = |&row: &usize| {
            units.cell("lesion", row) == best.into() && units.cell("seed", row).text() == Some(&names[0])
        };
        let units = units.take(&(0..units.rows()).filter(is_best).collect::<Vec<_>>());
        let units = units.select(&UNITS.columns.iter().map(|column| column.0).collect::<Vec<_>>())?;
        Ok(Outputs::of(RANKING, ranks.finish()).and(CONFIRMATION, confirmation.finish()).and(UNITS, units))
    }
}

impl Target {
    /// The figure to match, and the miss that counts as 1.
    fn goal(&self, context: &Context) -> Result<[f64; 2], String> {
        let Summary { mean, sd, .. } = self.reference.whole(context)?.summary;
        let spread = if sd > 0.0 { sd } else { 0.2 * mean.abs() };
        if spread > 0.0 {
            Ok([mean, spread])
        } else {
            Err(format!("the reference for `{}` needs an SD, or a mean that is not 0", self.metric))
        }
    }

    fn scaled(&self, seed: &Seed, lesion: usize) -> Summary {
        let Summary { mean, sd, n } = seed[lesion][place_of(&self.metric)];
        Summary { mean: mean * self.scale, sd: sd * self.scale, n }
    }

    fn figure(&self, seed: &Seed, lesion: usize) -> f64 {
        let summary = self.scaled(seed, lesion);
        if self.statistic == "sd" { summary.sd } else { summary.mean }
    }
}

fn place_of(metric: &str) -> usize {
    METRICS.iter().position(|known| *known == metric).expect("the metric was checked")
}

fn read_seed(effects: &Table) -> Result<Seed, String> {
    let [lesions, means, sds, counts] =
        [effects.numbers("lesion")?, effects.numbers("mean")?, effects.numbers("sd")?, effects.numbers("n")?];
    if !lesions.is_sorted() {
        return Err("the atlas is gathered over a sweep; gather only `seed`".to_owned());
    }
    let summaries: Vec<Summary> =
        (0..effects.rows()).map(|row| Summary { mean: means[row], sd: sds[row], n: counts[row] }).collect();
    Ok(summaries.as_chunks().0.to_vec())
}
