"""Standby, common causes and repair, against closed forms, simulation and a chain solved as a linear system."""

import numpy as np
import pytest
from scipy import linalg, stats

import optimiser
from optimiser.models import Lifetime, System

PUMP = {"law": "exponential", "rate": 0.01}


def test_unlike_gammas_of_one_rate_add_up_to_a_gamma_far_into_both_tails():
    components = [{"law": "gamma", "shape": shape, "rate": 0.1} for shape in (0.5, 2, 3.2)]
    life, ages = System(structure="standby", components=components).lifetime(), np.geomspace(0.01, 2000, 30)
    assert life.cumulative_hazard(ages) == pytest.approx(-stats.gamma.logsf(ages, 5.7, scale=10), rel=1e-6)


@pytest.mark.parametrize("switch", [1, 0.8, 0])
@pytest.mark.parametrize(
    "laws",
    [
        [{"law": "uniform", "low": 2, "high": 5}, {"law": "uniform", "low": 1, "high": 9}],
        [{"law": "weibull", "shape": 0.6, "scale": 3, "location": 2}, {"law": "weibull", "shape": 25, "scale": 900}],
        [{"law": "lognormal", "mu": 2, "sigma": 1.5}, PUMP, {"law": "weibull", "shape": 3, "scale": 0.1}],
        [PUMP] * 3,
    ],
)
def test_a_standby_life_is_the_sum_of_those_that_take_over(laws, switch):
    life = System(structure="standby", switch=switch, components=laws).lifetime()
    rng, lives = np.random.default_rng(0), [Lifetime(**law) for law in laws]
    reached = np.cumprod([np.ones(100_000), *(rng.random((len(laws) - 1, 100_000)) < switch)], axis=0)
    drawn = (reached * [each.sample(rng, 100_000) for each in lives]).sum(axis=0)
    shares = np.array([0.02, 0.3, 0.7, 0.98])
    assert life.failure_probability(np.quantile(drawn, shares)) == pytest.approx(shares, abs=0.006)
    assert life.mttf == pytest.approx(sum(switch**i * each.mttf for i, each in enumerate(lives)), rel=1e-6)


def test_standby_and_a_common_cause_can_be_nested():
    standby = {"structure": "standby", "k": 2, "switch": 0.9, "components": [{**PUMP, "count": 3}]}
    voted = {"structure": "1oo2", "common_cause": 0.2, "components": [PUMP]}
    result = optimiser.reliability({"system": {"structure": "series", "components": [standby, voted]}}, at=50)
    expected = np.exp(-1) * 1.9 * np.exp(-0.1) * (1 - np.expm1(-0.4) ** 2)
    assert result.points[0].reliability == pytest.approx(expected)
    assert all(low <= expected + 1e-9 and expected <= high + 1e-9 for low, high in result.points[0].bounds.values())


@pytest.mark.parametrize("structure", ["standby", "k-out-of-n"])
@pytest.mark.parametrize("crews", [1, 2, None])
def test_repair_follows_the_chain_of_failed_components(structure, crews):
    rates = np.zeros((5, 5))
    for failed in range(4):
        rates[failed, failed + 1] = 0.01 * (min(2, 4 - failed) if structure == "standby" else 4 - failed)
        rates[failed + 1, failed] = min(failed + 1, crews or 4) / 30
    rates -= np.diag(rates.sum(axis=1))
    system = {"structure": structure, "k": 2, "components": [{**PUMP, "mttr": 30, "count": 4}]}
    result = optimiser.reliability({"system": system | ({"crews": crews} if crews else {})}, at=[0, 40, 1e150])
    soon, settled = (linalg.expm(rates * time)[0, :3].sum() for time in (40, 1e5))
    assert [point.availability for point in result.points] == pytest.approx([1, soon, settled], rel=1e-9)
    assert result.availability == pytest.approx(settled, rel=1e-9)
    assert result.mttf_with_repair == pytest.approx(linalg.solve(-rates[:3, :3], np.ones(3))[0])


def test_one_repair_time_for_a_redundant_system_says_what_it_assumes():
    notes = {
        structure: optimiser.reliability({"system": {"structure": structure, "components": [PUMP]}}, mttr=5).notes
        for structure in ("1oo2", "2oo2")
    }
    assert "until the whole system has failed" in notes["1oo2"][0]
    assert not notes["2oo2"]


def test_a_policy_says_that_it_does_not_repair(caplog):
    system = {"structure": "1oo2", "components": [{**PUMP, "mttr": 5}]}
    (study,) = optimiser.solve({"system": system, "costs": {"corrective": 300}})
    assert study.cost == pytest.approx(2)
    assert "mttr is read only by" in caplog.text


@pytest.mark.parametrize(
    ("system", "message"),
    [
        ({"structure": "1oo2", "switch": 0.9}, "system.switch does not apply"),
        ({"structure": "standby", "switch": 95}, "system.switch is 95"),
        ({"structure": "1oo2", "crews": 1}, "system.crews has nothing to repair"),
        ({"structure": "1oo2", "components": [{**PUMP, "mttr": -1}]}, "system.components.0.mttr is -1"),
        ({"structure": "1oo2", "common_cause": 0.1, "components": [{**PUMP, "mttr": 1}]}, "repair is not modelled"),
        ({"structure": "1oo2", "crews": 1, "components": [{**PUMP, "mttr": 1}, PUMP]}, "system.crews needs like"),
    ],
)
def test_bad_input_is_refused_by_its_key(system, message):
    with pytest.raises(optimiser.InputError, match=message):
        optimiser.reliability({"system": {"components": [PUMP], **system}})
