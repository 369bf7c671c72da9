"""Todorov's nominal network in jitted JAX, in single precision, under SciPy's Polak–Ribière descent."""

import os
import sys
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize import minimize

from .common import Array, serve

NEURONS, STEPS, TRIALS, NOISE, DEPRESSION = 20, 15, 2000, 0.2, 0.1
generator = np.random.default_rng(1)
amplitudes, directions, postures = generator.uniform([0, -np.pi, -1], [10, np.pi, 1], (TRIALS, 3)).T
turned = directions + np.radians(35) * postures
wanted = (amplitudes * np.stack([np.cos(turned), np.sin(turned)])).astype(np.float32)
preferred, slopes = np.repeat(np.arange(10) * np.pi / 5, 2)[:, None], np.tile([1, -1], 10)[:, None]


def frozen_noise(signal: Array) -> Array:
    draws = generator.standard_normal(signal.shape) + generator.standard_normal((STEPS, *signal.shape))
    return np.asarray(signal + np.sqrt(NOISE * signal) * draws, np.float32)


jitters = np.sqrt(NOISE) * generator.standard_normal((STEPS, NEURONS, TRIALS))
signals = amplitudes * (1 + np.cos(preferred - directions)), 10.0 * (1 + slopes * postures)
inputs = tuple(jnp.asarray(series, jnp.float32) for series in (*map(frozen_noise, signals), jitters))
start = np.r_[0.1 * generator.standard_normal(NEURONS * (NEURONS + 1)), 0.5, 0.5]


def sent(h: Any) -> tuple[Any, Any]:
    rate = jax.nn.softplus(h)
    share = 1 / (1 + DEPRESSION * rate)
    return rate * share, rate * share * share


@jax.jit
@jax.value_and_grad
def cost(flat: Any, inputs: Any) -> Any:
    weights, biases = flat[: NEURONS**2].reshape(NEURONS, NEURONS), flat[NEURONS**2 : -2, None]

    def step(h: Any, given: Any) -> tuple[Any, None]:
        output, variance = sent(h)
        noise = jnp.sqrt(weights**2 @ variance) * given[2]
        return flat[-2] * given[0] + flat[-1] * given[1] + biases + weights @ output + noise, None

    rest, _ = jax.lax.scan(lambda h, _: (biases + weights @ sent(h)[0], None), jnp.zeros((NEURONS, 1)), length=15)
    outputs = sent(jax.lax.scan(step, jnp.broadcast_to(rest, (NEURONS, TRIALS)), inputs)[0])[0]
    # The readout minimises the cost, so no gradient needs to pass through it.
    readout = jax.lax.stop_gradient(jnp.linalg.solve(outputs @ outputs.T, outputs @ wanted.T))
    return jnp.sum((readout.T @ outputs - wanted) ** 2) / TRIALS


def evaluate(flat: Array) -> tuple[float, Array]:
    value, gradient = cost(flat.astype(np.float32), inputs)
    return float(value), np.asarray(gradient, float)


class Spent(Exception):
    pass


def run() -> dict[str, float]:
    """Searches until it has taken as many gradients as we did."""
    costs: list[float] = []

    def counted(flat: Array) -> tuple[float, Array]:
        if len(costs) == int(os.environ["EVALUATIONS"]):
            raise Spent
        value, gradient = evaluate(flat)
        costs.append(value)
        return value, gradient

    try:
        found = minimize(counted, start, jac=True, method="CG", options={"c1": 0.05, "c2": 0.1})
    except Spent:
        return {"training_error": min(costs)}
    sys.exit(f"it stopped early: {found.message}")


serve(run, lambda: evaluate(start))
