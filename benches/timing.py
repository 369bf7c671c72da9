"""Times one workload on one reachlab binary. Needs nothing beyond Python's standard library."""

import json
import os
import re
import shutil
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from budgets import BINARY, ROOT, write_many_stages

EXPERIMENT = ROOT / "benches" / "workloads.toml"
NAMES = "model-h reach-step reach-build liquid-state liquid-refit noisy-rnn fit muscle-step no-op".split()
CORES = sorted(os.sched_getaffinity(0))


def on_cores(count: int) -> list[str]:
    return ["taskset", "--cpu-list", ",".join(map(str, CORES[:count]))]


@dataclass
class Reachlab:
    """A binary, with the folder that holds its cache and its output."""

    folder: Path
    binary: Path = BINARY
    experiment: Path = EXPERIMENT

    def run(self, threads: int, *arguments: str | Path, log_level: str = "info") -> tuple[str, float, float]:
        """Gives its log, its wall time and its peak memory in MB."""
        command = [*on_cores(threads), "/usr/bin/time", "--format=%M", self.binary, "run", *arguments]
        started = time.perf_counter()
        env = os.environ | {"REACHLAB_LOG": log_level}
        finished = subprocess.run(command, cwd=self.folder, env=env, stderr=subprocess.PIPE, text=True)
        if finished.returncode != 0:
            sys.exit(f"{self.binary} failed:\n{finished.stderr}")
        return finished.stderr, time.perf_counter() - started, int(finished.stderr.split()[-1]) / 1000

    def prepare(self, workload: str, *more_stages: str) -> None:
        """Fills the cache with all that the workload reads."""
        if workload == "no-op":
            self.run(len(CORES), write_many_stages(self.folder / "many.toml", 1000))
        else:
            stages = [workload.replace("-", "_"), *more_stages]
            self.run(len(CORES), self.experiment, *(f"--only={stage}" for stage in stages))

    def measure(self, workload: str, threads: int, *settings: str) -> tuple[float, float]:
        """Seconds and MB. A stage's time covers reading its inputs, and hashing and storing its result."""
        if workload == "no-op":
            log, wall_s, memory_mb = self.run(threads, "many.toml")
            assert "many: 1000 cached" in log
            return wall_s, memory_mb
        seconds, memory_mb = self.time_stage(workload.replace("-", "_"), threads, *settings)
        return seconds - (self.time_stage("liquid_runs", threads)[0] if workload == "liquid-refit" else 0), memory_mb

    def count(self, workload: str, line: str) -> int:
        """How often the workload logs a line."""
        stage = workload.replace("-", "_")
        self.forget(stage)
        return self.run(len(CORES), self.experiment, "--only", stage, log_level="trace")[0].count(line)

    def time_stage(self, stage: str, threads: int, *settings: str) -> tuple[float, float]:
        self.forget(stage)
        log, _, memory_mb = self.run(threads, self.experiment, "--only", stage, *settings)
        return float(re.findall(rf"{stage} ran in ([0-9.]+) s", log)[0]), memory_mb

    def forget(self, stage: str) -> None:
        for listing in self.folder.glob(".reachlab/*/entries/*/*/entry.json"):
            if json.loads(listing.read_text())["made_for"].startswith(f"workloads/{stage}"):
                shutil.rmtree(listing.parent)


def spread(seconds: list[float]) -> dict[str, float]:
    return {"median_s": statistics.median(seconds), "least_s": min(seconds), "most_s": max(seconds)}
