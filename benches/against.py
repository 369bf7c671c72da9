"""Times each workload on two reachlab binaries in turn. `benches/compare --against` calls this."""

import argparse
import statistics
import subprocess
import tempfile
from pathlib import Path

from budgets import BINARY, ROOT
from timing import EXPERIMENT, NAMES, Reachlab


def compare(workload: str, sides: list[Reachlab], repeats: int) -> str:
    for side in sides:
        side.prepare(workload)
    runs: list[list[tuple[float, float]]] = [[], []]
    # A run with nothing to do is short and unsteady, so it gets more turns.
    for turn in range(repeats * (10 if workload == "no-op" else 1)):
        # Each side goes first in every other turn.
        for index in (turn % 2, 1 - turn % 2):
            runs[index].append(sides[index].measure(workload, 1))
    # The two runs of a turn meet the same load on the machine, so ratios are taken within turns.
    ratios = [our_s / their_s for (our_s, _), (their_s, _) in zip(*runs, strict=True)]
    seconds = "".join(f"{statistics.median(run[0] for run in side):9.3f}" for side in runs)
    megabytes = "".join(f"{max(run[1] for run in side):9.0f}" for side in runs)
    return f"{workload:<13}{seconds}{statistics.median(ratios):9.3f}{min(ratios):9.3f}{max(ratios):9.3f}{megabytes}"


def existing_file(text: str) -> Path:
    if not Path(text).is_file():
        raise argparse.ArgumentTypeError(f"there is no file {text}")
    return Path(text).resolve()


def main() -> None:
    parser = argparse.ArgumentParser(prog="benches/compare", description="A ratio above 1 means that ours is slower.")
    parser.add_argument("workloads", nargs="*", metavar="WORKLOAD", help=", ".join(NAMES))
    parser.add_argument("--against", type=existing_file, required=True, metavar="BINARY")
    parser.add_argument("--binary", type=existing_file, help="ours; by default this checkout is built")
    parser.add_argument(
        "--their-workloads",
        type=existing_file,
        default=EXPERIMENT,
        metavar="FILE",
        help="the workloads.toml of their checkout, if they cannot read ours",
    )
    parser.add_argument("--repeats", type=int, default=7)
    options = parser.parse_args()
    if unknown := set(options.workloads) - set(NAMES):
        parser.error(f"unknown workloads: {', '.join(unknown)}")
    if options.repeats < 1:
        parser.error("--repeats must be at least 1")
    if not options.binary:
        subprocess.run(["cargo", "build", "--locked", "--release"], cwd=ROOT, check=True)
    headings = ["our s", "their s", "ratio", "least", "most", "our MB", "their MB"]
    print(f"{'workload':<13}" + "".join(f"{heading:>9}" for heading in headings))
    for workload in options.workloads or NAMES:
        with tempfile.TemporaryDirectory() as our_folder, tempfile.TemporaryDirectory() as their_folder:
            ours = Reachlab(Path(our_folder), options.binary or BINARY)
            theirs = Reachlab(Path(their_folder), options.against, options.their_workloads)
            print(compare(workload, [ours, theirs], options.repeats), flush=True)


if __name__ == "__main__":
    main()
