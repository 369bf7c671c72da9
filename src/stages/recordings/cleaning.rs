//! Repairs a raw trial and cuts it into reaches, keeping account of every row.

use super::doubts::{fastest_step, mark_zeros};
use super::raw_trials::{Flaw, RawTrial, Sample};
use super::smoothing::{Smoothed, Smoothing};
use crate::analysis::signal::{Path, bursts};
use crate::words::rounded;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::ops::RangeInclusive;

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Cleaning {
    /// Samples with one time become their `mean`, or the `first` of them, or are an `error`.
    #[schemars(extend("default" = "mean", "enum" = ["mean", "first", "error"]))]
    duplicate_times: String,
    /// Time that runs backwards is an `error`, or the rows need a `sort`, or it starts a new trial: `split`.
    #[schemars(extend("default" = "error", "enum" = ["error", "sort", "split"]))]
    backwards_time: String,
    /// A gap longer than this, and than three usual steps, is long. Shorter ones are bridged by a straight line.
    #[schemars(range(min = 0, max = 1e6), extend("default" = 0.1))]
    max_gap_s: f64,
    /// A trial with a long gap is kept, with a `warn`ing and a straight line across it, or you `exclude` it.
    #[schemars(extend("default" = "warn", "enum" = ["warn", "exclude"]))]
    long_gaps: String,
    /// A position of all zeros that the hand jumps to or from is a `gap`, as trackers write for a hidden marker, or you `keep` it. In the formats of motion capture it is always a gap.
    #[schemars(extend("default" = "gap", "enum" = ["gap", "keep"]))]
    zeros: String,
    /// A step between two samples that is faster than this gets a warning.
    #[schemars(range(min = 0, max = 1e9), extend("default" = 10.0))]
    max_speed_m_s: f64,
    /// A trial with fewer usable samples is left out.
    #[schemars(range(min = 2, max = 1_000_000), extend("default" = 3))]
    min_samples: usize,
    /// Cuts each trial into reaches.
    cut: Option<Cut>,
    #[serde(flatten)]
    pub smoothing: Smoothing,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(tag = "type", rename_all = "kebab-case")]
enum Cut {
    /// From each row that the file marks as a start to the next that it marks as an end.
    Events {
        /// A formula over the file's columns that is true on a reach's first row.
        start: String,
        /// The same for its last row.
        end: String,
    },
    /// Each burst of speed, from the dip before it to the dip after.
    Speed {
        /// A burst rises above this.
        #[schemars(range(min = 1e-6, max = 100), extend("default" = 0.05))]
        threshold_m_s: f64,
        /// A burst that carries the hand less far is no reach.
        #[schemars(range(min = 0, max = 100), extend("default" = 0.03))]
        min_distance_m: f64,
        /// Keeps only each trial's first reach, and so not the return.
        #[schemars(extend("default" = false))]
        first_only: bool,
    },
}

#[derive(Clone, Copy, PartialEq)]
pub enum Action {
    Repaired,
    LeftOut,
    TrialLeftOut,
    Warning,
}

/// What was done to a run of neighbouring rows.
pub struct Note {
    pub action: Action,
    pub cause: String,
    pub lines: [u32; 2],
    pub rows: usize,
}

/// A stretch of a trial after cleaning.
pub struct Cleaned {
    pub smoothed: Smoothed,
    /// Each reach's samples, with its first and last line in the file.
    pub reaches: Vec<(RangeInclusive<usize>, [u32; 2])>,
    /// The file's time at the first sample.
    pub origin_s: f64,
}

#[derive(Default)]
pub struct Account(pub Vec<Note>);

impl Account {
    fn note(&mut self, action: Action, cause: &str, samples: &[Sample]) {
        let lines = [samples.first(), samples.last()].map(|sample| sample.map_or(0, |sample| sample.line));
        match self.0.last_mut() {
            _ if samples.is_empty() && action != Action::TrialLeftOut => {}
            Some(last) if last.cause == cause && action != Action::TrialLeftOut && last.lines[1] + 1 >= lines[0] => {
                (last.lines[1], last.rows) = (lines[1], last.rows + samples.len());
            }
            _ => self.0.push(Note { action, cause: cause.to_owned(), lines, rows: samples.len() }),
        }
    }
}

