//! Firing rates from any source: a model's spikes, or a table of recorded rates.

use super::muscles::muscles_as_rates;
use crate::analysis::summary::mean;
use crate::analysis::tuning::{CosineFitter, TrialRates};
use crate::engine::context::Context;
use crate::experiment::check::Check;
use crate::model::lesion::covers;
use crate::table::Table;
use crate::table::column::Column;
use crate::table::frame::{filter, group_keys, groups};
use crate::words::{count, unknown};
use nalgebra::DMatrix;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::HashMap;

const MAX_RATES: usize = 200_000_000;
/// Times closer than this are the same time.
const SAME_TIME_S: f64 = 1e-9;

/// Which neurons, and when.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Selection {
    /// Only this network's neurons. By default, all that were recorded, or else a limb's muscles, which `"muscles"` also picks. A muscle's activation, in percent, stands in for a rate.
    network: Option<String>,
    /// Only this group or family of groups, such as `m1`.
    group: Option<String>,
    /// From and to, both included. By default, from the go signal to the end.
    #[schemars(inner(range(min = -1e6, max = 1e6)))]
    window_s: Option<[f64; 2]>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Binning {
    /// Spikes are counted in bins of this width, labelled by their centres. Recorded rates keep their own times.
    #[schemars(range(min = 1e-5, max = 100), extend("default" = 0.025))]
    bin_s: f64,
    /// The SD of a Gaussian that smooths the rates over time, or 0 for none.
    #[schemars(range(min = 0, max = 100), extend("default" = 0.0))]
    smooth_s: f64,
}

pub struct Activity {
    /// The columns that name each neuron: `neuron`, after `network` for a model.
    pub neurons: Table,
    /// For each trial: `condition`, and `direction_deg` if it is known.
    pub trials: Table,
    pub times_s: Vec<f64>,
    /// By trial, then time, then neuron. NaN where there is no recording.
    rates_hz: Vec<f64>,
}

impl Selection {
    pub fn check(&self, check: &mut Check, key: &str, source: &str) {
        if self.window_s.is_some_and(|[from, to]| from >= to) {
            check.problem("window_s", "the window must end after it starts");
        }
        if check.upstream(source).is_some_and(|stage| {
            ["spikes", "rates", "muscles"].iter().all(|table| stage.has_table(table) == Some(false))
        }) {
            check.problem(key, format!("`{source}` records no spikes; give it record_spikes = true"));
        }
    }

    /// Each trial's mean rates over the window.
    pub fn mean_rates(&self, context: &Context, source: &str) -> Result<Activity, String> {
        let all = self.read(context, source, None)?;
        let (times, neurons) = (self.within_window(&all.times_s)?, all.neurons.rows());
        let rate =
            |index: usize| present_mean(times.iter().map(|&time| all.rate(index / neurons, time, index % neurons)));
        Ok(Activity { rates_hz: (0..all.trials.rows() * neurons).map(rate).collect(), times_s: vec![0.0], ..all })
    }

    /// Each condition's mean rates, at all the times that the source has.
    pub fn time_courses(&self, context: &Context, source: &str, binning: &Binning) -> Result<Activity, String> {
        let all = self.read(context, source, Some(binning.bin_s))?;
        let (members, times, neurons) = (groups(&all.trials, &["condition"])?, all.times_s.len(), all.neurons.rows());
        let mut rates_hz = Vec::with_capacity(members.len() * times * neurons);
        for trials in &members {
            let raw: Vec<f64> = (0..times * neurons)
                .map(|i| present_mean(trials.iter().map(|&trial| all.rate(trial, i / neurons, i % neurons))))
                .collect();
            rates_hz.extend(if binning.smooth_s > 0.0 { smoothed(&raw, &all.times_s, binning.smooth_s) } else { raw });
        }
        Ok(Activity {
            trials: all.trials.take(&members.iter().map(|trials| trials[0]).collect::<Vec<_>>()),
            rates_hz,
            ..all
        })
    }

    /// The indices of the times in the window, which must lie inside the data.
    pub fn within_window(&self, times_s: &[f64]) -> Result<Vec<usize>, String> {
        let (first, last) = (times_s[0], times_s[times_s.len() - 1]);
        if times_s.len() == 1 {
            return Ok(vec![0]);
        }
        let [from, to] = self.window_s.unwrap_or([if last > 0.0 { first.max(0.0) } else { first }, last]);
        let slack = (times_s[1] - first) / 2.0 + SAME_TIME_S;
        let inside: Vec<usize> =
            (0..times_s.len()).filter(|&i| (from - SAME_TIME_S..=to + SAME_TIME_S).contains(&times_s[i])).collect();
        if from < first - slack || to > last + slack || inside.is_empty() {
            return Err(outside([from, to], [first, last]));
        }
        Ok(inside)
    }

