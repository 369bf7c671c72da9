"""Model H in batched NumPy or in Numba. Trials lie along the last axis, and the networks are in single precision."""

import sys

import numba
import numpy as np

from .common import Array, Tables, serve, write_trajectories

TRIALS, STEPS, DT_S, DAMPING = 10_000, 201, 0.005, 0.1
# The batches that each is fastest with.
USES_NUMBA = sys.argv[1] == "numba"
BATCH = 500 if USES_NUMBA else 2000
generator = np.random.Generator(np.random.SFC64(1))


@numba.njit(fastmath=True, error_model="numpy")
def fire(activity: Array, thresholds: Array, biases: Array, starts: Array, parents: Array, weights: Array) -> None:
    first, logits = len(activity) - len(biases), np.empty(activity.shape[1], np.float32)
    for unit in range(len(biases)):
        logits[:] = biases[unit]
        for link in range(starts[unit], starts[unit + 1]):
            sender, weight = activity[parents[link]], weights[link]
            for trial in range(len(logits)):
                logits[trial] += weight * sender[trial]
        for trial in range(len(logits)):
            activity[first + unit, trial] = logits[trial] > thresholds[unit, trial]


class Network:
    def __init__(self, stage: str) -> None:
        units, links, codes = (Tables().read(stage, table) for table in ("units", "weights", "codes"))
        self.first = int((units.layer == "input").sum())
        self.biases = units.bias.to_numpy(np.float32)[self.first :]
        self.parents, self.weights = links.from_unit.to_numpy() - 1, links.weight.to_numpy(np.float32)
        receivers = links.to_unit.to_numpy() - 1 - self.first
        self.starts = np.searchsorted(receivers, np.arange(len(self.biases) + 1))
        self.dense = np.zeros((len(self.biases), len(units)), np.float32)
        self.dense[receivers, self.parents] = self.weights
        self.activity = np.zeros((len(units), BATCH), np.float32)
        self.inputs = codes[codes.layer == "input"].to_dict("records")

        # Units at one depth do not hear each other, so they fire together.
        depths = np.zeros(len(units), int)
        for receiver, parent in zip(receivers + self.first, self.parents, strict=True):
            depths[receiver] = max(depths[receiver], depths[parent] + 1)
        self.levels = []
        for depth in range(1, depths.max() + 1):
            neurons = np.flatnonzero(depths[self.first :] == depth)
            heard = self.first + np.flatnonzero(self.dense[neurons, self.first :].any(axis=0))
            self.levels.append((neurons, heard, self.dense[np.ix_(neurons, heard)]))

        outputs = codes[codes.layer == "output"].to_dict("records")
        self.worths, self.offsets = np.zeros((len(outputs), len(units)), np.float32), np.zeros((len(outputs), 1))
        self.steps = np.zeros((len(outputs), 1))
        for i, code in enumerate(outputs):
            worths = 2.0 ** np.arange(code["bits"])[::-1]
            if code["code"] == "motor":
                worths, self.steps[i] = np.concatenate([worths, -worths]), code["limit"] / worths.sum()
            else:
                self.steps[i] = code["limit"] / worths[0]
                self.offsets[i] = code["within_bin"] * self.steps[i] - code["limit"]
            self.worths[i, code["first_unit"] - 1 :][: len(worths)] = worths

    def step(self, values: Array) -> Array:
        for code, value in zip(self.inputs, values, strict=True):
            bits, limit = code["bits"], code["limit"]
            if code["code"] == "motor":
                size = np.minimum(np.abs(value) * ((2**bits - 1) / limit) + 0.5, 2**bits - 1).astype(np.int32)
                word, bits = size << np.where(value < 0, 0, bits).astype(np.int32), 2 * bits
            else:
                word = np.clip((value + limit) * (2 ** (bits - 1) / limit) + 1e-7, 0, 2**bits - 1).astype(np.int32)
            self.activity[code["first_unit"] - 1 :][:bits] = (word >> np.arange(bits, dtype=np.int32)[::-1, None]) & 1
        # NumPy's vectorised logarithm is faster than Numba's, so both use it.
        thresholds = generator.random((len(self.biases), BATCH), np.float32)
        thresholds /= 1 - thresholds
        with np.errstate(divide="ignore"):
            np.log(thresholds, out=thresholds)
        if USES_NUMBA:
            fire(self.activity, thresholds, self.biases, self.starts, self.parents, self.weights)
        else:
            thresholds -= self.biases[:, None]
            thresholds -= self.dense[:, : self.first] @ self.activity[: self.first]
            for neurons, heard, weights in self.levels:
                self.activity[self.first + neurons] = weights @ self.activity[heard] > thresholds[neurons]
        return np.asarray(self.offsets + self.steps * (self.worths[:, self.first :] @ self.activity[self.first :]))


controller, forward_model, kalman = map(Network, ["controller", "forward_model", "kalman"])
observation_sd = Tables().read("kalman", "sensor").iloc[:, -1].to_numpy()[:, None]


def run(trials: int = TRIALS) -> dict[str, float]:
    recorded, rows = np.empty((6, trials, STEPS)), np.empty((6, STEPS, BATCH))
    for first in range(0, trials, BATCH):
        angles = np.arange(first, first + BATCH) * (2 * np.pi / 16)
        state, estimate = np.zeros((4, BATCH)), np.zeros((4, BATCH))
        goal = 0.2 * np.stack([np.cos(angles), np.sin(angles), 0 * angles, 0 * angles])
        for step in range(STEPS):
            force = controller.step(estimate - goal)
            rows[:4, step], rows[4:, step] = state, force
            state[:2] += state[2:] * DT_S
            state[2:] += (force - DAMPING * state[2:]) * DT_S
            prediction = forward_model.step(np.concatenate([estimate, force]))
            observed = state + observation_sd * generator.standard_normal(state.shape)
            estimate = kalman.step(np.concatenate([prediction, observed]))
        recorded[:, first : first + BATCH] = rows.transpose(0, 2, 1)
    write_trajectories(recorded, DT_S)
    reached = np.hypot(recorded[0, :, -1], recorded[1, :, -1])
    return {"reached_m": reached.mean(), "reached_sd_m": reached.std()}


serve(run, lambda: run(BATCH))
