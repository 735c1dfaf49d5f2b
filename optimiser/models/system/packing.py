"""Sets of components as a matrix, and the linear programme over them."""

from collections.abc import Sequence
from itertools import chain

import numpy as np
from scipy import sparse

from optimiser.core.contract.space import Floats


def incidence(sets: Sequence[Sequence[int]], n: int) -> sparse.csr_array:
    """A row for each set, and a column for each of the n components."""
    members = np.fromiter(chain.from_iterable(sets), int)
    return sparse.csr_array((np.ones(len(members)), members, np.cumsum([0, *map(len, sets)])), shape=(len(sets), n))


def pack(sets: Sequence[Sequence[int]], room: Floats) -> float | None:
    """The most weight that the sets can carry in all if no component carries more than its room."""
    from scipy.optimize import linprog

    matrix = incidence(sets, len(room))
    most = np.minimum.reduceat(room[matrix.indices], matrix.indptr[:-1])
    if most.max() < 1e-300:
        return float(most.sum())
    # Scaled so that the solver's tolerances are relative, however small the chances.
    usable = most > 1e-300
    loads = sparse.diags_array(1 / np.maximum(room, 1e-300)) @ matrix[usable].T @ sparse.diags_array(most[usable])
    options = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10, "time_limit": 20}
    best = linprog(-most[usable] / most.max(), loads, np.ones(len(room)), bounds=(0, 1), options=options)
    return float(-best.fun * most.max()) if best.success else None
