"""The search on random problems whose cost is a comb, against trying every pair of whole numbers."""

import sys
from collections.abc import Iterator

from measure import ROOT, Ratio

import optimiser

sys.path.append(str(ROOT / "tests"))
from comb_problems import least_cost_by_enumeration, random_comb

PROBLEMS = 200


def measure() -> Iterator[Ratio]:
    exact, simulated = [], []
    for seed in range(PROBLEMS):
        least = least_cost_by_enumeration(problem := random_comb(seed))
        exact.append(optimiser.solve(problem, policy="inspection-chart")[0].cost / least - 1)
        # These problems have no stress, so the exact policy gives the simulated one's true cost.
        for run in (seed, seed + 1) if seed % 2 else ():
            params = optimiser.solve(problem, policy="advancing-inspection", seed=run)[0].params
            simulated.append(optimiser.evaluate(problem, params, policy="inspection-chart").cost / least - 1)
    for work, excesses, allowed, target in ("exact", exact, 1e-5, 1), ("simulated", simulated, 0.003, 0.95):
        share = sum(excess <= allowed for excess in excesses) / len(excesses)
        detail = f"of {len(excesses)} runs; the worst is {max(excesses):.2g} above"
        yield Ratio(f"the share of {work} optima within {allowed:g}", share, at_least=target, detail=detail)
