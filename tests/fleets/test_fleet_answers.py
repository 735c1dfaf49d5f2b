"""Each asset's answer is what `solve` gives for it, and comes from a stack wherever it should."""

import math
from pathlib import Path
from typing import Annotated

import numpy as np
import pytest
from fleet_tables import PUMP, assert_as_solved, write_table
from pydantic import Field, field_validator, model_validator
from random_laws import NAMES, between, random_law

import optimiser
from optimiser import Cycle, Declined, Floats, NonNegative, Policy, Real, Table
from optimiser.fleets import batching
from optimiser.models import Lifetime


@pytest.fixture
def check(monkeypatch):
    """Compares a fleet with `solve`, and returns how many of its assets were solved one by one."""
    singly, solve_per_asset = [], batching.solve_per_asset
    monkeypatch.setattr(
        batching, "solve_per_asset", lambda spec, rows: singly.append(len(rows)) or solve_per_asset(spec, rows)
    )

    def compare(study, rows, policy=None):
        singly.clear()
        fleet = optimiser.fleet(study, write_table(rows), policy=policy)
        for asset, row in zip(fleet.assets, rows, strict=True):
            assert_as_solved(asset, study, row, policy)
        assert fleet.total == pytest.approx(sum(asset.cost or 0 for asset in fleet.assets))
        return sum(singly)

    return compare


def weibulls(count=40, **more):
    rng = np.random.default_rng(count)
    ranges = {"lifetime.shape": (1.1, 6), "lifetime.scale": (300, 3000), "costs.corrective": (0.5, 50)}
    ranges |= {key.replace("__", "."): ends for key, ends in more.items()}
    return [{key: between(rng, *ends) for key, ends in ranges.items()} for _ in range(count)]


@pytest.mark.parametrize("discounted", [False, True])
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("policy", ["age", "minimal-repair"])
def test_every_law_is_stacked_in_any_units(check, policy, name, discounted):
    rng, rows = np.random.default_rng(NAMES.index(name)), []
    while len(rows) < 20:
        size = between(rng, 1e-8, 1e12)
        law = random_law(rng, name, size)
        row = {f"lifetime.{key}": value for key, value in law.items() if key != "law"}
        row |= {"costs.corrective": between(rng, 0.5, 300), "costs.repair": between(rng, 0.05, 20)}
        if name != "weibull" or law["shape"] > 1 or policy == "age":
            rows.append(row | ({"discounting.rate": between(rng, 0.01, 0.9) / size} if discounted else {}))
    assert check({**PUMP, "policy": policy, "lifetime": {"law": name}}, rows) == 0


@pytest.mark.parametrize(
    "space", [{"low": 400, "high": 700}, {"high": 200}, {"low": 5e4}, {"low": 900, "high": math.inf}, 450, math.inf]
)
def test_space_applies_to_a_stack(check, space):
    assert check({**PUMP, "space": {"s": space}}, weibulls(64)) < 16


def test_the_cheapest_of_several_policies_wins_and_the_simplest_wins_a_tie(check):
    study, rows = {**PUMP, "policy": ["age", "minimal-repair", "run-to-failure"]}, weibulls(costs__repair=(0.5, 50))
    assert check(study, rows) == 0
    assert optimiser.fleet(study, "assets.csv").policies.keys() == set(study["policy"])


def test_block_is_stacked_where_only_costs_differ(check):
    rows = [{"lifetime.shape": 2 + i % 2 * 7, "costs.corrective": 1.2**i} for i in range(32)]
    assert check({**PUMP, "policy": "block"}, rows) == 0


def test_assets_that_take_different_branches_are_stacked_apart(check):
    rows = weibulls(96)
    for index, row in enumerate(rows):
        row |= [{"discounting.rate": 0}, {"discounting.rate": 1e-5 * index}, {}][index % 3]
        row["costs.preventive"] = index % 2
    assert check(PUMP, rows) == 0


def test_bad_cells_get_the_errors_of_a_study_file_and_spoil_no_other_row(check):
    bad = [
        {"lifetime.scale": -4},
        {"lifetime.shape": 0},
        {"lifetime.shape": 1e-4},
        {"lifetime.scale": 1e200},
        {"lifetime.scale": math.inf},
        {"costs.corrective": -1},
        {"costs.repair": -1},
        {"costs.corrective": "dear"},
        {"costs.corrective": True},
    ]
    rows = weibulls(costs__repair=(1, 2))
    for index, cells in enumerate(bad):
        rows[3 * index] |= cells
    assert check(PUMP, rows) == len(bad)
    assert optimiser.fleet(PUMP, "assets.csv").failed == len(bad)


