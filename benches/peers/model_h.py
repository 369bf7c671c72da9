"""Model H in Numba, with the whole reach in one compiled function and no temporaries.

Trials lie along the last axis, so that each inner loop is vectorised. The networks are in single precision.
"""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from .common import Array, Tables, serve, write_trajectories

TRIALS, STEPS, DT_S, DAMPING = 10_000, 201, 0.005, 0.1
BATCH = 128
F32, U32 = np.float32, np.uint32
compiled = numba.njit(fastmath=True, error_model="numpy")
inlined = numba.njit(fastmath=True, error_model="numpy", inline="always")


@intrinsic
def bits_of(_: Any, value: Any) -> Any:
    return numba.int32(numba.float32), lambda _, builder, __, given: builder.bitcast(given[0], ir.IntType(32))


@intrinsic
def float_of(_: Any, bits: Any) -> Any:
    return numba.float32(numba.int32), lambda _, builder, __, given: builder.bitcast(given[0], ir.FloatType())


@inlined
def logistic(word: Any) -> Any:
    """A logistic draw from 32 bits. Numba would not vectorise `np.log`, so this sums a series."""
    below = F32(np.int32(word >> U32(9))) + F32(0.5)
    bits = bits_of(below / (F32(2**23) - below))
    exponent = np.int32(bits - np.int32(0x3F3504F3)) >> np.int32(23)
    mantissa = float_of(np.int32(bits - np.int32(exponent << np.int32(23))))
    ratio = (mantissa - F32(1)) / (mantissa + F32(1))
    square = ratio * ratio
    series = F32(2) + square * (F32(2 / 3) + square * (F32(2 / 5) + square * F32(2 / 7)))
    return F32(np.int32(exponent)) * F32(0.6931472) + ratio * series


@compiled
def step(network: Any, values: Array, seeds: Array, outputs: Array) -> None:
    activity, logits, words, inputs, biases, starts, parents, weights, worths, decoders = network
    for port in range(len(inputs)):
        first, bits, limit, is_motor = int(inputs[port, 0]), int(inputs[port, 1]), inputs[port, 2], inputs[port, 3]
        top, value = 2.0**bits - 1, values[port]
        if is_motor:
            for i in range(BATCH):
                words[i] = np.int32(min(abs(value[i]) * (top / limit) + 0.5, top)) << (0 if value[i] < 0 else bits)
            bits *= 2
        else:
            for i in range(BATCH):
                words[i] = np.int32(min(max((value[i] + limit) * ((top + 1) / 2 / limit) + 1e-7, 0), top))
        for bit in range(bits):
            row, mask = activity[first + bit], np.int32(1 << (bits - 1 - bit))
            for i in range(BATCH):
                row[i] = F32(1) if np.int32(words[i] & mask) else F32(0)
    first = len(activity) - len(biases)
    for unit in range(len(biases)):
        for i in range(BATCH):
            word = seeds[i]
            word = U32(word ^ U32(word << U32(13)))
            word = U32(word ^ U32(word >> U32(17)))
            seeds[i] = word = U32(word ^ U32(word << U32(5)))
            logits[i] = biases[unit] - logistic(word)
        # Five parents to a pass, which spares most loads and stores of the logits.
        for link in range(starts[unit], starts[unit + 1]):
            a, b, c, d, e = parents[link, 0], parents[link, 1], parents[link, 2], parents[link, 3], parents[link, 4]
            u, v, w, x, y = weights[link, 0], weights[link, 1], weights[link, 2], weights[link, 3], weights[link, 4]
            for i in range(BATCH):
                heard = u * activity[a, i] + v * activity[b, i] + w * activity[c, i]
                logits[i] += heard + x * activity[d, i] + y * activity[e, i]
        row = activity[first + unit]
        for i in range(BATCH):
            row[i] = F32(1) if logits[i] > 0 else F32(0)
    for port in range(len(decoders)):
        logits[:] = 0
        for unit in range(int(decoders[port, 0]), int(decoders[port, 1])):
            row, worth = activity[unit], worths[unit]
            for i in range(BATCH):
                logits[i] += worth * row[i]
        for i in range(BATCH):
            outputs[port, i] = decoders[port, 2] + decoders[port, 3] * logits[i]


