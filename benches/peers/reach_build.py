"""Nengo solves decoders of the same shapes: the same neurons, parts, numbers of points and outputs, and regulariser.

It is handed its points and targets, which our side also has to draw.
"""

import time

import nengo
import numpy as np

from .common import serve
from .populations import POPULATIONS

LARGEST_PART = 1500
generator = np.random.RandomState(1)
ball = nengo.dists.UniformHypersphere()

with nengo.Network(seed=1) as model:
    # The adaptive population starts from zero, on both sides.
    for group, population in [item for item in POPULATIONS.items() if item[1].decoders.any()]:
        (neurons, dimensions), outputs = population.encoders.shape, len(population.decoders)
        points = ball.sample(max(750, 2 * min(neurons, LARGEST_PART)), dimensions, generator)
        parts = -(-neurons // LARGEST_PART)
        for part in range(parts):
            ensemble = population.ensemble(
                slice(neurons * part // parts, neurons * (part + 1) // parts), eval_points=np.zeros((1, dimensions))
            )
            targets, sink = points[:, np.arange(outputs) % dimensions], nengo.Node(size_in=outputs)
            connection = nengo.Connection(ensemble, sink, eval_points=points, function=targets)
            if group == "m1.error":
                checked = ensemble, connection


def run() -> dict[str, float]:
    started, built = time.perf_counter(), nengo.builder.Model()
    built.build(model)
    seconds, (ensemble, connection) = time.perf_counter() - started, checked
    fresh = ball.sample(750, 2, generator)
    rates = nengo.builder.ensemble.get_activities(built.params[ensemble], ensemble, fresh)
    return {"seconds": seconds, "miss": (rates @ built.params[connection].weights.T - fresh).std() / fresh.std()}


serve(run)