impl Cleaning {
    pub fn event_formulas(&self) -> [Option<&String>; 2] {
        if let Some(Cut::Events { start, end }) = &self.cut { [Some(start), Some(end)] } else { [None; 2] }
    }

    pub fn sorts(&self) -> bool {
        self.backwards_time == "sort"
    }

    /// Takes the trial's samples.
    pub fn clean(&self, trial: &mut RawTrial, account: &mut Account) -> Result<Vec<Cleaned>, String> {
        let (mut samples, mut cleaned) = (std::mem::take(&mut trial.samples), Vec::new());
        if self.zeros == "gap" {
            mark_zeros(&mut samples, trial.has_z);
        }
        for mut stretch in self.between_events(samples, account) {
            let shared = |flaw: &Flaw| stretch.iter().all(|sample| sample.flaw == Some(*flaw));
            if let Some(flaw) = stretch.first().and_then(|first| first.flaw).filter(shared) {
                account.note(Action::TrialLeftOut, flaw.cause(), &stretch);
                continue;
            }
            stretch.retain(|sample| {
                sample.flaw.inspect(|flaw| account.note(Action::LeftOut, flaw.cause(), &[*sample])).is_none()
            });
            for run in self.in_order(stretch, account)? {
                cleaned.extend(self.clean_run(&run, account)?);
            }
        }
        Ok(cleaned)
    }

    fn between_events(&self, samples: Vec<Sample>, account: &mut Account) -> Vec<Vec<Sample>> {
        if !matches!(self.cut, Some(Cut::Events { .. })) {
            return vec![samples];
        }
        let mut stretches = Vec::new();
        // A flag may stay true for many rows, so a start is where it turns true.
        for part in samples.chunk_by(|before, next| before.starts || !next.starts) {
            match (1..part.len()).find(|&i| part[i].ends).filter(|_| part[0].starts) {
                Some(end) => {
                    stretches.push(part[..=end].to_vec());
                    account.note(Action::LeftOut, "outside any reach", &part[end + 1..]);
                }
                None if part[0].starts => account.note(Action::TrialLeftOut, "it starts but never ends", part),
                None => account.note(Action::LeftOut, "outside any reach", part),
            }
        }
        stretches
    }

    fn in_order(&self, mut samples: Vec<Sample>, account: &mut Account) -> Result<Vec<Vec<Sample>>, String> {
        let Some(back) = samples.windows(2).find(|pair| pair[1].t_s < pair[0].t_s) else { return Ok(vec![samples]) };
        match self.backwards_time.as_str() {
            "split" => Ok(samples.chunk_by(|a, b| b.t_s >= a.t_s).map(<[Sample]>::to_vec).collect()),
            "sort" => {
                account.note(Action::Repaired, "sorted by time", &samples);
                samples.sort_by(|a, b| a.t_s.total_cmp(&b.t_s));
                Ok(vec![samples])
            }
            _ => Err(format!(
                "line {}: time runs backwards; name the trial's column in `columns`, or set backwards_time = \"split\" or \"sort\"",
                back[1].line
            )),
        }
    }

