"""Reads one of our circuits, with its spikes, from stdin. Brian2 must give the same to within a step."""

import json
import sys

import brian2 as b2
import numpy as np
from brian2 import ms, second

ours = {name: np.array(value) for name, value in json.load(sys.stdin).items()}
b2.prefs.codegen.target = "numpy"
b2.defaultclock.dt = 0.5 * ms
inhibitory = ours["neurons"][:, 0] > 0

neurons = b2.NeuronGroup(
    len(inhibitory),
    """dv/dt = (drive + excitation + inhibition - v) / (30 * ms) : 1 (unless refractory)
    dexcitation/dt = -excitation / (3 * ms) : 1
    dinhibition/dt = -inhibition / (6 * ms) : 1
    drive : 1 (constant)
    reset_to : 1 (constant)
    pause : second (constant)""",
    threshold="v > 15",
    reset="v = reset_to",
    refractory="pause",
    method="exact",
)
neurons.v, neurons.drive, neurons.reset_to = ours["voltages"], ours["drives"], ours["neurons"][:, 1]
# Brian2 counts the step of the spike as part of the pause.
neurons.pause = np.where(inhibitory, 2.5, 3.5) * ms

synapses = b2.Synapses(
    neurons,
    neurons,
    "weight : 1\nusage : 1\nu : 1\nr : 1\ndepression : second\nfacilitation : second\nlatest : second",
    on_pre="""r = 1 + (r * (1 - u) - 1) * exp(-(t - latest) / depression)
    u = usage + u * (1 - usage) * exp(-(t - latest) / facilitation)
    latest = t
    excitation_post += int(weight > 0) * weight * u * r
    inhibition_post += int(weight < 0) * weight * u * r""",
)
senders, receivers, weights, usages, depressions, facilitations, delays = ours["synapses"].T
synapses.connect(i=senders.astype(int), j=receivers.astype(int))
synapses.weight, synapses.usage, synapses.r, synapses.latest = weights, usages, 1, -1000 * second
synapses.depression, synapses.facilitation = depressions * second, facilitations * second
synapses.delay = delays * second

monitor = b2.SpikeMonitor(neurons)
b2.run(500 * ms)

assert len(senders) > 40 and monitor.num_spikes > 200, (len(senders), monitor.num_spikes)
for neuron, times in monitor.spike_trains().items():
    our_steps = ours["spikes"][ours["spikes"][:, 0] == neuron, 1]
    np.testing.assert_allclose(our_steps, np.round(times / b2.defaultclock.dt), atol=1)
