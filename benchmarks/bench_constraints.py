"""A search under a constraint that binds, beside the same search without it."""

from collections.abc import Iterator

import numpy as np
from measure import Ratio, side_by_side
from named_studies import STEADY, THESIS, TRANSIENT, WEIBULL

import optimiser

STUDIES = {"age": WEIBULL, "periodic-inspection": STEADY, "inspection-chart": THESIS, "a simulated policy": TRANSIENT}


def compared(name: str, study: dict) -> Ratio:
    limit = 0.7 * optimiser.solve(study)[0].measures["failure_rate"]
    limited = {**study, "constraints": {"failure_rate": {"max": limit}}}
    assert optimiser.solve(limited)[0].binding
    bound, free = side_by_side(lambda: optimiser.solve(limited), lambda: optimiser.solve(study), repeats=3)
    return Ratio(f"{name}: constrained time over free", bound / free, at_most=3, detail=f"{bound:.3g} s")


def measure() -> Iterator[Ratio]:
    yield from map(compared, STUDIES, STUDIES.values())
    shapes, scales = np.random.default_rng(1).uniform([1.5, 500], [4, 2000], (100_000, 2)).T
    assets = {"asset": np.arange(len(shapes)).astype(str), "lifetime.shape": shapes, "lifetime.scale": scales}
    limited = {**WEIBULL, "constraints": {"failures": {"max": 0.05}}}
    bound, free = side_by_side(*(lambda s=study: optimiser.fleet(s, assets) for study in (limited, WEIBULL)), repeats=3)
    yield Ratio("100,000 assets: constrained time over free", bound / free, at_most=3, detail=f"{bound:.3g} s")
