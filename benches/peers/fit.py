"""The objective of `fit` for optimal feedback, in Numba: the gains, 96 twins, and the moments of their features.

It makes as many evaluations as our fit did, around the values that we found. It is spared the search's own algebra,
the bootstrap and the judging. The equations are those of src/model/person/ and src/analysis/likeness.rs.
"""

import os
from collections import namedtuple
from typing import Any

import numba
import numpy as np

from .common import Array, Tables, serve

DT_S, DAMPING, TWINS, STEPS, DISTANCE_M, FEATURES = 0.01, 0.1, 96, 101, 0.1, 33
compiled = numba.njit(fastmath=True, error_model="numpy")
fitted = dict(Tables().read("fit", "parameters")[["parameter", "estimate"]].to_numpy())
fixed = dict(Tables().read("fit", "fixed")[["parameter", "value"]].to_numpy())
Values = namedtuple("Values", [*fitted, *fixed])  # type: ignore[misc]


@compiled
def turned(square: Array, along: float, across: float) -> Array:
    """The noise that commands of this mean square bring."""
    other = np.array([[square[1, 1], -square[1, 0]], [-square[0, 1], square[0, 0]]])
    return np.asarray(along * square + across * other)


@compiled
def step_back(problem: Any, costs: Array, gains: Any, curvatures: Any, filter_gain: Any, is_holding: bool) -> None:
    a, b, state_cost, across_delay, unseen, noise, effort = problem
    weighed = b.T @ costs[0]
    direct = weighed @ b
    of_noise = direct.copy()
    if filter_gain.size:
        of_noise += b.T @ costs[1] @ b
        for late in range(len(unseen)):
            gain, curvature, wrong = gains[-1 - late], curvatures[-1 - late], np.zeros((2, 2))
            for i, j in np.ndindex(2, 2):
                for k in range(8):
                    wrong[i, j] += gain[i, k] * unseen[late, k, j]
            for i, j, k, m in np.ndindex(2, 2, 2, 2):
                of_noise[i, j] += wrong[k, i] * curvature[k, m] * wrong[m, j]
    c = effort**2 * np.eye(2) + direct + turned(of_noise, noise[0], noise[1])
    inverse = np.array([[c[1, 1], -c[0, 1]], [-c[1, 0], c[0, 0]]]) / (c[0, 0] * c[1, 1] - c[0, 1] * c[1, 0])
    gains.append(inverse @ (weighed @ a))
    curvatures.append(c)
    cost = a.T @ (costs[0] @ (a - b @ gains[-1])) + is_holding * state_cost
    costs[0] = (cost + cost.T) / 2
    if filter_gain.size:
        wrong, transition = gains[-1 - len(unseen)] @ across_delay, a.copy()
        transition[:, :4] -= filter_gain
        costs[1] = wrong.T @ (curvatures[-1 - len(unseen)] @ wrong) + transition.T @ (costs[1] @ transition)


@compiled
def control_gains(problem: Any, hold: Any, filters: Array, horizon: int, steps: int) -> Array:
    costs, gains, curvatures = hold[0].copy(), [gain for gain in hold[1]], [each for each in hold[2]]
    control = np.empty((steps + 1, 2, 8))
    control[0] = gains[-1]
    for to_go in range(1, steps + 1):
        step_back(problem, costs, gains, curvatures, filters[horizon - to_go if to_go <= horizon else -1], False)
        control[to_go] = gains[-1]
    return control


@compiled
def filter_gains(problem: Any, p: Any, control: Array, horizon: int, steady_noise: Array) -> Array:
    a, b, _, across_delay, unseen, noise, _ = problem
    delay, steps = len(unseen), horizon + len(unseen) + 41
    estimate, error, noises = np.zeros((8, 8)), np.zeros((8, 8)), np.empty((steps, 8, 8))
    estimate[0, 0] = estimate[1, 1] = p.usual_distance_m**2 / 2
    sensor = np.diag(np.array([p.sensor_sd_m, p.sensor_sd_m, p.sensor_sd_m_s, p.sensor_sd_m_s]) ** 2)
    filters = np.empty((steps - delay, 8, 4))
    for step in range(steps):
        gain = control[max(horizon - step, 0)]
        noises[step] = b @ turned(gain @ estimate @ gain.T, noise[0], noise[1]) @ b.T + steady_noise
        closed = a - b @ gain
        estimate = closed @ estimate @ closed.T
        if step >= delay:
            surprise, transition = error[:4, :4] + sensor, a.copy()
            filters[step - delay] = a @ error[:, :4].copy() @ np.linalg.inv(surprise)
            transition[:, :4] -= filters[step - delay]
            error = transition @ error @ a.T + noises[step - delay]
            error, correction = (error + error.T) / 2, across_delay @ filters[step - delay]
            estimate += correction @ surprise @ correction.T
    return filters


