import random
import statistics
import tomllib
from math import inf
from pathlib import Path

import numpy as np
import pytest

import optimiser
from optimiser.testing import assert_conforms

PLAIN, LOOK_AHEAD = "belief-thresholds", "belief-look-ahead"


def study(k):
    return tomllib.loads((Path(__file__).parents[1] / f"{k}-of-4.toml").read_text())


def hidden_mission(problem, inspect_at, replace_at, rng):
    """One mission with the true states drawn, and the beliefs kept by matrices and Bayes' rule."""
    mission, costs = problem["mission"], problem["costs"]
    parts = mission["components"]
    beliefs = [np.array([part["starts_new"], 1 - part["starts_new"], 0]) for part in parts]
    states = [int(rng.random() > part["starts_new"]) for part in parts]
    total = 0
    for step in range(mission["steps"]):
        spent, acted = costs["downtime"] * (sum(state < 2 for state in states) < mission["needed"]), False
        for i, part in enumerate(parts):
            a, b, p, r = part["wears"], part["fails"], part["accuracy"], part["detection"]
            moves = np.array([[1 - a, a, 0], [0, 1 - b, b], [0, 0, 1]])
            reads = np.array([[p, 1 - p, 0], [(1 - p) / 2, p, (1 - p) / 2], [0, 1 - r, r]])
            action = "replacement" if beliefs[i][2] >= replace_at else "inspection" * bool(beliefs[i][2] >= inspect_at)
            spent, acted = spent + part.get(action, 0), acted or bool(action)
            if action == "replacement":
                states[i] *= rng.random() > part["success"]
                beliefs[i] = part["success"] * np.eye(3)[0] + (1 - part["success"]) * beliefs[i]
            states[i], beliefs[i] = rng.choices(range(3), moves[states[i]])[0], beliefs[i] @ moves
            if action == "inspection":
                beliefs[i] = beliefs[i] * reads[:, rng.choices(range(3), reads[states[i]])[0]]
                beliefs[i] /= beliefs[i].sum()
        total += (spent + costs["setup"] * acted) * mission["discount"] ** step
    return total


@pytest.mark.parametrize(("k", "published"), [(1, 222.23), (2, 640.79), (3, 1231.83), (4, 2039.27)])
def test_doing_nothing_costs_what_the_authors_published(k, published):
    ours = optimiser.evaluate(study(k), {"inspect_at": inf, "replace_at": inf}, policy=PLAIN)
    assert ours.cost == pytest.approx(published, rel=2e-3)


def test_the_beliefs_cost_what_the_hidden_states_do():
    problem, rng = study(3), random.Random(1)
    problem["mission"]["steps"], problem["costs"]["downtime"] = 8, 200
    totals = [hidden_mission(problem, 0.08, 0.4, rng) for _ in range(4000)]
    ours = optimiser.evaluate(problem, {"inspect_at": 0.08, "replace_at": 0.4}, policy=PLAIN)
    assert ours.cost == pytest.approx(statistics.mean(totals), abs=3 * statistics.stdev(totals) / len(totals) ** 0.5)


def test_looking_ahead_beats_the_authors_heuristic_even_untuned():
    params = {"down_if_new": [0.1] * 4, "down_if_worn": [0.3] * 4, "down_if_failed": [0.6] * 4}
    params |= {"weight": [1] * 4, "curiosity": [1] * 4}
    assert 747.54 * 0.99 < optimiser.evaluate(study(4), params, policy=LOOK_AHEAD).cost < 913.03


@pytest.mark.parametrize("policy", [PLAIN, LOOK_AHEAD])
def test_it_conforms(policy):
    assert_conforms(policy)


def test_more_cannot_be_needed_than_there_are():
    with pytest.raises(optimiser.InputError, match="needed is 5, but there are only 4"):
        optimiser.solve(study(1), overrides={"mission.needed": 5})
