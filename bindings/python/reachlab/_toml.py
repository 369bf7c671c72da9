"""Writes Python values as TOML, and frames as the Parquet files that stand for them."""

from __future__ import annotations

import json
import numbers
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ._program import ExperimentError


def is_frame(value: object) -> bool:
    return isinstance(value, (pd.DataFrame, pa.Table)) or hasattr(value, "to_arrow")


def text(value: str) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


class Writer:
    """A frame under `path` becomes that file. Under any other key it becomes a stage that imports it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.stages: dict[str, str] = {}

    def value(self, value: Any, keys: tuple[str, ...]) -> str:
        if is_frame(value):
            return self.frame(value, keys)
        if hasattr(value, "tolist"):
            value = value.tolist()
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, numbers.Real):
            return repr(int(value) if isinstance(value, numbers.Integral) else float(value))
        if isinstance(value, (str, os.PathLike)):
            return text(os.fspath(value))
        if isinstance(value, Mapping):
            return "{ " + ", ".join(self.pairs(value, keys)) + " }"
        if isinstance(value, (list, tuple, range)):
            return "[" + ", ".join(self.value(item, (*keys, str(i))) for i, item in enumerate(value)) + "]"
        raise ExperimentError(f"{'.'.join(keys)}: TOML has no value like {value!r}")

    def pairs(self, table: Mapping[Any, Any], keys: tuple[str, ...]) -> list[str]:
        """A key whose value is None is left out."""
        given = ((str(key), value) for key, value in table.items() if value is not None)
        return [f"{text(key)} = {self.value(value, (*keys, key))}" for key, value in given]

    def document(self, experiment: Mapping[str, Any]) -> str:
        """A line for each stage, so that an error's line shows the stage."""
        tables = {key: value for key, value in experiment.items() if isinstance(value, Mapping)}
        lines = self.pairs({key: value for key, value in experiment.items() if key not in tables}, ())
        for key, table in tables.items():
            lines += [f"[{text(key)}]", *self.pairs(table, (key,))]
        return "\n".join(lines) + "\n"

    def frame(self, frame: Any, keys: tuple[str, ...]) -> str:
        name = "_".join(keys[1:])
        if isinstance(frame, pd.DataFrame):
            named = [level for level in frame.index.names if level is not None and level not in frame.columns]
            frame = pa.Table.from_pandas(frame.reset_index(named) if named else frame, preserve_index=False)
        table = frame if isinstance(frame, pa.Table) else frame.to_arrow()
        # The same rows must give the same bytes, since the cache knows a file by its content.
        path = self.folder / f"{name}.parquet"
        pq.write_table(table.combine_chunks().replace_schema_metadata(), path)
        if keys[-1] == "path":
            return text(path.as_posix())
        self.stages[name] = f'{{ kind = "import-table", path = {text(path.as_posix())} }}'
        return text(name)
