"""A search in many parameters, against one run of SciPy's L-BFGS-B from evenly spaced times."""

from collections.abc import Iterator

import numpy as np
from measure import Ratio, side_by_side
from scipy import optimize

import optimiser
from optimiser import Cycle, Floats, Policy, Real

END = 3


def schedule_cost(t: Floats) -> Floats:
    """Inspections of a Weibull life: each costs 0.1, and each unit of time until a failure is found costs 1."""
    times = np.concatenate([0 * t[:1], t, 0 * t[:1] + END])
    survival = np.exp(-(times**2))
    return 0.1 * survival[:-1].sum(axis=0) - (times[1:] * np.diff(survival, axis=0)).sum(axis=0)


def _race(size: int, arrays: bool) -> Ratio:
    class OneAtATime(Policy):
        def space(self):
            return {"t": Real(0, END, size=size, increasing=True)}

        def cycle(self, t):
            return Cycle(schedule_cost(t), 1)

    class InArrays(OneAtATime):
        def cycle(self, t: Floats):
            return Cycle(schedule_cost(t), 1)

    def ours() -> float:
        return optimiser.solve({}, policy=InArrays if arrays else OneAtATime)[0].cost

    def theirs() -> float:
        start = np.linspace(0, END, size + 2)[1:-1]
        return optimize.minimize(schedule_cost, start, method="L-BFGS-B", bounds=[(0, END)] * size).fun

    our_time, their_time = side_by_side(ours, theirs)
    detail = f"{1e3 * our_time:.0f} ms and {1e3 * their_time:.0f} ms; our cost less theirs is {ours() - theirs():.1g}"
    work = f"our time over L-BFGS-B's, {size} times, {'in arrays' if arrays else 'one candidate at a time'}"
    return Ratio(work, our_time / their_time, at_most=10, detail=detail)


def measure() -> Iterator[Ratio]:
    return (_race(size, arrays) for size in (12, 20) for arrays in (True, False))
