"""Seeded random problems whose cost is a comb in (tau, delta), and their optima by trying every pair."""

from itertools import product
from math import inf

import numpy as np
from scipy.optimize import minimize

from optimiser_policies.periods import InspectionChart

POLISHED_PAIRS = 12


def random_comb(seed, longest_life=75):
    """With an odd seed no period is ever stressed, so advancing-inspection costs what inspection-chart does."""
    rng = np.random.default_rng([11, seed])

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    life, shape, rate = between(8, longest_life), float(rng.choice([1, 1, 2, 3])), between(1, 30)
    preventive = between(20, 100)
    return {
        "wear": {"shape": shape, "rate": rate, "failure_level": life * shape / rate},
        "stress": {
            "mean": 10,
            "sd": 1,
            "threshold": 18 if seed % 2 else between(10.2, 12),
            "drift": between(0.05, 1.5),
        },
        "shocks": {
            "per_wear": between(0.003, 0.3) * rate / shape / life**2,
            "per_age": between(0.05, 3) / life**2,
            "stress_factor": 1 - between(0.02, 0.5) / life,
        },
        "costs": {
            "preventive": preventive,
            "corrective": preventive * between(1.5, 10),
            "inspection": preventive * between(0.005, 0.15),
            "check": preventive * between(0.0005, 0.03),
            "service": preventive * between(0.01, 0.2),
            "downtime": preventive * between(0.1, 1),
        },
    }


def least_cost_by_enumeration(problem):
    """Every pair on a grid of xi and ucl; then Nelder and Mead's method for the cheapest pairs."""
    policy = InspectionChart(**problem)
    space = policy.space()
    ends = np.array([[space[name].low, space[name].high] for name in ("xi", "ucl")])

    def cost(pair, xi, ucl):
        with np.errstate(all="ignore"):
            cycle = policy.cycle(pair[0], np.atleast_1d(xi), np.atleast_1d(ucl), pair[1])
            return np.where(
                np.isinf(cycle.length), sum(cycle.endless.values()), sum(cycle.cost.values()) / cycle.length
            )

    axes = np.linspace(*ends[0], 33), [-inf, *np.linspace(*ends[1], 33), inf]
    xi, ucl = (values.ravel() for values in np.meshgrid(*axes))
    found = []
    for pair in product(*([*range(1, int(space[name].high) + 1), inf] for name in ("tau", "delta"))):
        costs = cost(pair, xi, ucl)
        found.append((costs.min(), pair, (xi[costs.argmin()], ucl[costs.argmin()])))
    found.sort()
    least = found[0][0]
    for _, pair, start in found[:POLISHED_PAIRS]:
        start, options = np.clip(start, *ends.T), {"xatol": 1e-4, "fatol": 1e-9 * least}
        polished = minimize(lambda x, p=pair: cost(p, *x)[0], start, method="Nelder-Mead", bounds=ends, options=options)
        least = min(least, polished.fun)
    return float(least)