@compiled
def solve(p: Any) -> Any:
    share, mass = 1 - np.exp(-DT_S / p.muscle_lag_s), p.mass_kg * p.believed_mass_share
    delay, horizon = round(p.delay_s / DT_S), round(p.horizon_s / DT_S)
    a = np.kron(
        np.array(
            [
                [1, DT_S, 0, 0],
                [0, 1 - DAMPING * DT_S / mass, DT_S / mass, 0],
                [0, 0, 1 - share, share],
                [0, 0, 0, 1 - share],
            ]
        ),
        np.eye(2),
    )
    b = np.kron(np.array([[0.0], [0.0], [0.0], [share]]), np.eye(2))
    across_delay, unseen = np.eye(8), np.empty((delay, 8, 2))
    for late in range(delay):
        unseen[late], across_delay = across_delay @ b, a @ across_delay
    state_cost = np.diag(np.repeat(np.array([1, p.speed_weight_s**2, 0, 0]), 2))
    steady = np.diag(np.repeat(np.array([0, p.expected_push_n * DT_S / mass, 0, share * p.motor_sd_n]) ** 2, 2))
    noise = p.motor_noise_share**2, (p.motor_noise_share * p.across_share) ** 2
    problem = a, b, state_cost, across_delay, unseen, noise, p.effort_m_per_n
    costs = np.stack((state_cost, np.zeros((8, 8))))
    hold = costs, [np.zeros((2, 8)) for _ in range(delay + 1)], [np.zeros((2, 2)) for _ in range(delay + 1)]
    filters, before = np.empty((horizon + 1, 0, 4)), np.zeros((2, 8))
    for _ in range(30):
        for step in range(1000):
            trace = np.trace(costs[0])
            step_back(problem, costs, hold[1], hold[2], filters[-1], True)
            if step > delay + 4 and abs(np.trace(costs[0]) - trace) < 1e-3 * DT_S * trace:
                break
        control = control_gains(problem, hold, filters, horizon, horizon)
        filters = filter_gains(problem, p, control, horizon, steady)
        if np.abs(control[-1] - before).max() <= 1e-3 * np.abs(control[-1]).max():
            break
        before = control[-1]
    carried = np.empty_like(filters)
    for step in range(len(filters)):
        carried[step] = across_delay @ filters[step]
    return a, share, delay, control_gains(problem, hold, filters, horizon, 4 * horizon), filters, carried


@compiled
def predict(a: Array, share: float, state: Array, command: complex, gain: Array, surprise: Array) -> None:
    for i in range(8):
        pushed = a[i, i + 2] * state[i + 2] if i < 6 else share * (command.real if i == 6 else command.imag)
        state[i] = a[i, i] * state[i] + pushed
        for j in range(4):
            state[i] += gain[i, j] * surprise[j]


@compiled
def twin(p: Any, solution: Any, generator: Any, path: Array, sensed: Array, commands: Array) -> None:
    """Places in the plane are complex numbers."""
    a, share, delay, control, filters, carried = solution
    draw = generator.standard_normal
    go = round(max(p.reaction_time_s + p.reaction_sd_s * draw(), 0) / DT_S)
    aim = (p.aim_share + p.aim_sd_share * draw()) * np.exp(1j * np.radians(p.aim_deg + p.aim_sd_deg * draw()))
    turn = np.exp(1j * np.radians(p.turn_deg + p.turn_sd_deg * draw()))
    horizon = p.horizon_s / DT_S * np.exp(p.duration_spread * draw())
    late, present, surprise = np.zeros(8), np.zeros(8), np.zeros(4)
    place = velocity = force = excitation = 0j
    for step in range(STEPS):
        path[step], sensed[step] = place, velocity
        to_go = min(max(horizon - (step - go), 0), len(control) - 1) if step >= go else 0
        below, goal, command = min(int(to_go), len(control) - 2), aim * DISTANCE_M * (step >= go), 0j
        for i in range(8):
            low, high = (
                (control[below, 0, i] + 1j * control[below, 1, i]),
                (control[below + 1, 0, i] + 1j * control[below + 1, 1, i]),
            )
            command += (low + (high - low) * (to_go - below)) * (
                (goal.real if i == 0 else goal.imag if i == 1 else 0) - present[i]
            )
        commands[step] = command = command / np.sqrt(1 + (command.real**2 + command.imag**2) / p.strength_n**2)
        if step >= delay:
            seen, felt = path[step - delay], sensed[step - delay]
            surprise[0] = seen.real + p.sensor_sd_m * draw() - late[0]
            surprise[1] = seen.imag + p.sensor_sd_m * draw() - late[1]
            surprise[2] = felt.real + p.sensor_sd_m_s * draw() - late[2]
            surprise[3] = felt.imag + p.sensor_sd_m_s * draw() - late[3]
        moved = step - go - delay if 0 <= step - go - delay < len(filters) else -1
        predict(a, share, late, commands[step - delay] if step >= delay else 0j, filters[moved], surprise)
        predict(a, share, present, command, carried[moved], surprise)
        noisy = turn * command * (1 + p.motor_noise_share * complex(draw(), p.across_share * draw()))
        noisy += p.motor_sd_n * complex(draw(), draw())
        place, velocity = place + velocity * DT_S, velocity + (force - DAMPING * velocity) * (DT_S / p.mass_kg)
        force, excitation = force + (excitation - force) * share, excitation + (noisy - excitation) * share


