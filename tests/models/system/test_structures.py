import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from models.system import brute_force
from scipy import optimize, stats

import optimiser
from optimiser.models import System

CHANCES = st.sampled_from([0, 1, 0.5, 0.9, 0.999]) | st.floats(0.01, 0.99)


@st.composite
def systems(draw, most=7, dependent=False):
    counts = draw(st.lists(st.integers(1, 3), min_size=1, max_size=most).filter(lambda counts: sum(counts) <= most))
    n, structure = sum(counts), draw(st.sampled_from(["consecutive", "paths", "k-out-of-n", "series", "parallel"]))
    system = {"structure": structure, "components": [{"reliability": draw(CHANCES), "count": c} for c in counts]}
    if structure in ("k-out-of-n", "consecutive"):
        system |= {"k": draw(st.integers(1, n)), "kind": draw(st.sampled_from(["good", "failed"]))}
    if structure == "consecutive":
        system["circular"] = draw(st.booleans())
    if structure == "paths":
        system["paths"] = draw(st.lists(st.lists(st.integers(1, n), min_size=1, max_size=4), min_size=1, max_size=6))
    if dependent:
        thetas = {"clayton": [0.05, 1, 8, -0.9 / n], "gumbel": [1.01, 2, 9], "frank": [0.3, 6, 30, -4 if n == 2 else 2]}
        name, joins = draw(st.sampled_from(list(thetas))), draw(st.sampled_from(["failure", "survival"]))
        system["dependence"] = {"copula": name, "theta": draw(st.sampled_from(thetas[name])), "joins": joins}
    return system


def marginals(system):
    return [component["reliability"] for component in system["components"] for _ in range(component["count"])]


def point_of(system):
    return optimiser.reliability({"system": system}).points[0]


def bounds_by_definition(system, chances, n):
    def chance(up=(), down=()):
        return sum(p for state, p in chances.items() if all(state[i] for i in up) and not any(state[i] for i in down))

    paths, cuts = (brute_force.minimal_sets(system, n, paths) for paths in (True, False))
    first, second = sum(map(chance, paths)), sum(chance(a | b) for a, b in itertools.combinations(paths, 2))
    states = brute_force.states(n)
    outcome = np.array([brute_force.works(system, state) for state in states], float)
    fixed = {"A_eq": np.vstack([np.transpose(states), np.ones(2**n)]), "b_eq": [*marginals(system), 1]}
    return {
        "cuts": (1 - sum(chance(down=c) for c in cuts), 1 - sum(chance(set(range(n)) - c, c) for c in cuts)),
        "inclusion-exclusion": (first - second, first),
        "chung-erdos": (first**2 / (first + 2 * second) if first > 1e-30 else 0, 1),
        "barlow-proschan": (max(map(chance, paths)), min(1 - chance(down=cut) for cut in cuts)),
        "miziula-navarro": (first / len(paths), min(first, sum(marginals(system)) / min(map(len, paths)))),
        "any-dependence": (optimize.linprog(outcome, **fixed).fun, -optimize.linprog(-outcome, **fixed).fun),
    }


@settings(max_examples=200)
@given(systems() | systems(5, dependent=True))
def test_every_figure_matches_enumeration_and_every_bound_holds(system):
    n, chances = len(marginals(system)), brute_force.law(marginals(system), system.get("dependence"))
    result = optimiser.reliability({"system": system})
    point, exact = result.points[0], brute_force.reliability(system, chances)
    assert (point.reliability, point.stderr) == (pytest.approx(exact, abs=1e-10), 0)
    forced = [[brute_force.reliability(system, chances, {i: up}) for up in (1, 0)] for i in range(n)]
    assert point.importance == pytest.approx([up - down for up, down in forced], abs=1e-10)
    assert [{i - 1 for i in cut} for cut in result.minimal_cuts] == brute_force.minimal_sets(system, n, paths=False)
    for name, ends in bounds_by_definition(system, chances, n).items():
        assert point.bounds[name] == pytest.approx(np.clip(ends, 0, 1), abs=1e-8), name
    for name, (low, high) in point.bounds.items():
        assert low - 1e-10 <= exact <= high + 1e-10, name


