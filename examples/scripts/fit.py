"""Fits peak speed against distance. Needs NumPy, pandas and pyarrow."""

import os
from pathlib import Path

import numpy as np
import pandas as pd


def fit_line(metrics: pd.DataFrame) -> pd.DataFrame:
    slope, intercept = np.polyfit(metrics["task.distance_m"], metrics["peak_speed_m_s"], deg=1)
    return pd.DataFrame({"term": ["intercept", "slope"], "estimate": [intercept, slope]})


if __name__ == "__main__":
    measured = pd.read_parquet(Path(os.environ["REACHLAB_IN"]) / "measured" / "metrics.parquet")
    fit_line(measured).to_parquet(Path(os.environ["REACHLAB_OUT"]) / "coefficients.parquet")
