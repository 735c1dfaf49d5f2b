"""Every later release must open the stores and exports in released/. They are never written again."""

import hashlib
import math
import shutil
from pathlib import Path

import pytest
from store.support import PUMP, PUMP_AGE, names, whole

import optimiser
from optimiser.store.format import FORMAT

RELEASED = Path(__file__).with_name("released")
CHECKSUMS = {
    "format-1.json": "82ca5d260595a331",
    "format-1.sqlite": "f427c3c958036197",
    "format-2.json": "0915206d8cbaf453",
    "format-2.sqlite": "07a20974055278f7",
    "format-3.json": "76c8d31980a59deb",
    "format-3.sqlite": "4dd0ce0ddeb8a4e6",
}
RUN_TO_FAILURE = 5 / (1000 * math.gamma(1.4))
AGE_COST = 4 * 2.5 / 1000 * (PUMP_AGE / 1000) ** 1.5  # at the optimum: the difference of the costs times the hazard


@pytest.fixture(params=sorted(CHECKSUMS), autouse=True)
def released(request):
    """The default store holds that release's studies."""
    if request.param.endswith(".json"):
        optimiser.import_studies(RELEASED / request.param)
    else:
        shutil.copyfile(RELEASED / request.param, "optimiser.db")
    return request.param


def test_the_fixtures_are_unchanged_and_todays_format_has_its_own(released):
    assert hashlib.sha256((RELEASED / released).read_bytes()).hexdigest()[:16] == CHECKSUMS[released]
    assert {f"format-{FORMAT}.json", f"format-{FORMAT}.sqlite"} <= set(CHECKSUMS)


def test_each_study_reads_as_it_was_written(caplog):
    exact, infinite, simulated, categorical, fitted, spent, stopped, first = optimiser.list_studies()
    assert (exact.params["s"], exact.cost) == pytest.approx((PUMP_AGE, AGE_COST))
    assert (exact.tags, exact.baseline.params) == (("Süd", "inf"), {"s": math.inf})
    assert exact.problem["lifetime"]["shape"] == 2.5
    assert (infinite.params, infinite.cost) == ({"s": math.inf}, pytest.approx(0.005))
    assert (simulated.seed, simulated.stderr) == (7, pytest.approx(0.4 / math.sqrt(12 * simulated.cycles), rel=0.02))
    assert categorical.params == {"x": pytest.approx(0.3), "n": 2, "grade": "fine"}
    assert fitted.intervals["s"][0] < fitted.params["s"] < fitted.intervals["s"][1]
    assert fitted.problem["lifetime"]["data_sha256"] == fitted.records["lifetime"]["sha256"]
    assert (spent.status, spent.evaluations, stopped.status) == ("budget-spent", 6, "interrupted")
    assert (first.name, first.cost) == ("stopped/run-to-failure", pytest.approx(RUN_TO_FAILURE))
    assert not caplog.text


def test_each_history_is_whole():
    assert all(whole(name) for name in names())
    history = optimiser.history("categorical")
    for row, cost in enumerate(history.costs):
        x, n, grade = history.params(row).values()
        assert cost == pytest.approx(1 + (x - 0.3) ** 2 + (n - 2) ** 2 + (grade == "rough"))
    assert math.inf in optimiser.history("infinite").points
    assert optimiser.history("simulated").cycles.min() > 0


def test_the_commands_work_on_it(cli):
    for line in ("list", *(f"show {name}" for name in names()), "compare exact fitted simulated stopped", "export"):
        assert cli(line).status == 0


def test_it_can_be_resumed_added_to_and_deleted_from():
    assert [study.policy for study in optimiser.resume("stopped")] == ["age", "block", "run-to-failure"]
    assert optimiser.resume("spent")[0].params["s"] == pytest.approx(PUMP_AGE)
    optimiser.run(PUMP, name="infinite", replace=True)
    assert optimiser.delete(["categorical", "simulated"]) == ["categorical", "simulated"]
    assert [optimiser.show(name).cost for name in ("exact", "infinite", "stopped")] == pytest.approx([AGE_COST] * 3)