    /// With no `bin_s`, spikes are counted once, over the window.
    fn read(&self, context: &Context, source: &str, bin_s: Option<f64>) -> Result<Activity, String> {
        let activity = if context.has_table(source, "rates") {
            self.recorded(context.table(source, "rates")?)
        } else if context.has_table(source, "muscles")
            && (self.network.as_deref() == Some("muscles") || !context.has_table(source, "spikes"))
        {
            self.recorded(muscles_as_rates(context, source)?)
        } else {
            self.counted(context, source, bin_s)
        };
        match activity? {
            empty if empty.rates_hz.is_empty() => {
                Err(format!("`{source}` has no activity: it needs a spiking network, and a trial that did not diverge"))
            }
            activity => Ok(activity),
        }
    }

    fn of_group(&self, table: Table) -> Result<Table, String> {
        let Some(group) = &self.group else { return Ok(table) };
        let names = table.column("group")?.cells().map(|cell| cell.text().unwrap_or_default());
        let kept = filter(&table, &names.clone().map(|name| covers(group, name)).collect::<Vec<_>>())?;
        if kept.rows() > 0 {
            Ok(kept)
        } else {
            Err(unknown("group", group, names.collect::<std::collections::BTreeSet<_>>()))
        }
    }

    fn of_network(&self, table: Table) -> Result<Table, String> {
        let table = self.of_group(table)?;
        let Some(network) = &self.network else { return Ok(table) };
        let column = table.column("network")?;
        let kept = filter(&table, &column.cells().map(|cell| cell.text() == Some(network)).collect::<Vec<_>>())?;
        if kept.rows() == 0 {
            return Err(unknown(
                "network",
                network,
                column.cells().filter_map(|cell| cell.text()).collect::<std::collections::BTreeSet<_>>(),
            ));
        }
        Ok(kept)
    }

    fn recorded(&self, rates: Table) -> Result<Activity, String> {
        let rates = self.of_network(rates)?;
        let present = |names: &[&'static str]| {
            names.iter().copied().filter(|name| rates.find(name).is_some()).collect::<Vec<_>>()
        };
        let (neuron_keys, trial_keys) =
            (present(&["network", "neuron"]), present(&["condition", "direction_deg", "trial"]));
        let (by_neuron, by_trial) = (groups(&rates, &neuron_keys)?, groups(&rates, &trial_keys)?);
        let t_s = rates.find("t_s").map_or(Ok(vec![0.0; rates.rows()]), Column::numbers)?;
        let mut times_s = crate::analysis::summary::sorted(&t_s);
        times_s.dedup_by(|later, earlier| *later - *earlier < SAME_TIME_S);

        let mut trials = group_keys(&rates, &trial_keys, &by_trial)?;
        if trials.find("condition").is_none() {
            let stand_in = trials.find("direction_deg").cloned().unwrap_or(Column::new("", vec![1; by_trial.len()]));
            trials = trials.with(stand_in.renamed("condition"))?;
        }
        let mut activity = Activity::filled(
            group_keys(&rates, &neuron_keys, &by_neuron)?,
            trials.keep_columns(|name| name != "trial"),
            times_s,
            f64::NAN,
        )?;
        let (values, mut neuron_of) = (rates.numbers("rate_hz")?, vec![0; rates.rows()]);
        by_neuron.iter().enumerate().for_each(|(neuron, rows)| rows.iter().for_each(|&row| neuron_of[row] = neuron));
        for (trial, row) in
            by_trial.iter().enumerate().flat_map(|(trial, rows)| rows.iter().map(move |&row| (trial, row)))
        {
            let index = activity.index(
                trial,
                activity.times_s.partition_point(|&time| time < t_s[row] - SAME_TIME_S),
                neuron_of[row],
            );
            activity.rates_hz[index] = values[row];
        }
        Ok(activity)
    }

