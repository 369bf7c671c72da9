"""Measures time and memory on the main workloads. Needs a release build, and Unix for wait4.

python3 benches/budgets.py [main-job] [no-op] [import] [experiments] [atlas] [scale]
"""

import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BINARY = ROOT / "target" / "release" / "reachlab"
LATER_STAGES = {
    "metrics": "kind = 'metrics'\nsource = 'paths'",
    "filter": "kind = 'filter'\nsource = 'paths'\ntable = 'trajectories'\nwhere = 't_s > 0.1'",
    "import_table": "kind = 'import-table'\npath = 'paths.csv'",
}


def measure(label: str, folder: Path, arguments: Sequence[Path | str], repeats: int = 1) -> None:
    """Prints the median wall time, CPU time and peak memory of `reachlab run`."""
    runs = []
    for _ in range(repeats):
        started = time.perf_counter()
        child = subprocess.Popen([BINARY, "run", "--quiet", *arguments], cwd=folder, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        if status != 0:
            sys.exit(f"{label}: reachlab failed")
        runs.append((time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000))
    wall_s, cpu_s, memory_mb = map(statistics.median, zip(*runs, strict=True))
    print(f"{label:<36} {wall_s:8.3f} s wall {cpu_s:8.3f} s CPU {memory_mb:6.0f} MB", flush=True)


def main_job(folder: Path) -> None:
    files = [ROOT / "experiments" / "patients.toml"]
    measure("main job, cold", folder, files)
    measure("main job, again", folder, files, repeats=11)


def experiments(folder: Path) -> None:
    """The parts share one cache, as they do in `reachlab run experiments`."""
    for path in sorted((ROOT / "experiments").iterdir()):
        if path.name != "parts":
            measure(path.name, folder, [path])
    measure("all of them, again", folder, [ROOT / "experiments"])


def scale(folder: Path) -> None:
    """Ten times the trials, and ten times the neurons."""
    file = ROOT / "benches" / "workloads.toml"
    measure("the three networks", folder, [file, "--only=controller", "--only=forward_model", "--only=kalman"])
    for repeats in (125, 1250):
        measure(
            f"{16 * repeats} reaches", folder, [file, "--only=model_h", f"--set=stages.model_h.task.repeats={repeats}"]
        )
    for neurons in (15_000, 150_000):
        size = f"--set=stages.reach_build.neurons={neurons}"
        measure(f"building {neurons} neurons", folder, [file, "--only=reach_build", size])
        measure(f"10 s of {neurons} neurons", folder, [file, "--only=reach_step", size])


def atlas(folder: Path) -> None:
    """The larger atlas adds nine random pairs for each single lesion."""
    file = folder / "atlas.toml"
    header = f"include = '{ROOT / 'experiments' / 'parts' / 'atlas.toml'}'\n[experiment]\nname = 'atlas'\n"
    file.write_text(header)
    measure("atlas of 1,572 lesions, cold", folder, [file])
    for sets in (0, 9 * 1572):
        keys = {"task.repeats": 2, "sets": sets, "test_subjects": 0, "chunks": 8 + sets // 200}
        settings = [f"--set=stages.atlas.{key}={value}" for key, value in keys.items()]
        measure(f"{1572 + sets} lesions of 16 reaches", folder, [file, *settings])


def write_many_stages(file: Path, stages: int) -> Path:
    lines = [f"[experiment]\nname = '{file.stem}'\n[stages]"]
    for i in range(stages // 2):
        lines.append(f"limb{i} = {{ kind = 'point-mass', mass_kg = {1 + i / 1000} }}")
        lines.append(f"law{i} = {{ kind = 'lqr', plant = 'limb{i}' }}")
    file.write_text("\n".join(lines))
    return file


def no_op(folder: Path) -> None:
    for stages in (1000, 10_000):
        file = write_many_stages(folder / f"n{stages}.toml", stages)
        measure(f"{stages} stages, cold", folder, [file])
        measure(f"{stages} stages, nothing to do", folder, [file], repeats=11)


def importing(folder: Path) -> None:
    for trials in (1000, 10_000):
        with (folder / "paths.csv").open("w") as out:
            out.write("trial,time_ms,x_mm,y_mm\n")
            for trial in range(trials):
                cos, sin = math.cos(trial), math.sin(trial)
                out.writelines(f"{trial},{2 * i},{cos * i / 5:.3f},{sin * i / 5:.3f}\n" for i in range(1000))
        file = folder / "import.toml"
        file.write_text(
            "[experiment]\nname = 'import'\n[stages.paths]\nkind = 'import-trajectories'\npath = 'paths.csv'\n"
            "columns = { trial = 'trial', time = 'time_ms', x = 'x_mm', y = 'y_mm' }"
        )
        measure(f"import of {trials // 1000} million rows", folder, [file])
        for name, keys in LATER_STAGES.items():
            file.write_text(f"{file.read_text()}\n[stages.{name}]\n{keys}")
            measure(f"then {name}", folder, [file])


WORKLOADS: dict[str, Callable[[Path], None]] = {
    "main-job": main_job,
    "no-op": no_op,
    "import": importing,
    "experiments": experiments,
    "scale": scale,
    "atlas": atlas,
}

if __name__ == "__main__":
    for name in sys.argv[1:] or WORKLOADS:
        with tempfile.TemporaryDirectory() as scratch:
            WORKLOADS[name](Path(scratch))
