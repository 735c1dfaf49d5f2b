"""The library as a notebook uses it: frames in and out, SciPy's laws and one's own, and figures."""

import pickle
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import optimiser
from optimiser import Positive
from optimiser.models import Lifetime

COSTS = {"preventive": 1, "corrective": 5}
PUMP = {"policy": "age", "lifetime": {"law": "weibull", "shape": 2.5, "scale": 1000}, "costs": COSTS}
LIVES = pd.DataFrame({"hours": [410, 620, 800, 930, 1150, 1200], "status": ["failed"] * 5 + ["running"]})
ASSETS = pd.DataFrame({"asset": ["a", "b"], "age": [100, 700], "lifetime.scale": [1000, 1200]})


class Rayleigh(Lifetime):
    sigma: Positive

    def cumulative_hazard(self, age):
        return (age / self.sigma) ** 2 / 2


def results():
    studies = optimiser.run(PUMP, policy="all", name="pump", replace=True)
    yield from (studies, studies[0], optimiser.compare("pump"), optimiser.fit(LIVES))
    yield optimiser.sweep(PUMP, {"costs.corrective": [3, 9]})
    yield from (optimiser.sensitivity(PUMP), optimiser.reliability(PUMP, at=[100, 900]))
    yield from (optimiser.spares(PUMP, periods=3), optimiser.plan(PUMP, ASSETS, period=100))


def test_results_are_brief_and_have_a_table_a_flat_frame_and_a_figure():
    for result in results():
        frame = result.to_frame()
        assert len(frame)
        assert not any(isinstance(cell, dict | list | tuple) for cell in frame.to_numpy().ravel())
        assert max(map(len, repr(result).splitlines())) < 400
        assert "<table" in result._repr_html_()
        assert isinstance(optimiser.plot(result), Figure)
        pickle.dumps(result)


def test_a_frame_gives_what_its_file_does():
    LIVES.to_csv("lives.csv", index=False)
    assert optimiser.fit(LIVES).fits == optimiser.fit("lives.csv").fits
    assets = optimiser.fleet(PUMP, ASSETS.assign(asset=["<b>", "c"]))
    assert list(assets.to_frame()["params.s"]) == pytest.approx([493.047, 591.656], rel=1e-5)
    assert "<b>" not in assets._repr_html_()


def test_pandas_is_not_imported_unasked():
    code = "import optimiser, sys; optimiser.fit({'time': [3, 5, 9]}); sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("policy", ["age", "block"])
@pytest.mark.parametrize("law", [stats.rayleigh(scale=700), Rayleigh(sigma=700)], ids=["scipy", "subclass"])
def test_an_outside_law_gives_what_the_same_built_in_one_does(law, policy):
    (ours,) = optimiser.solve(PUMP, policy=policy, overrides={"lifetime.shape": 2, "lifetime.scale": 700 * 2**0.5})
    (theirs,) = optimiser.solve({**PUMP, "lifetime": law}, policy=policy)
    assert (theirs.cost, theirs.params["s"]) == pytest.approx((ours.cost, ours.params["s"]), rel=1e-5)


def test_a_study_of_a_scipy_law_is_stored_whole(command):
    (study,) = optimiser.run({**PUMP, "lifetime": stats.invgauss(0.2, scale=5000)}, name="scipy")
    assert optimiser.solve(optimiser.show("scipy").problem, policy="age")[0].cost == study.cost
    assert command("report scipy --out page.html").status == 0


def test_a_law_of_ones_own_is_stored_by_name_with_a_warning(caplog):
    (study,) = optimiser.run({**PUMP, "lifetime": Rayleigh(sigma=700)}, name="own")
    assert (optimiser.show("own").cost, optimiser.show("own").problem["lifetime"]["sigma"]) == (study.cost, 700)
    assert "not its code" in caplog.text


def test_a_law_that_is_no_life_is_refused():
    for law in (stats.poisson(3), stats.norm(-5, 1), np.float64(3)):
        with pytest.raises(optimiser.InputError):
            optimiser.solve({**PUMP, "lifetime": law})


@pytest.mark.filterwarnings("ignore:Proactor event loop")  # of pyzmq, on Windows
def test_the_example_notebook_runs_and_shows_tables_and_figures():
    notebook = nbformat.read(Path(__file__).parents[2] / "studies" / "notebook.ipynb", 4)
    nbclient.execute(notebook, timeout=300)
    shown = [set(cell.outputs[-1].data) - {"text/plain"} for cell in notebook.cells if cell.cell_type == "code"]
    table, figure = {"text/html"}, {"image/png"}
    assert shown == [table, figure, table, figure, table, table]
