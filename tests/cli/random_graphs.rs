//! Random graphs under random edits: the incremental result equals a clean run's, and nothing
//! runs that need not.

use crate::lab::{Lab, assert_same_files};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use std::collections::HashSet;

/// Every stage has one column, `x`, so the test can work out each result for itself.
#[derive(Clone, Debug)]
enum Stage {
    Import(Vec<i32>),
    /// x % each modulus; several make a sweep.
    Modulo(usize, Vec<i32>),
    Keep(usize, i32),
    /// The sum over the whole sweep of its input.
    Total(usize),
}

fn random_stage(earlier: usize, random: &mut Pcg64Mcg) -> Stage {
    let input = random.random_range(0..earlier.max(1));
    match if earlier == 0 { 0 } else { random.random_range(0..8) } {
        0 => Stage::Import((0..3).map(|_| random.random_range(0..6)).collect()),
        1..=3 => Stage::Modulo(input, (2..6).filter(|_| random.random_bool(0.3)).chain([9]).take(2).collect()),
        4..=5 => Stage::Keep(input, random.random_range(0..3)),
        _ => Stage::Total(input),
    }
}

fn write(lab: &Lab, stages: &[Stage], random: &mut Pcg64Mcg) {
    let mut text = format!("# {}\n[experiment]\nname = 'e'\n[stages]\n", random.random::<u32>());
    for (i, stage) in stages.iter().enumerate() {
        let keys = match stage {
            Stage::Import(values) => {
                lab.write(&format!("{i}.csv"), values.iter().fold("x\n".to_owned(), |csv, x| format!("{csv}{x}.0\n")));
                format!("kind = 'import-table', path = '{i}.csv'")
            }
            Stage::Modulo(input, moduli) => {
                let formulas: Vec<String> = moduli.iter().map(|modulus| format!("x % {modulus}")).collect();
                format!("kind = 'derive', source = 's{input}', sweep.columns.x = {formulas:?}")
            }
            Stage::Keep(input, least) => format!("kind = 'filter', source = 's{input}', where = 'x >= {least}'"),
            Stage::Total(input) => {
                format!("kind = 'summarise', source = 's{input}', gather = true, columns.x = 'sum(x)'")
            }
        };
        text += &format!("s{i} = {{ {keys} }}\n");
    }
    lab.write("e.toml", text);
}

/// One instance, as the test works it out.
#[derive(Clone, Debug)]
struct Expected {
    /// All that it depends on.
    recipe: String,
    /// Its swept values, and its column's description and values.
    point: String,
    content: (String, Vec<i32>),
}

fn expected(stages: &[Stage]) -> Vec<Vec<Expected>> {
    let mut all: Vec<Vec<Expected>> = Vec::new();
    for (i, stage) in stages.iter().enumerate() {
        let from = |input: usize, source: &Expected, keys: String, point: String, content| Expected {
            recipe: format!("{keys} s{input} {:?}", source.content),
            point,
            content,
        };
        all.push(match stage {
            Stage::Import(values) => vec![Expected {
                recipe: format!("{i}.csv {values:?}"),
                point: String::new(),
                content: (String::new(), values.clone()),
            }],
            Stage::Modulo(input, moduli) => {
                (moduli.iter().flat_map(|m| all[*input].iter().map(move |source| (m, source))))
                    .map(|(m, source)| {
                        let content = (format!("% {m}"), source.content.1.iter().map(|x| x % m).collect());
                        from(*input, source, format!("% {m}"), format!("{} s{i}={m}", source.point), content)
                    })
                    .collect()
            }
            Stage::Keep(input, least) => (all[*input].iter())
                .map(|source| {
                    let content =
                        (source.content.0.clone(), source.content.1.iter().copied().filter(|x| x >= least).collect());
                    from(*input, source, format!(">= {least}"), source.point.clone(), content)
                })
                .collect(),
            Stage::Total(input) => {
                let parts: Vec<_> = all[*input].iter().map(|source| (&source.point, &source.content)).collect();
                let total = parts.iter().flat_map(|(_, content)| &content.1).sum();
                vec![Expected {
                    recipe: format!("sum s{input} {parts:?}"),
                    point: String::new(),
                    content: ("sum".to_owned(), vec![total]),
                }]
            }
        });
    }
    all
}

#[test]
fn incremental_runs_equal_clean_ones_and_run_only_what_is_new() {
    let mut cut_offs = 0;
    for seed in 0..12 {
        let (lab, mut random) = (Lab::with(""), Pcg64Mcg::seed_from_u64(seed));
        let mut stages: Vec<Stage> = (0..6).map(|i| random_stage(i, &mut random)).collect();
        let mut known = HashSet::new();
        for round in 0..10 {
            write(&lab, &stages, &mut random);
            let (run, model) = (lab.run(&format!("--jobs {}", 1 + round % 3)), expected(&stages));
            let statuses: Vec<_> = run.stages().iter().map(|stage| stage["status"].clone()).collect();
            let needed: Vec<_> = model
                .iter()
                .flatten()
                .map(|instance| if known.contains(&instance.recipe) { "cached" } else { "ran" })
                .collect();
            assert_eq!(statuses, needed, "seed {seed}, round {round}: {stages:?}");
            known.extend(model.iter().flatten().map(|instance| instance.recipe.clone()));
            cut_offs += run.stdout.matches("gave rows seen before").count();

            let last = stages.len() - 1;
            let values: Vec<f64> =
                model[last].iter().flat_map(|instance| &instance.content.1).map(|&x| x.into()).collect();
            assert_eq!(lab.numbers(&format!("s{last}"), "x"), values);
            lab.run(&format!("--cache clean{round}/cache --out clean{round}/out"));
            assert_same_files(&lab.files("reports"), &lab.files(&format!("clean{round}/out")));

            match random.random_range(0..6) {
                0 => stages.push(random_stage(stages.len(), &mut random)),
                1 if last > 1 => drop(stages.pop()),
                _ => {
                    let at = random.random_range(0..stages.len());
                    stages[at] = random_stage(at, &mut random);
                }
            }
        }
    }
    assert!(cut_offs > 0, "these cases never exercise early cut-off");
}
