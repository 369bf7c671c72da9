"""Checks the JSON Schema with a validator that we did not write."""

import json
import os
import subprocess
import sys
import tomllib
from pathlib import Path

from jsonschema import Draft202012Validator

schema = json.loads(subprocess.check_output([os.environ["REACHLAB"], "schema"]))
Draft202012Validator.check_schema(schema)
validator = Draft202012Validator(schema)
paths = list(Path(sys.argv[1]).rglob("*.toml"))
for path in paths:
    validator.validate(tomllib.loads(path.read_text()))
for stage in ({"extends": "b", "mass_kg": 3}, {"kind": "lqr", "cases": {"one": {"plant": "b"}}}):
    validator.validate({"stages": {"a": stage}})
for stage in (
    {"kind": "point-mass", "mass": 1},
    {"kind": "point-mass", "mass_kg": -1},
    {"kind": "lqr"},
    {"kind": "x"},
    {"mass_kg": 1},
    {"extends": 1},
    {"extends": "b", "kind": "point-mass"},
    {"kind": "point-mass", "cases": {"one": {"mass": 1}}},
):
    assert not validator.is_valid({"stages": {"a": stage}}), stage
assert paths
print(f"{len(paths)} files are valid")
