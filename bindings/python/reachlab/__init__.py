"""Runs reachlab experiments from Python. The `reachlab` program does the work, and this package reads its results.

>>> reachlab.run("e.toml", set={"stages.limb.mass_kg": 2}).table("limb", "plant")
"""

from ._program import Error, ExperimentError, StageError
from ._results import Figure, Results
from ._run import run

__all__ = ["Error", "ExperimentError", "Figure", "Results", "StageError", "run"]