def test_a_rule_between_two_keys_is_kept(check):
    rows = [{"lifetime.low": index, "lifetime.high": 50 - index} for index in range(30)]
    assert check({**PUMP, "lifetime": {"law": "uniform"}}, rows) == 5


def test_rows_may_differ_in_law_and_empty_cells_keep_the_files_values():
    laws = [
        ({"law": "Lognormal", "mu": 6, "sigma": 0.3}, {"law": "lognormal", "mu": 6, "sigma": 0.3}),
        ({"law": "gamma", "rate": 0.01}, {"law": "gamma", "shape": 2.5, "rate": 0.01}),
        ({"scale": 70}, {"law": "weibull", "shape": 2.5, "scale": 70}),
    ] * 20
    rows = [
        {f"lifetime.{k}": v for k, v in law.items()} | {"costs.corrective": 2 + i} for i, (law, _) in enumerate(laws)
    ]
    for index, asset in enumerate(optimiser.fleet(PUMP, write_table(rows)).assets):
        assert_as_solved(asset, PUMP, {"lifetime": laws[index][1], "costs.corrective": 2 + index})


def test_records_are_fitted_for_the_file_and_for_a_row(check):
    Path("north.csv").write_text("time\n410\n620\n700\n815\n990\n")
    Path("south.csv").write_text("time\n41\n52\n77\n80\n95\n")
    rows = [{"costs.corrective": 2 + i, **({"lifetime.data": "south.csv"} if i % 2 else {})} for i in range(32)]
    rows += [{"lifetime.shape": 2}, {"lifetime.shape": 3}]
    assert check({**PUMP, "lifetime": {"law": "weibull", "data": "north.csv"}}, rows) == 2


def test_settings_may_differ_by_row(check):
    rows = [{"policy": "block"}, {"space.s": 300}, {"space.s.high": 300}, {"search.budget": 20}, {"policy": "agee"}]
    check(PUMP, rows)


class RepairCosts(Table):
    preventive: NonNegative
    repair: Annotated[float, Field(ge=0, le=9)]


class Stranger(Policy):
    """Written with no thought of fleets."""

    lifetime: Lifetime
    costs: RepairCosts

    def space(self):
        return {"s": Real(*self.lifetime.span, log=True, limits=[math.inf])}

    def cycle(self, s: Floats):
        failures, forever = self.lifetime.cumulative_hazard(s), self.costs.repair * self.lifetime.long_run_hazard()
        return Cycle(cost=self.costs.preventive + self.repair() * failures, length=s, endless=forever)

    def repair(self):
        return self.costs.repair


class Branching(Stranger):
    def check(self):
        if self.costs.repair < 0.15:
            raise Declined("repairs are all but free")

    def repair(self):
        return max(self.costs.repair, 1)


class Scalar(Stranger):
    def repair(self):
        return math.sqrt(self.costs.repair)


class Pooling(Stranger):
    def repair(self):
        return np.max(self.costs.repair)  # harmless for one asset, and silently wrong for many


class InPlace(Stranger):
    def repair(self):
        price = self.costs.repair
        price *= 2
        return price


class Patchy(Stranger):
    def repair(self):
        return self.costs.repair * np.where(self.costs.repair > 5, math.nan, 1)


class FieldChecked(RepairCosts):
    @field_validator("repair")
    @classmethod
    def _is_not_five(cls, repair):
        assert not 5 < repair < 6
        return repair


class Fussy(Stranger):
    costs: FieldChecked


class Picky(Stranger):
    @model_validator(mode="after")
    def _is_not_five(self):
        assert not 5 < self.costs.repair < 6
        return self


@pytest.mark.parametrize(
    ("policy", "singly"),
    [(Stranger, 2), (Branching, 4), (Patchy, 12), (Picky, 12), (Scalar, 60), (Pooling, 60), (InPlace, 60), (Fussy, 60)],
)
def test_a_strangers_policy_is_stacked_if_it_can_be_and_right_either_way(check, policy, singly):
    prices = [0.1, 0.12, *np.linspace(0.2, 0.9, 24), *np.linspace(1.1, 4.9, 22), *np.linspace(5.1, 7, 10), 9.5, 10.5]
    rows = [{"lifetime.shape": 1.5 + i / 20, "costs.repair": float(price)} for i, price in enumerate(prices)]
    assert check({**PUMP, "costs": {"preventive": 1, "repair": 1}}, rows, policy) == singly
