"""The Python package, against the program in REACHLAB_BINARY or in the installed wheel."""

import io
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import nbclient
import nbformat
import numpy as np
import pandas as pd
import polars as pl
import pytest
import reachlab
from reachlab._program import find

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
REACHES = """[experiment]
name = "e"
[stages]
limb = { kind = "point-mass" }
law = { kind = "lqr", plant = "limb" }
reaches = { kind = "reach", plant = "limb", controller = "law", motor_sd_n = 1, task = { type = "center-out" } }
measured = { kind = "metrics", source = "reaches" }
drawn = { kind = "figure", panels = [{ type = "paths", source = "reaches" }] }
"""


@pytest.fixture(autouse=True)
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("e.toml").write_text(REACHES)


def of_stages(**stages):
    return {"experiment": {"name": "d"}, "stages": stages}


def test_a_later_run_leaves_earlier_results_alone():
    runs = [reachlab.run("e.toml", set={"stages.limb.mass_kg": mass}) for mass in (2, np.float64(0.1) + 0.2)]
    assert [results.table("limb", "plant").mass_kg[0] for results in runs] == [2, 0.1 + 0.2]
    assert runs[0].table("limb").attrs["units"]["mass_kg"] == "kg"
    assert runs[0].polars("measured").shape == runs[0].arrow("measured").shape == runs[0].table("measured").shape
    with pytest.raises(KeyError, match="name the table of reaches; there are trajectories, trials"):
        runs[0].table("reaches")


def test_the_command_python_and_r_give_the_same_values_from_one_cache():
    subprocess.run([find(), "run", "e.toml"], check=True)
    shown = subprocess.check_output([find(), "show", "e.toml", "measured", "--csv"], text=True)
    expected = pd.read_csv(io.StringIO(shown)).end_error_m.tolist()
    results = reachlab.run("e.toml")
    assert set(results.stages.status) == {"cached"} and results.table("measured").end_error_m.tolist() == expected
    if "REACHLAB_R_BIN" not in os.environ:
        pytest.skip("R needs REACHLAB_R_BIN")
    script = f"""source("{EXAMPLES.parent}/bindings/r/reachlab/R/reachlab.R")
        cat(sprintf("%.17g", reachlab_table(reachlab_run("e.toml"), "measured")$end_error_m))"""
    rscript = [Path(os.environ["REACHLAB_R_BIN"]) / "Rscript", "-e", script]
    finished = subprocess.run(rscript, env=os.environ | {"REACHLAB_BINARY": find()}, capture_output=True, text=True)
    assert [float(value) for value in finished.stdout.split()] == expected and "e: 5 cached" in finished.stderr


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame])
def test_a_frame_is_an_input_and_is_cached_by_its_content(make):
    def total(values):
        stage = {"kind": "summarise", "source": make({"x": values}), "columns": {"sum": "sum(x)"}, "by": None}
        results = reachlab.run(of_stages(total=stage))
        return results.table("total")["sum"][0], set(results.stages.status)

    assert [total([1.5, 2.0]), total([1.5, 2.0]), total([1.5, 3.0])] == [
        (3.5, {"ran"}),
        (3.5, {"cached"}),
        (4.5, {"ran"}),
    ]
    assert sorted(os.listdir()) == [".reachlab", "e.toml", "reports"]


def test_a_named_index_and_odd_text_arrive_whole():
    frame = pd.DataFrame({"x": [1, 2]}, index=pd.Index(['a"\\', "é😀"], name="who"))
    results = reachlab.run(of_stages(data={"kind": "import-table", "path": frame, "description": 'a\n"\\\x7f😀'}))
    assert results.table("data").to_dict("list") == {"who": ['a"\\', "é😀"], "x": [1, 2]}


def test_errors_carry_the_programs_message():
    with pytest.raises(reachlab.ExperimentError, match=r"(?s)<dict>:\d+.*did you mean `mass_kg`"):
        reachlab.run(of_stages(limb={"kind": "point-mass", "mass": 2}))
    with pytest.raises(reachlab.ExperimentError, match="stages.limb.mass_kg: TOML has no value like"):
        reachlab.run("e.toml", set={"stages.limb.mass_kg": object()})
    with pytest.raises(reachlab.StageError, match="unknown column `y`"):
        reachlab.run(of_stages(kept={"kind": "filter", "source": pd.DataFrame({"x": [1]}), "where": "y > 0"}))


def test_a_notebook_gets_progress_the_figure_and_a_report_that_needs_no_file(capsys):
    results = reachlab.run("e.toml")
    assert "reaches ran in" in capsys.readouterr().err
    assert "<svg" in results.figure()._repr_mimebundle_()["image/svg+xml"]
    assert "img src=&quot;data:image/" in results._repr_html_() and "img src=&quot;figures" not in results._repr_html_()


@pytest.mark.skipif(os.name != "posix", reason="it sends a signal")
def test_an_interrupt_stops_the_program_and_its_script():
    Path("slow.sh").write_text("touch started; sleep 2; touch after")
    experiment = of_stages(slow={"kind": "script", "command": ["sh", "slow.sh"]})
    code = "import reachlab, signal; signal.signal(2, signal.default_int_handler); "
    code += f"reachlab.run({experiment}, allow_scripts=True)"
    python = subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE, text=True)
    while python.poll() is None and not Path("started").exists():
        time.sleep(0.01)
    python.send_signal(signal.SIGINT)
    assert "KeyboardInterrupt" in python.communicate()[1]
    time.sleep(2.5)
    assert not Path("after").exists() and not list(Path().glob(".reachlab-*"))


def test_the_notebook_goes_from_a_file_to_a_fitted_person():
    Path("own-data").symlink_to(EXAMPLES / "own-data")
    Path("notebooks").mkdir()
    notebook = nbformat.read(EXAMPLES / "notebooks" / "fit-a-person.ipynb", 4)
    nbclient.execute(notebook, cwd="notebooks")
    figure, report = (notebook.cells[place].outputs[0].data for place in (-3, -1))
    assert "twin" in figure["image/svg+xml"] and "reaches like the model" in report["text/html"]
