//! A circuit in a trial: leaky integrate-and-fire neurons, and dynamic synapses that act only on spikes.
//!
//! τm dV/dt = −V + R (background + input + noise + Ie + Ii), with R = 1 MΩ. The two synaptic currents
//! decay exponentially, and each step solves these linear equations exactly.

use super::circuit::{Circuit, Synapse};
use crate::lanes::{LANES, Noise, Wide, keep_lanes, polynomial, widest};
use crate::model::lesion::Injury;
use crate::random::{Generator, Stream};
use rand::RngExt;
use std::array::from_fn;

const MEMBRANE_S: f64 = 0.03;
const THRESHOLD_MV: f32 = 15.0;
/// For excitatory neurons, and then inhibitory ones.
const REFRACTORY_S: [f64; 2] = [0.003, 0.002];
const CURRENT_DECAY_S: [f64; 2] = [0.003, 0.006];
const READOUT_DECAY_S: f64 = 0.03;
/// Less than this is taken as nothing, before it reaches the subnormal numbers, which are slow.
const NEGLIGIBLE: f32 = 1e-12;
/// At the longest step, a negligible current takes 90 steps more to get there.
const STEPS_PER_FLUSH: usize = 64;

/// A synapse in a trial, with what it remembers of earlier spikes.
struct Link {
    /// The current that it adds to: its place among the excitatory ones and then the inhibitory ones.
    current: usize,
    delay_steps: usize,
    weight_na: f32,
    resting_usage: f32,
    /// The step over the time constants of depression and of facilitation.
    rates_per_step: [f32; 2],
    usage: f32,
    resources: f32,
}

impl Link {
    fn new(synapse: &Synapse, current: usize, dt_s: f64) -> Self {
        Self {
            current,
            delay_steps: (synapse.delay_s / dt_s + 0.5) as usize,
            weight_na: synapse.weight_na as f32,
            resting_usage: synapse.usage as f32,
            rates_per_step: [synapse.depression_s, synapse.facilitation_s].map(|tau_s| (dt_s / tau_s) as f32),
            usage: 0.0,
            resources: 1.0,
        }
    }

    /// The current that a spike delivers, this long after the one before.
    #[inline(always)]
    fn release_na(&mut self, gap_steps: f32) -> f32 {
        let (depressed, facilitated) =
            (decay(gap_steps * self.rates_per_step[0]), decay(gap_steps * self.rates_per_step[1]));
        self.resources = 1.0 + (self.resources * (1.0 - self.usage) - 1.0) * depressed;
        self.usage = self.resting_usage + self.usage * (1.0 - self.resting_usage) * facilitated;
        self.weight_na * self.usage * self.resources
    }
}

/// exp(−x) for x ≥ 0, as 2ᵏ exp(r). It is inlined where a call of libm would cost more than the rest of a synapse.
#[inline(always)]
fn decay(x: f32) -> f32 {
    // Adding this rounds to the whole number k, and leaves it in the low bits.
    const ROUNDER: f32 = 12_582_912.0;
    let power = if x < 60.0 { -x } else { -60.0 };
    let rounded = power.mul_add(std::f32::consts::LOG2_E, ROUNDER);
    let rest = (rounded - ROUNDER).mul_add(-std::f32::consts::LN_2, power);
    let series = polynomial(rest, [1.0 / 720.0, 1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0]);
    f32::from_bits(series.to_bits().wrapping_add(rounded.to_bits() << 23))
}

pub struct Running<'a> {
    circuit: &'a Circuit,
    injuries: &'a [Injury],
    /// Where each neuron's synapses start, and each input unit's.
    synapse_starts: Vec<usize>,
    input_starts: Vec<usize>,
    voltages_mv: Vec<f32>,
    /// The step at which each neuron's refractory time is over.
    free_from: Vec<i32>,
    backgrounds_na: Vec<f32>,
    drives_na: Vec<f32>,
    /// From excitatory senders, and then from inhibitory ones.
    currents_na: Vec<f32>,
    links: Vec<Link>,
    /// Room for the links whose senders have just spiked, each with the steps since the spike before.
    releasing: Vec<(u32, f32)>,
    /// The step of each neuron's latest spike.
    last_spikes: Vec<usize>,
    /// A ring, by the step of arrival, of the current and the amount. Its length is a power of two.
    arrivals: Vec<Vec<(usize, f32)>>,
    factors: Factors,
    steps: usize,
    noise: Noise,
    generator: Generator,
    /// The neurons that spiked in the latest step.
    spiking: Vec<usize>,
    /// Every neuron's spikes through a 30 ms filter, and then a constant 1.
    pub state: Vec<f32>,
}