@given(st.lists(st.floats(0.3, 0.999), min_size=2, max_size=8), st.data())
def test_the_bound_for_positive_dependence(r, data):
    n, f = len(r), [1 - each for each in r]
    k = data.draw(st.integers(math.ceil(n / 2), n))
    dependence = data.draw(
        st.sampled_from([None, {"copula": "gumbel", "theta": 3}, {"copula": "gaussian", "rho": 0.4}])
    )
    components = [{"reliability": each} for each in r]
    point = point_of({"structure": "consecutive", "k": k, "components": components, "dependence": dependence})
    low = (
        k - n + sum(max(f[i : i + k + 1]) for i in range(n - k)) + sum(np.prod(r[i : i + k]) for i in range(n - k + 1))
    )
    high = 1 + sum(f[k + i] * (1 - max(f[i : k + i])) for i in range(n - k)) - max(f[n - k :])
    assert point.bounds["positive-dependence"] == pytest.approx(np.clip([low, high], 0, 1), abs=1e-12)
    assert low - 1e-10 <= point.reliability <= high + 1e-10


@given(systems(), st.floats(0.01, 0.3), st.floats(0, 1))
def test_ranges_bound_every_value_in_them(system, width, share):
    def with_reliability(of):
        return {**system, "components": [{**c, "reliability": of(c["reliability"])} for c in system["components"]]}

    point = point_of(with_reliability(lambda r: [r * (1 - width), r * (1 - width) + width]))
    low, within, high = (point_of(with_reliability(lambda r, s=s: r * (1 - width) + width * s)) for s in (0, share, 1))
    assert (point.reliability, point.importance) == (None, None)
    assert point.bounds["independent"] == pytest.approx((low.reliability, high.reliability))
    assert point.bounds["any-dependence"] == pytest.approx(
        (low.bounds["any-dependence"][0], high.bounds["any-dependence"][1])
    )
    assert all(ends[0] - 1e-12 <= within.reliability <= ends[1] + 1e-12 for ends in point.bounds.values())


def test_levels_match_enumeration():
    rows = [[0.1, 0.2, 0.3, 0.4], [0.5, 0, 0.25, 0.25], [0.05, 0.15, 0.8, 0]]
    system = {"structure": "consecutive", "k": 2, "components": [{"states": row} for row in rows]}
    levels = np.zeros(3)
    for state in itertools.product(range(4), repeat=3):
        chance = np.prod([row[level] for row, level in zip(rows, state, strict=True)])
        levels += [chance * brute_force.works(system, [level >= j for level in state]) for j in (1, 2, 3)]
    assert point_of(system).levels == pytest.approx(levels)


def test_a_nested_system_is_one_component():
    pair = {"structure": "parallel", "components": [{"reliability": 0.9, "count": 2}], "count": 2}
    pair["dependence"] = {"copula": "clayton", "theta": 1}
    point = point_of({"structure": "series", "components": [pair, {"reliability": 0.5}]})
    assert point.reliability == pytest.approx((18 / 19) ** 2 / 2)
    assert point.importance == pytest.approx([9 / 19, 9 / 19, (18 / 19) ** 2])


@pytest.mark.parametrize("split", [1, 2, 400])
@pytest.mark.parametrize(("k", "r"), [(200, 0.5), (200, 0.9), (200, 0.1), (399, 0.99), (3, 0.01)])
def test_voting_keeps_its_digits_in_both_tails(split, k, r):
    point = point_of(
        {"structure": "k-out-of-n", "k": k, "components": [{"reliability": r, "count": 400 // split}] * split}
    )
    assert point.reliability == pytest.approx(stats.binom.sf(k - 1, 400, r), rel=1e-10, abs=0)
    assert point.failure_probability == pytest.approx(stats.binom.cdf(k - 1, 400, r), rel=1e-10, abs=0)
    assert point.importance[7] == pytest.approx(stats.binom.pmf(k - 1, 399, r), rel=1e-9, abs=0)


@pytest.mark.parametrize("circular", [False, True])
def test_a_long_run_of_like_components_equals_the_same_written_out(circular):
    line = {"structure": "consecutive", "k": 3, "kind": "failed", "circular": circular}
    counted = System(**line, components=[{"reliability": 0.9, "count": 3001}]).survival()
    assert counted == pytest.approx(System(**line, components=[{"reliability": 0.9}] * 3001).survival(), rel=1e-11)


def test_the_linear_programme_is_sharp_for_tiny_chances():
    paths, q = [[1, 4], [2, 5], [1, 3, 5], [2, 3, 4]], 2.0**-40
    point = point_of({"structure": "paths", "paths": paths, "components": [{"reliability": 1 - q, "count": 5}]})
    assert 1 - point.bounds["any-dependence"][0] == pytest.approx(2 * q, rel=1e-3, abs=0)


def test_what_is_too_costly_is_left_out_and_said():
    system = {"structure": "k-out-of-n", "k": 50, "components": [{"reliability": 0.8, "count": 100}]}
    result = optimiser.reliability({"system": system})
    assert result.points[0].bounds == {"any-dependence": pytest.approx((31 / 51, 1))}
    assert result.minimal_cuts is None
    assert "chung-erdos, cuts" in result.notes[0]
