"""Finds the program, runs it, and turns its failures into exceptions."""

from __future__ import annotations

import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from importlib import metadata

SECONDS_TO_STOP = 60


class Error(Exception):
    """reachlab did not succeed. The message is the program's own."""


class ExperimentError(Error):
    """The experiment or the call is wrong, and nothing has run."""


class StageError(Error):
    """A stage failed. Those that finished stay cached."""


def find() -> str:
    """`REACHLAB_BINARY`, or else the program of this wheel, which need not be on the path."""
    if stated := os.environ.get("REACHLAB_BINARY"):
        return stated
    try:
        files = metadata.files("reachlab") or []
    except metadata.PackageNotFoundError:
        files = []
    installed = [str(file.locate()) for file in files if file.name in ("reachlab", "reachlab.exe")]
    found = next(filter(os.path.isfile, installed), None) or shutil.which("reachlab")
    if not found:
        raise Error("cannot find the reachlab program; install the wheel, or set REACHLAB_BINARY to its path")
    return found


def call(arguments: Sequence[str], names: Mapping[str, str]) -> str:
    """Gives the program's output, and shows its log as it comes. `names` replaces temporary paths in that log."""
    log = []
    # The output goes to a file, since a full pipe would stall a program whose log we are waiting on.
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(
            [find(), *arguments], stdin=subprocess.DEVNULL, stdout=output, stderr=subprocess.PIPE
        )
        with process:
            try:
                for raw in process.stderr or ():
                    line = raw.decode("utf-8", "replace")
                    for path, name in names.items():
                        line = line.replace(path, name)
                    log.append(line)
                    if line.lstrip().startswith(("INFO ", "WARN ")):
                        print(line, end="", file=sys.stderr, flush=True)
            except BaseException:
                stop(process)
                raise
        output.seek(0)
        if process.returncode == 0:
            return output.read().decode("utf-8")
    message = "".join(line for line in log if not line.lstrip().startswith(("INFO ", "WARN "))).strip()
    kind = {1: StageError, 2: ExperimentError}.get(process.returncode, Error)
    raise kind(message or f"reachlab ended with status {process.returncode}")


def stop(process: subprocess.Popen[bytes]) -> None:
    """Asks first, so that a run on a cluster can cancel its jobs."""
    process.send_signal(signal.SIGTERM)
    try:
        process.communicate(timeout=SECONDS_TO_STOP)
    except subprocess.TimeoutExpired:
        process.kill()
