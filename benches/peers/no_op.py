"""500 chains of two stages in Snakemake or DVC, all up to date. The whole command is timed."""

import hashlib
import json
import os
import subprocess
import sys
from pathlib import Path

from .common import serve

CHAINS = 500
SNAKEFILE = f"""
rule all:
    input: expand("law/{{i}}", i=range({CHAINS}))
rule limb:
    output: "limb/{{i}}"
    shell: "echo {{wildcards.i}} > {{output}}"
rule law:
    input: "limb/{{i}}"
    output: "law/{{i}}"
    shell: "cp {{input}} {{output}}"
"""
tool = sys.argv[1]


def call(*arguments: str) -> str:
    env = os.environ | {"DVC_NO_ANALYTICS": "1", "DVC_SITE_CACHE_DIR": str(Path("site").resolve())}
    command = [sys.executable, "-m", tool, *arguments]
    finished = subprocess.run(command, cwd=tool, env=env, capture_output=True, text=True, check=True)
    return finished.stdout + finished.stderr


for stage in ("limb", "law"):
    Path(tool, stage).mkdir(parents=True)
    for i in range(CHAINS):
        Path(tool, stage, str(i)).write_text(f"{i}\n")

if tool == "snakemake":
    Path(tool, "Snakefile").write_text(SNAKEFILE)
    call("--cores=1", "--touch", "--forceall")
    arguments, says = ["--cores=1"], "Nothing to be done"
else:
    # Writing the lock file here spares a first run that takes many minutes. DVC checks every line of it.
    stages, locked = {}, {}
    for i in range(CHAINS):
        content = {"hash": "md5", "md5": hashlib.md5(f"{i}\n".encode()).hexdigest(), "size": len(f"{i}\n")}
        for name, deps in ("limb", []), ("law", [f"limb/{i}"]):
            command, out = f"echo {i} > {name}/{i}", f"{name}/{i}"
            stages[f"{name}{i}"] = {"cmd": command, "deps": deps, "outs": [{out: {"cache": False}}]}
            locked[f"{name}{i}"] = {
                "cmd": command,
                "deps": [{"path": path} | content for path in deps],
                "outs": [{"path": out} | content],
            }
    call("init", "--no-scm")
    call("config", "core.check_update", "false")
    Path(tool, "dvc.yaml").write_text(json.dumps({"stages": stages}))
    Path(tool, "dvc.lock").write_text(json.dumps({"schema": "2.0", "stages": locked}))
    arguments, says = ["status"], "up to date"

serve(lambda: {"stages_run": says not in call(*arguments)}, lambda: call(*arguments))
