"""What a server needs of the library: diagnostics as data, one serialiser, progress, and safety on threads."""

import json
import logging
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import jsonschema
import matplotlib
import numpy as np
import pytest
from scipy import sparse

import optimiser
from optimiser.planning.schedules import highs

PUMP = {
    "policy": "age",
    "lifetime": {"law": "weibull", "shape": 2.5, "scale": 10},
    "costs": {"preventive": 1, "corrective": 5},
}
FITTED = {**PUMP, "lifetime": {"law": "weibull", "data": {"time": [3, 7, 12]}}}
ASSETS = {"asset": ["a", "b"], "age": [3, "old"], "lifetime.scale": [10, 12]}
CALLS = {
    "solve": lambda: optimiser.solve(FITTED),
    "run": lambda: optimiser.run(FITTED),
    "evaluate": lambda: optimiser.evaluate(FITTED, {"s": float("inf")}),
    "fit": lambda: optimiser.fit({"time": [3, 7, 12]}),
    "plan": lambda: optimiser.plan(PUMP, ASSETS, most=1),
    "fleet": lambda: optimiser.fleet(PUMP, {"asset": ["a", "b"], "lifetime.scale": [10, "x"]}),
    "sweep": lambda: optimiser.sweep(FITTED, {"costs.corrective": [1, 9]}),
    "sensitivity": lambda: optimiser.sensitivity(FITTED),
    "reliability": lambda: optimiser.reliability(FITTED, at=[1]),
    "spares": lambda: optimiser.spares(FITTED, periods=2),
    "transfer": lambda: optimiser.transfer(optimiser.solve(PUMP)[0], FITTED),
}


@pytest.mark.parametrize("call", CALLS)
def test_every_result_has_its_diagnostics_at_any_level_and_fits_its_schema(call, caplog):
    caplog.set_level(logging.ERROR, "optimiser")
    steps = []
    with optimiser.watching(steps.append):
        result = CALLS[call]()
    assert {"few-failures", "bad-rows"} & {each.code for each in result.diagnostics}
    assert all(0 <= step.done <= step.total for step in steps)
    assert steps
    reply = json.loads(json.dumps(optimiser.to_json(result), allow_nan=False))
    jsonschema.validate(reply, optimiser.json_schema(type(result)))
    assert [each["code"] for each in reply["diagnostics"]] == [each.code for each in result.diagnostics]


def test_a_plans_cautions_do_not_depend_on_the_logger(caplog):
    caplog.set_level(logging.ERROR, "optimiser")
    plan = optimiser.plan(PUMP, ASSETS)
    (bad,) = (each for each in plan.diagnostics if each.code == "bad-rows")
    assert (bad.lines, bad.file, str(bad) in plan.cautions) == ((2,), "the table in memory", True)


def test_a_stored_study_keeps_them_and_every_reply_has_them(cli):
    (study,) = optimiser.run(FITTED, name="few")
    assert optimiser.show("few").diagnostics == study.diagnostics != ()
    jsonschema.validate(cli("compare few --json").json, optimiser.json_schema(optimiser.Comparison))
    assert all("diagnostics" in cli(f"{line} --json").json for line in ("list", "show few", "policies", "delete few"))


@pytest.mark.parametrize("call", CALLS)
def test_every_call_can_be_cancelled(call):
    class Cancelled(BaseException):
        pass

    def cancel(step):
        raise Cancelled

    with pytest.raises(Cancelled), optimiser.watching(cancel):
        CALLS[call]()


def test_so_can_an_integer_programme_that_would_take_hours():
    weights = np.random.default_rng(0).integers(100, size=(6, 50)).astype(float)  # a market split problem
    halves = weights.sum(axis=1) // 2

    def cancel(step):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), optimiser.watching(cancel):
        highs.minimise(np.zeros(50), sparse.csr_array(weights), halves, halves, {}, whole=50)


def test_compiled_code_cannot_print_into_the_reply(study_file):
    program = (
        "import os, optimiser; from optimiser.cli import main; solve = optimiser.evaluate; "
        "optimiser.evaluate = lambda *a, **k: os.write(1, b'noise') and solve(*a, **k); main()"
    )
    line = [sys.executable, "-c", program, "evaluate", study_file(PUMP), "--set", "s=5", "--json"]
    done = subprocess.run(line, capture_output=True, text=True)
    assert (json.loads(done.stdout)["policy"], "noise" in done.stderr) == ("age", True)


def test_reports_drawn_at_once_are_those_drawn_alone():
    studies, settings = optimiser.solve(PUMP, policy="all"), dict(matplotlib.rcParams)
    alone = optimiser.report_html(studies)
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(optimiser.report_html, [studies] * 4)) == {alone}
    assert dict(matplotlib.rcParams) == settings


def test_threads_do_not_hear_each_other():
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(optimiser.solve, [FITTED, PUMP] * 4))
    assert [bool(result.diagnostics) for result in results] == [True, False] * 4


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: "tag,owner\nfan,north\n",
        lambda text: text.replace("error", "error,notes", 1),
        lambda text: text + "ask the supplier\n",
        lambda text: text.rstrip() + "ordered\n",
    ],
)
def test_a_work_list_never_replaces_what_someone_wrote(edit):
    for _ in range(2):
        optimiser.plan(PUMP, age=3, out="work.csv")
    Path("work.csv").write_text(edit(Path("work.csv").read_text()))
    with pytest.raises(optimiser.InputError, match="lost"):
        optimiser.plan(PUMP, age=3, out="work.csv")


def test_a_site_may_start_with_a_brace():
    assert optimiser.plan(PUMP, {"asset": ["a", "b"], "age": [1, 2], "site": ["{N}", "S"]}).assets[1].site == "S"


def test_a_picture_that_needs_latex_is_refused():
    with pytest.raises(optimiser.InputError, match="kind of picture"):
        optimiser.fit({"time": [3, 7, 12]}, plot="a.pgf")


def test_a_full_temporary_folder_is_an_error_in_words(monkeypatch):
    def full(*arguments, **options):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("openpyxl.worksheet._writer.NamedTemporaryFile", full)
    with pytest.raises(optimiser.OptimiserError, match="temporary folder"):
        optimiser.plan(PUMP, age=3, out="work.xlsx")


def test_a_repair_that_takes_no_time_is_pointed_out():
    costs = {"preventive": 1, "corrective": 5, "repair": 2}
    studies = optimiser.solve({**PUMP, "costs": costs, "durations": {"corrective": 1}}, policy="all")
    assert "instant-job" in {each.code for each in studies.diagnostics}


def test_the_best_rule_says_how_far_its_bound_is():
    wear = {"shape": 0.6405, "rate": 1, "failure_level": 2.55, "exponent": 0.6}
    costs = {"preventive": 1, "corrective": 0.88, "inspection": 0.02, "downtime": 7.55}
    problem = {"wear": wear, "costs": costs, "durations": {"preventive": 0.018, "corrective": 6.336}}
    (study,) = optimiser.solve(problem, policy="optimal-inspection")
    assert f"{1 - study.bound / study.cost:.1%}" in study.advice


def test_a_fixed_cycle_has_its_exact_length_and_a_floor_on_its_error():
    result = optimiser.evaluate(optimiser.init("inspection-only"), {"tau": 10, "xi": 0, "delta": 5}, simulate=True)
    assert result.measures["cycle_length"] == pytest.approx(10, rel=1e-7)
    assert result.stderr >= 1e-5 * result.cost