impl<'a> Running<'a> {
    pub fn new(circuit: &'a Circuit, injuries: &'a [Injury], stream: Stream) -> Self {
        let (mut generator, count) = (stream.child("start").generator(), circuit.neurons.len());
        // Whole vectors, filled up with neurons that have no drive.
        let zeros = vec![0.0; count.next_multiple_of(64)];
        let filled = |mut values: Vec<f32>| {
            values.resize(zeros.len(), 0.0);
            values
        };
        let current =
            |synapse: &Synapse| synapse.to + if circuit.neurons[synapse.from].is_inhibitory { zeros.len() } else { 0 };
        let links: Vec<Link> =
            circuit.synapses.iter().map(|synapse| Link::new(synapse, current(synapse), circuit.dt_s)).collect();
        let longest = links.iter().map(|link| link.delay_steps).max().unwrap_or(0);
        let units = circuit.neurons.last().map_or(0, |last| (last.place[2] + 1) * super::circuit::ROW_UNITS);
        Self {
            circuit,
            injuries,
            synapse_starts: (0..=count).map(|i| circuit.synapses.partition_point(|synapse| synapse.from < i)).collect(),
            input_starts: (0..=units).map(|i| circuit.inputs.partition_point(|input| input.unit < i)).collect(),
            voltages_mv: filled((0..count).map(|_| generator.random_range(13.5..14.9)).collect()),
            free_from: vec![0; zeros.len()],
            backgrounds_na: filled(circuit.neurons.iter().map(|neuron| neuron.background_na as f32).collect()),
            drives_na: zeros.clone(),
            currents_na: zeros.repeat(2),
            releasing: vec![(0, 0.0); links.len() + 8],
            links,
            last_spikes: vec![0; count],
            arrivals: vec![Vec::new(); (longest + 1).next_power_of_two()],
            factors: Factors::new(circuit.dt_s),
            steps: 0,
            noise: Noise::from_one(stream.child("noise")),
            generator,
            spiking: Vec::new(),
            state: [&zeros[..count], &[1.0]].concat(),
        }
    }

    /// Holds the input units at these outputs, and the noise at one draw, for some steps.
    pub fn run(&mut self, inputs: &[(usize, f32)], steps: usize, mut on_spike: impl FnMut(usize)) {
        let neurons = self.last_spikes.len();
        widest(
            #[inline(always)]
            || {
                let drives = self.drives_na.as_chunks_mut::<LANES>().0.as_chunks_mut::<2>().0;
                for (drives, backgrounds) in drives.iter_mut().zip(self.backgrounds_na.as_chunks().0.chunks(2)) {
                    let draws = self.noise.normal_pair();
                    for i in 0..2 {
                        drives[i] = draws[i].mul_add(self.circuit.noise_na as f32, Wide(backgrounds[i])).0;
                    }
                    keep_lanes();
                }
                self.drives_na[neurons..].fill(0.0);
                // The readouts' filter is linear, so it takes all the steps at once, and each spike comes in decayed.
                let faded = |value: f32, keep: f32| if value.abs() > NEGLIGIBLE { value * keep } else { 0.0 };
                let state_keep = decay(steps as f32 * self.factors.readout_rate);
                self.state[..neurons].iter_mut().for_each(|state| *state = faded(*state, state_keep));
                if self.steps % STEPS_PER_FLUSH < steps {
                    self.currents_na.iter_mut().for_each(|current| *current = faded(*current, 1.0));
                }
                for &(unit, output) in inputs {
                    for input in &self.circuit.inputs[self.input_starts[unit]..self.input_starts[unit + 1]] {
                        self.drives_na[input.to] += input.weight_na as f32 * output;
                    }
                }
                for steps_left in (0..steps).rev() {
                    let (excitation, inhibition) = self.currents_na.split_at_mut(self.drives_na.len());
                    let now = self.steps as i32;
                    self.factors.advance(
                        &mut self.voltages_mv,
                        excitation,
                        inhibition,
                        &self.drives_na,
                        &self.free_from,
                        now,
                    );
                    self.find_spikes();
                    self.deliver_spikes();
                    let jump = decay(steps_left as f32 * self.factors.readout_rate);
                    for &neuron in &self.spiking {
                        self.state[neuron] += jump;
                        on_spike(neuron);
                    }
                }
            },
        );
    }

