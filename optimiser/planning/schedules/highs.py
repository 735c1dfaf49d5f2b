"""Linear and integer programmes, solved by HiGHS in a way that can be cancelled."""

import threading
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from optimiser.core.contract.space import Floats
from optimiser.core.messages.progress import pulse

POLL_SECONDS = 0.05


@dataclass(frozen=True)
class Solved:
    values: Floats
    reduced_costs: Floats
    total: float
    bound: float
    """No solution has a lower total."""
    is_optimal: bool


def minimise(
    costs: Floats,
    rows: sparse.sparray,
    lows: Floats,
    highs: Floats,
    options: Mapping[str, float | str],
    whole: int = 0,
) -> Solved | None:
    """Over values of at least 0, of which the first `whole` are 0 or 1. None if no solution was found."""
    matrix = sparse.csc_array(rows)
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_, model.col_lower_ = costs, np.zeros(len(costs))
    model.col_upper_ = np.full(len(costs), 1.0 if whole else np.inf)
    model.row_lower_, model.row_upper_ = lows, highs
    model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    if whole:
        kinds = highspy.HighsVarType
        model.integrality_ = [kinds.kInteger] * whole + [kinds.kContinuous] * (len(costs) - whole)
    solver = highspy.Highs()  # type: ignore[no-untyped-call, unused-ignore]
    for name, value in {"output_flag": False, **options}.items():
        solver.setOptionValue(name, value)
    solver.passModel(model)
    _run(solver)
    solution, info = solver.getSolution(), solver.getInfo()
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible.value:
        return None
    total, is_optimal = info.objective_function_value, solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    bound = info.mip_dual_bound if whole else total
    return Solved(np.array(solution.col_value), np.array(solution.col_dual), total, bound, is_optimal)


def _run(solver: highspy.Highs) -> None:
    """On a thread of its own, since Python heeds Ctrl-C only between calls into a library."""
    is_cancelled = threading.Event()

    def check(event: Any) -> None:
        if is_cancelled.is_set():
            event.interrupt()

    for callback in (solver.cbSimplexInterrupt, solver.cbIpmInterrupt, solver.cbMipInterrupt):
        callback.subscribe(check)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(solver.run)
        try:
            while not wait([running], POLL_SECONDS).done:
                pulse()
        finally:
            is_cancelled.set()
    running.result()
