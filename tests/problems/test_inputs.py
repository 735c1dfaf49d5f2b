"""Inputs that would be ignored, and the other names of inputs."""

import math
from pathlib import Path

import pytest
from wear_problems import STEADY

import optimiser
from optimiser import InputError
from optimiser.models import Lifetime, System

PRICES = {"preventive": 1, "corrective": 5}
WEIBULL = {"law": "weibull", "shape": 2.5, "scale": 1000}


@pytest.mark.parametrize("line", ["run", "evaluate --set s=9", "sweep --vary costs.corrective=5,6", "fleet a.csv"])
def test_a_cost_that_no_fitting_policy_charges_is_named_once(cli, study_file, line):
    Path("a.csv").write_text("asset,costs.corrective\nA,5\nB,6\n")
    study_file({"policy": "age", "lifetime": WEIBULL, "costs": {**PRICES, "repair": 1, "inspection": 400}})
    command, _, rest = line.partition(" ")
    said = cli(f"{command} study.toml {rest}").err
    assert said.count("costs.inspection changes nothing") == 1
    assert "costs.repair" not in said


def test_a_cost_that_a_policy_accepts_but_cannot_incur_is_named_too(caplog):
    studies = optimiser.solve(STEADY, overrides={"wear.failures": "evident"}, policy=["age", "periodic-inspection"])
    assert "costs.downtime changes nothing" in caplog.text
    page = optimiser.report(studies, "r.html").read_text()
    assert "(not charged by age)" in page
    assert "(not charged by age, periodic-inspection)" in page


@pytest.mark.parametrize(
    ("values", "mttf"),
    [
        ({"law": "Weibull", "beta": 2, "eta": 10}, 10 * math.gamma(1.5)),
        ({"law": "EXPONENTIAL", "mtbf": 40}, 40),
        ({"law": "exponential", "mttf": 40}, 40),
    ],
)
def test_the_names_that_engineers_use(values, mttf):
    found = [
        optimiser.reliability({"lifetime": values}).mttf,
        Lifetime(**values).mttf,
        System(structure="series", components=[values]).lifetime().mttf,
    ]
    assert found == pytest.approx([mttf] * 3)


def test_synonyms_serve_in_overrides_fits_and_fleets():
    problem = {"policy": "age", "lifetime": WEIBULL, "costs": PRICES}
    assert optimiser.solve(problem, overrides={"lifetime.beta": 3})[0].problem["lifetime"]["shape"] == 3
    Path("r.csv").write_text("hours\n3\n4\n")
    assert optimiser.fit("r.csv", fix={"beta": 2}).fits[0].params["scale"] == pytest.approx(12.5**0.5)
    Path("a.csv").write_text("asset,lifetime.mtbf\n" + "".join(f"A{n},{n}\n" for n in range(1, 41)))
    fleet = optimiser.fleet({**problem, "lifetime": {"law": "exponential", "rate": 1}}, "a.csv")
    assert [asset.cost for asset in fleet.assets] == pytest.approx([5 / n for n in range(1, 41)])


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({**WEIBULL, "beta": 2}, "lifetime.beta is given beside shape"),
        ({"law": "exponential", "mtbf": 0}, "lifetime.mtbf is 0"),
        ({"law": "gamma", "beta": 2, "rate": 1}, "lifetime.beta is not a known key"),
    ],
)
def test_a_synonym_that_is_doubled_or_out_of_place_is_refused(values, words):
    with pytest.raises(InputError, match=words):
        optimiser.solve({"lifetime": values, "costs": PRICES})