    fn counted(&self, context: &Context, source: &str, bin_s: Option<f64>) -> Result<Activity, String> {
        let (all_trials, neurons) =
            (context.table(source, "trials")?, self.of_network(context.table(source, "neurons")?)?);
        let trials = filter(
            &all_trials,
            &(0..all_trials.rows()).map(|row| !all_trials.cell("diverged", row).is_true()).collect::<Vec<_>>(),
        )?;
        if trials.rows() < all_trials.rows() {
            context.warn(format!("left out {} that diverged", count(all_trials.rows() - trials.rows(), "trial")));
        }
        let mut steps_s = crate::analysis::summary::sorted(&context.table(source, "trajectories")?.numbers("t_s")?);
        steps_s.dedup();
        let [first, second, ..] = steps_s[..] else { return Err(format!("`{source}` has fewer than two time steps")) };
        let last = steps_s[steps_s.len() - 1];

        // Bins are aligned with the go signal. One that the data do not fill is left out.
        let (start, width, bins) = match (bin_s, self.window_s.unwrap_or([0.0, last])) {
            (Some(width), _) => {
                let start = (first / width - 1e-6).ceil() * width;
                (start, width, ((last - start) / width + 1e-6) as usize)
            }
            (None, [from, to]) if from < first - SAME_TIME_S || to > last + SAME_TIME_S => {
                return Err(outside([from, to], [first, last]));
            }
            (None, [from, to]) => (from, to - from, 1),
        };
        let bin_of = |t_s: f64| {
            Some((t_s - start) / width + 1e-7).filter(|&at| at >= 0.0 && (at as usize) < bins).map(|at| at as usize)
        };
        // A bin's rate is per step that falls in it, so its width need not be a whole number of steps.
        let mut exposure_s = vec![0.0; bins.min(steps_s.len())];
        for bin in steps_s.iter().filter_map(|&t_s| bin_of(t_s)) {
            if let Some(total) = exposure_s.get_mut(bin) {
                *total += second - first;
            }
        }
        if bins == 0 || bins > steps_s.len() || exposure_s.contains(&0.0) {
            return Err(format!(
                "a bin or window of {width} s must hold at least one step of {:.6} s, and fit in the data",
                second - first
            ));
        }

        let mut conditions = vec![0; trials.rows()];
        for (number, rows) in
            groups(&trials, &["start_x_m", "start_y_m", "target_x_m", "target_y_m"])?.into_iter().enumerate()
        {
            rows.into_iter().for_each(|row| conditions[row] = number as i32 + 1);
        }
        let labels = Table::new(vec![
            Column::new("condition", conditions).described("", "number of the distinct reach"),
            trials.column("direction_deg")?.clone(),
        ])?;
        let times_s = (0..bins).map(|bin| ((start + (bin as f64 + 0.5) * width) * 1e12).round() / 1e12).collect();
        let mut activity = Activity::filled(neurons.select(&["network", "neuron"])?, labels, times_s, 0.0)?;

        let whole = |column: &Column, row: usize| column.cell(row).number().unwrap_or(0.0) as usize;
        let trial_rows: HashMap<usize, usize> = (0..trials.rows())
            .map(|row| Ok((whole(trials.column("trial")?, row), row)))
            .collect::<Result<_, String>>()?;
        let place_of = |rows: Vec<usize>| {
            let numbers = neurons.column("neuron")?;
            let mut places = vec![None; rows.iter().map(|&row| whole(numbers, row) + 1).max().unwrap_or(0)];
            rows.iter().for_each(|&row| places[whole(numbers, row)] = Some(row));
            Ok((neurons.cell("network", rows[0]), places))
        };
        let networks: Vec<_> =
            groups(&neurons, &["network"])?.into_iter().map(place_of).collect::<Result<_, String>>()?;
        let spikes = context.table(source, "spikes")?;
        let (trial, network, neuron, t_s) =
            (spikes.column("trial")?, spikes.column("network")?, spikes.column("neuron")?, spikes.column("t_s")?);
        for row in 0..spikes.rows() {
            let places = networks.iter().find(|(name, _)| *name == network.cell(row));
            let Some(place) = places.and_then(|(_, places)| *places.get(whole(neuron, row))?) else {
                continue;
            };
            if let (Some(bin), Some(&trial)) =
                (t_s.cell(row).number().and_then(bin_of), trial_rows.get(&whole(trial, row)))
            {
                let index = activity.index(trial, bin, place);
                activity.rates_hz[index] += 1.0;
            }
        }
        activity
            .rates_hz
            .iter_mut()
            .enumerate()
            .for_each(|(i, spikes)| *spikes /= exposure_s[i / neurons.rows() % bins]);
        Ok(activity)
    }
}

impl Activity {
    fn filled(neurons: Table, trials: Table, times_s: Vec<f64>, rate_hz: f64) -> Result<Self, String> {
        let size = neurons.rows().saturating_mul(trials.rows()).saturating_mul(times_s.len());
        if size > MAX_RATES {
            return Err(format!(
                "{} neurons, {} trials and {} times pass the limit of {MAX_RATES} rates",
                neurons.rows(),
                trials.rows(),
                times_s.len()
            ));
        }
        Ok(Self { neurons, trials, times_s, rates_hz: vec![rate_hz; size] })
    }

