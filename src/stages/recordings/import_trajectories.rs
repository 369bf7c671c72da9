//! The `import-trajectories` kind.

use super::cleaning::{Account, Action, Cleaned, Cleaning, Note};
use super::doubts::doubts_about;
use super::file_format::FileFormat;
use super::files::{FileWarnings, Matched, declare};
use super::findings::{Findings, Found, QUALITY, TRIALS};
use super::layout::Layout;
use super::lookup::{Joined, Lookup};
use super::pieces::Pieces;
use super::raw_trials::{RawTrial, Source};
use super::smoothing::SMOOTHING;
use super::trajectories::{TRAJECTORIES, Trajectories};
use super::trial_table::{TrialTable, TrialsKey};
use crate::analysis::kinematics::Reach;
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::import::budget::Budget;
use crate::import::clock::clock_time;
use crate::import::layout::Header;
use crate::import::sheet::{MAX_FILE_BYTES, Options, Sheet, read_to_pick_from};
use crate::table::Table;
use crate::table::column::Column;
use crate::table::expression::Expression;
use crate::table::spec::Spec;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::cell::RefCell;
use std::collections::{BTreeSet, HashSet};

/// Reads recorded hand paths, cleans them, and writes the tables that models write.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct ImportTrajectories {
    /// A file, or a pattern with `*`, `?` and `**/`. `{subject}`, `{group}`, `{trial}` or any other name matches like `*` and labels the file's trials.
    path: String,
    #[serde(flatten)]
    layout: Layout,
    /// A table with a row per trial, whose columns then serve in `columns`, `keep` and `where`.
    trials: Option<TrialsKey>,
    /// Whether time 0 is each reach's first sample, or the file's own 0.
    #[schemars(extend("default" = "first-sample", "enum" = ["first-sample", "file"]))]
    time_zero: String,
    #[serde(flatten)]
    cleaning: Cleaning,
    #[serde(flatten)]
    format: FileFormat,
}

impl Kind for ImportTrajectories {
    const NAME: &str = "import-trajectories";
    const ROLES: &[&str] = &["reaches", "subjects", "recording"];
    const MAX_FILE_BYTES: u64 = MAX_FILE_BYTES;
    const TABLES: &[Spec] = &[TRIALS, TRAJECTORIES, QUALITY, SMOOTHING];

