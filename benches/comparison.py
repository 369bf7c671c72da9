"""Runs each workload on reachlab and on its peers in turn. `benches/compare` installs them and calls this."""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from budgets import ROOT
from peers.common import Tables
from timing import CORES, Reachlab, on_cores, spread


@dataclass
class Workload:
    peers: list[str]
    floor: float
    # Figures that both sides must agree on, each with its relative tolerance.
    figures: Callable[[Tables], dict[str, tuple[float, float]]]
    is_simulation: bool = False
    # What we log at each evaluation of an objective. The peer then makes as many.
    counted: str | None = None


def model_h(tables: Tables) -> dict[str, tuple[float, float]]:
    rows = tables.read("model_h", "trajectories")
    ends = rows[rows.t_s == 1.0]
    reached = (ends.x_m**2 + ends.y_m**2) ** 0.5
    return {"reached_m": (float(reached.mean()), 0.005), "reached_sd_m": (float(reached.std()), 0.05)}


def reach_step(tables: Tables) -> dict[str, tuple[float, float]]:
    x_m = tables.read("reach_step", "trajectories").x_m
    return {"x_at_300_ms": (float(x_m[300]), 0.1), "x_at_end": (float(x_m[9000:].mean()), 0.03)}


def reach_build(tables: Tables) -> dict[str, tuple[float, float]]:
    return {"miss": (1 - float(tables.read("reach_build", "populations").accuracy[10]), 0.25)}


def liquid_state(tables: Tables) -> dict[str, tuple[float, float]]:
    return {"rate_hz": (len(tables.read("liquid_spikes", "spikes")) / (10 * 600 * 0.502), 0.03)}


def noisy_rnn(tables: Tables) -> dict[str, tuple[float, float]]:
    return {"training_error": (float(tables.read("noisy_rnn", "search").training_error[0]), 0.15)}


def muscle_step(tables: Tables) -> dict[str, tuple[float, float]]:
    rows = tables.read("muscle_step", "trajectories")
    ends = rows[rows.t_s == 1.0]
    return {"reached_m": (float(((ends.x_m**2 + ends.y_m**2) ** 0.5).mean()), 0.05)}


def liquid_refit(tables: Tables) -> dict[str, tuple[float, float]]:
    every, few = (int(tables.read(stage, "learning").rows[0]) for stage in ("liquid_refit", "liquid_runs"))
    return {"rows": (every - few, 0)}


def fit(tables: Tables) -> dict[str, tuple[float, float]]:
    means = tables.read("fit", "measures").set_index("measure").twin_mean
    return {measure: (float(means[measure]), 0.05) for measure in ("movement_time_s", "peak_speed_m_s", "overshoot")}


WORKLOADS = {
    "model-h": Workload(["numba"], 3, model_h, is_simulation=True),
    "reach-step": Workload(["nengo"], 30, reach_step, is_simulation=True),
    "reach-build": Workload(["nengo"], 3, reach_build),
    "liquid-state": Workload(["brian2"], 8, liquid_state, is_simulation=True),
    "liquid-refit": Workload(["numpy"], 1.5, liquid_refit),
    "noisy-rnn": Workload(["jax"], 3, noisy_rnn, counted="a gradient"),
    "fit": Workload(["numba"], 3, fit, counted="an evaluation"),
    "muscle-step": Workload(["motornet-rk4"], 5, muscle_step, is_simulation=True),
    "no-op": Workload(["snakemake", "dvc"], 30, lambda _: {"stages_run": (0, 0)}),
}
ALSO_NEEDED = {"liquid-state": ["liquid_spikes"], "liquid-refit": ["liquid_runs"]}


