"""The sums of products of a readout's regression, by NumPy's BLAS, in double precision as ours are.

BLAS takes as long for any values, so these are random. They arrive as ours do: in single precision, 20 runs at a time.
"""

import numpy as np

from .common import Tables, serve

COLUMNS, ROWS_AT_ONCE = 603, 20 * 251
every, few = (int(Tables().read(stage, "learning").rows[0]) for stage in ("liquid_refit", "liquid_runs"))
states = np.random.default_rng(1).random((ROWS_AT_ONCE, COLUMNS), np.float32)


def run() -> dict[str, float]:
    sums, rows = np.zeros((COLUMNS, COLUMNS)), 0
    for first in range(few, every, ROWS_AT_ONCE):
        some = states[: every - first].astype(float)
        # NumPy sees that this product is symmetric, and calls dsyrk.
        sums += some.T @ some
        rows += len(some)
    return {"rows": rows}


serve(run, run)