    fn clean_run(&self, samples: &[Sample], account: &mut Account) -> Result<Option<Cleaned>, String> {
        let (mut path, mut lines, origin_s) =
            (Path::default(), Vec::new(), samples.first().map_or(0.0, |first| first.t_s));
        for same in samples.chunk_by(|a, b| a.t_s == b.t_s) {
            if same.len() > 1 && self.duplicate_times == "error" {
                return Err(format!(
                    "line {}: the time repeats; set duplicate_times = \"mean\" or \"first\"",
                    same[1].line
                ));
            }
            account.note(
                Action::LeftOut,
                if self.duplicate_times == "mean" {
                    "its time repeats; averaged into the row before"
                } else {
                    "its time repeats"
                },
                &same[1..],
            );
            let merged = &same[..if self.duplicate_times == "mean" { same.len() } else { 1 }];
            path.times_s.push(same[0].t_s - origin_s);
            path.positions_m.push(
                merged.iter().map(|sample| sample.position_m).sum::<crate::analysis::kinematics::Vector>()
                    / merged.len() as f64,
            );
            lines.push(same[0]);
        }
        if lines.len() < self.min_samples {
            account.note(
                Action::TrialLeftOut,
                &format!("it has {} usable samples, fewer than `min_samples`", lines.len()),
                &lines,
            );
            return Ok(None);
        }
        let usual_s = 1.0 / path.usual_rate_hz();
        for pair in lines.windows(2) {
            match pair[1].t_s - pair[0].t_s {
                gap_s if gap_s > self.max_gap_s.max(3.0 * usual_s) && self.long_gaps == "exclude" => {
                    account.note(
                        Action::TrialLeftOut,
                        &format!("a gap of {gap_s:.3} s before line {}", pair[1].line),
                        &lines,
                    );
                    return Ok(None);
                }
                gap_s if gap_s > self.max_gap_s.max(3.0 * usual_s) => account.note(
                    Action::Warning,
                    &format!("a long gap of {gap_s:.3} s is bridged; see `long_gaps` and `max_gap_s`"),
                    pair,
                ),
                gap_s if gap_s > 1.9 * usual_s => account.note(Action::Repaired, "a short gap is bridged", pair),
                _ => {}
            }
        }
        if let Some((step, speed_m_s)) = fastest_step(&path, usual_s).filter(|(_, speed)| *speed > self.max_speed_m_s) {
            let cause = format!(
                "an impossible speed of {} m/s at line {}; check `length_unit` and `time_unit`, leave false samples out with `where` or `missing`, or raise `max_speed_m_s`",
                rounded(speed_m_s, 3),
                lines[step + 1].line
            );
            account.note(Action::Warning, &cause, &lines[step..=step + 1]);
        }
        let smoothed = self.smoothing.apply(path).map_err(|cause| format!("line {}: {cause}", lines[0].line))?;
        if smoothed.was_resampled {
            account.note(Action::Repaired, &format!("resampled at {:.1} Hz", smoothed.rate_hz), &lines);
        }
        if let Some(why) = smoothed.unfiltered {
            account.note(Action::Warning, &format!("not filtered, since {why}"), &lines);
        }
        Ok(Some(Cleaned { reaches: self.reaches(&smoothed, &lines, account), smoothed, origin_s }))
    }

    /// `rows` are the samples that the path was made from.
    fn reaches(
        &self,
        smoothed: &Smoothed,
        rows: &[Sample],
        account: &mut Account,
    ) -> Vec<(RangeInclusive<usize>, [u32; 2])> {
        let Path { times_s, positions_m } = &smoothed.path;
        let Some(Cut::Speed { threshold_m_s, min_distance_m, first_only }) = self.cut else {
            return vec![(0..=times_s.len() - 1, [rows[0].line, rows[rows.len() - 1].line])];
        };
        let speeds: Vec<f64> = smoothed.velocities_m_s.iter().map(|velocity| velocity.norm()).collect();
        let goes_far = |burst: &RangeInclusive<usize>| {
            burst.end() > burst.start()
                && (positions_m[*burst.end()] - positions_m[*burst.start()]).norm() >= min_distance_m
        };
        let (mut reaches, mut used) = (Vec::new(), 0);
        for burst in
            bursts(&speeds, threshold_m_s).into_iter().filter(goes_far).take(if first_only { 1 } else { usize::MAX })
        {
            let row_at = |t_s: f64| rows.partition_point(|row| row.t_s - rows[0].t_s < t_s);
            let first = row_at(times_s[*burst.start()] - 1e-9);
            account.note(Action::LeftOut, "outside any reach", &rows[used..first.max(used)]);
            used = row_at(times_s[*burst.end()] + 1e-9);
            reaches.push((burst, [rows[first.min(used - 1)].line, rows[used - 1].line]));
        }
        let (action, cause) = if reaches.is_empty() {
            (Action::TrialLeftOut, "`cut` finds no reach in it")
        } else {
            (Action::LeftOut, "outside any reach")
        };
        account.note(action, cause, &rows[used..]);
        reaches
    }
}