class Peer:
    """A peer's process. It sets up and warms up once, and then runs whenever it is asked."""

    def __init__(self, workload: str, name: str, folder: Path, evaluations: int) -> None:
        # These two pin OpenBLAS to a slow kernel on some machines.
        env = {key: value for key, value in os.environ.items() if key not in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")}
        env |= {"PYTHONPATH": str(ROOT / "benches"), "OPENBLAS_NUM_THREADS": "1", "JAX_PLATFORMS": "cpu"}
        env |= {"EVALUATIONS": str(evaluations)}
        command = [*on_cores(1), sys.executable, "-m", f"peers.{workload.replace('-', '_')}", name]
        self.name = name
        self.process = subprocess.Popen(
            command, cwd=folder, env=env, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        self.answer()

    def answer(self) -> dict[str, float]:
        assert self.process.stdout
        for line in self.process.stdout:
            if line.startswith("{"):
                return dict(json.loads(line))
        sys.exit(f"{self.name} stopped")

    def run(self) -> dict[str, float]:
        print(file=self.process.stdin, flush=True)
        return self.answer()


def compare(name: str, folder: Path, repeats: int) -> dict[str, object]:
    workload, ours = WORKLOADS[name], Reachlab(folder)
    ours.prepare(name, *ALSO_NEEDED.get(name, []))
    expected = workload.figures(Tables(folder))
    evaluations = ours.count(name, workload.counted) if workload.counted else 0
    peers = [Peer(name, peer, folder, evaluations) for peer in workload.peers]
    our_runs, theirs = [], []
    for _ in range(repeats):
        our_runs.append(ours.measure(name, 1))
        theirs.append({peer.name: peer.run() for peer in peers})
    for peer in peers:
        peer.process.communicate()
        for figure, (value, tolerance) in expected.items():
            if not abs((found := theirs[-1][peer.name][figure]) - value) <= tolerance * abs(value):
                sys.exit(f"{name}: {figure} is {value} for us and {found} for {peer.name}")

    times = {peer: spread([turn[peer]["seconds"] for turn in theirs]) for peer in workload.peers}
    fastest, our_times = min(times, key=lambda peer: times[peer]["median_s"]), spread([run[0] for run in our_runs])
    result: dict[str, object] = {
        "workload": name,
        "peer": fastest,
        "ratio": times[fastest]["median_s"] / our_times["median_s"],
        "floor": workload.floor,
        "reachlab": our_times | {"peak_mb": max(run[1] for run in our_runs)},
        "peers": {peer: times[peer] | {"peak_mb": theirs[-1][peer]["peak_mb"]} for peer in times},
        "agreement": {figure: [value, theirs[-1][fastest][figure]] for figure, (value, _) in expected.items()},
    }
    if evaluations:
        result["evaluations"] = evaluations
    if workload.is_simulation and len(CORES) > 1:
        # Learning makes each trial wait for the last, so threads are timed on trials that do not learn.
        apart = ["task.targets=8", "task.duration_s=2", "learn.dynamics=0"] if name == "reach-step" else []
        settings = [f"--set=stages.reach_step.{setting}" for setting in apart]
        pairs = [[ours.measure(name, threads, *settings)[0] for threads in (1, 2)] for _ in range(repeats)]
        result["two_threads"] = statistics.median(one / two for one, two in pairs)
    return result


def main() -> None:
    parser = argparse.ArgumentParser(prog="benches/compare")
    parser.add_argument("workloads", nargs="*", metavar="WORKLOAD", help=", ".join(WORKLOADS))
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    if unknown := set(options.workloads) - set(WORKLOADS):
        parser.error(f"unknown workloads: {', '.join(unknown)}")
    results = []
    for name in options.workloads or WORKLOADS:
        with tempfile.TemporaryDirectory() as scratch:
            results.append(compare(name, Path(scratch), options.repeats))
        print(json.dumps(results[-1]), flush=True)
    (ROOT / "reports").mkdir(exist_ok=True)
    (ROOT / "reports" / "benchmarks.json").write_text(json.dumps(results, indent=2) + "\n")


if __name__ == "__main__":
    main()
