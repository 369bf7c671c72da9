"""Reads every exported table with three libraries, and checks the rules that they rely on."""

import sys
from pathlib import Path

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

paths = sorted(Path(sys.argv[1]).rglob("*.parquet"))
empty = 0
for path in paths:
    file = pq.ParquetFile(path)
    table = file.read()
    assert b"reachlab.key" in table.schema.metadata and b"reachlab.settings" in file.metadata.metadata, path
    for field, column in zip(table.schema, table.columns, strict=True):
        assert field.type in (pa.int32(), pa.float64(), pa.bool_(), pa.string()), (path, field)
        assert field.name != "seed" or field.type == pa.string(), path
        assert field.name != "x_m" or field.metadata[b"unit"] == b"m", path
        assert field.type != pa.float64() or not pc.any(pc.is_nan(column)).as_py(), (path, field)
    for index in range(file.num_row_groups):
        group = file.metadata.row_group(index)
        assert group.num_rows > 0 and group.column(0).compression == "SNAPPY", path
    assert pl.read_parquet(path).equals(pl.from_arrow(table)), path
    frame = pd.read_parquet(path)
    assert list(frame.columns) == table.column_names and len(frame) == table.num_rows, path
    assert frame.isna().sum().tolist() == [column.null_count for column in table.columns], path
    empty += table.num_rows == 0
assert paths
print(f"{len(paths)} tables, {empty} empty")
