//! One subject's reaches, made ready for a fit, and twins of them.

use crate::analysis::kinematics::Reach;
use crate::analysis::signal::Path;
use crate::analysis::summary::median;
use crate::model::plane::Pair;
use crate::model::trial::perturbation::Perturbation;
use crate::model::trial::recording::Trial;
use crate::model::trial::simulation::Simulation;
use crate::random::Stream;
use crate::stages::simulate::as_recorded::as_recorded;
use crate::stages::simulate::schedule::Schedule;
use crate::stages::simulate::task::Planned;
use crate::table::Table;
use crate::words::{count, list};

/// Four in each half are the fewest that have a spread worth matching.
const LEAST_TRIALS: usize = 8;
const LEAST_SAMPLES: usize = 5;
/// A hand that covers less than this share of the way, or is nearer than this to its target, has made no reach.
const LEAST_MOVEMENT: (f64, f64) = (0.1, 1e-3);
/// Of a path's length, the share in x and y below which it gets a warning, and below which it is not fitted.
const IN_PLANE: [f64; 2] = [0.95, 0.7];
/// Twins of a faster recording are sampled at this rate, which loses nothing of a reach.
const FASTEST_RATE_HZ: f64 = 250.0;
/// Reaches whose lines differ by less than this share of their length count as one kind.
pub const SAME_LINE: f64 = 0.25;

pub struct Recorded {
    /// In the source's `trials`.
    pub row: usize,
    /// In x and y alone.
    pub reach: Reach,
    pub planned: Planned,
    /// Its place among the stage's blocks, or 0.
    pub block: usize,
    /// None in a block of too few trials to split, which every fit sees and none is judged on.
    pub half: Option<usize>,
    rate_hz: f64,
    target_is_last_position: bool,
}

pub struct Subject<'a> {
    pub name: String,
    pub reaches: Vec<Recorded>,
    /// The source's `smoothing`, or an empty table.
    pub filter: &'a Table,
    /// What was assumed or passed over.
    pub notes: Vec<String>,
    pub why_not_fitted: Option<String>,
}

impl<'a> Subject<'a> {
    /// `rows` are those of `trials`, each with its reach and its block.
    pub fn new(
        name: String,
        rows: Vec<(usize, Reach, usize)>,
        trials: &Table,
        schedule: &Schedule,
        filter: &'a Table,
    ) -> Self {
        let mut subject = Self { name, reaches: Vec::new(), filter, notes: Vec::new(), why_not_fitted: None };
        let (given, in_plane) =
            (rows.len(), median(&rows.iter().filter_map(|(_, reach, _)| share_in_plane(reach)).collect::<Vec<_>>()));
        let mut still = Vec::new();
        for (row, reach, block) in rows {
            match Recorded::new(row, reach, block, trials, schedule) {
                Some(recorded) => subject.reaches.push(recorded),
                None => still.push(trials.cell("trial", row).to_string()),
            }
        }
        let lost = format!("{:.0}% of the path's length lies out of the plane of x and y", 100.0 * (1.0 - in_plane));
        subject.why_not_fitted = if in_plane < IN_PLANE[1] {
            Some(format!(
                "{lost}, and the models move in that plane; in `columns`, name as x and y the two axes that hold most of the reach"
            ))
        } else if subject.reaches.is_empty() {
            Some(format!("the hand makes no reach in any of {}", count(given, "trial")))
        } else {
            subject.too_few(schedule)
        };
        if in_plane < IN_PLANE[0] {
            subject.notes.push(format!("{lost}; only x and y are fitted"));
        }
        if !still.is_empty() {
            let named = if still.len() > 5 { format!("{} and others", still[..5].join(", ")) } else { list(&still) };
            subject.notes.push(format!(
                "the hand makes no reach in {} ({named}), which the fit leaves out",
                count(still.len(), "trial")
            ));
        }
        subject.split();
        subject
    }

