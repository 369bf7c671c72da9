"""Reads one of our populations, with what it did, from stdin. Nengo must do the same with the same parameters."""

import json
import sys

import nengo
import numpy as np

ours = {name: np.array(value) for name, value in json.load(sys.stdin).items()}
gains = np.linalg.norm(ours["encoders"], axis=0)


def playing(name):
    return nengo.Node(lambda t: ours[name][round(t * 1000) - 1])


with nengo.Network(seed=1) as network:
    population = nengo.Ensemble(
        len(gains),
        2,
        gain=gains,
        bias=ours["biases"],
        encoders=(ours["encoders"] / gains).T,
        neuron_type=nengo.LIF(initial_state={"voltage": ours["voltages"]}),
    )
    nengo.Connection(playing("drive"), population, synapse=None)
    output = nengo.Connection(
        population,
        nengo.Node(size_in=2),
        eval_points=ours["points"],
        function=ours["targets"],
        learning_rule_type=nengo.PES(1e-4),
    )
    nengo.Connection(playing("errors"), output.learning_rule, synapse=None)
    spikes, weights = nengo.Probe(population.neurons), nengo.Probe(output, "weights")

with nengo.Simulator(network, progress_bar=False) as simulator:
    simulator.run_steps(len(ours["drive"]))

rates = nengo.utils.ensemble.tuning_curves(population, simulator, ours["points"][:1])[1][0]
np.testing.assert_allclose(ours["rates"], rates, rtol=1e-4, atol=1e-2)
decoders = simulator.data[output].weights
assert np.abs(ours["decoders"] - decoders).max() < 1e-4 * np.abs(decoders).max()

# Single precision may move a spike over the edge of a step, but no further.
theirs = simulator.data[spikes] > 0
assert theirs.sum() > 3000 and np.sum(theirs != (ours["spikes"] > 0)) <= 0.002 * theirs.sum()
assert np.abs(theirs.cumsum(axis=0) - ours["spikes"].cumsum(axis=0)).max() <= 1

# Nengo's filtered spikes and its update each come a step later than ours.
change = simulator.data[weights][-1] - decoders
assert np.abs(ours["learned"] - ours["decoders"] - change).max() < 0.01 * np.abs(change).max()