    fn index(&self, trial: usize, time: usize, neuron: usize) -> usize {
        (trial * self.times_s.len() + time) * self.neurons.rows() + neuron
    }

    pub fn rate(&self, trial: usize, time: usize, neuron: usize) -> f64 {
        self.rates_hz[self.index(trial, time, neuron)]
    }

    /// A row per trial and time, times fastest, and a column per neuron.
    pub fn matrix(&self) -> Result<DMatrix<f64>, String> {
        if let Some(index) = self.rates_hz.iter().position(|rate| rate.is_nan()) {
            let neuron = self.neurons.cell("neuron", index % self.neurons.rows());
            return Err(format!(
                "this needs a rate for every neuron, condition and time, but neuron {neuron} lacks one"
            ));
        }
        Ok(DMatrix::from_row_slice(self.trials.rows() * self.times_s.len(), self.neurons.rows(), &self.rates_hz))
    }

    /// The rows of `matrix` at some times, with their conditions and times as a table.
    pub fn rows_at(&self, times: &[usize]) -> Result<(Vec<usize>, Table), String> {
        let pairs = (0..self.trials.rows()).flat_map(|trial| times.iter().map(move |&time| (trial, time)));
        let t_s = Column::new("t_s", pairs.clone().map(|(_, time)| self.times_s[time]).collect::<Vec<_>>())
            .described("s", "time");
        let labels = self.trials.take(&pairs.clone().map(|(trial, _)| trial).collect::<Vec<_>>()).with(t_s)?;
        Ok((pairs.map(|(trial, time)| trial * self.times_s.len() + time).collect(), labels))
    }

    pub fn directions(&self) -> Result<Directions, String> {
        let needs = "tuning needs at least 3 different directions";
        let mut trials: Vec<(f64, usize)> = self
            .trials
            .numbers("direction_deg")
            .map_err(|_| format!("{needs}, and the source gives none"))?
            .into_iter()
            .map(|degrees| degrees.rem_euclid(360.0))
            .zip(0..)
            .collect();
        trials.sort_by(|a, b| a.0.total_cmp(&b.0));
        let runs = trials.chunk_by(|a, b| b.0 - a.0 < 1e-9);
        let degrees: Vec<f64> = runs.clone().map(|run| run[0].0).collect();
        let fitter =
            CosineFitter::new(&degrees).ok_or_else(|| format!("{needs}, and the source has {}", degrees.len()))?;
        Ok(Directions {
            degrees,
            trials: runs.map(|run| run.iter().map(|&(_, trial)| trial).collect()).collect(),
            fitter,
        })
    }

    /// A neuron's mean rate in each trial, by direction, without the trials that did not record it.
    pub fn by_direction(&self, directions: &Directions, neuron: usize) -> TrialRates {
        let rates = |trials: &Vec<usize>| {
            trials.iter().map(|&trial| self.rate(trial, 0, neuron)).filter(|rate| !rate.is_nan()).collect()
        };
        directions.trials.iter().map(rates).collect()
    }
}

pub struct Directions {
    pub degrees: Vec<f64>,
    pub trials: Vec<Vec<usize>>,
    pub fitter: CosineFitter,
}

fn present_mean(values: impl Iterator<Item = f64>) -> f64 {
    mean(&values.filter(|value| !value.is_nan()).collect::<Vec<_>>())
}

/// `rates` is by time, then neuron. Near the ends the kernel is renormalised.
fn smoothed(rates: &[f64], times_s: &[f64], sd_s: f64) -> Vec<f64> {
    let neurons = rates.len() / times_s.len();
    let at = |&centre: &f64| {
        let near = times_s.iter().enumerate().filter(|(_, time)| (*time - centre).abs() <= 5.0 * sd_s);
        let weights: Vec<(usize, f64)> =
            near.map(|(i, time)| (i, libm::exp(-((time - centre) / sd_s).powi(2) / 2.0))).collect();
        let total: f64 = weights.iter().map(|(_, weight)| weight).sum();
        (0..neurons)
            .map(move |neuron| weights.iter().map(|&(i, weight)| weight / total * rates[i * neurons + neuron]).sum())
    };
    times_s.iter().flat_map(at).collect()
}

fn outside([from, to]: [f64; 2], [first, last]: [f64; 2]) -> String {
    format!(
        "`window_s` runs from {from} to {to} s, but must lie within the data, from {first} to {last} s, and hold a sample"
    )
}