    /// Covers all that a fit reads, and no trial's number, which moves when another subject is added.
    pub fn digest(&self) -> String {
        let mut hasher = blake3::Hasher::new();
        hasher.update(self.filter.content_hash().as_bytes());
        for Recorded { reach, block, rate_hz, target_is_last_position, .. } in &self.reaches {
            let load = reach.load_ns_per_m.unwrap_or(f64::INFINITY);
            let about =
                [reach.times_s.len() as f64, *block as f64, *rate_hz, f64::from(*target_is_last_position), load];
            let points = reach.positions_m.iter().chain([&reach.start_m, &reach.target_m]).flatten();
            let bytes: Vec<u8> =
                about.iter().chain(&reach.times_s).chain(points).flat_map(|value| value.to_le_bytes()).collect();
            hasher.update(&bytes);
        }
        hasher.finalize().to_hex().to_string()
    }

    /// The reaches of one half, or of both, block by block, without the blocks that are not split.
    pub fn blocks(&self, half: Option<usize>) -> Vec<Vec<&Recorded>> {
        self.blocks_where(|lies_in| lies_in.is_some() && half.is_none_or(|half| lies_in == Some(half)))
    }

    pub fn unsplit_blocks(&self) -> Vec<Vec<&Recorded>> {
        self.blocks_where(|half| half.is_none())
    }

    fn blocks_where(&self, is_chosen: impl Fn(Option<usize>) -> bool) -> Vec<Vec<&Recorded>> {
        let chosen: Vec<&Recorded> = self.reaches.iter().filter(|recorded| is_chosen(recorded.half)).collect();
        chosen.chunk_by(|a, b| a.block == b.block).map(<[_]>::to_vec).collect()
    }

    pub fn has_practised(&self) -> bool {
        self.reaches.iter().any(|recorded| recorded.planned.perturbation.practised_ns_per_m.amax() > 0.0)
    }

    pub fn is_pushed(&self) -> bool {
        let pushes =
            |perturbation: &Perturbation| perturbation.pulse_n.amax() + perturbation.field_ns_per_m.amax() > 0.0;
        self.reaches.iter().any(|recorded| pushes(&recorded.planned.perturbation))
    }

    /// At least so many twins, as many of each reach as of any other, each sampled and filtered as its original was.
    pub fn twins<'s>(
        &'s self,
        simulation: &'s Simulation,
        originals: &'s [&Recorded],
        least: usize,
        stream: Stream,
    ) -> impl Iterator<Item = Reach> + 's {
        let (dt_s, batch, total) =
            (simulation.limb.dt_s(), simulation.outline.batch, least.next_multiple_of(originals.len()));
        // Twins of one reach are neighbours, so that those of a batch end together.
        let original = move |index: usize| originals[index / (total / originals.len())];
        (0..total).step_by(batch).flat_map(move |first| {
            let trials: Vec<Trial> =
                (first..total.min(first + batch)).map(|i| original(i).planned.trial(i, dt_s, stream)).collect();
            (first..).zip(simulation.run(&trials)).filter_map(move |(index, recording)| {
                let Recorded { planned, rate_hz, target_is_last_position, .. } = original(index);
                let mut twin = as_recorded(&recording, planned, dt_s, Some((self.filter, *rate_hz))).ok()?;
                let jump_m = planned.perturbation.jump_m.push(0.0);
                twin.target_m =
                    if *target_is_last_position { *twin.positions_m.last()? } else { twin.target_m + jump_m };
                Some(twin)
            })
        })
    }

    fn trials_in(&self, block: usize) -> usize {
        self.reaches.iter().filter(|recorded| recorded.block == block).count()
    }

    /// One block must have enough trials. The others may borrow its spread.
    fn too_few(&mut self, schedule: &Schedule) -> Option<String> {
        let has = |block: usize| {
            let place = schedule.names().nth(block).map_or(String::new(), |name| format!(" in the block `{name}`"));
            format!("it has {}{place}", count(self.trials_in(block), "usable trial"))
        };
        let blocks = 0..schedule.names().count().max(1);
        let fullest = blocks.clone().rev().max_by_key(|&block| self.trials_in(block))?;
        if self.trials_in(fullest) < LEAST_TRIALS {
            return Some(format!("{}, and a fit needs {LEAST_TRIALS}", has(fullest)));
        }
        let few = blocks.filter(|&block| (1..LEAST_TRIALS).contains(&self.trials_in(block)));
        let notes: Vec<String> = few
            .map(|block| format!("{}, so only the mean is fitted there, and no model is judged on it", has(block)))
            .collect();
        self.notes.extend(notes);
        None
    }

    /// Alternate reaches of each kind go to each half, so that both halves see every target and every block.
    fn split(&mut self) {
        let kinds =
            kinds_of_line(self.reaches.iter().map(|recorded| (recorded.reach.target_m - recorded.reach.start_m).xy()));
        let mut sorted: Vec<_> = kinds.into_iter().zip(self.reaches.drain(..)).collect();
        sorted.sort_by_key(|(kind, recorded)| (recorded.block, *kind));
        self.reaches = sorted.into_iter().map(|(_, recorded)| recorded).collect();
        let blocks = self.reaches.chunk_by_mut(|a, b| a.block == b.block).filter(|block| block.len() >= LEAST_TRIALS);
        blocks.flatten().enumerate().for_each(|(place, recorded)| recorded.half = Some(place % 2));
    }
}

