"""Has pandas, polars, pyarrow and DuckDB write files, and checks what `import-table` makes of them."""

import datetime as dt
import json
import os
import subprocess
import uuid
from decimal import Decimal
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

# For each file, the columns that it must give. A column of None must be passed over, with a warning.
expected: dict[str, dict[str, list | None]] = {}


def random_tables() -> None:
    random = np.random.default_rng(1)
    for number in range(3):
        rows = int(random.integers(2, 60))
        values = {
            "trial": list(range(1, rows + 1)),
            # openpyxl writes 16 digits.
            "x_mm": [float(f"{x:.15g}") for x in random.normal(size=rows) * 10.0 ** random.integers(-8, 9, rows)],
            "rt": (random.integers(1000, 9999, rows) / 1000).tolist(),
            "hit": (random.random(rows) < 0.5).tolist(),
            "who": random.choice(["Müller", "a, b", 'the "x"', "#2 left", "007"], rows - 1).tolist() + ["z"],
        }
        for name in list(values)[1:]:
            values[name][int(random.integers(rows - 1))] = None
        frame, polar = pd.DataFrame(values), pl.DataFrame(values)
        writers = {
            "pandas.csv": frame.to_csv,
            "german.csv": lambda path, frame=frame: frame.to_csv(path, sep=";", decimal=",", encoding="utf-16"),
            "pandas.xlsx": frame.to_excel,
            "pandas.parquet": frame.to_parquet,
            "polars.csv": polar.write_csv,
            "polars.parquet": polar.write_parquet,
            "duckdb.csv": duckdb.from_arrow(pa.table(values)).write_csv,
            "duckdb.parquet": duckdb.from_arrow(pa.table(values)).write_parquet,
        }
        for name, write in writers.items():
            write(f"{number}-{name}")
            expected[f"{number}-{name}"] = values


def codecs() -> None:
    values = {"n": list(range(3000)), "x": [i / 8 if i % 7 else None for i in range(3000)]}
    values["who"] = [f"s{i * i % 2999}" if i % 5 else None for i in range(3000)]
    table = pa.table(values)
    for codec in ["uncompressed", "snappy", "gzip", "brotli", "zstd", "lz4"]:
        for version in [1, 2]:
            by_arrow = "none" if codec == "uncompressed" else codec
            pages = {"data_page_version": f"{version}.0", "data_page_size": 2000, "row_group_size": 2000}
            pq.write_table(table, f"arrow-{codec}{version}.parquet", compression=by_arrow, **pages)
            duckdb.sql(
                f"copy (from \"table\") to 'duck-{codec}{version}.parquet' (codec {codec}, parquet_version v{version})"
            )
        pl.from_arrow(table).write_parquet(f"polars-{codec}.parquet", compression=codec)
        names = [f"arrow-{codec}1", f"arrow-{codec}2", f"duck-{codec}1", f"duck-{codec}2", f"polars-{codec}"]
        expected.update({f"{name}.parquet": values for name in names})
    deltas = {"n": "DELTA_BINARY_PACKED", "x": "BYTE_STREAM_SPLIT", "who": "DELTA_BYTE_ARRAY"}
    pq.write_table(table, "deltas.parquet", use_dictionary=False, column_encoding=deltas, write_page_checksum=True)
    expected["deltas.parquet"] = values


MOMENT = dt.datetime(2024, 1, 5, 10, 0, 0, 250000)
SPAN = dt.timedelta(days=1, seconds=1.5)
ID = "123e4567-e89b-12d3-a456-426614174000"
WIDE = 12345678901234567891


def expect(file: str, results: dict) -> None:
    """Each column has one value and a null."""
    expected[file] = {name: None if result is None else [result, None] for name, result in results.items()}


