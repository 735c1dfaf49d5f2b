from math import inf

import numpy as np
import pytest
from scipy import optimize

import optimiser
from optimiser import Categorical, Cycle, Floats, Integer, Policy, Real

CENTRE = np.linspace(-0.6, 0.7, 20)


def bowl(x):
    offsets = (x.T - CENTRE).T
    return 1 + (offsets**2).sum(axis=0) + 3 * (np.diff(offsets, axis=0) ** 2).sum(axis=0)


def schedule_cost(t):
    """Inspections of a Weibull life at t, the last at 3: each costs 0.1, and each unit of time spent failed 1."""
    times = np.concatenate([0 * t[:1], t, 0 * t[:1] + 3])
    survival = np.exp(-(times**2))
    return 0.1 * survival[:-1].sum(axis=0) - (times[1:] * np.diff(survival, axis=0)).sum(axis=0)


class Schedule(Policy):
    def space(self):
        return {"t": Real(0, 3, size=12, increasing=True)}

    def cycle(self, t: Floats):
        return Cycle(schedule_cost(t), 1)


class OneScheduleAtATime(Schedule):
    def cycle(self, t):
        return Cycle(schedule_cost(t), 1)


@pytest.mark.parametrize("policy", [Schedule, OneScheduleAtATime])
def test_a_schedule_is_as_cheap_as_scipys_for_a_few_times_its_evaluations(policy):
    theirs = optimize.minimize(schedule_cost, np.linspace(0, 3, 14)[1:-1], method="L-BFGS-B", bounds=[(0, 3)] * 12)
    (ours,) = optimiser.solve({}, policy=policy)
    assert ours.cost <= theirs.fun * (1 + 1e-9)
    assert ours.evaluations < 6 * theirs.nfev


def test_whole_numbers_categories_and_limits_among_many_reals():
    class Mixed(Policy):
        def space(self):
            others = {"n": Integer(0, 40), "kind": Categorical(["a", "b"]), "s": Real(1, 9, limits=[inf])}
            return {"x": Real(-1, 1, size=20), **others}

        def cycle(self, x: Floats, n: Floats, s: Floats, kind):
            return Cycle(bowl(x) + (n - 7) ** 2 / 50 + (kind == "a") + 1 / s, 1)

    (study,) = optimiser.solve({}, policy=Mixed)
    assert study.params == {"x": pytest.approx(CENTRE, abs=1e-4), "n": 7, "kind": "b", "s": inf}


def test_a_cost_with_many_basins_gets_the_full_search():
    class Rippled(Policy):
        def space(self):
            return {"x": Real(-2, 5, size=8)}

        def cycle(self, x: Floats):
            return Cycle(1 + (x**2 + 10 - 10 * np.cos(2 * np.pi * x)).sum(axis=0), 1)

    assert optimiser.solve({}, policy=Rippled)[0].cost == pytest.approx(1)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_simulated_cost_in_twenty_parameters(seed):
    class Noisy(Policy):
        def space(self):
            return {"x": Real(-1, 1, size=20)}

        def simulate(self, rng, n, x):
            return Cycle(bowl(x) + rng.normal(0, 0.3, n) * (1 + x[0]), 1)

    (study,) = optimiser.solve({}, policy=Noisy, seed=seed)
    assert bowl(np.array(study.params["x"])) < 1.002