    /// One loop takes all the spikes, since a processor guesses wrongly where each short loop will end.
    #[inline(always)]
    fn find_spikes(&mut self) {
        self.spiking.clear();
        for (groups, first) in self.voltages_mv.as_chunks::<64>().0.chunks(16).zip((0..).step_by(16 * 64)) {
            let (mut over, mut with_spikes) = ([0; 16], 0u32);
            for (i, (over, voltages_mv)) in over.iter_mut().zip(groups).enumerate() {
                *over = over_threshold(voltages_mv);
                with_spikes |= u32::from(*over != 0) << i;
                keep_lanes();
            }
            while with_spikes != 0 {
                let i = with_spikes.trailing_zeros() as usize % 16;
                self.spiking.push(first + 64 * i + over[i].trailing_zeros() as usize);
                over[i] &= over[i] - 1;
                with_spikes ^= u32::from(over[i] == 0) << i;
            }
        }
    }

    #[inline(always)]
    fn deliver_spikes(&mut self) {
        let (circuit, ring) = (self.circuit, self.arrivals.len() - 1);
        for &i in &self.spiking {
            let neuron = &circuit.neurons[i];
            self.voltages_mv[i] = neuron.reset_mv as f32;
            self.free_from[i] =
                self.steps as i32 + 1 + self.factors.refractory_steps[usize::from(neuron.is_inhibitory)];
        }
        for injury in self.injuries.iter().filter(|injury| injury.acts(&mut self.generator)) {
            self.spiking.retain(|&neuron| neuron != injury.unit);
            self.spiking.extend(injury.fires.then_some(injury.unit));
        }
        let mut count = 0;
        for &i in &self.spiking {
            // Before a first spike the usage is 0 and the resources are full, so the gap has no effect.
            let gap_steps = (self.steps - std::mem::replace(&mut self.last_spikes[i], self.steps)) as i32 as f32;
            let (first, end) = (self.synapse_starts[i], self.synapse_starts[i + 1]);
            // Eight are listed whether or not there are so many, which for most neurons needs no guess.
            let mut listed = 0;
            while listed == 0 || first + listed < end {
                self.releasing[count + listed..][..8]
                    .copy_from_slice(&from_fn::<_, 8, _>(|k| ((first + listed + k) as u32, gap_steps)));
                listed += 8;
            }
            count += end - first;
        }
        for &(index, gap_steps) in &self.releasing[..count] {
            let link = &mut self.links[index as usize];
            self.arrivals[(self.steps + link.delay_steps) & ring].push((link.current, link.release_na(gap_steps)));
        }
        for (current, amount_na) in self.arrivals[self.steps & ring].drain(..) {
            self.currents_na[current] += amount_na;
        }
        self.steps += 1;
    }
}

/// A bit for each neuron.
#[inline(always)]
fn over_threshold(voltages_mv: &[f32; 64]) -> u64 {
    let (mut flags, mut bits) = ([0u8; 64], 0);
    for (flag, &voltage) in flags.iter_mut().zip(voltages_mv) {
        *flag = u8::from(voltage > THRESHOLD_MV);
    }
    for (i, eight) in flags.as_chunks().0.iter().enumerate() {
        // The product gathers the low bit of each byte in its top byte.
        bits |= (u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56) << (8 * i);
    }
    bits
}

/// What is left of each variable after a step, and what each current adds to the voltage in it.
struct Factors {
    voltage: f32,
    currents: [f32; 2],
    effects: [f32; 2],
    /// The step over the readouts' time constant.
    readout_rate: f32,
    refractory_steps: [i32; 2],
}

impl Factors {
    fn new(dt_s: f64) -> Self {
        let keep = |tau_s: f64| libm::exp(-dt_s / tau_s);
        Self {
            voltage: keep(MEMBRANE_S) as f32,
            currents: CURRENT_DECAY_S.map(|tau_s| keep(tau_s) as f32),
            effects: CURRENT_DECAY_S
                .map(|tau_s| (tau_s / (tau_s - MEMBRANE_S) * (keep(tau_s) - keep(MEMBRANE_S))) as f32),
            readout_rate: (dt_s / READOUT_DECAY_S) as f32,
            refractory_steps: REFRACTORY_S.map(|time_s| (time_s / dt_s).round() as i32),
        }
    }

