"""Conditions that lie far from 0, that have no finite effect, or that are only codes."""

import math

import numpy as np
import pytest

import optimiser

COSTS = {"preventive": 1, "corrective": 6}


def lives(size=80):
    rng = np.random.default_rng(11)
    load = rng.integers(0, 16, size) / 2
    return {"time": 100 * (rng.exponential(size=size) / np.exp(-0.4 * load)) ** 0.5, "load": load}


@pytest.mark.parametrize("law", ["weibull", "exponential", "lognormal", "gamma"])
@pytest.mark.parametrize("shift", [40, 2015, 1e6])
def test_adding_a_constant_changes_no_effect_likelihood_or_decision(law, shift):
    def answers(constant):
        records = {**lives(), "load": lives()["load"] + constant}
        result = optimiser.fit(records, law=law, conditions=["load"])
        pasted = {**result.tables["lifetime"], "conditions": {"load": 2 + constant}}
        (study,) = optimiser.solve({"lifetime": pasted, "costs": COSTS}, policy="age")
        (fit,) = result.fits
        assert all(
            low < fit.params.get(name, fit.effects["load"]) < high for name, (low, high) in fit.intervals.items()
        )
        return fit.effects["load"], fit.log_likelihood, study.cost

    assert answers(shift) == pytest.approx(answers(0), rel=1e-4)


def test_draws_hold_far_from_zero_too():
    lifetime = {"data": {**lives(), "load": lives()["load"] + 2015}, "law": "weibull", "conditions": {"load": 2017}}
    (study,) = optimiser.solve({"lifetime": lifetime, "costs": COSTS}, policy="age", draws=40)
    low, high = study.intervals["s"]
    assert study.params["s"] / 2 < low < study.params["s"] < high < 2 * study.params["s"]


def test_a_condition_under_which_nothing_failed_is_named():
    records = {"time": [1, 2, 3, 4, 5, 6], "failed": [1, 1, 1, 0, 0, 0], "coated": [0, 0, 0, 0, 1, 2]}
    with pytest.raises(optimiser.InputError, match=r"coated.*no finite"):
        optimiser.fit(records, conditions=["coated"])


@pytest.mark.parametrize(
    ("heading", "options"), [("site code", {"conditions": ["site code"]}), ("k", {"categories": ["k"]})]
)
def test_codes_have_an_effect_each(heading, options):
    records = {"time": [1, 3, 30, 50, 3, 5], heading: [1, 1, 2, 2, 3, 3]}
    (fit,) = optimiser.fit(records, law="exponential", **options).fits
    assert fit.effects[heading] == pytest.approx({"1": 0, "2": -math.log(20), "3": -math.log(2)}, abs=1e-5)


def test_a_cause_of_zero_is_no_mode():
    groups = optimiser.fit({"time": [10, 20, 30, 40], "cause": [1, 0, 2, 1]}, modes="cause", law="exponential").groups
    assert {group.group: group.fits[0].params["rate"] for group in groups} == pytest.approx({"1": 0.02, "2": 0.01})


def test_a_constant_hazard_fits_ages_that_tests_found():
    ages = np.ceil(np.random.default_rng(1).exponential(4, 3000))
    assert not any("does not fit" in each for each in optimiser.fit({"time": ages}, law="exponential").cautions)
