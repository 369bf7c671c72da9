"""What the peers share. Each runs in a folder where reachlab has run `workloads.toml`."""

import json
import resource
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

Array = NDArray[Any]


class Tables:
    def __init__(self, folder: Path = Path()) -> None:
        self.folder = folder / "reports" / "workloads" / "tables"

    def read(self, stage: str, table: str) -> pd.DataFrame:
        return pd.read_parquet(self.folder / stage / f"{table}.parquet")


def write_trajectories(states: Array, dt_s: float) -> None:
    """Stores what reachlab stores, from an array by variable, trial and step."""
    _, trials, steps = states.shape
    columns = {
        "trial": np.repeat(np.arange(1, trials + 1, dtype=np.int32), steps),
        "t_s": np.tile(np.arange(steps) * dt_s, trials),
    }
    columns |= {name: values.ravel() for name, values in zip(["x", "y", "vx", "vy", "fx", "fy"], states, strict=True)}
    pq.write_table(pa.table(columns), "peer.parquet", compression="snappy", use_dictionary=["trial", "t_s"])


def serve(run: Callable[[], Mapping[str, float]], warm_up: Callable[[], object] = lambda: None) -> None:
    """Times `run` once for each line of stdin. A run that leaves part of itself out gives its own `seconds`."""
    warm_up()
    print("{}", flush=True)
    for _ in sys.stdin:
        started = time.perf_counter()
        figures = {name: float(value) for name, value in run().items()}
        seconds = time.perf_counter() - started
        # Our own ru_maxrss starts from that of the process that started us.
        process_kb = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
        peak_kb = max(process_kb, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
        print(json.dumps({"seconds": seconds, "peak_mb": peak_kb / 1000} | figures), flush=True)
