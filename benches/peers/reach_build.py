"""Nengo solves decoders of the same shapes: the same neurons, parts, numbers of points and outputs, and regulariser.

It is handed its points and targets, which our side also has to draw. Its own solver would work in double precision,
so it gets one that works in single, as ours does, and that multiplies out only half of the symmetric matrix.
"""

import time

import nengo
import numpy as np
import scipy.linalg

from .common import Array, serve
from .populations import POPULATIONS

LARGEST_PART = 1500
generator = np.random.RandomState(1)
ball = nengo.dists.UniformHypersphere()


class Single(nengo.solvers.Solver):  # type: ignore[misc]
    def __call__(self, rates: Array, targets: Array, rng: object = None) -> tuple[Array, dict[str, float]]:
        rates = rates.astype(np.float32, copy=False)
        gram = scipy.linalg.blas.ssyrk(1.0, rates.T)
        gram[np.diag_indices_from(gram)] += len(rates) * (0.1 * rates.max()) ** 2
        factor = scipy.linalg.cho_factor(gram, overwrite_a=True, check_finite=False)
        return scipy.linalg.cho_solve(factor, rates.T @ targets.astype(np.float32), check_finite=False), {}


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
            connection = nengo.Connection(ensemble, sink, eval_points=points, function=targets, solver=Single())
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