def arrow_types() -> None:
    floats = pa.float64()
    point = pa.struct({"x": floats, "on": pa.string()})
    cases = [(kind, 7, 7) for kind in ["int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64"]]
    cases = [(pa.type_for_alias(kind), value, result) for kind, value, result in cases] + [
        (pa.uint32(), 2**32 - 1, 2.0**32 - 1),
        (pa.int64(), 2**60 + 1, str(2**60 + 1)),
        (pa.uint64(), WIDE, str(WIDE)),
        (pa.float16(), np.float16(1.5), 1.5),
        (pa.float32(), 0.1, float(np.float32(0.1))),
        (pa.decimal32(5, 2), Decimal("-1.25"), -1.25),
        (pa.decimal64(12, 2), Decimal("0.10"), 0.1),
        (pa.decimal128(20, 0), WIDE, str(WIDE)),
        (pa.decimal256(50, 30), Decimal("1.1"), 1.1),
        *[(kind, "é", "é") for kind in [pa.string(), pa.large_string(), pa.string_view()]],
        *[(kind, b"\xff\x00", "0xff00") for kind in [pa.binary(), pa.large_binary(), pa.binary_view(), pa.binary(2)]],
        (pa.dictionary(pa.int8(), pa.string()), "a", "a"),
        (pa.uuid(), uuid.UUID(ID).bytes, ID),
        (pa.json_(), '{"a": 1}', '{"a": 1}'),
        (pa.date32(), MOMENT.date(), "2024-01-05"),
        (pa.time32("ms"), MOMENT.time(), "10:00:00.250"),
        (pa.time64("ns"), MOMENT.time(), "10:00:00.250"),
        (pa.timestamp("ns"), MOMENT, "2024-01-05T10:00:00.250"),
        (pa.timestamp("s", "Asia/Tokyo"), 1704448800, "2024-01-05T10:00:00Z"),
        (pa.timestamp("us", "+01:00"), MOMENT, "2024-01-05T11:00:00.250+01:00"),
        *[(pa.duration(unit), SPAN, 86401.5) for unit in ["ms", "us", "ns"]],
        *[(kind(floats), [0.1, None, 1e-7], "[0.1,null,1e-7]") for kind in [pa.list_, pa.large_list, pa.list_view]],
        (pa.list_(pa.list_(pa.int64())), [[1, 2], []], "[[1,2],[]]"),
        (pa.list_(point), [{"x": 1.5, "on": 'a"'}], '[{"x":1.5,"on":"a\\""}]'),
        (pa.list_(pa.timestamp("ms", "UTC")), [MOMENT], '["2024-01-05T10:00:00.250Z"]'),
        (pa.map_(pa.string(), floats), [("a", 1.5)], '[{"key":"a","value":1.5}]'),
        (pa.timestamp("ms"), 2**62, None),
    ]
    columns = {f"c{i}": pa.array([value, None], kind) for i, (kind, value, _) in enumerate(cases)}
    columns |= {"hand": pa.array([{"x": 1.5, "on": "a"}, None], point), "none": pa.nulls(2)}
    columns["pair"] = pa.array([[1, 2], [3, 4]], pa.list_(floats, 2))
    pq.write_table(pa.table(columns), "arrow.parquet")
    expect("arrow.parquet", {f"c{i}": case[2] for i, case in enumerate(cases)} | {"hand.x": 1.5, "hand.on": "a"})
    expected["arrow.parquet"] |= {"none": [None, None], "pair": ["[1,2]", "[3,4]"]}
    pq.write_table(pa.table({"on": [MOMENT, None]}), "spark.parquet", flavor="spark")
    expect("spark.parquet", {"on": "2024-01-05T10:00:00.250"})
    pq.write_table(pa.table(columns).slice(0, 0), "empty.parquet")
    expected["empty.parquet"] = {name: [] for name in expected["arrow.parquet"]}


def pandas_types() -> None:
    cases = {
        "level": (pd.Categorical([3, None]), 3),
        "word": (pd.Categorical(["a", None], ordered=True), "a"),
        "count": (pd.array([3, None], "Int64"), 3),
        "local": (pd.to_datetime([MOMENT, None]).tz_localize("Europe/Berlin"), "2024-01-05T09:00:00.250Z"),
        "took": (pd.to_timedelta([SPAN, None]), 86401.5),
        "path": ([np.array([1.5, 2]), None], "[1.5,2]"),
        "month": (pd.PeriodIndex(["2024-01", None], freq="M"), 54 * 12),
    }
    frame = pd.DataFrame({name: values for name, (values, _) in cases.items()})
    frame["bin"] = pd.arrays.IntervalArray.from_tuples([(0.0, 0.5), None])
    frame.to_parquet("pandas.parquet")
    expect("pandas.parquet", {name: case[1] for name, case in cases.items()} | {"bin.left": 0, "bin.right": 0.5})


