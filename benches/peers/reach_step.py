"""REACH in Nengo, with our encoders and decoders, the authors' PES learning, and a compiled arm."""

import time

import nengo
import numba
import numpy as np

from .common import Array, Tables, serve, write_trajectories
from .populations import POPULATIONS

DT_S, SETTLING_S, DURATION_S, STIFFNESS = 0.001, 0.1, 10.0, 50.0
links = Tables().read("three_links", "links")
LENGTHS, REST = links.length_m.to_numpy().copy(), np.radians(links.rest_deg.to_numpy())
ORIGIN = LENGTHS @ np.stack([np.cos(REST.cumsum()), np.sin(REST.cumsum())], axis=1)


@numba.njit
def move(state: Array, torques: Array, is_free: bool) -> Array:
    """Steps three links of unit mass and inertia, and gives the ten senses."""
    angles, spins = state[:3].cumsum(), state[3:].cumsum()
    along = np.stack((np.cos(angles), np.sin(angles))) * LENGTHS
    inertia, bias, jacobian = np.zeros((3, 3)), np.zeros(3), np.zeros((2, 3))
    for link in range(4):
        # The middle of each link, and then the hand.
        levers = along * np.minimum(np.maximum(link + 0.5 - np.arange(3), 0), 1)
        for joint in range(3):
            jacobian[0, joint], jacobian[1, joint] = -levers[1, joint:].sum(), levers[0, joint:].sum()
        if link < 3:
            inertia += jacobian.T @ jacobian
            inertia[: link + 1, : link + 1] += 1
            bias -= jacobian.T @ (levers @ spins**2)
    senses: Array = np.concatenate((state, along.sum(axis=1) - ORIGIN, jacobian @ state[3:]))
    if is_free:
        state[3:] += np.linalg.solve(inertia, torques - bias) * DT_S
        state[:3] += state[3:] * DT_S
    return senses


def link(sender: str, receiver: str, matrix: Array) -> None:
    """Adds `matrix` times the sender's outputs to the receiver's inputs."""
    transform = matrix / POPULATIONS[receiver].scales[:, None]
    nengo.Connection(outputs[sender], ensembles[receiver], transform=transform, synapse=None)


state = np.zeros(6)
with nengo.Network(seed=1) as model:
    arm = nengo.Node(lambda t, torques: move(state, torques.astype(float), t > SETTLING_S), size_in=3, size_out=10)
    # All constant input is folded into the biases.
    for population in POPULATIONS.values():
        population.biases = population.biases - population.encoders @ (population.centres / population.scales)
    ensembles = {
        group: population.ensemble(eval_points=np.zeros((1, len(population.scales))))
        for group, population in POPULATIONS.items()
    }
    outputs = {group: nengo.Node(size_in=len(population.decoders)) for group, population in POPULATIONS.items()}
    decoding = {
        group: nengo.Connection(
            ensembles[group],
            outputs[group],
            function=np.zeros((1, len(population.decoders))),
            eval_points=np.zeros((1, len(population.scales))),
            solver=nengo.solvers.NoSolver(population.decoders.T),
            synapse=0.005,
        )
        for group, population in POPULATIONS.items()
    }
    senses = nengo.Node(size_in=10)
    outputs["senses"], outputs["goal"] = senses, nengo.Node(lambda t: [0.4 * (t > SETTLING_S), 0.0])
    outputs["arm"], feedback = nengo.Node(size_in=10), nengo.Node(size_in=3)
    nengo.Connection(arm, outputs["arm"], synapse=0.001)
    for i, group in enumerate(list(POPULATIONS)[:10]):
        link("arm", group, np.eye(10)[[i]])
        nengo.Connection(outputs[group], senses[i], synapse=None)
    link("goal", "m1.error", np.eye(2))
    link("senses", "m1.error", -np.eye(10)[6:8])
    for group in ["m1.transform", "m1.posture", "cerebellum.momentum", "cerebellum.adaptive"]:
        link("senses", group, np.eye(10)[: len(POPULATIONS[group].scales)])
    for entry in range(6):
        group = f"m1.product.{'xy'[entry // 3]}{entry % 3 + 1}"
        link("m1.transform", group, np.outer([1, 0], np.eye(6)[entry]))
        link("m1.error", group, np.outer([0, 1], np.eye(2)[entry // 3]))
        nengo.Connection(outputs[group], feedback[entry % 3], transform=STIFFNESS, synapse=None)
    nengo.Connection(outputs["m1.posture"], feedback, synapse=None)
    nengo.Connection(outputs["cerebellum.momentum"], feedback, transform=-1.5 * STIFFNESS**0.5, synapse=None)
    for torques in (feedback, outputs["cerebellum.adaptive"]):
        nengo.Connection(torques, arm, synapse=None)
    decoding["cerebellum.adaptive"].learning_rule_type = nengo.PES(1e-4)
    gate = nengo.Node(lambda t, torques: -torques * (t > SETTLING_S), size_in=3)
    nengo.Connection(feedback, gate, synapse=0.01)
    nengo.Connection(gate, decoding["cerebellum.adaptive"].learning_rule, synapse=None)
    probe = nengo.Probe(arm)

simulator = nengo.Simulator(model, dt=DT_S, progress_bar=False)


def run(duration_s: float = DURATION_S) -> dict[str, float]:
    simulator.reset()
    state[:3], state[3:], started = REST, 0, time.perf_counter()
    simulator.run(SETTLING_S + duration_s)
    sensed = simulator.data[probe][round(SETTLING_S / DT_S) :]
    write_trajectories(sensed.T[4:, None].astype(float), DT_S)
    return {
        "seconds": time.perf_counter() - started,
        "x_at_300_ms": sensed[300, 6],
        "x_at_end": sensed[-1000:, 6].mean(),
    }


with simulator:
    serve(run, lambda: run(0.5))