def read_network(stage: str) -> tuple[Array, ...]:
    units, links, codes = (Tables().read(stage, table) for table in ("units", "weights", "codes"))
    first = int((units.layer == "input").sum())
    heard = [links[links.to_unit == unit + 1][["from_unit", "weight"]].to_numpy() for unit in range(first, len(units))]
    fives = [np.vstack([rows, np.tile([1, 0], (-len(rows) % 5, 1))]).reshape(-1, 5, 2) for rows in heard]
    starts, joined = np.cumsum([0, *map(len, fives)]), np.concatenate(fives)
    inputs, worths, decoders = [], np.zeros(len(units), F32), []
    for code in codes.to_dict("records"):
        unit, sizes = code["first_unit"] - 1, 2.0 ** np.arange(code["bits"])[::-1]
        if code["layer"] == "input":
            inputs.append([unit, code["bits"], code["limit"], code["code"] == "motor"])
            continue
        if code["code"] == "motor":
            sizes, size, offset = np.concatenate([sizes, -sizes]), code["limit"] / sizes.sum(), 0.0
        else:
            size = code["limit"] / sizes[0]
            offset = code["within_bin"] * size - code["limit"]
        worths[unit : unit + len(sizes)] = sizes
        decoders.append([unit, unit + len(sizes), offset, size])
    room = aligned(len(units)), aligned(1)[0], np.zeros(BATCH, np.int32)
    wiring = starts, (joined[..., 0] - 1).astype(U32), joined[..., 1].astype(F32)
    return *room, np.array(inputs, float), units.bias.to_numpy(F32)[first:].copy(), *wiring, worths, np.array(decoders)


def aligned(rows: int) -> Array:
    room = np.zeros(rows * BATCH + 16, F32)
    return room[-room.ctypes.data % 64 // 4 :][: rows * BATCH].reshape(rows, BATCH)


@compiled
def reach(networks: Any, observation_sd: Array, generator: Any, recorded: Array) -> None:
    controller, forward_model, kalman = networks
    seeds = generator.integers(1, 2**32, BATCH).astype(U32)
    for first in range(0, recorded.shape[1], BATCH):
        state, goal, error = np.zeros((4, BATCH)), np.zeros((4, BATCH)), np.zeros((4, BATCH))
        # The estimate and the force, and then the prediction and the observation.
        known, heard = np.zeros((6, BATCH)), np.zeros((8, BATCH))
        angles = np.arange(first, first + BATCH) * (2 * np.pi / 16)
        goal[0], goal[1] = 0.2 * np.cos(angles), 0.2 * np.sin(angles)
        for now in range(STEPS):
            np.subtract(known[:4], goal, error)
            step(controller, error, seeds, known[4:])
            for axis in range(2):
                for i in range(min(BATCH, recorded.shape[1] - first)):
                    place, speed, force = state[axis, i], state[2 + axis, i], known[4 + axis, i]
                    recorded[axis, first + i, now], recorded[2 + axis, first + i, now] = place, speed
                    recorded[4 + axis, first + i, now] = force
                    state[axis, i], state[2 + axis, i] = place + speed * DT_S, speed + (force - DAMPING * speed) * DT_S
            step(forward_model, known, seeds, heard[:4])
            for signal in range(4):
                for i in range(BATCH):
                    heard[4 + signal, i] = state[signal, i] + observation_sd[signal] * generator.standard_normal()
            step(kalman, heard, seeds, known[:4])


NETWORKS = tuple(map(read_network, ["controller", "forward_model", "kalman"]))
OBSERVATION_SD = Tables().read("kalman", "sensor").iloc[:, -1].to_numpy().copy()


def run(trials: int = TRIALS) -> dict[str, float]:
    recorded = np.empty((6, trials, STEPS))
    reach(NETWORKS, OBSERVATION_SD, np.random.Generator(np.random.SFC64(1)), recorded)
    write_trajectories(recorded, DT_S)
    reached = np.hypot(recorded[0, :, -1], recorded[1, :, -1])
    return {"reached_m": reached.mean(), "reached_sd_m": reached.std()}


serve(run, lambda: run(BATCH))
