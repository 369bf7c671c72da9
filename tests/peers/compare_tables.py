"""Records a digest of every table in an output folder, or lists the tables that differ from such a record.

A line of the record holds the table, its rows, and the first 16 digits of two hashes:

content  the content hash in provenance.json, which also covers the columns' units and descriptions; for a swept
         stage, the SHA-256 of its instances' hashes in order
values   the SHA-256 of the exported columns' names, types and values
"""

import argparse
import hashlib
import json
import sys
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

DIGITS = 16
HEADING = "table\trows\tcontent\tvalues"


class Digest(NamedTuple):
    rows: str
    content: str
    values: str


def hash_column(column: pa.ChunkedArray) -> bytes:
    """The result does not depend on how the file was cut into row groups."""
    missing, present, texts = hashlib.sha256(), hashlib.sha256(), hashlib.sha256()
    for chunk in column.chunks:
        missing.update(chunk.is_null().to_numpy(zero_copy_only=False).tobytes())
        values = chunk.drop_null()
        if pa.types.is_string(values.type):
            texts.update("".join(values.to_pylist()).encode())
            values = pc.binary_length(values)
        present.update(values.to_numpy(zero_copy_only=False).tobytes())
    return missing.digest() + present.digest() + texts.digest()


def hash_values(file: pq.ParquetFile) -> str:
    whole = hashlib.sha256()
    for field in file.schema_arrow:
        whole.update(json.dumps([field.name, str(field.type)]).encode())
        whole.update(hash_column(file.read([field.name]).column(field.name)))
    return whole.hexdigest()


def digests(experiment: Path) -> dict[str, Digest]:
    contents = defaultdict(list)
    for instance in json.loads((experiment / "provenance.json").read_text(encoding="utf-8"))["stages"]:
        for table in instance.get("tables", []):
            contents[f"{instance['name']}/{table['name']}"].append(table["content"])
    found = {}
    for table, hashes in contents.items():
        path = experiment / "tables" / f"{table}.parquet"
        if path.is_file():
            file = pq.ParquetFile(path)
            content = hashes[0] if len(hashes) == 1 else hashlib.sha256("".join(hashes).encode()).hexdigest()
            digest = Digest(str(file.metadata.num_rows), content[:DIGITS], hash_values(file)[:DIGITS])
            found[f"{experiment.name}/{table}"] = digest
    return found


def difference(recorded: Digest | None, found: Digest | None) -> str | None:
    if recorded is None:
        return "new"
    if found is None:
        return "missing"
    if (recorded.rows, recorded.values) != (found.rows, found.values):
        return "values"
    return "content" if recorded.content != found.content else None


def compare(record: Path, found: dict[str, Digest], ran: set[str], allowed: set[str], some: bool) -> bool:
    lines = (line.split("\t") for line in record.read_text(encoding="utf-8").splitlines()[1:])
    recorded = {table: Digest(*digest) for table, *digest in lines}
    not_run = sorted({table.split("/")[0] for table in recorded} - ran)
    tables = sorted(table for table in recorded.keys() | found.keys() if table.split("/")[0] in ran)
    counts = dict.fromkeys(["same", "values", "content", "missing", "new"], 0)
    for table in tables:
        how = difference(recorded.get(table), found.get(table))
        counts[how or "same"] += 1
        if how and how not in allowed:
            print(f"{how:8}{table}")
    if not_run:
        print(f"not run: {' '.join(not_run)}")
    print(", ".join(f"{how}: {count}" for how, count in counts.items()))
    failed = any(counts[how] for how in {"values", "content", "missing"} - allowed)
    return not failed and (some or not not_run) and counts["new"] < len(tables)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("out", type=Path, help="the folder that was given to `reachlab run --out`")
    parser.add_argument("record", type=Path, nargs="?", help="the record to compare with; without it, one is printed")
    parser.add_argument("--values-only", action="store_true", help="allow units and descriptions to differ")
    parser.add_argument("--some", action="store_true", help="allow recorded experiments not to have been run")
    options = parser.parse_args()
    experiments = sorted(path.parent for path in options.out.glob("*/provenance.json"))
    if not experiments:
        parser.error(f"{options.out} holds no experiment's output")
    if options.record and not options.record.is_file():
        parser.error(f"cannot find {options.record}")
    found = {table: digest for experiment in experiments for table, digest in digests(experiment).items()}
    if not options.record:
        print(HEADING, *("\t".join([table, *digest]) for table, digest in sorted(found.items())), sep="\n")
        return 0
    ran, allowed = {path.name for path in experiments}, {"content"} if options.values_only else set()
    return 0 if compare(options.record, found, ran, allowed, options.some) else 1


if __name__ == "__main__":
    sys.exit(main())
