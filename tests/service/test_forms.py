"""A form stands for the same problem as the study file from which it was filled in."""

import tomllib
from pathlib import Path

import pytest
import tomli_w
from service.servers import BEST_AGE, LIVES, PUMP

import optimiser
from optimiser.authoring.example import example_of
from optimiser.problems import registry
from optimiser.service.pages import example_plant
from optimiser.service.pages.study_files import source_to_keep
from optimiser.service.pages.study_form import StudyForm

STUDIES = Path(__file__).parents[2] / "studies"


def as_sent(form):
    """What a browser sends back, if nothing is changed."""
    texts = {field.name: field.text for field in [*form.fields, form.name, form.more]}
    return StudyForm(form.plugin, texts)


def tables_of(source):
    return {name: values for name, values in source.items() if isinstance(values, dict)}


@pytest.mark.parametrize("policy", registry.installed())
def test_every_policy_s_example_comes_back_whole(policy):
    plugin = registry.load(policy)
    form = as_sent(StudyForm.of_source(plugin, example_of(plugin)))
    source = form.source()
    assert (form.errors, form.faulty, form.more.text) == ([], [], "")
    assert tables_of(source) == example_of(plugin)


@pytest.mark.parametrize("name", ["pump-station", "relief-valve", "wearing-unit", "switching-environment"])
def test_what_has_no_field_is_kept(name):
    source = tomllib.loads((STUDIES / f"{name}.toml").read_text(encoding="utf-8"))
    policy = {"pump-station": "age", "wearing-unit": "chart-only", "switching-environment": "periodic-inspection"}
    form = as_sent(StudyForm.of_source(registry.load(policy.get(name, "failure-finding")), source))
    assert tables_of(form.source()) == tables_of(source)
    assert (form.errors, form.faulty) == ([], [])


def test_an_empty_form_says_what_is_missing_beside_each_field():
    form = StudyForm(registry.load("age"), {})
    form.source()
    missing = ["lifetime.shape", "lifetime.scale", "costs.preventive", "costs.corrective"]
    assert [field.name for field in form.faulty] == missing


def test_another_distribution_brings_its_own_fields_and_leaves_the_old_ones():
    texts = {
        "lifetime.law": "exponential",
        "lifetime.shape": "2",
        "lifetime.mtbf": "40",
        "costs.corrective": "$1,250.00",
    }
    form = StudyForm(registry.load("run-to-failure"), {**texts, "units.currency": "USD"})
    assert optimiser.solve(form.source())[0].cost == pytest.approx(1250 / 40)
    assert not form.faulty


def test_a_plug_in_has_a_form_with_its_own_help(server):
    page = server.http.get("/ask/wayward").text
    assert all(words in page for words in ("What goes wrong.", "Where the cost is least.", '<option value="hang"'))


def test_a_study_file_is_solved_with_the_records_that_it_names(server):
    plain = ("files", ("sent.toml", tomli_w.dumps({**PUMP, "policy": "age"})))
    job = server.ended("/api" + server.http.post("/ask", files=[plain]).headers["location"])
    assert job["result"]["studies"][0]["params"]["s"] == pytest.approx(BEST_AGE)
    fitted = ("files", ("fitted.toml", tomli_w.dumps({**PUMP, "lifetime": {"data": "records/lives.csv"}})))
    assert "choose that file too" in server.http.post("/ask", files=[fitted]).text
    place = server.http.post("/ask", files=[fitted, ("files", ("lives.csv", LIVES))]).headers["location"]
    assert server.ended(f"/api{place}")["state"] == "done"


def test_a_reviewed_item_keeps_its_uncertainty_when_it_is_asked_again():
    Path("plant.csv").write_bytes(example_plant.example_export())
    stored = optimiser.show(optimiser.review("plant.csv", **example_plant.OPTIONS).items[0].study)
    form = as_sent(StudyForm.of_source(registry.load("age"), source_to_keep(stored)))
    assert "posterior" not in form.more.text
    assert optimiser.evaluate(form.source(), stored.params).cost == pytest.approx(stored.cost, rel=1e-4)
