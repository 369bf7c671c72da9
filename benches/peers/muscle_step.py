"""MotorNet in batches of 1,024, at our step and with our method of integration."""

import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import torch

from .common import Tables, serve, write_trajectories
from .muscle_arm import EXCITATIONS, MUSCLES, move

DT_S, BATCH, BATCHES = 0.005, 1024, 4
torch.set_num_threads(1)
scripts = np.tile(Tables().read("excitations", "table")[EXCITATIONS].to_numpy().reshape(4, -1, 6), (BATCH // 4, 1, 1))


def run(batches: int = BATCHES) -> dict[str, float]:
    made = [move(scripts, DT_S, sys.argv[1].removeprefix("motornet-")) for _ in range(batches)]
    hands, muscles = (np.concatenate(parts).astype(float) for parts in zip(*made, strict=True))
    trials, steps, _ = hands.shape
    write_trajectories(hands.transpose(2, 0, 1)[[0, 1, 2, 3, 2, 3]], DT_S)
    columns = {
        "trial": np.repeat(np.arange(1, trials + 1, dtype=np.int32), steps * 6),
        "t_s": np.tile(np.repeat(np.arange(steps) * DT_S, 6), trials),
        "muscle": pa.DictionaryArray.from_arrays(np.tile(np.arange(6, dtype=np.int8), trials * steps), MUSCLES),
        "activation": muscles[:, :, 0].ravel(),
        "force_n": muscles[:, :, 1].ravel(),
    }
    pq.write_table(pa.table(columns), "muscles.parquet", compression="snappy", use_dictionary=list(columns)[:3])
    return {"reached_m": np.hypot(hands[:, -1, 0], hands[:, -1, 1]).mean()}


serve(run, lambda: run(1))
