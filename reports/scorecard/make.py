#!/usr/bin/env python3
"""Judges the shipped claims on two sets of seeds, and writes the scorecard beside this file.

Each experiment runs on its own seeds, and on those plus 10. A claim passes only if it passes on both. Experiments that
are not named keep their rows.
"""

import argparse
import csv
import io
import shutil
import subprocess
import sys
import tomllib
from collections import Counter, defaultdict
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
CLAIMS = HERE / "claims.csv"
FIRST_TUNING_SEED = 101
# From best to worst.
VERDICTS = ["reproduced", "calibrated", "not-testable", "not-reproduced"]
WORKS = {
    "BP": "[Berniker and Penny (2018)](../../docs/belief-networks.md)",
    "TH": "[Penny (2020)](../../docs/belief-networks.md)",
    "RE": "[DeWolf et al. (2016)](../../docs/reach.md)",
    "JM": "[Joshi and Maass (2005)](../../docs/liquid-state.md)",
    "TD": "[Todorov](../../docs/noisy-networks.md)",
    "BY": "our own targets, beyond the papers",
    "PE": "[our own targets, on people and muscles](../../examples/people/README.md)",
}
PAPERS = ["BP", "TH", "RE", "JM", "TD"]
# Each experiment's pictures, from its first set of seeds, with their captions.
PICTURES = {
    "patients": {
        "report.comparison.svg": "The main job: each model beside each published group",
        "report.reaches.svg": "Its reaches",
    },
    "bp-neurons": {"figure_6.svg": "Berniker and Penny, figure 6"},
    "th-controller": {"figures_12_13.svg": "Penny, figures 12 and 13"},
    "re-neurons": {"figure_4b.svg": "DeWolf et al., figure 4b"},
    "jm-four-movements": {"recipes.svg": "Joshi and Maass: the error of each recipe"},
    "td-nominal": {"figure_3.svg": "Todorov, figure 3"},
}
NUMBERS = ["published", "published_sd", "measured", "measured_sd", "bound_used"]
TEXTS = ["verdict", "by_wiring", "rule", "claim", "evidence", "calibrations", "cause"]
COLUMNS = ["id", "experiment", "shift", *NUMBERS, *TEXTS]

Row = dict[str, str]


def judge(file: Path, options: argparse.Namespace) -> list[Row]:
    """Runs one experiment on each set, and copies its pictures."""
    stated = tomllib.loads(file.read_text(encoding="utf-8"))
    name, stages = stated["experiment"]["name"], stated.get("stages", {})
    seeds = stated["experiment"].get("seeds", [stated["experiment"].get("seed", 1)])
    judges = [stage for stage, keys in stages.items() if keys.get("kind") == "claims"]
    rows = []
    for shift in options.shifts if judges else [0][: name in PICTURES]:
        shifted = [seed + shift * (seed < FIRST_TUNING_SEED) for seed in seeds]
        key = f"seeds={shifted}" if "seeds" in stated["experiment"] else f"seed={shifted[0]}"
        shared = [str(file), "--cache", options.cache, "--set", f"experiment.{key}"]
        out = Path(options.out) / f"plus-{shift}"
        subprocess.run([options.binary, "run", *shared, "--out", out, "--quiet"], check=True)
        for stage in judges:
            shown = subprocess.check_output(
                [options.binary, "show", shared[0], stage, *shared[1:], "--csv"], encoding="utf-8"
            )
            for row in csv.DictReader(io.StringIO(shown)):
                row |= {column: f"{float(row[column]):.4g}" for column in NUMBERS if row[column]}
                rows.append({column: (row | {"experiment": name, "shift": str(shift)})[column] for column in COLUMNS})
        for picture in PICTURES.get(name, {}) if shift == 0 and not options.check else {}:
            shutil.copyfile(out / name / "figures" / picture, HERE / f"{name}.{picture}")
    return rows


def by_id(rows: list[Row]) -> dict[str, list[Row]]:
    def order(row: Row) -> tuple[int, int]:
        work, number = row["id"].split("-")
        return list(WORKS).index(work), int(number)

    claims = defaultdict(list)
    for row in sorted(rows, key=order):
        claims[row["id"]].append(row)
    return claims


def verdict(rows: list[Row]) -> str:
    return max((row["verdict"] for row in rows), key=VERDICTS.index)


