"""The reorder point and quantity, against enumeration."""

import numpy as np
import pytest
from scipy import stats

import optimiser


def study_of(rate, lead_time, costs, fill_rate=None):
    limits = {"constraints": {"fill_rate": {"min": fill_rate}}} if fill_rate else {}
    lifetime, supply = {"law": "exponential", "rate": rate}, {"units": 1, "lead_time": lead_time}
    return {"policy": "reorder", "lifetime": lifetime, "supply": supply, "costs": costs, **limits}


def enumerated(rate, lead_time, costs, fill_rate=None):
    """The cost by point, from -1, and by quantity, from 1; inf where the fill rate is too low."""
    positions = np.arange(1200)
    chances = stats.poisson.pmf(positions, rate * lead_time)
    filled = np.cumsum(chances) - chances
    on_hand = np.cumsum(filled)
    each = costs["holding"] * on_hand + costs.get("shortage", 0) * (on_hand - positions + rate * lead_time)
    first, quantity = np.arange(300)[:, np.newaxis], np.arange(1, 900)
    total, fill = (np.append(0, np.cumsum(values)) for values in (each, filled))
    cost = (costs["order"] * rate + total[first + quantity] - total[first]) / quantity
    return np.where((fill[first + quantity] - fill[first]) / quantity >= (fill_rate or 0), cost, np.inf)


def random_item(rng, limited):
    costs = {"holding": 10 ** rng.uniform(0, 2), "order": rng.choice([0, 10 ** rng.uniform(0, 2.5)], p=[0.2, 0.8])}
    if not limited or rng.random() < 0.5:
        costs["shortage"] = 10 ** rng.uniform(-1, 5)
    fill_rate = 1 - 10 ** rng.uniform(-4, -0.2) if limited else None
    return 10 ** rng.uniform(-2, 2.2), rng.choice([0, rng.uniform(0, 1)], p=[0.1, 0.9]), costs, fill_rate


@pytest.mark.parametrize("seed", range(120))
def test_the_optimum_is_that_of_enumeration(seed):
    item = random_item(np.random.default_rng(seed), seed % 2)
    study, costs = study_of(*item), enumerated(*item)
    if seed % 5 == 0:
        study["space"], costs = {"quantity": 12}, costs[:, 11]
    elif seed % 7 == 0:
        study["space"], costs = {"quantity": {"low": 20}, "point": {"low": 1}}, costs[2:, 19:]
    (best,) = optimiser.solve(study)
    assert best.cost == pytest.approx(costs.min(), rel=1e-8, abs=1e-7)
    assert "space" in study or best.status == "converged"


@pytest.mark.parametrize("seed", range(8))
def test_a_limit_on_another_measure_is_met_at_the_least_cost(seed):
    rate, lead_time, costs, _ = random_item(np.random.default_rng(seed), False)
    waiting = enumerated(rate, lead_time, {"holding": 0, "shortage": 1, "order": 0})
    study = {**study_of(rate, lead_time, costs), "constraints": {"backorders": {"max": 1e-4}}}
    least = enumerated(rate, lead_time, costs)[waiting <= 1e-4].min()
    assert optimiser.solve(study)[0].cost == pytest.approx(least, rel=1e-8, abs=1e-7)


@pytest.mark.parametrize("limited", [False, True])
def test_a_fleet_is_solved_at_once_and_as_each_item_is(limited, monkeypatch):
    rng = np.random.default_rng(3)
    items = [random_item(rng, True) for _ in range(60)]
    items = [(rate, lead, {"shortage": 50.0, **costs}, fill if limited else None) for rate, lead, costs, fill in items]
    columns = {
        "asset": list(map(str, range(60))),
        "lifetime.mtbf": [1 / item[0] for item in items],
        "supply.lead_time": [item[1] for item in items],
        **{f"costs.{key}": [item[2][key] for item in items] for key in ("holding", "order", "shortage")},
        **({"constraints.fill_rate.min": [item[3] for item in items]} if limited else {}),
    }
    monkeypatch.setattr("optimiser.fleets.per_asset._answer", None)
    found = optimiser.fleet(study_of(*items[0]), columns).assets
    assert [each.cost for each in found] == pytest.approx([enumerated(*item).min() for item in items], abs=1e-6)
    assert {type(value) for each in found for value in each.params.values()} == {int}


def test_use_multiplies_the_demand():
    costs = {"holding": 30, "shortage": 2000, "order": 150}
    (used,) = optimiser.solve({**study_of(1e-4, 2, costs), "usage": {"mean": 3e4}})
    assert used.cost == pytest.approx(enumerated(3, 2, costs).min())


@pytest.mark.parametrize(
    ("costs", "fill_rate", "message"),
    [
        ({"holding": 0, "shortage": 5}, None, "costs.holding is 0.*give"),
        ({"holding": 1}, None, "needs costs.shortage, or a limit"),
        ({"holding": 1}, 98, r"constraints.fill_rate.min is 98.*0.995 for 99.5%"),
    ],
)
def test_bad_input_is_refused_by_its_key(costs, fill_rate, message):
    with pytest.raises(optimiser.InputError, match=message):
        optimiser.solve(study_of(1, 1, costs, fill_rate))


def test_spares_count_the_positions_of_the_supply():
    study = {"lifetime": {"law": "exponential", "mtbf": 10}, "supply": {"units": 8, "lead_time": 1}}
    assert optimiser.spares(study, 3).periods[-1].cumulative == pytest.approx(2.4, rel=1e-4)
    assert optimiser.spares(study, 3, units=1).units == 1