    #[inline(always)]
    fn advance(
        &self,
        voltages: &mut [f32],
        excitation: &mut [f32],
        inhibition: &mut [f32],
        drives: &[f32],
        free_from: &[i32],
        now: i32,
    ) {
        let (count, &Self { voltage, currents, effects, .. }) = (voltages.len(), self);
        let (excitation, inhibition) = (&mut excitation[..count], &mut inhibition[..count]);
        let (drives, free_from) = (&drives[..count], &free_from[..count]);
        for i in 0..count {
            let leaked = (voltages[i] - drives[i]).mul_add(voltage, drives[i]);
            let free = inhibition[i].mul_add(effects[1], excitation[i].mul_add(effects[0], leaked));
            // Choosing between the two voltages would become a masked store, which is very slow on AMD processors.
            let frozen: f32 = if free_from[i] > now { 1.0 } else { 0.0 };
            voltages[i] = voltages[i].mul_add(frozen, free * (1.0 - frozen));
            excitation[i] *= currents[0];
            inhibition[i] *= currents[1];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::circuit::{Design, Neuron, tests::PUBLISHED};
    use super::*;
    use serde_json::json;

    #[test]
    fn synapses_depress_and_facilitate_as_in_the_authors_simulator() {
        for ([usage, depression_s, facilitation_s], expected) in
            [([0.5, 1.1, 0.05], [0.5, 0.309138, 0.151034]), ([0.05, 0.125, 1.2], [0.05, 0.092359, 0.125512])]
        {
            let synapse = Synapse { from: 0, to: 0, weight_na: 1.0, usage, depression_s, facilitation_s, delay_s: 0.0 };
            let mut link = Link::new(&synapse, 0, 0.001);
            let found = [7.0, 50.0, 50.0].map(|gap_steps| link.release_na(gap_steps));
            assert!(found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-6), "{found:?}");
        }
    }

    #[test]
    fn the_decay_is_right_to_single_precision() {
        assert!((0..5000).map(|i| i as f32 / 100.0).all(|x| (decay(x) / (-x).exp() - 1.0).abs() < 1e-6));
    }

    #[test]
    fn the_state_is_the_spikes_through_the_readouts_filter_however_the_steps_are_grouped() {
        let circuit = Design { noise_na: 0.0, ..PUBLISHED }.draw(Stream::new(1, "test"));
        let [mut single, mut grouped] = [0, 1].map(|_| Running::new(&circuit, &[], Stream::new(1, "run")));
        let mut expected = vec![0.0; 600];
        for steps_left in (0..200).rev() {
            single.run(&[(10, 1.0)], 1, |neuron| expected[neuron] += (-(steps_left as f32) / 60.0).exp());
        }
        (0..50).for_each(|_| grouped.run(&[(10, 1.0)], 4, |_| {}));
        assert!(expected.iter().any(|&value| value > 1.0));
        assert!(expected.iter().zip(&grouped.state).all(|(expected, found)| (expected - found).abs() < 1e-4));
    }

    #[test]
    fn a_driven_neuron_has_its_closed_form_period_and_a_dead_one_is_silent() {
        let neurons = vec![Neuron { place: [0; 3], is_inhibitory: false, reset_mv: 14.0, background_na: 16.0 }; 2];
        let circuit = Circuit { neurons, synapses: vec![], inputs: vec![], noise_na: 0.0, dt_s: 5e-5 };
        let mut counts = [0.0f64; 2];
        Running::new(&circuit, &[Injury { unit: 1, fires: false, chance: 1.0 }], Stream::new(1, "test")).run(
            &[],
            200_000,
            |neuron| counts[neuron] += 1.0,
        );
        assert!((counts[0] - 10.0 / 0.023794).abs() < 1.5 && counts[1] == 0.0, "{counts:?}");
    }

    #[test]
    fn brian2_gives_the_same_spikes() {
        if !crate::testing::has_python("the Brian2 test", "brian2") {
            return;
        }
        let circuit = Design { grid: [5, 3, 2], reach: 2.0, noise_na: 0.0, input_scale: 0.2, ..PUBLISHED }
            .draw(Stream::new(1, "test"));
        let (mut running, mut spikes) = (Running::new(&circuit, &[], Stream::new(1, "run")), Vec::new());
        let voltages = running.voltages_mv[..30].to_vec();
        (0..1000).for_each(|step| running.run(&[(10, 1.0), (80, 0.7)], 1, |neuron| spikes.push([neuron, step])));
        let neurons: Vec<_> =
            circuit.neurons.iter().map(|neuron| json!([neuron.is_inhibitory, neuron.reset_mv])).collect();
        let synapses: Vec<_> = circuit
            .synapses
            .iter()
            .map(|synapse| {
                json!([
                    synapse.from,
                    synapse.to,
                    synapse.weight_na,
                    synapse.usage,
                    synapse.depression_s,
                    synapse.facilitation_s,
                    synapse.delay_s
                ])
            })
            .collect();
        let ours = json!({ "neurons": neurons, "synapses": synapses, "voltages": voltages, "drives": running.drives_na[..30], "spikes": spikes });
        crate::testing::peer_agrees("against_brian2.py", &ours);
    }
}