    fn check(&self, check: &mut Check) {
        let table_file = self.trials.as_ref().map(|trials| trials.file(check));
        let names = declare(check, &self.path, table_file.as_deref());
        self.trials.iter().for_each(|trials| trials.declare(check, &names));
        self.layout.check(check, self.format.marker.is_some());
        if self.cleaning.smoothing.filter_order % 2 == 1 {
            check.problem("filter_order", "this must be even");
        }
        for (key, formula) in ["cut.start", "cut.end"]
            .into_iter()
            .zip(self.cleaning.event_formulas())
            .chain([("where", self.layout.r#where.as_ref())])
        {
            if let Some(Err(cause)) = formula.map(|formula| Expression::parse(formula)) {
                check.problem(key, cause);
            }
        }
        [TRIALS, TRAJECTORIES].iter().for_each(|table| check.add_columns(table.name, None));
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        // The table of trials is declared last.
        let (paths, last) = context.files().split_at(context.files().len() - usize::from(self.trials.is_some()));
        let mut table = self.trials.as_ref().map(|trials| trials.read(context, &last[0])).transpose()?;
        let matched = Matched::new(context, &self.path, paths)?;
        let (mut findings, warned) = match self.read_files(context, &matched, table.as_mut(), true)? {
            Some(found) => found,
            None => self.read_files(context, &matched, table.as_mut(), false)?.expect("only pieces are given up"),
        };
        warned.pass_on(context);
        if let Some(table) = &table {
            table.require_a_match()?;
            table.sheet.skipped.iter().for_each(|(cause, lines)| findings.skip(table.name, cause, *lines));
            table.unused().for_each(|(trial, note)| findings.note(table.name, Some(&trial), &note));
        }
        Ok(findings.finish(context)?.and(SMOOTHING, self.cleaning.smoothing.table()))
    }
}

impl ImportTrajectories {
    /// Gives nothing if a long file turns out not to be readable `in_pieces`.
    fn read_files<'a>(
        &self,
        context: &'a Context<'a>,
        matched: &Matched<'a>,
        mut table: Option<&mut TrialTable>,
        in_pieces: bool,
    ) -> Result<Option<(Findings<'a>, FileWarnings<'a>)>, String> {
        let header = if self.layout.is_by_number() { Header::GuessOrAbsent } else { Header::Guess };
        let (options, x_column) = (self.format.options(header)?, self.layout.x_name());
        let read = |bytes, options: Options| read_to_pick_from(bytes, Options { x_column, ..options });
        let (mut findings, mut warned) = (Findings::new(), FileWarnings::default());
        for (index, file) in matched.files.iter().enumerate() {
            context.progress(index, matched.files.len());
            if matched.is_blank(context, file) {
                findings.skip_file(&file.name, "empty file");
                continue;
            }
            let (path_labels, warnings) = (matched.labels.take(&[index]), RefCell::new(BTreeSet::new()));
            let warn = |warning: String| _ = warnings.borrow_mut().insert(warning);
            let mut trials_of = |sheet: Sheet| self.raw_trials(&sheet, &path_labels, table.as_deref_mut(), &warn);
            let add = |mut trial: RawTrial, findings: &mut Findings<'a>| {
                for label in path_labels.columns() {
                    trial.labels.entry(label.name.clone()).or_insert_with(|| label.cell(0).to_string());
                }
                self.add_trial(context, &file.name, trial, findings)
            };
            if let Some(pieces) = Pieces::open(file, |bytes| read(bytes, options))?.filter(|_| in_pieces) {
                let mut seen = HashSet::new();
                let take = |sheet: Sheet, is_last: bool| {
                    let (trials, rows) = whole_trials(sheet, is_last, &mut trials_of, &mut seen)?;
                    trials.into_iter().try_for_each(|trial| add(trial, &mut findings)).ok().map(|()| rows)
                };
                let are_alike =
                    |first: &Column, later: &Column| first.values.kind().is_number() == later.values.kind().is_number();
                if pieces.read_all(context, |bytes| read(bytes, options), are_alike, take).is_none() {
                    return Ok(None);
                }
            } else {
                let mut sheet = self.format.read_quietly(read, context, file, header)?;
                sheet.skipped.iter().for_each(|(cause, lines)| findings.skip(&file.name, cause, *lines));
                warned.add(file, std::mem::take(&mut sheet.warnings));
                let in_file = |cause: String| format!("{}: {cause}", file.path.display());
                let trials = trials_of(sheet).map_err(in_file)?;
                if trials.is_empty() {
                    findings.skip_file(&file.name, "file with no rows");
                }
                trials.into_iter().try_for_each(|trial| add(trial, &mut findings)).map_err(in_file)?;
            }
            warned.add(file, warnings.take());
        }
        Ok(Some((findings, warned)))
    }

    fn raw_trials(
        &self,
        sheet: &Sheet,
        path_labels: &Table,
        table: Option<&mut TrialTable>,
        warn: &dyn Fn(String),
    ) -> Result<Vec<RawTrial>, String> {
        if self.format.marker.is_some() && sheet.known.x.is_none() {
            return Err("it is a plain table with no markers, so give `columns` in place of `marker`".to_owned());
        }
        let mut lookup = Lookup { sheet, path_labels, joined: None, budget: Budget::default(), warn };
        let mut keys = Vec::new();
        if let Some(table) = table {
            let columns = self.layout.join_keys(&lookup, table.on)?;
            let rows = table.rows_for(&columns)?;
            keys.extend(table.on.iter().zip(columns));
            lookup.joined = Some(Joined { table, rows });
        }
        let namings = self.layout.namings(&lookup, &keys)?;
        Source { layout: &self.layout, cleaning: &self.cleaning, lookup, namings, missing: &self.format.missing }
            .trials()
    }

    fn add_trial<'a>(
        &self,
        context: &'a Context<'a>,
        file: &str,
        mut trial: RawTrial,
        findings: &mut Findings<'a>,
    ) -> Result<(), String> {
        let has_load = self.layout.has_load();
        let trajectories =
            findings.trajectories.get_or_insert_with(|| Trajectories::new(context, trial.has_z, has_load));
        if trajectories.has_z != trial.has_z {
            return Err("only some of the files have a z; name the axes in `columns`, or import them apart".to_owned());
        }
        let lines = [trial.samples.first(), trial.samples.last()].map(|sample| sample.map_or(0, |sample| sample.line));
        let (mut account, mut doubts) = (Account::default(), Vec::new());
        if trial.is_unlisted {
            doubts.push((
                "the table of trials has no row for it; check `trials.on`".to_owned(),
                lines,
                trial.samples.len(),
            ));
        }
        for Cleaned { smoothed, reaches, origin_s } in self.cleaning.clean(&mut trial, &mut account)? {
            for (samples, lines) in reaches {
                let (path, end) = (&smoothed.path, *samples.end());
                let zero_s = if self.time_zero == "file" { -origin_s } else { path.times_s[*samples.start()] };
                let go = path.times_s.partition_point(|&t_s| t_s < zero_s - 1e-9).clamp(*samples.start(), end);
                let (start_m, last_m) = (path.positions_m[go], path.positions_m[end]);
                let so_far = trial.targets_m.partition_point(|(line, _)| *line <= lines[1]);
                let given = trial.targets_m[..so_far].last().map(|(_, target)| {
                    target.zip_map(&last_m, |given, last| if given.is_nan() { last } else { given })
                });
                let reach = Reach {
                    load_ns_per_m: None,
                    start_m,
                    target_m: given.unwrap_or(last_m),
                    times_s: path.times_s[go..=end].to_vec(),
                    positions_m: path.positions_m[go..=end].to_vec(),
                    velocities_m_s: smoothed.velocities_m_s[go..=end].to_vec(),
                };
                let size_m =
                    path.positions_m[samples.clone()].iter().map(|at| (at - start_m).norm()).fold(0.0, f64::max);
                doubts.extend(doubts_about(&reach, size_m).into_iter().map(|doubt| (doubt, lines, end + 1 - go)));
                let times_s = path.times_s[samples.clone()].iter().map(|t_s| t_s + origin_s);
                let loads_n = if has_load { trial.loads_at(times_s, lines) } else { Vec::new() };
                trajectories.add(findings.reaches.len(), (&smoothed, samples), zero_s, &loads_n)?;
                findings.reaches.push(Found {
                    file: file.to_owned(),
                    labels: trial.labels.clone(),
                    start_m,
                    target_m: reach.target_m,
                    has_target: given.is_some(),
                    size_m,
                    duration_s: ((path.times_s[end] - zero_s) * 1e9).round() / 1e9,
                    rate_hz: (smoothed.rate_hz * 1e6).round() / 1e6,
                });
            }
        }
        let name =
            trial.labels.iter().map(|(label, value)| format!("{label} {value}")).reduce(|a, b| format!("{a}, {b}"));
        let doubts =
            doubts.into_iter().map(|(cause, lines, rows)| Note { action: Action::Warning, cause, lines, rows });
        account.0.into_iter().chain(doubts).for_each(|note| findings.note(file, name.as_deref(), &note));
        Ok(())
    }
}

/// The trials of a piece but the last, which may go on in the next, and their number of rows. Gives nothing unless each
/// trial is one run of lines with a key of its own, and no time is a clock's, which could pass midnight between pieces.
fn whole_trials(
    sheet: Sheet,
    is_last: bool,
    trials_of: impl FnOnce(Sheet) -> Result<Vec<RawTrial>, String>,
    seen: &mut HashSet<Vec<String>>,
) -> Option<(Vec<RawTrial>, usize)> {
    let mut first_texts = sheet.table.columns().iter().filter_map(|column| column.cell(0).text());
    let (has_clock, mut lines) = (first_texts.any(|text| clock_time(text).is_some()), sheet.lines.clone().into_iter());
    let mut trials = trials_of(sheet).ok().filter(|_| !has_clock)?;
    trials.iter().flat_map(|trial| &trial.samples).all(|sample| Some(sample.line) == lines.next()).then_some(())?;
    trials.truncate(trials.len().checked_sub(usize::from(!is_last))?);
    let rows = trials.iter().map(|trial| trial.samples.len()).sum();
    trials.iter().all(|trial| seen.insert(trial.key.clone())).then_some((trials, rows))
}