@compiled
def measure(path: Array, velocities: Array, usual_s: float, features: Array) -> None:
    velocities[1:-1] = (path[2:] - path[:-2]) * (0.5 / DT_S)
    velocities[0], velocities[-1] = (path[1] - path[0]) / DT_S, (path[-1] - path[-2]) / DT_S
    squares = velocities.real**2 + velocities.imag**2
    peak = end = int(squares.argmax())
    onset, length = 0, 0.0
    while squares[onset] < squares[peak] / 64:
        onset += 1
    while end < STEPS - 1 and squares[end] >= squares[peak] / 64:
        end += 1
    for i in range(onset, end):
        length += np.sqrt((path[i + 1] - path[i]).real ** 2 + (path[i + 1] - path[i]).imag ** 2)
    last, drift = path[-1] / DISTANCE_M, (path[-1] - path[min(onset + int(2 * usual_s / DT_S), STEPS - 1)]) / DISTANCE_M
    features[0], features[1] = (end - onset) * DT_S, np.sqrt(squares[peak])
    features[2], features[3] = np.angle(path[peak] - path[onset]), path.real.max() / DISTANCE_M
    features[4], features[5] = length / abs(path[end] - path[onset]), abs(last - 1)
    features[6], features[7], features[8], features[9] = onset * DT_S, (peak - onset) * DT_S, last.real, last.imag
    features[10], features[11], features[12] = drift.real, drift.imag, 0
    for i in range(10):
        at = min(onset + 2.5 * usual_s / DT_S * (i + 1) * (i + 11) / 200, STEPS - 1.001)
        velocity = velocities[int(at)] + (velocities[int(at) + 1] - velocities[int(at)]) * (at % 1)
        features[13 + 2 * i], features[14 + 2 * i] = velocity.real, velocity.imag


@compiled
def simulate(p: Any, generator: Any, usual_s: float) -> Array:
    solution, features, room = solve(p), np.empty((TWINS, FEATURES)), np.empty((3, STEPS), np.complex128)
    for row in features:
        twin(p, solution, generator, room[0], room[1], room[2])
        measure(room[0], room[1], usual_s, row)
    return features


USUAL_S = float(Tables().read("fit", "measures").set_index("measure")["mean"]["movement_time_s"])
# Stand-ins for the person's own scales, which cost nothing after the first evaluation.
first = simulate(Values(**fitted, **fixed), np.random.default_rng(0), USUAL_S)
CENTRES, UNITS = np.median(first, axis=0), np.hypot(first.std(axis=0), 1e-3)


def run() -> dict[str, float]:
    nudges, noise, means = np.random.default_rng(1), np.random.Generator(np.random.SFC64(1)), []
    for _ in range(int(os.environ["EVALUATIONS"])):
        values = dict(zip(fitted, np.array([*fitted.values()]) * nudges.uniform(0.98, 1.02, len(fitted)), strict=True))
        features = simulate(Values(**values, **fixed), noise, USUAL_S)
        compressed = 2 * np.arcsinh((features - CENTRES) / UNITS / 2)
        residuals = np.r_[compressed.mean(axis=0), np.log(np.hypot(compressed.std(axis=0), 1e-3))]
        means.append([*features.mean(axis=0)[[0, 1, 3]], residuals @ residuals])
    return dict(zip(["movement_time_s", "peak_speed_m_s", "overshoot", "cost"], np.mean(means, axis=0), strict=True))


serve(run)
