"""The circuit in Brian2's standalone C++ mode, in single precision, with a batch of trials as one network.

Brian2 is given the inputs that our loop made, so it is spared the arm, the code and the readouts.
Only the time that it reports for the simulation itself is counted.
"""

import brian2 as b2
import numpy as np
from brian2 import ms, second

from .common import Array, Tables, serve

TRIALS, BATCH, STEPS, DELAY_STEPS = 400, 10, 251, 100
read = Tables().read
units, links, inputs = (read("circuit", table) for table in ("units", "synapses", "inputs"))
ranges, count = read("readout", "interface"), len(units)


def drive_of(trial: int) -> Array:
    """The input current of each neuron at each step of one of our trials."""
    rows, goal = read("liquid_spikes", "trajectories").query(f"trial == {trial}"), read("liquid_spikes", "trials")
    x, y, fx, fy = rows.x_m.to_numpy() + 0.5, rows.y_m.to_numpy() + 0.5, rows.fx_n.to_numpy(), rows.fy_n.to_numpy()
    elbow = np.arccos(2 * (x * x + y * y) - 1)
    shoulder = np.arctan2(y, x) - elbow / 2
    torques = [x * fy - y * fx, 0.5 * (np.cos(shoulder + elbow) * fy - np.sin(shoulder + elbow) * fx)]
    values = [np.full(STEPS, goal[column][trial - 1]) for column in ("target_x_m", "target_y_m")]
    values += [np.r_[np.full(DELAY_STEPS, np.nan), angle[:-DELAY_STEPS]] for angle in (shoulder, elbow)]
    values += [np.r_[0, torque[:-1]] for torque in torques]
    shares = (np.array(values).T - ranges.low.to_numpy()) / (ranges.high - ranges.low).to_numpy()
    offsets = np.arange(50) - np.round(49 * shares.clip(0, 1))[..., None]
    weights = np.zeros((300, count))
    np.add.at(weights, (inputs.unit - 1, inputs.to_neuron - 1), inputs.weight_na)
    return np.asarray(np.where(abs(offsets) <= 3, np.exp(-(offsets**2) / 1.28), 0).reshape(STEPS, -1) @ weights)


b2.set_device("cpp_standalone", directory="brian", build_on_run=False)
b2.prefs.core.default_float_dtype = np.float32
b2.defaultclock.dt = 0.5 * ms
drives = b2.TimedArray(np.hstack([drive_of(1 + i) + units.background_na.to_numpy() for i in range(BATCH)]), dt=2 * ms)
neurons = b2.NeuronGroup(
    BATCH * count,
    """dv/dt = (drive + excitation + inhibition - v) / (30 * ms) : 1 (unless refractory)
    dexcitation/dt = -excitation / (3 * ms) : 1
    dinhibition/dt = -inhibition / (6 * ms) : 1
    dfiltered/dt = -filtered / (30 * ms) : 1
    drive : 1
    reset_to : 1 (constant)
    pause : second (constant)""",
    threshold="v > 15",
    reset="v = reset_to; filtered += 1",
    refractory="pause",
    method="exact",
)
neurons.run_regularly("drive = drives(t, i) + randn()", dt=2 * ms)
neurons.v, neurons.reset_to = "13.5 + 1.4 * rand()", np.tile(units.reset_mv, BATCH)
neurons.pause = np.tile(np.where(units.group.str.endswith("inhibitory"), 2.5, 3.5), BATCH) * ms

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
firsts, tiled = np.repeat(np.arange(BATCH) * count - 1, len(links)), {key: np.tile(links[key], BATCH) for key in links}
synapses.connect(i=firsts + tiled["from_neuron"], j=firsts + tiled["to_neuron"])
synapses.weight, synapses.usage, synapses.r, synapses.latest = tiled["weight_na"], tiled["usage"], 1, -1000 * second
synapses.depression, synapses.facilitation = tiled["depression_s"] * second, tiled["facilitation_s"] * second
synapses.delay = tiled["delay_s"] * second
monitor = b2.SpikeMonitor(neurons, record=False)
b2.run(STEPS * 2 * ms)
b2.device.build(directory="brian", run=False)


def run() -> dict[str, float]:
    seconds = 0.0
    for _ in range(TRIALS // BATCH):
        b2.device.run(with_output=False)
        seconds += b2.device._last_run_time
    return {"seconds": seconds, "rate_hz": monitor.num_spikes / (BATCH * count * STEPS * 0.002)}


serve(run)
