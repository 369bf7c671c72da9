"""The one call."""

from __future__ import annotations

import json
import os
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ._program import ExperimentError, call
from ._results import Results
from ._toml import Writer


def run(
    experiment: str | os.PathLike[str] | Mapping[str, Any],
    set: Mapping[str, Any] | None = None,
    *,
    out: str | os.PathLike[str] = "reports",
    cache: str | os.PathLike[str] = ".reachlab",
    only: str | Sequence[str] = (),
    jobs: int | None = None,
    allow_scripts: bool = False,
    executor: str = "local",
    quiet: bool = False,
) -> Results:
    """Runs an experiment's file, or a dict of the same shape, and gives its results.

    `set` overrides keys, as in `{"stages.limb.mass_kg": 2}`. A frame of pandas, polars or Arrow may stand for a
    stage's `path` or `source`. Paths in a dict are relative to the current folder. The other arguments are the options
    of `reachlab run`.
    """
    with ExitStack() as cleanup:
        # Jobs on other machines must see the frames, and the cache is the one folder that they surely share.
        shared = Path(cache).absolute().parent if executor != "local" else None
        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix=".reachlab-frames-", dir=shared)))
        writer, names = Writer(folder), {folder.as_posix() + "/": ""}
        if isinstance(experiment, Mapping):
            handle, path = tempfile.mkstemp(prefix=".reachlab-", suffix=".toml", dir=".")
            cleanup.callback(os.remove, path)
            with open(handle, "w", encoding="utf-8") as sink:
                sink.write(writer.document(experiment))
            file = os.path.basename(path)
            names[file] = "<dict>"
        elif os.path.isdir(experiment):
            raise ExperimentError(f"{experiment} is a folder; give one experiment's file")
        else:
            file = os.fspath(experiment)
        overrides = [f"{key}={writer.value(value, tuple(key.split('.')))}" for key, value in (set or {}).items()]
        overrides = [f"stages.{name}={stage}" for name, stage in writer.stages.items()] + overrides
        options = [f"--out={os.fspath(out)}", f"--cache={os.fspath(cache)}", f"--executor={executor}", "--json"]
        options += [f"--set={override}" for override in overrides]
        options += [f"--only={stage}" for stage in ([only] if isinstance(only, str) else only)]
        options += [f"--jobs={jobs}"] * (jobs is not None) + ["--allow-scripts"] * allow_scripts + ["--quiet"] * quiet
        summary = json.loads(call(["run", *options, "--", file], names))
    return Results(Path(out).absolute() / summary["experiment"], summary["stages"])