def polars_types() -> None:
    cases = {
        "word": (pl.Categorical, "a", "a"),
        "level": (pl.Enum(["b", "a"]), "a", "a"),
        "took": (pl.Duration("us"), SPAN, 86401.5),
        "at": (pl.Time, MOMENT.time(), "10:00:00.250"),
        "on": (pl.Datetime("us", "UTC"), MOMENT, "2024-01-05T10:00:00.250Z"),
        "fee": (pl.Decimal(38, 4), Decimal("1.5"), 1.5),
        "half": (pl.Float16, 1.5, 1.5),
        "words": (pl.List(pl.Categorical), ["a"], '["a"]'),
        "pair": (pl.Array(pl.Float32, 2), [1, 2], "[1,2]"),
    }
    wide = {"small": (pl.Int128, -7, -7), "huge": (pl.UInt128, 2**127 + 1, str(2**127 + 1))}
    for file, of_file in {"polars.parquet": cases, "polars-wide.parquet": cases | wide}.items():
        pl.DataFrame([pl.Series(name, [case[1], None], case[0]) for name, case in of_file.items()]).write_parquet(file)
        expect(file, {name: case[2] for name, case in of_file.items()})


def duckdb_types() -> None:
    cases = {
        f"'{ID}'::uuid": ID,
        "7::hugeint": 7,
        "1.25::decimal(4, 2)": 1.25,
        "1.25::decimal(30, 20)": 1.25,
        "'a'::enum('a', 'b')": "a",
        "'[1]'::json": "[1]",
        "'101'::bit": "101",
        "interval '1 day 1.5 seconds'": 86401.5,
        "interval '1 month'": None,
        "'infinity'::timestamp": None,
        "'2024-01-05 11:00:00+01'::timestamptz": "2024-01-05T10:00:00Z",
        "'2024-01-05 10:00:00'::timestamp_ns": "2024-01-05T10:00:00",
        "'10:00:00+00'::timetz": "10:00:00",
        "[1.5, 2]::double[2]": "[1.5,2]",
        "map {'a': 1}": '[{"key":"a","value":1}]',
    }
    names = ", ".join(f"c{i}" for i in range(len(cases)))
    rows = f"({', '.join(cases)}), ({', '.join(['null'] * len(cases))})"
    duckdb.sql(f"copy (from (values {rows}) t({names})) to 'duckdb.parquet'")
    expect("duckdb.parquet", {f"c{i}": result for i, result in enumerate(cases.values())})
    odd = "1::variant v, 'POINT(1 2)'::geometry g, union_value(a := 1) u, [interval '1 day'] spans"
    duckdb.sql(f"copy (select 7 n, {odd}) to 'duckdb-odd.parquet'")
    expected["duckdb-odd.parquet"] = {"n": [7], "spans": None}


for write_files in [random_tables, codecs, arrow_types, pandas_types, polars_types, duckdb_types]:
    write_files()
stages = [f"t{i} = {{ kind = 'import-table', path = {json.dumps(file)} }}" for i, file in enumerate(expected)]
Path("e.toml").write_text("[experiment]\nname = 'e'\n[stages]\n" + "\n".join(stages))
run = subprocess.run([os.environ["REACHLAB"], "run", "e.toml"], capture_output=True, text=True)
assert run.returncode == 0, run.stderr
faults = []
for i, (file, columns) in enumerate(expected.items()):
    found = pq.read_table(f"reports/e/tables/t{i}/table.parquet").to_pydict()
    for name, values in columns.items():
        if found.get(name) != values or (values is None and f"{file}: passed over column `{name}`" not in run.stderr):
            faults.append(f"{file}, {name}: {found.get(name)!s:.200} is not {values!s:.200}")
assert "`month` holds periods of pandas" in run.stderr
assert not faults, "\n".join(faults)
print(len(expected), "files agree")
