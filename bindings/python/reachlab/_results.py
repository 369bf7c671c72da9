"""What a run wrote."""

from __future__ import annotations

import base64
import html
import os
import re
import shutil
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True)
class Figure:
    """A picture, which a notebook shows inline."""

    name: str
    content: bytes = field(repr=False)
    media_type: str

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        is_text = self.media_type == "image/svg+xml"
        return {self.media_type: (self.content if is_text else base64.b64encode(self.content)).decode()}


MEDIA_TYPES = {".svg": "image/svg+xml", ".png": "image/png"}


def link_or_copy(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)


def pick(what: str, name: str | None, known: Iterable[str]) -> str:
    """With no name, the only one that there is."""
    names = sorted(known)
    if name in names or (name is None and len(names) == 1):
        return name or names[0]
    problem = f"name the {what}" if name is None else f"there is no {what} {name!r}"
    raise KeyError(f"{problem}; there {'are ' + ', '.join(names) if names else 'is none'}")


class Results:
    """The tables, figures and report of one run. A later run into the same folder leaves them as they are."""

    def __init__(self, folder: Path, stages: list[dict[str, Any]]) -> None:
        #: The report's page, until the experiment is run again.
        self.report = folder / "index.html"
        #: A row for each instance of each stage: its name, kind, status and reason.
        self.stages = pd.DataFrame(stages)
        # The program replaces a file and never edits it, so a hard link keeps this run's at no cost.
        self._kept = tempfile.TemporaryDirectory(prefix=".results-", dir=folder.parent)
        self._folder = Path(self._kept.name) / folder.name
        shutil.copytree(folder, self._folder, copy_function=link_or_copy)

    def __repr__(self) -> str:
        return f"<reachlab results in {self.report.parent}>"

    def tables(self) -> dict[str, list[str]]:
        """The names of each stage's tables."""
        stages = sorted((self._folder / "tables").glob("*"))
        return {stage.name: sorted(file.stem for file in stage.glob("*.parquet")) for stage in stages}

    def arrow(self, stage: str, table: str | None = None) -> pa.Table:
        """A table, whose fields' metadata hold `unit` and `description`. A stage's only table needs no name."""
        tables = self.tables()
        table = pick(f"table of {stage}", table, tables[pick("stage", stage, tables)])
        return pq.read_table(self._folder / "tables" / stage / f"{table}.parquet")

    def table(self, stage: str, table: str | None = None) -> pd.DataFrame:
        """The same as a pandas frame, with each column's unit in `attrs["units"]`."""
        rows = self.arrow(stage, table)
        frame: pd.DataFrame = rows.to_pandas()
        frame.attrs["units"] = {
            column.name: (column.metadata or {}).get(b"unit", b"").decode() for column in rows.schema
        }
        return frame

    def polars(self, stage: str, table: str | None = None) -> pl.DataFrame:
        """The same as a polars frame."""
        import polars

        return polars.DataFrame(self.arrow(stage, table))

    def figure(self, name: str | None = None) -> Figure:
        """A `figure` stage's picture, or one of the report's own, such as `"report.people"`."""
        files = {
            file.stem: file
            for ending in reversed(MEDIA_TYPES)
            for file in (self._folder / "figures").glob(f"*{ending}")
        }
        file = files[pick("figure", name, files)]
        return Figure(file.stem, file.read_bytes(), MEDIA_TYPES[file.suffix])

    def _repr_html_(self) -> str:
        """The report, with its pictures inside it, so that it shows wherever the notebook is opened."""

        def inside(match: re.Match[str]) -> str:
            file = self._folder / html.unescape(match[1])
            return f'<img src="data:{MEDIA_TYPES[file.suffix]};base64,{base64.b64encode(file.read_bytes()).decode()}"'

        page = re.sub(r'<img src="([^"]+)"', inside, (self._folder / "index.html").read_text(encoding="utf-8"))
        return f'<iframe sandbox srcdoc="{html.escape(page)}" style="width: 100%; height: 40rem; border: 0"></iframe>'