def table(headings: list[str], rows: list[list[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |\n" for line in lines)


def nearest(rows: list[Row]) -> Row:
    """The row that uses most of its bound."""
    return max(rows, key=lambda row: float(row["bound_used"] or ("inf" if row["verdict"] == "not-reproduced" else 0)))


def figures(row: Row) -> list[str]:
    """The published figure, and ours."""
    published, ours = (" ± ".join(filter(None, [row[name], row[f"{name}_sd"]])) for name in ("published", "measured"))
    if row["rule"] == "holds":
        return ["holds", "; ".join(filter(None, [f"in {float(row['measured']):.0%} of runs", row["evidence"]]))]
    return [published, ours]


def bounds(rows: list[Row]) -> str:
    sets = [nearest([row for row in rows if row["shift"] == shift]) for shift in sorted({row["shift"] for row in rows})]
    return ", ".join(f"{max(0, float(row['bound_used'])):.0%}" if row["bound_used"] else "none" for row in sets)


def page(rows: list[Row]) -> str:
    claims = by_id([row for row in rows if row["by_wiring"] != "true"])
    wired = by_id([row for row in rows if row["by_wiring"] == "true"])

    def totals(label: str, works: list[str]) -> list[str]:
        counts = Counter(verdict(rows) for name, rows in claims.items() if name.split("-")[0] in works)
        return [label, *(str(counts[kind]) for kind in VERDICTS)]

    def miss(name: str) -> list[str]:
        row = nearest(claims[name])
        failed = {row["shift"] for row in claims[name] if row["verdict"] == "not-reproduced"}
        sets = "both" if len(failed) > 1 else "first" if failed == {"0"} else "second"
        return [name, row["claim"], *figures(row), sets, row["cause"]]

    def listed(name: str, rows: list[Row]) -> list[str]:
        return [name, nearest(rows)["claim"], verdict(rows), bounds(rows), rows[0]["experiment"]]

    def measured(work: str) -> str:
        firsts = [row for row in rows if row["id"].startswith(work) and row["shift"] == "0"]
        return table(["id", "claim", "ours"], [[row["id"], row["claim"], figures(row)[1]] for row in firsts])

    sums = [totals(WORKS[work], [work]) for work in PAPERS] + [totals("**the five papers**", PAPERS)]
    sums += [totals(label, [work]) for work, label in WORKS.items() if work not in PAPERS]
    misses = [miss(name) for name in claims if verdict(claims[name]) == "not-reproduced"]
    headings = ["id", "its row nearest the bound", "verdict", "bound used", "experiment"]
    pictures = [
        f"{caption}:\n\n![{caption}]({name}.{file})\n"
        for name, some in PICTURES.items()
        for file, caption in some.items()
    ]
    sections = [
        "# Scorecard\n",
        "`make.py` writes this page and [claims.csv](claims.csv), which has every row, with its calibrations.\n"
        "[The method](../../docs/scorecard.md) says how to read them.\n",
        table(["work", *VERDICTS], sums),
        "## The misses\n",
        table(["id", "claim", "published", "ours", "on which set", "likeliest cause"], misses),
        "## Every claim\n",
        "The bound used is for the first set of seeds, and for the second. Over 100% is a miss.\n",
        table(headings, [listed(name, rows) for name, rows in claims.items()]),
        "## People and muscles\n",
        "Each figure here and in the next section is a mean over the first set of seeds.\n",
        measured("PE"),
        "## Beyond the papers\n",
        measured("BY"),
        "## True by the wiring\n",
        "These cannot fail, and count in no total.\n",
        table(headings, [listed(name, rows) for name, rows in wired.items()]),
        "## Figures\n",
        *pictures,
    ]
    return "\n".join(sections)


def differences(recorded: list[Row], found: list[Row]) -> list[str]:
    names = {row["experiment"] for row in found}
    old, new = by_id([row for row in recorded if row["experiment"] in names]), by_id(found)
    pairs = {name: [verdict(side[name]) if name in side else "absent" for side in (old, new)] for name in {*old, *new}}
    return [
        f"{name} is recorded as {was}, and is now {now}" for name, (was, now) in sorted(pairs.items()) if was != now
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "paths", nargs="*", type=Path, default=[ROOT / "experiments"], help="experiments, or folders of them"
    )
    parser.add_argument("--check", action="store_true", help="write nothing, and fail if a verdict differs")
    parser.add_argument(
        "--shifts", type=int, nargs="+", default=[0, 10], help="what each set adds to the seeds; with --check"
    )
    parser.add_argument("--binary", default=str(ROOT / "target" / "release" / "reachlab"))
    parser.add_argument("--cache", default=str(ROOT / ".reachlab"))
    parser.add_argument("--out", default=str(ROOT / "target" / "scorecard"), help="where each set's reports go")
    options = parser.parse_args()
    if options.shifts != [0, 10] and not options.check:
        parser.error("the scorecard is of two fixed sets; try others with --check")
    files = [file for path in options.paths for file in (sorted(path.rglob("*.toml")) if path.is_dir() else [path])]
    found = [row for file in files if "parts" not in file.parts[-2:] for row in judge(file, options)]
    recorded = list(csv.DictReader(io.StringIO(CLAIMS.read_text(encoding="utf-8")))) if CLAIMS.exists() else []
    if options.check:
        changed = differences(recorded, found) if found else ["no claim was judged"]
        print(*changed or [f"{len(by_id(found))} verdicts are as recorded"], sep="\n")
        return int(bool(changed))
    names = {row["experiment"] for row in found}
    claims = by_id([row for row in recorded if row["experiment"] not in names] + found)
    rows = [row for rows in claims.values() for row in sorted(rows, key=lambda row: row["experiment"])]
    with CLAIMS.open("w", encoding="utf-8", newline="") as sink:
        writer = csv.DictWriter(sink, COLUMNS, lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    (HERE / "README.md").write_text(page(rows), encoding="utf-8")
    return 0


if __name__ == "__main__":
    sys.exit(main())
