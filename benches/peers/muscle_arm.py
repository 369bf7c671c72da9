"""MotorNet's six-muscle arm with Thelen's muscles, from our resting posture.

Run alone, it prints tests/fixtures/motornet.csv: four seeded scripts of excitations, with the hand that they give in
steps of 50 µs.
"""

import sys

import motornet
import numpy as np
import pandas as pd
import torch

from .common import Array

MUSCLES = ["pectoralis", "deltoid", "brachioradialis", "lateral_triceps", "biceps", "long_triceps"]
EXCITATIONS = [f"{muscle}_excitation" for muscle in MUSCLES]
HELD_S = 0.05


def move(scripts: Array, dt_s: float, method: str, every: int = 1) -> tuple[Array, Array]:
    """From excitations by trial, time and muscle. Gives the hand, and each muscle's state, at every so many steps."""
    muscle = motornet.muscle.RigidTendonHillMuscleThelen(min_activation=0.0)
    arm = motornet.effector.RigidTendonArm26(muscle=muscle, timestep=dt_s, integration_method=method)
    commands = torch.tensor(scripts, dtype=torch.float32)
    rest = torch.tensor([[np.radians(50), np.radians(105), 0, 0]], dtype=commands.dtype)
    steps_held, hands, muscles = round(HELD_S / dt_s), [], []
    with torch.inference_mode():
        arm.reset(options={"joint_state": rest.repeat(len(scripts), 1)})
        origin = arm.states["cartesian"]
        for step in range((scripts.shape[1] - 1) * steps_held + 1):
            if step % every == 0:
                hands.append(arm.states["cartesian"] - origin)
                muscles.append(arm.states["muscle"][:, ::6])
            arm.step(commands[:, step // steps_held])
    return torch.stack(hands, 1).numpy(), torch.stack(muscles, 1).numpy()


def main() -> None:
    scripts = np.random.default_rng(101).uniform(0, 1, (4, 21, 6)) ** 2 * [0.06, 0.04, 0.04, 0.06, 0.05, 0.05]
    hands, _ = move(scripts.round(4), 5e-5, "euler", every=1000)
    assert np.hypot(hands[..., 0], hands[..., 1]).max() < 0.22, "a joint may have met its limit, where the two differ"
    table = pd.DataFrame({"trial": np.repeat([1, 2, 3, 4], 21), "t_s": np.tile(np.arange(21) / 20, 4)})
    table[EXCITATIONS] = scripts.round(4).reshape(-1, 6)
    table[["x_m", "y_m"]] = hands[..., :2].reshape(-1, 2).astype(float).round(6)
    table.to_csv(sys.stdout, index=False)


if __name__ == "__main__":
    main()