impl Recorded {
    fn new(row: usize, mut reach: Reach, block: usize, trials: &Table, schedule: &Schedule) -> Option<Self> {
        let Reach { start_m, target_m, positions_m, .. } = &mut reach;
        positions_m.iter_mut().chain([start_m, target_m]).for_each(|point| point.z = 0.0);
        let distance_m = (reach.target_m - reach.start_m).norm();
        let furthest_m = reach.positions_m.iter().map(|point| (point - reach.start_m).norm()).fold(0.0, f64::max);
        if reach.times_s.len() < LEAST_SAMPLES
            || distance_m < LEAST_MOVEMENT.1
            || furthest_m < LEAST_MOVEMENT.0 * distance_m
        {
            return None;
        }
        // A twin's velocities come from its positions, so a simulated subject's must too.
        let path = Path { times_s: reach.times_s, positions_m: reach.positions_m };
        let (rate_hz, velocities_m_s) = (path.usual_rate_hz().min(FASTEST_RATE_HZ), path.velocities_m_s());
        let mut reach = Reach { times_s: path.times_s, positions_m: path.positions_m, velocities_m_s, ..reach };

        let ends = [reach.start_m.x, reach.start_m.y, reach.target_m.x, reach.target_m.y];
        let mut planned = Planned::between(ends, reach.times_s[reach.times_s.len() - 1]);
        // `trials` gives where a target ends up, and the direction in which it began.
        planned.perturbation =
            schedule.perturbation(block, trials.cell("direction_deg", row).number().unwrap_or(planned.direction_deg));
        planned.target_m = (reach.target_m.xy() - planned.perturbation.jump_m).into();
        // Anywhere but in a channel, the outside force says nothing of the person.
        reach.load_ns_per_m = planned.perturbation.wall.and(reach.load_ns_per_m);
        let target_is_last_position = trials.cell("target_is_last_position", row).is_true();
        Some(Self { row, reach, planned, block, half: None, rate_hz, target_is_last_position })
    }
}

/// A number for each line from start to target, the same for those that go much the same way, counted in order of first appearance.
pub fn kinds_of_line(lines: impl Iterator<Item = Pair>) -> Vec<usize> {
    let mut firsts = Vec::<Pair>::new();
    let kind = |line: Pair| {
        firsts.iter().position(|first| (line - first).norm() < SAME_LINE * line.norm()).unwrap_or_else(|| {
            firsts.push(line);
            firsts.len() - 1
        })
    };
    lines.map(kind).collect()
}

fn share_in_plane(reach: &Reach) -> Option<f64> {
    let landmarks = reach.landmarks()?;
    let steps = || reach.positions_m[landmarks.onset..=landmarks.end].windows(2).map(|pair| pair[1] - pair[0]);
    Some(steps().map(|step| step.xy().norm()).sum::<f64>() / steps().map(|step| step.norm()).sum::<f64>())
        .filter(|share| share.is_finite())
}
